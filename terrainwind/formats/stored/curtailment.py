"""The summary's curtailment, and curtailment.csv. docs/curtailment.md says what they mean."""

from typing import TypedDict

from terrainwind.formats.tables.safe_csv import format_table

PLAN = "curtailment.csv"
_HEADINGS = (
    "turbine mode cause sector_from sector_to speed_from speed_to time_from time_to months day"
)


class RuleFigures(TypedDict):
    """But for its cause, it is a [[curtailment]] of the case file."""

    turbines: list[str]
    mode: str
    sector: list[float] | None
    speed: list[float] | None
    hours: list[float] | None
    months: list[int] | None
    cause: str


class StopFigures(TypedDict):
    turbine: str
    month: int
    day: int
    start: str
    minutes: int


class CurtailmentFigures(TypedDict):
    aep_mwh: float
    loss_mwh: float
    loss: float
    export_limit: float | None
    utc_offset: float
    rules: list[RuleFigures]
    flicker_stops: list[StopFigures]


def clock(minutes: float) -> str:
    return "{:02d}:{:02d}".format(*divmod(round(minutes), 60))


def format_plan(found: CurtailmentFigures | None) -> str:
    """Return a row for each turbine's rule or stop. A blank condition always holds."""
    rows, blank = list[list[object]](), ("", "")
    for rule in found["rules"] if found else ():
        winds = [
            f"{n:g}" if n != "" else n
            for key in (rule["sector"], rule["speed"])
            for n in key or blank
        ]
        hours = [clock(60 * each) for each in rule["hours"] or ()] or blank
        months = " ".join(map(str, rule["months"] or ()))
        rows += [
            [n, rule["mode"], rule["cause"], *winds, *hours, months, ""] for n in rule["turbines"]
        ]
    for stop in found["flicker_stops"] if found else ():
        end = clock(60 * int(stop["start"][:2]) + int(stop["start"][3:]) + stop["minutes"])
        when = stop["start"], end, stop["month"], stop["day"]
        rows.append([stop["turbine"], "stop", "flicker", *blank, *blank, *when])
    return format_table(_HEADINGS.split(), rows)
