"""The stages from a case to its results, with their store, their memory and the cluster.

Private: the public API is `terrainwind.__all__`.
"""
