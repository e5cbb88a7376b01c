"""The edge-sync command."""
