"""Limits on the wind that the case file and the commands share."""

FASTEST_WIND = 60
"""m/s."""
