"""A rose's bins, as their edges or their numbers give them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from terrainwind.formats.reading import Reading
from terrainwind.formats.wind.columns.channels import Channel, Role, having, role_of

_LOWER, _UPPER = "from|min|low|lower|lo|start|von", "to|max|high|upper|hi|end|bis"


def with_bin_centres(channels: Sequence[Channel]) -> list[Channel]:
    """Two columns such as `speed_from` and `speed_to` become one."""
    lowers, uppers = (_edges(channels, pattern) for pattern in (_LOWER, _UPPER))
    kept = list(channels)
    for words in (words for words in lowers if words in uppers):
        lower, upper = lowers[words], uppers[words]
        name = f"the middle of {lower.name} and {upper.name}"
        heading = replace(lower.heading, words=words, is_statistic=False)
        role = Role.DIRECTION if role_of(heading) == Role.SECTOR else role_of(heading)
        if role in (Role.SPEED, Role.DIRECTION) and set(having(channels, role)) <= {lower, upper}:
            low, high = lower.numbers(), upper.numbers()
            centres = (
                (low + high) / 2 if role == Role.SPEED else (low + (high - low) % 360 / 2) % 360
            )
            middle = replace(lower, heading=replace(heading, text=name), numbers=centres.copy)
            kept = [middle, *(each for each in kept if each not in (lower, upper))]
    return kept


def _edges(channels: Sequence[Channel], pattern: str) -> dict[tuple[str, ...], Channel]:
    """By the rest of their words."""
    return {
        tuple(word for word in each.heading.words if not re.fullmatch(pattern, word)): each
        for each in channels
        if each.heading.has(pattern)
    }


def with_sectors_as_directions(channels: Sequence[Channel], reading: Reading) -> list[Channel]:
    """Without a direction, an angle is one. Sectors that are only numbered start at north."""
    sectors = sorted(having(channels, Role.SECTOR), key=lambda each: each.heading.has("sector"))
    if having(channels, Role.DIRECTION) or not sectors:
        return list(channels)
    vane = replace(sectors[0], heading=replace(sectors[0].heading, words=("direction",)))
    if all(text.isdigit() for text in vane.distinct[1]):
        numbers, place = np.unique(vane.numbers(), return_inverse=True)
        if numbers[0] <= 1 and len(numbers) == np.ptp(numbers) + 1 and 4 <= len(numbers) < 360:
            reading.facts["Sectors"] = f"numbered clockwise, with {numbers[0]:g} centred on north"
            vane = replace(vane, numbers=(place * 360 / len(numbers)).copy)
    return [vane, *(each for each in channels if each is not sectors[0])]
