"""Synchro's Universal Traffic Data Format: a network's streets, volumes and timing in one CSV file."""

from edge_sync.formats.utdf.city import import_all
from edge_sync.formats.utdf.export import export_plans
from edge_sync.formats.utdf.importer import Imported, ImportOptions, import_corridor
from edge_sync.formats.utdf.network import Network, read_network

__all__ = [
    "ImportOptions",
    "Imported",
    "Network",
    "export_plans",
    "import_all",
    "import_corridor",
    "read_network",
]
