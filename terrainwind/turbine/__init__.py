"""Turbine types with their power and thrust curves, and layouts of them.

Private: the public API is `terrainwind.__all__`.
"""
