"""One module per file format, in folders by what the files hold.

Private: the public API is `terrainwind.__all__`.
"""
