"""Private. The terrain-following mesh, the RANS solver and the background field."""
