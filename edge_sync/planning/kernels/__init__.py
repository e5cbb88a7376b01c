"""The inner loops of the delay model and of the search, compiled by Numba."""
