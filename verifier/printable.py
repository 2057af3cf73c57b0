"""Users' text, made safe to show."""


def printable(text: str) -> str:
    """Text with control characters replaced, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " if c.isspace() else "?" for c in text)
