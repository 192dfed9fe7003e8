"""Against the papers' figures, and against optima that are found here by other means."""

import itertools

import numpy as np
import pytest

from benchmarks.examples import (
    ALL_AROUND,
    CHEN_TABLE_3,
    PUBLISHED_COSTS,
    chen_entry,
    example,
    grid_study,
)

CELLS = np.array(list(itertools.product(np.arange(100.0, 2000, 200), repeat=2)))


def mosetti_cost(count):
    return count * (2 / 3 + np.exp(-0.00174 * count**2) / 3)


def mosetti_power(places, directions):
    """Mean kW by the study's own equations, sharing no code with the product."""
    induction, growth = (1 - np.sqrt(1 - 0.88)) / 2, 0.5 / np.log(60 / 0.3)
    start = 20 * np.sqrt((1 - induction) / (1 - 2 * induction))
    angle = np.radians(directions)[:, None, None]
    x, y = np.moveaxis(places[:, None] - places, -1, 0)
    behind, aside = -x * np.sin(angle) - y * np.cos(angle), x * np.cos(angle) - y * np.sin(angle)
    radius = start + growth * np.abs(behind)
    deficit = ((behind > 1e-6) & (np.abs(aside) < radius)) * 2 * induction * (start / radius) ** 2
    speed = 12 * (1 - np.sqrt((deficit**2).sum(axis=-1)))
    return (0.3 * speed**3).sum() / len(directions)


def cost_per_kw(places, directions):
    return mosetti_cost(len(places)) / mosetti_power(places, directions)


def places_of(summary):
    return np.array([[each["x"], each["y"]] for each in summary["turbines"]])


@pytest.mark.parametrize(("entry", "published"), CHEN_TABLE_3.items())
def test_chens_table_3(entry, published):
    assert chen_entry(*entry) == pytest.approx(published, rel=0.003)


def test_the_default_finds_the_exact_optimum_of_mosettis_first_case():
    """No wake reaches the next column, so each column's best is found among its 1,024 layouts."""
    column = [0.0] + [
        max(
            mosetti_power(np.array(some), [0]) for some in itertools.combinations(CELLS[:10], count)
        )
        for count in range(1, 11)
    ]
    best = {0: 0.0}
    for _ in range(10):
        sums = sorted(
            (n + m, power + more) for n, power in best.items() for m, more in enumerate(column)
        )
        best = dict(sums)
    optimum = min(mosetti_cost(count) / power for count, power in best.items() if count)
    summary = grid_study("mosetti-1994", 1)
    assert summary["objective"] == pytest.approx(optimum, rel=1e-6)
    assert cost_per_kw(places_of(summary), [0]) == pytest.approx(optimum, rel=1e-6)
    assert optimum < PUBLISHED_COSTS["mosetti-1994", 1]


def test_no_single_change_improves_the_defaults_answer_to_mosettis_second_case():
    summary = grid_study("mosetti-1994", 2)
    places = places_of(summary)
    cost = cost_per_kw(places, ALL_AROUND)
    assert summary["objective"] == pytest.approx(cost, rel=1e-6)
    free = [cell for cell in CELLS if np.abs(places - cell).sum(axis=1).min() > 1]
    fewer = [np.delete(places, number, axis=0) for number in range(len(places))]
    changed = fewer + [np.vstack([base, cell]) for base in (places, *fewer) for cell in free]
    assert min(cost_per_kw(each, ALL_AROUND) for each in changed) >= cost * (1 - 1e-9)


@pytest.mark.parametrize("study", [("mosetti-1994", 2), ("sun-2023", 1), ("sun-2023", 2)])
def test_the_default_beats_the_published_costs(study):
    assert grid_study(*study)["objective"] <= PUBLISHED_COSTS[study]


def test_the_default_beats_the_iea37_study_with_16_turbines():
    assert example("iea37").optimize()["aep_mwh"] > 418_925
