"""Elevation and roughness."""
