"""Wake models behind one interface.

Private: the public API is `terrainwind.__all__`.
"""
