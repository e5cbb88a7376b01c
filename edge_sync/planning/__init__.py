"""Flows to a plan. Pure."""
