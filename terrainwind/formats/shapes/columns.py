"""The names of the columns of a place. They load no library, so that the commands start quickly."""

POSITION = {
    "x": ("easting", "east", "utm_x", "utm_e"),
    "y": ("northing", "north", "utm_y", "utm_n"),
}
DEGREES = {"longitude": ("lon", "long", "lng"), "latitude": ("lat",)}
