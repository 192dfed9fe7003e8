"""Wind climates, and wind resource grids."""
