"""The default method on the IEA Wind Task 37 case studies, with each result scored by PyWake."""

from __future__ import annotations

import argparse
import json
from typing import Any

import numpy as np
import shapely

from benchmarks.examples import example, folder_of
from benchmarks.wake_sites import iea37_file, iea37_rose
from terrainwind import Case

RADII = {16: 1300, 36: 2000, 64: 3000}
PAPER = {16: 418_924.4, 36: 863_676.3, 64: 1_513_311.2, 81: 2_913_220.6}
BEST_KNOWN = {16: 424_132.0, 36: 882_383.3, 64: 1_539_447.1, 81: 2_913_220.6}


def borssele() -> Any:
    return shapely.union_all(
        [
            shapely.Polygon(corners).buffer(0)
            for corners in iea37_file("boundary-cs4")["boundaries"].values()
        ]
    )


def case_of(turbines: int, **keys: Any) -> Case:
    """81 turbines is case 4, whose boundary and wind come from the reference data."""
    if turbines in RADII:
        return example(
            "iea37", site__circle=[0, 0, RADII[turbines]], optimize__turbines=turbines, **keys
        )
    (folder_of("iea37") / "borssele.geojson").write_text(json.dumps(borssele().__geo_interface__))
    rose = iea37_rose("windrose-cs4")
    return example(
        "iea37",
        site__circle=None,
        site__boundary="borssele.geojson",
        wind__direction=rose.direction.tolist(),
        wind__frequency=rose.frequency.tolist(),
        wind__speed=rose.mean_speeds.tolist(),
        wind__height=119,
        turbine__diameter=198,
        turbine__hub_heights=[119],
        turbine__rated_power=10_000,
        turbine__rated_speed=11,
        optimize__turbines=81,
        **keys,
    )


def pywake_energy(x: np.ndarray, y: np.ndarray) -> float:
    """MWh by PyWake's own IEA Task 37 wake model, weighted with the study's own rose."""
    from py_wake.deficit_models.gaussian import IEA37SimpleBastankhahGaussianDeficit
    from py_wake.site import UniformSite
    from py_wake.superposition_models import SquaredSum
    from py_wake.wind_farm_models import PropagateDownwind
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import CubePowerSimpleCt

    diameter, rating, rated_speed, name = (
        (130, 3350, 9.8, "windrose") if len(x) in RADII else (198, 10_000, 11, "windrose-cs4")
    )
    curve = CubePowerSimpleCt(4, 25, rated_speed, rating, "kW", ct=8 / 9, ct_idle=None)
    model = PropagateDownwind(
        UniformSite(),
        WindTurbine("IEA37", diameter, 110, curve),
        IEA37SimpleBastankhahGaussianDeficit(),
        SquaredSum(),
    )
    rose = iea37_rose(name)
    power = model(x, y, wd=rose.directions, ws=np.unique(rose.mean_speeds)).Power.values.sum(axis=0)
    return float(8760e-6 * power.ravel() @ rose.frequency)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "runs",
        nargs="*",
        default=["16:40", "36:40", "64:40", "81:60"],
        metavar="TURBINES:SECONDS",
    )
    for run in parser.parse_args().runs:
        count, seconds = map(int, run.split(":"))
        summary = case_of(count, optimize__seconds=seconds, optimize__evaluations=None).optimize()
        x, y = np.array([[turbine["x"], turbine["y"]] for turbine in summary["turbines"]]).T
        outside = (
            np.hypot(x, y) - RADII[count]
            if count in RADII
            else borssele().distance(shapely.points(x, y))
        )
        closest = (np.hypot(x[:, None] - x, y[:, None] - y) + 1e9 * np.eye(count)).min()
        energy = pywake_energy(x, y)
        print(
            f"{count} turbines in {summary['optimizer']['seconds']:.0f} s: {energy:,.0f} MWh by "
            "PyWake "
            f"({summary['aep_mwh']:,.0f} by us), {energy / PAPER[count] - 1:+.2%} on the paper, "
            f"{energy / BEST_KNOWN[count] - 1:+.2%} on the best known; "
            f"{max(outside.max(), 0):.4f} m outside, closest pair {closest:.3f} m",
            flush=True,
        )


if __name__ == "__main__":
    main()
