"""Wind climates, and the density of the air.

Private: the public API is `terrainwind.__all__`.
"""
