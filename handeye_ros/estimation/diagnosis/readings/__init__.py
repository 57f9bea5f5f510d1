"""Other ways to read two streams of poses: which of them fit, and what follows. See docs/verdict.md."""
