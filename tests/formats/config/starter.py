"""The starter configuration, with edits."""

from edge_sync import examples
from edge_sync.formats.config import parse_corridor

TEXT = examples.path("starter").read_text()


def edited(*edits, text=TEXT):
    for old, new in edits:
        assert old in text, old
        text = text.replace(old, new, 1)
    return text


def read(*edits):
    return parse_corridor(edited(*edits), "main.toml")
