"""Stage 1: clean both streams and read them at common instants."""
