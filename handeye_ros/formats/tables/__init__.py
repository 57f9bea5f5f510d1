"""Text files with one sample to a row."""
