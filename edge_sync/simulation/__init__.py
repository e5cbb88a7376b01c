"""Simulated controllers, and SUMO runs."""
