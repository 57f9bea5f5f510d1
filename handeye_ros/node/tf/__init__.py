"""Reading and writing the TF tree."""
