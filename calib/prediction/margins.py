"""One prediction against an assessment's criteria: its RSET, and its margin to each limit."""

from collections.abc import Iterator
from typing import NamedTuple

from ..notices import Notice, warning
from ..results.assessments import Criteria, Margin, Rset
from ..results.findings import Interval
from ..results.predictions import Prediction
from .verdict import judged, judged_inside

WHOLE = "the evacuation"


class _Reading(NamedTuple):
    """A 95th percentile with its interval, and what it may be at most. Times are from the alarm."""

    name: str
    value: float
    interval: Interval | None
    allowed: float


def _time_needed(found: Prediction) -> float:
    """The 95th percentile from the alarm, or the hand calculation if that is slower."""
    return max(found.judged.total_time["95"], found.by_hand.time if found.by_hand else 0)


def rset_of(found: Prediction, criteria: Criteria) -> Rset:
    time = _time_needed(found)
    waiting = min(found.time_spent.last.waiting, time) if found.time_spent else 0.0
    return Rset(
        detection=criteria.detection,
        alarm=criteria.alarm,
        pre_movement=waiting,
        travel=time - waiting,
        total=criteria.detection + criteria.alarm + time,
        by_hand=time > found.judged.total_time["95"],
    )


def _times(found: Prediction, criteria: Criteria) -> Iterator[tuple[_Reading, float]]:
    """Each time that has an ASET, and that ASET."""
    if aset := criteria.aset:
        yield _Reading(WHOLE, _time_needed(found), found.judged.interval_95, criteria.allowed(aset)), aset
    for room in found.rooms:
        if aset := criteria.rooms.get(room.name):
            yield (
                _Reading(f"room {room.label}", room.time["95"], room.interval_95, criteria.allowed(aset)),
                aset,
            )


def _density(found: Prediction, limit: float) -> _Reading:
    densest = max(found.crowding, key=lambda storey: storey.density["95"])
    intervals = [storey.interval_95 for storey in found.crowding if storey.interval_95]
    interval = max(intervals, key=lambda ends: ends[1], default=None)
    return _Reading("the highest density", densest.density["95"], interval, limit)


def is_near_a_limit(found: Prediction, criteria: Criteria, caution: float) -> bool:
    """Whether more runs may change a verdict on a time, if it could be so much longer than its interval."""
    readings = (reading for reading, _ in _times(found, criteria))
    return any(
        each.interval and each.interval[0] <= each.allowed < each.interval[1] * (1 + caution)
        for each in readings
    )


def held_against(found: Prediction, criteria: Criteria) -> tuple[list[Margin], list[Notice]]:
    """A margin for each criterion, and the prediction's notices with the reasons for the verdicts."""
    margins, notices = [], found.notices
    for reading, aset in _times(found, criteria):
        if reading.name == WHOLE:
            verdict, notices = judged(found, reading.allowed)
        else:
            verdict = judged_inside(reading.value, reading.interval, reading.allowed, found.notices)
        required = criteria.required(reading.value)
        margins.append(
            Margin(
                name=reading.name,
                unit="s",
                required=required,
                limit=aset,
                margin=aset - required,
                verdict=verdict,
            )
        )
    if limit := criteria.density_limit:
        name, density, interval, _ = _density(found, limit)
        verdict = judged_inside(density, interval, limit, found.notices)
        margins.append(
            Margin(
                name=name, unit="1/m²", required=density, limit=limit, margin=limit - density, verdict=verdict
            )
        )
    if unclear := [each.name for each in margins if each.verdict == "undecided" and each.name != WHOLE]:
        text = (
            f"{', '.join(unclear)}: within the limit by these runs, but too few or too doubtful runs, or the "
            "model's own error, leave that undecided"
        )
        notices = [*notices, warning("near_the_limit", text)]
    return margins, notices
