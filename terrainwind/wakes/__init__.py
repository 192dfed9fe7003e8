"""Private. Wake models behind one interface."""
