"""The samples that are kept, within a fixed size."""
