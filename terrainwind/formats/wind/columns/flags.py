"""A file's own quality control: flags, marks of validity and a lidar's availability."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import filterfalse
from pathlib import Path

import numpy as np

from terrainwind._arrays import Array
from terrainwind.errors import InputError
from terrainwind.formats.reading import listed
from terrainwind.formats.tables.header import is_number
from terrainwind.formats.tables.headings import slug
from terrainwind.formats.wind.columns.channels import FLAG_WORD, Channel, Role, role_of, with_role
from terrainwind.formats.wind.columns.sensors import named
from terrainwind.formats.wind.wind_file import WindRequest

MIN_AVAILABILITY = 0.8
"""A share of a lidar's samples within a record."""
_NO, _YES = {"0", "false", "no", "n", "nein"}, {"1", "true", "yes", "y", "x", "ja"}
_VALID = re.compile(
    r"|-+|ok(ay)?|good|valid|pass(ed)?|normal|none|clean|accepted|unflagged|no ?(flag|error|ice|icing)s?"
)
_FAILED = re.compile(
    r"(?!.*\b(not?|none|free|without)\b).*\b(ic(ed?|ing)\b|froz|invalid|bad|suspect|fail|fault|err|missing|reject|exclu|maint|stuck|broken|low quality|tower sha)"
)
_MEANS_VALID = "(is)?(valid(ity)?|ok|good|usable)"
_MEANS_FAILED = "(is)?(invalid|ic(ed?|ing)|bad|suspect|flagged|disabled|exclude?d?|reject(ed)?|missing)|datastatus|samplestatus"
"""The last two are windPRO's."""
_GENERIC_WORDS = re.compile(
    r"|is|data|record|sample|wind|code|control|check|index|percent|pct|of|at|m|station|height"
)


def flags_of(
    path: Path, channels: Sequence[Channel], sensor: Channel, request: WindRequest
) -> dict[Channel, Array]:
    """Return the flag columns that apply to a sensor, each with the records that it rejects."""
    if request.flag_column is False:
        return {}
    height = sensor.height or request.height
    asked = named(path, channels, request.flag_column, "flag_column") if request.flag_column else []
    flags = {each: _flagged(path, each, request) for each in asked if each.is_at(sensor.height)}
    for flag in with_role(channels, Role.FLAG):
        is_own = flag.is_at(height) and _applies_to(flag, sensor, channels)
        if flag in asked or is_own is False:
            continue
        try:
            flagged = _flagged(path, flag, WindRequest())
            if is_own is None and flagged.any():
                raise ambiguous_flag_error(path, flag)
            flags[flag] = flagged
        except InputError:
            # The case has chosen among the flags.
            if not asked:
                raise
    return flags


def mark_flag_columns(channels: Sequence[Channel]) -> list[Channel]:
    """Mark a column as a flag, whatever its heading, if it has words such as `icing`."""

    def is_flag(channel: Channel) -> bool:
        is_open = channel.role == Role.UNKNOWN or channel.heading.has("state|notes?|comments?")
        texts = channel.distinct[1] if is_open and channel.has_words else []
        return len(texts) > 1 and any(_FAILED.match(each.lower()) for each in texts)

    return [
        replace(each, heading=each.heading.interpreted_as("flag")) if is_flag(each) else each
        for each in channels
    ]


def is_yes_or_no(channel: Channel) -> bool:
    texts = set(_words(channel)) - {""}
    return texts <= _NO | _YES and bool(texts & _YES) and len(set(_words(channel))) > 1


def ambiguous_flag_error(path: Path, flag: Channel) -> InputError:
    values = sorted(set(_words(flag)))
    return InputError(
        f'{path}: the column {flag.name!r} may mark bad records, and holds {listed(map(repr, values))}. If it does, set flag_column = "{flag.name}" under [wind], and flag_keep to the values of the sound records. If not, set flag_column = false.'
    )


def _applies_to(flag: Channel, sensor: Channel, channels: Sequence[Channel]) -> bool | None:
    """Tell from a flag's heading whether it applies to a sensor, or None if that is unclear."""
    names = [slug(each.name.partition("|")[0]) for each in channels if each.role != Role.FLAG]
    if owners := [name for name in names if len(name) > 4 and name in slug(flag.name)]:
        return max(owners, key=len) == slug(sensor.name.partition("|")[0])
    words = (re.sub(FLAG_WORD, "", word) for word in flag.heading.words)
    rest = flag.heading.interpreted_as(" ".join(filterfalse(_GENERIC_WORDS.fullmatch, words)))
    if not rest.words:
        return True
    booms = [{word for word in each.words if len(word) == 1} for each in (rest, sensor.heading)]
    if role_of(rest) == Role.UNKNOWN:
        return set(rest.words) <= set(sensor.heading.words) or None
    return role_of(rest) == sensor.role and booms[0] <= booms[1]


def _words(channel: Channel) -> list[str]:
    return [_word(text) for text in channel.distinct[1]]


def _word(text: object) -> str:
    text = str(text).strip().lower()
    return f"{float(text.replace(',', '.')):g}" if is_number(text) else text.replace("nan", "")


def _flagged(path: Path, flag: Channel, request: WindRequest) -> Array:
    """Return the records that a flag rejects. A flag whose meaning is not plain is refused."""
    places, words = flag.distinct[0], _words(flag)
    if request.flag_keep is not None:
        if not (is_kept := np.isin(words, [_word(each) for each in request.flag_keep])).any():
            raise InputError(
                f"{path}: no record has {listed(request.flag_keep)} in {flag.name!r}. Set flag_keep under [wind] to some of {listed(map(repr, sorted(set(words))))}."
            )
        return ~is_kept[places]
    numbers = [float(word) for word in words if is_number(word)]
    is_share = len(words) > 10 or max(numbers, default=0) > 10
    is_share &= len(numbers) == sum(map(bool, words)) and flag.heading.has("quality|missing")
    if is_share or flag.heading.has(".*avail.*|recovery|coverage"):
        if {"true", "yes"} & set(words):
            share = np.isin(words, list(_YES))[places] * 1.0
        else:
            share = np.nan_to_num(flag.numbers())
        share = share / (100 if share.max() > 1 else 1)
        share = 1 - share if flag.heading.has("missing") else share
        return (share < MIN_AVAILABILITY) & share.any()
    is_valid = np.array([bool(_VALID.fullmatch(word)) for word in words])
    is_failed = np.array([bool(_FAILED.match(word)) for word in words])
    is_no, is_yes = np.isin(words, list(_NO)), np.isin(words, list(_YES))
    if flag.heading.has("not?|non|free") and len(words) > 1:
        raise ambiguous_flag_error(path, flag)
    if flag.heading.has(_MEANS_VALID):
        is_valid, is_failed = is_valid | is_yes, is_failed | is_no
    elif flag.heading.has(_MEANS_FAILED):
        is_valid, is_failed = is_valid | is_no, ~(is_valid | is_no)
    elif len(words) == 1:
        is_valid = ~is_failed
    else:
        # A code of 1 marks a failure only if most records have none.
        is_valid |= is_no
        if is_valid[places].mean() > 0.5:
            is_failed |= ~is_valid if request.flag_column else is_yes
    if not np.all(is_valid | is_failed):
        raise ambiguous_flag_error(path, flag)
    return is_failed[places]
