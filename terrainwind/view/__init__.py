"""Private. PyVista scenes, maps and the report."""
