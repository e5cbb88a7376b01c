"""The daemon at a city's size, at rest, and over a month. See docs/benchmarks/daemon.md."""
