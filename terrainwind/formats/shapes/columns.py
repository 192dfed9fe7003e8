"""The names of the columns of a place. They load no library, so that the commands start quickly."""

POSITION = {
    "x": ("easting", "east", "utm_x", "utm_e", "point_x", "rechtswert"),
    "y": ("northing", "north", "utm_y", "utm_n", "point_y", "hochwert"),
}
DEGREES = {"longitude": ("lon", "long", "lng", "xlong"), "latitude": ("lat", "ylat")}
