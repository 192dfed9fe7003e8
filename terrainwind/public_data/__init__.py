"""Fetches the terrain, the land cover and the wind of a place. Nothing else uses the network."""
