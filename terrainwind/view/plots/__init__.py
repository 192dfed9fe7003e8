"""Maps and charts in matplotlib, which need no graphics drivers."""
