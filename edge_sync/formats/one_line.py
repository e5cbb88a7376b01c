"""Other people's text, made fit to show and to store."""


def one_line(text: str) -> str:
    """Names and comments must not steer a terminal, so line breaks and escapes become spaces."""
    return "".join(each if each.isprintable() else " " for each in text).rstrip()
