"""The parts of the delay benchmark: its corridors, rival plans and stored SUMO runs."""
