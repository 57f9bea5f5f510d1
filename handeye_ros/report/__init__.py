"""A result shown to a person: in the terminal, or as one HTML page."""
