"""Limits on the wind that the case file and the commands share."""

MAX_WIND_SPEED = 60
"""m/s."""
