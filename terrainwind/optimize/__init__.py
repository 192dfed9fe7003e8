"""Private. The layout problem, and one module per method."""
