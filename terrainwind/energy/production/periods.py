"""From the energies of months or years to the long term."""

from dataclasses import replace

import numpy as np

from terrainwind._arrays import Array
from terrainwind.energy.production.cleaning import State, median_of_rows
from terrainwind.energy.production.operating import (
    CURTAILMENT,
    STOPS,
    LongReference,
    MonthlyEnergy,
    OperatingYield,
    unseen_seasons,
    yearly_waves,
)
from terrainwind.energy.production.response import Response, row_of
from terrainwind.errors import SettingError
from terrainwind.formats.reading import listed
from terrainwind.turbine import production as signals
from terrainwind.turbine.production import HOUR, MONTH, YEAR, Production
from terrainwind.wind.long_term import correlation
from terrainwind.wind.series import WindSeries

MIN_RUNNING = 0.6
"""A period in which a turbine has run for less says too little of what it could have made."""
LEAST_SHORTFALL, SPREADS = 0.1, 3.0
"""A turbine had a stop if it falls short of the others by so much, and so many usual misses."""
UNREPORTED = 0.25
"""The least shortfall that counts as a stop which the stated availability lacks."""
FARM_SHORTFALL = 0.25
"""The same for the whole farm, beside the reference."""
PERIOD_ERROR, WAVE_PRIOR = 0.08, 0.08
"""Of a month's energy from a reference, and of the yearly wave in the reference's speed."""
ASSUMED_CORRELATION, MIN_PERIODS = 0.85, 6
MIN_COVERED = 0.9


def period_yield(
    production: Production, response: Response, reference: LongReference | None, years: float
) -> OperatingYield:
    """Take mean powers to the long term. `years` is what those without a period are worth."""
    is_known = signals.AVAILABILITY in production.signals
    stated = _stated_losses(production)
    running = 1 - np.sum(list(stated.values()), axis=0)
    power = production.power / np.where(running >= MIN_RUNNING, running, np.nan)
    if not production.is_dated:
        years = years if np.isnan(production.step) else production.years
        losses = {name: each[:, 0] for name, each in stated.items()}
        return OperatingYield(
            production, production.power[:, 0] / running[:, 0], losses, is_known, years
        )
    found = OperatingYield(production, np.zeros(0), {}, is_known, production.years)
    if reference:
        found, possible, is_normal = _by_reference(found, power, response, reference.series)
    else:
        possible, is_normal = _polished(
            power, np.ones(power.shape), is_known, production.step > MONTH * 11
        )
        possible = np.where(is_normal, power, possible)
        found = replace(found, power=_over_seasons(production, possible))
    is_counted = np.isfinite(production.power + possible)
    for counted, normal in zip(is_counted, is_normal, strict=True):
        # A first or a last period that falls short is rather a part of one than a stop.
        ends = np.flatnonzero(counted)[[0, -1]]
        counted[ends] &= normal[ends] | (counted.sum() < 2)
    hours = production.durations / HOUR * is_counted
    possible, measured = (
        np.nan_to_num(each) * hours / 1e3 for each in (possible, production.power)
    )
    lost, total = (possible - measured).clip(0), np.maximum(possible.sum(axis=1), 1e-9)
    losses = {name: (each * possible).sum(axis=1) / total for name, each in stated.items()}
    losses[STOPS] = lost.sum(axis=1) / total - losses.get(CURTAILMENT, 0)
    state = np.where(is_normal, State.NORMAL, np.where(is_counted, State.STOPPED, State.MISSING))
    monthly = MonthlyEnergy(production.seconds, measured, lost, np.eye(len(State))[state])
    return replace(found, losses=losses, monthly=monthly)


def _stated_losses(production: Production) -> dict[str, Array]:
    """A gap among the availabilities takes the usual one."""
    found = {STOPS: np.zeros(production.power.shape)}
    for name, signal in (STOPS, signals.AVAILABILITY), (CURTAILMENT, signals.CURTAILMENT):
        if (values := production.signals.get(signal)) is not None:
            values = np.where(np.isnan(values), np.nanmedian(values), values).astype(float)
            found[name] = np.minimum(1 - values if name == STOPS else values, 0.99)
    return found


def _polished(
    power: Array, modelled: Array, is_net: bool, is_comparable: bool
) -> tuple[Array, Array]:
    """Return what each turbine should have made in each period, and where it did.

    The logarithm of `power / modelled` is split into a part of the turbine and one of the period,
    by Tukey's median polish. If periods are comparable, one may fall short as a whole. `is_net` is
    whether the stated stops have been allowed for.
    """
    logs = np.log(np.maximum(power / modelled, 1e-3))
    of_turbine = np.zeros((len(logs), 1))
    for _ in range(3):
        rest = np.sort(logs - of_turbine, axis=0)
        # Of two in the middle, the lower is the likelier to have stopped.
        of_period = np.take_along_axis(rest, np.isfinite(rest).sum(axis=0, keepdims=True) // 2, 0)[
            0
        ]
        of_turbine = median_of_rows((logs - of_period).T)[:, None]

    def is_short(misses: Array, least: float) -> Array:
        spread = SPREADS * 1.48 * np.nanmedian(np.abs(misses))
        return np.asarray(misses < -np.clip(spread, least, 1.6 * least))

    is_normal = ~is_short(logs - of_turbine - of_period, UNREPORTED if is_net else LEAST_SHORTFALL)
    usual = np.nanquantile(of_period, 0.5, method="higher")
    is_farm_short = is_short(of_period - usual, FARM_SHORTFALL if is_comparable else 1.5)
    of_period = np.where(is_farm_short | np.isnan(of_period), usual, of_period)
    return modelled * np.exp(of_turbine + of_period), is_normal & np.isfinite(logs) & ~is_farm_short


def _over_seasons(production: Production, power: Array) -> Array:
    """Return the mean of the calendar months' means, over the periods that have any record."""
    has_any = np.isfinite(production.power).any(axis=0)
    month = production.months.astype(int) % 12
    weight = has_any * production.durations / np.maximum(np.bincount(month, has_any), 1)[month]
    return np.asarray(np.nan_to_num(power) @ weight / weight.sum())


def _by_reference(
    found: OperatingYield, power: Array, response: Response, reference: WindSeries
) -> tuple[OperatingYield, Array, Array]:
    """Scale the reference, with a yearly wave if there are months, until it gives the energies."""
    production, row = found.production, row_of(reference.direction)
    edges = np.searchsorted(
        reference.seconds, [production.seconds, production.seconds + production.durations]
    )
    counts = edges[1] - edges[0]
    counts = np.where(counts * reference.step >= MIN_COVERED * production.durations, counts, np.nan)
    if len(lacking := np.flatnonzero(~np.isfinite(power * counts).any(axis=1))):
        raise SettingError(
            "production",
            "file",
            f"it has no whole period of normal operation within the reference for {listed(production.names[n] for n in lacking.tolist())}. Use a reference that covers those, or remove them from the file.",
        )
    has_seasons = production.step < YEAR / 2
    waves = np.vstack([np.ones(len(row)), yearly_waves(reference.seconds) * has_seasons])
    shared = slice(edges.min(), edges.max())

    def by_period(values: Array) -> Array:
        sums = np.cumsum(np.pad(values, ((0, 0), (1, 0))), axis=1, dtype=float)
        return np.asarray(
            (sums[:, edges[1] - shared.start] - sums[:, edges[0] - shared.start]) / counts
        )

    def model(terms: Array) -> Array:
        return by_period(
            response.power(row[shared], (reference.speed * np.exp(terms @ waves))[shared])
        )

    terms, prior = np.zeros(3), np.diag([1e-6, *[(PERIOD_ERROR / WAVE_PRIOR) ** 2] * 2])
    for _ in range(6):
        modelled = model(terms)
        possible, is_normal = _polished(power, modelled, found.is_availability_known, True)
        ratio = np.sum(power, 1, where=is_normal) / np.maximum(
            np.sum(modelled, 1, where=is_normal), 1e-9
        )
        used, share = is_normal.any(axis=0), (ratio / ratio.mean())[:, None]
        made, now, faster = (
            np.sum(each, 0, where=is_normal)[used]
            for each in (power, share * modelled, share * model(terms + np.array([0.02, 0, 0])))
        )
        slopes = by_period(waves[:, shared])[:, used] * np.log(faster / now) / 0.02
        step = np.linalg.solve(
            slopes @ slopes.T + prior, slopes @ np.log(made / now) - prior @ terms
        )
        terms += step.clip(-0.3, 0.3)
    ratio *= np.sum(power, where=is_normal) / np.sum(ratio[:, None] * model(terms), where=is_normal)
    series = replace(
        reference,
        speed=reference.speed * np.exp(terms @ waves),
        balances_months=reference.has_all_months,
    )
    is_enough, own = len(made) >= MIN_PERIODS, production.durations[used].sum() / YEAR
    alike = correlation(made, now) if is_enough else ASSUMED_CORRELATION
    scatter = (
        np.std(np.log(made / now), ddof=1)
        if is_enough
        else PERIOD_ERROR / (1 if has_seasons else 2)
    )
    unseen = unseen_seasons(production.months[used]) if production.step < 2 * MONTH else 0.0
    found = replace(
        found,
        power=ratio * (response.power(row, series.speed) @ series.weights),
        years=1 / (max(alike, 0) ** 2 / reference.years + (1 - max(alike, 0) ** 2) / own),
        error=float(np.hypot(scatter / len(made) ** 0.5, unseen)),
        correlation=alike if is_enough else None,
        series=series if reference.has_direction.any() and reference.step <= 6 * HOUR else None,
    )
    return found, np.where(is_normal, power, possible), is_normal
