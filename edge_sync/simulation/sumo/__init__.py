"""Plans compared in SUMO, on a scenario built from the corridor alone."""
