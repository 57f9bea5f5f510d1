"""Where to take the next stationary sample."""
