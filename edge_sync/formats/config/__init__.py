"""A corridor's TOML file."""

from edge_sync.formats.config.folder import load_corridors, load_folder
from edge_sync.formats.config.reader import load_corridor, parse_corridor
from edge_sync.formats.config.writer import dump_corridor, dump_schedule

__all__ = [
    "dump_corridor",
    "dump_schedule",
    "load_corridor",
    "load_corridors",
    "load_folder",
    "parse_corridor",
]
