"""The initial estimate from photographs: a lens, the board's poses and the order of its corners."""
