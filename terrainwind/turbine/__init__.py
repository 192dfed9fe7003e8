"""Private. Power and thrust curves."""
