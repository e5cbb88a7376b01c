"""Corridors, plans and demand as frozen models in SI units. Imports nothing of ours."""
