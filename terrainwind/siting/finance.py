"""A farm's capital and operating costs, which give its levelized cost of energy (LCOE)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from terrainwind._arrays import Array
from terrainwind.turbine.types import Layout, TurbineType

TOWER_HEIGHT = 100.0
"""Metres, for which the tower's price holds."""


def charge_rate(discount_rate: float, years: int) -> float:
    """Return the share of the capital that repays it when paid each year, without tax.

    This is the capital recovery factor::

        r / (1 - (1 + r)^-n)

    Args:
        discount_rate: The yearly rate `r`, as a fraction.
        years: The project's life `n`, in years.
    """
    if discount_rate < 1e-9:
        return 1 / years
    return discount_rate / (1 - (1 + discount_rate) ** -years)


def rate_of_return(share: float, years: int) -> float:
    """Return the yearly rate at which a `share` of the capital each year repays it in those years.

    It inverts `charge_rate`, and is negative if the payments add up to less than the capital.
    """
    if share <= 0:
        return np.nan
    # The present value is a polynomial in 1 / (1 + rate), with one positive root.
    roots = np.roots([*[share] * years, -1])
    return float(1 / roots[np.isreal(roots)].real.max() - 1)


class Returns(NamedTuple):
    """What an investment returns, before tax and debt. A figure that does not exist is NaN."""

    cash_flow: float
    """The revenue less the OPEX, in each year."""
    npv: float
    irr: float
    payback_years: float


@dataclass(frozen=True)
class Finance:
    """The prices of a farm, per kW unless stated.

    They give the levelized cost of energy::

        LCOE = (charge_rate * CAPEX + OPEX) / P50

    The defaults are those of NREL's Cost of Wind Energy Review 2024.
    """

    currency: str = "USD"
    turbine: float = 814.0
    """Without its tower."""
    tower: float = 276.0
    tower_exponent: float = 2.0282
    """The power of the hub height that a tower's price grows with, as in WISDEM's cost model."""
    foundation: float = 120.0
    erection: float = 294.0
    other: float = 345.0
    civil: float = 47.0
    electrical: float = 72.0
    """These two stand in for roads and cables that are not laid out."""
    fixed: float = 0.0
    """For the whole farm."""
    running: float = 43.0
    """The OPEX of a year."""
    charge_rate: float = 0.065
    price: float | None = None
    """What a MWh sells for."""
    years: int = 25
    """The project's life."""
    base_cost_unit: float | None = None
    """If given, a type's own costs in this unit replace `turbine` and `tower`."""

    def of_turbines(self, layout: Layout, types: Sequence[TurbineType]) -> dict[str, Array]:
        """Return each part of the capital cost, by turbine."""
        kw, height = ratings(layout, types), layout.hub_height
        turbine = self.turbine * kw
        tower = self.tower * kw * (height / TOWER_HEIGHT) ** self.tower_exponent
        if self.base_cost_unit:
            own = np.array([(kind.base_cost, kind.cost_per_metre) for kind in types], float)
            base, per_metre = self.base_cost_unit * own[layout.kind].T
            # A type that is not on offer need not have a price.
            turbine, tower = np.where(np.isnan(base), (turbine, tower), (base, per_metre * height))
        return {
            "turbines": turbine,
            "towers": tower,
            "foundations": self.foundation * kw,
            "erection": self.erection * kw,
            "other": self.other * kw,
        }

    def allowances(self, kw: float, roads: bool, cables: bool) -> dict[str, float]:
        """Return the allowances for `kw` of turbines. Networks that are laid out get none."""
        return {
            "civil": self.civil * kw * (not roads),
            "electrical": self.electrical * kw * (not cables),
        }

    def yearly(self, capital: Array | float, kw: Array | float) -> Array:
        """Return the yearly cost of a capital and of running `kw`: the LCOE's numerator."""
        return np.asarray(self.charge_rate * capital + self.running * kw)

    def returns(self, capital: float, kw: float, mwh: float) -> Returns:
        """Return the net present value, the internal rate of return and the simple payback.

        The capital is spent at the start, and each year's cash flow comes at its end::

            NPV = cash_flow / charge_rate - CAPEX

        So the NPV is zero where the price is the LCOE.
        """
        cash_flow = (self.price or 0.0) * mwh - self.running * kw
        payback = capital / cash_flow if cash_flow * self.years >= capital else np.nan
        irr = rate_of_return(cash_flow / capital, self.years)
        return Returns(cash_flow, cash_flow / self.charge_rate - capital, irr, payback)


def ratings(layout: Layout, types: Sequence[TurbineType]) -> Array:
    """Return each turbine's rated power in kW."""
    return np.array([kind.curve.rated_power for kind in types])[layout.kind]
