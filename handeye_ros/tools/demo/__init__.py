"""The demo: a simulated robot, the real node, and the estimate beside the truth."""
