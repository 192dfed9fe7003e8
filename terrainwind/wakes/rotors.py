"""Turbines as the wakes see them."""

from typing import NamedTuple

from terrainwind._arrays import Array


class Rotors(NamedTuple):
    x: Array
    y: Array
    hub_height: Array
    diameter: Array
