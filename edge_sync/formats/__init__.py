"""Files in and out: configuration, UTDF, plans, counts and timing sheets."""
