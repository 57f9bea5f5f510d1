"""Poses in trees of named arrays: NumPy, MATLAB, JSON, YAML, XML, and one file per pose."""
