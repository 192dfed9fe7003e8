"""From case.toml and its files to checked, frozen values. It solves and writes nothing.

Private: the public API is `terrainwind.__all__`.
"""
