"""Text from users' files, made safe to show."""

_PLAIN = str.maketrans(
    {"±": "+/-", "°": " deg", "×": "*", "σ": "sd", "²": "^2", "√": "sqrt ", "━": "#", "─": "-"}
)


def printable(text: str) -> str:
    """Escape the control characters in text from a file, which a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def encodable(text: str, encoding: str) -> str:
    """Make text `printable`, and plain ASCII unless the terminal speaks Unicode."""
    if encoding.startswith("utf"):
        return printable(text)
    return printable(text).translate(_PLAIN).encode("ascii", "backslashreplace").decode()
