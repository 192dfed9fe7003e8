"""Finds the column that tells how a sensor's reading varied within each record."""

from __future__ import annotations

import re
from collections.abc import Sequence

from terrainwind.formats.tables.headings import plain
from terrainwind.formats.wind.columns.channels import Channel, Role, having, role_of
from terrainwind.formats.wind.wind_file import SAME_HEIGHT

_DEVIATION = re.compile(r"standarddeviation|std(dev)?|stdev|sigma|dispersion|sd(?=ms$|deg$|$)|^sd")
_MEAN = re.compile(r"average|avg|mean")


def is_deviation_of(channel: Channel, role: Role) -> bool:
    """A bare `std` is the speed's."""
    if not (channel.heading.is_statistic and any(map(_DEVIATION.search, channel.heading.words))):
        return False
    words = (_DEVIATION.sub("", word) for word in channel.heading.words)
    rest = " ".join(word for word in words if word not in ("", "dev"))
    return (role_of(channel.heading.meaning(rest)) if rest else Role.SPEED) == role


def deviation_column(
    channels: Sequence[Channel], sensor: Channel, role: Role, height: float | None
) -> Channel | None:
    """The sensor's own standard deviation, or else one at its height, or else an intensity."""

    def is_level(channel: Channel) -> bool:
        own = channel.heading.height
        return abs(own - height) <= SAME_HEIGHT if own and height else True

    def stem(channel: Channel) -> str:
        return _MEAN.sub("", _DEVIATION.sub("", plain(channel.name)))

    found = (
        *(each for each in channels if each.heading.is_statistic and stem(each) == stem(sensor)),
        *(each for each in channels if is_level(each) and is_deviation_of(each, role)),
        *(
            each
            for each in having(channels, Role.TURBULENCE)
            if is_level(each) and role == Role.SPEED
        ),
    )
    return next(iter(found), None)
