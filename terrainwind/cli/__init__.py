"""The command line: arguments, progress and messages.

Private: the public API is `terrainwind.__all__`.
"""
