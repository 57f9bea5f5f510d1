"""The demo and the player: programs that feed a node."""
