"""Private. Power, annual energy and cost of a layout."""
