"""The corridors that ship with edge-sync."""

from pathlib import Path


def path(name: str) -> Path:
    """The file of an example, named with or without `.toml`."""
    return Path(__file__).with_name(name.removesuffix(".toml") + ".toml")
