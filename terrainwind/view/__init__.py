"""Pictures of a study: the 3D scene and its window, maps and charts, and the report.

Private: the public API is `terrainwind.__all__`.
"""
