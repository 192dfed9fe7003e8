"""A turbine with a class and a spectrum, and the siting of farms of it."""

from dataclasses import replace

import numpy as np
import shapely

from terrainwind.siting.plan import RoutingArea, SitingPlan
from terrainwind.siting.sited_farm import SitedFarm, Siting
from terrainwind.terrain.raster import Bounds
from terrainwind.terrain.receptors import Receptors
from terrainwind.turbine.curves import Curve
from terrainwind.turbine.sound import SoundPower
from terrainwind.turbine.types import DesignClass, Layout, TurbineType
from terrainwind.wind.weibull import Weibull
from tests.helpers import ROSE, assessment, flat_field

SPECTRUM = (89.4, 93.6, 97.2, 98.6, 101.0, 102.3, 96.7, 84.1)
CLASSED = TurbineType(
    "classed",
    100,
    (100.0,),
    Curve.cubic(3000, 11, 3, 25, 0.8),
    design_class=DesignClass.named("IIA"),
    sound_power=SoundPower.constant(SPECTRUM),
)
EVEN_ROSE = replace(
    ROSE, frequency=np.full(12, 1 / 12), weibull=Weibull(np.full(12, 7.0), np.full(12, 2.0))
)
NOBODY = Layout.of([], [], [])


def sited(x, y, field=None, climate=EVEN_ROSE, kind=CLASSED, intensity=None, **plan):
    study = assessment(
        field or flat_field(), climate, (kind,), model="jensen", turbulence_intensity=intensity
    )
    return SitedFarm(
        Siting(SitingPlan(**plan), study), Layout.of(x, y, kind.hub_heights[0]), NOBODY
    )


def receptors(x, y, noise=np.inf, hours=np.inf, minutes=np.inf):
    columns = [
        each.astype(float)
        for each in np.broadcast_arrays(np.atleast_1d(x), y, 4, noise, hours, minutes)
    ]
    columns[3] = columns[3][:, None, None]
    return Receptors(np.array([f"R{n + 1}" for n in range(len(columns[0]))], object), *columns)


def land(half=1000, cell=25.0, barriers=None):
    return RoutingArea(Bounds(-half, -half, half, half), cell, barriers or shapely.Polygon())
