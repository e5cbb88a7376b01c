"""Permits or refuses a plan. Pure, and shares no arithmetic with planning."""
