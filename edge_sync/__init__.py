"""Keeps an arterial's traffic signals well timed. The public Python API is `edge_sync.api`."""
