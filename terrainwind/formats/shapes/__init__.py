"""Boundaries, exclusion zones, layouts and probe points."""
