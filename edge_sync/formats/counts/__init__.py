"""Count files and event logs as agencies keep them. `reading.read_counts` is the way in."""
