"""The air that comes to the site: its boundary layer, its stability and its profile."""
