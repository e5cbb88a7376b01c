"""Other people's text, made fit for a terminal."""


def one_line(text: str) -> str:
    """Names and comments must not steer the terminal, so line breaks and escapes become spaces."""
    return "".join(each if each.isprintable() else " " for each in text).rstrip()
