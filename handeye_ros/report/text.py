"""Text from users' files, made safe to show."""


def printable(text: str) -> str:
    """Escape the control characters in text from a file, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
