"""Power, annual energy (AEP) and cost of a layout, in full and incrementally.

Private: the public API is `terrainwind.__all__`.
"""
