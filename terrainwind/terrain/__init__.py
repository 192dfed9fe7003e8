"""Elevation and roughness on a metric grid.

Private: the public API is `terrainwind.__all__`.
"""
