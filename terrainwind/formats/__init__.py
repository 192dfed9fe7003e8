"""Private. One module per file format."""
