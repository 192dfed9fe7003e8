"""Private. Wind climates."""
