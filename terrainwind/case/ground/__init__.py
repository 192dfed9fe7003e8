"""The ground of a case: its boundary, its elevation and its roughness."""
