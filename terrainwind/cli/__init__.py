"""Private. Arguments, progress and messages."""
