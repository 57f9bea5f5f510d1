"""Stage 5: the status, its reasons and the advice."""
