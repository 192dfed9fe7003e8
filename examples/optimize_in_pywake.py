"""Optimize a layout with PyWake's wakes and random search on terrainwind's flow.

Usage: python examples/optimize_in_pywake.py CASE [STEPS]
"""

import sys

import numpy as np
from py_wake import NOJ
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import CubePowerSimpleCt
from scipy.spatial.distance import pdist

import terrainwind

TURBINES, DIAMETER, MARGIN = 6, 80, 250

case = terrainwind.Case(sys.argv[1])
site = case.to_pywake(sectors=12)
curve = CubePowerSimpleCt(3, 25, 12, 2000, "kW", ct=0.8)
model = NOJ(site, WindTurbine("2 MW", DIAMETER, float(site.ds.h.median()), curve))
low = np.array([site.ds.x.min(), site.ds.y.min()]) + MARGIN
high = np.array([site.ds.x.max(), site.ds.y.max()]) - MARGIN


def energy(layout: np.ndarray) -> float:
    """GWh a year, or nothing if two turbines are within two diameters."""
    if pdist(layout).min() < 2 * DIAMETER:
        return 0.0
    return float(model.aep(*layout.T, wd=np.arange(0, 360, 10)))


random = np.random.default_rng(0)
layout = np.linspace(low, high, TURBINES)
first = best = energy(layout)
for _ in range(int(sys.argv[2]) if len(sys.argv) > 2 else 500):
    trial, moved = layout.copy(), random.integers(TURBINES)
    trial[moved] = np.clip(trial[moved] + random.normal(0, 0.2, 2) * (high - low), low, high)
    if (value := energy(trial)) > best:
        layout, best = trial, value

print(f"{first:.3f} GWh at the start, {best:.3f} GWh at the end")
print(layout.round())
