"""The wind without turbines: the terrain-following mesh, the RANS solver and the field.

Private: the public API is `terrainwind.__all__`.
"""
