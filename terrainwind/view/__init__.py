"""Private. PyVista scenes and maps."""
