"""The names of the columns of a place."""

POSITION = {
    "x": (
        "easting",
        "east",
        "utm_x",
        "utm_e",
        "point_x",
        "rechtswert",
        "x_coord",
        "coord_x",
        "x_coordinate",
        "x_utm",
        "utm_easting",
    ),
    "y": (
        "northing",
        "north",
        "utm_y",
        "utm_n",
        "point_y",
        "hochwert",
        "y_coord",
        "coord_y",
        "y_coordinate",
        "y_utm",
        "utm_northing",
    ),
}
DEGREES = {"longitude": ("lon", "long", "lng", "xlong"), "latitude": ("lat", "ylat")}
