"""Micrositing: the layout problem, its constraints and objectives, and the methods.

Private: the public API is `terrainwind.__all__`.
"""
