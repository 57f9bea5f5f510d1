"""Stage 2: the clock offset and a global estimate, from no guess."""
