"""Counts to design flows. Pure."""
