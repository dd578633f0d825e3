"""At which doors, corridors and stairs the people of a run queue, and which of them limits its time."""

from dataclasses import replace

import numpy as np
import shapely

from sim_core.result import Array

from ..measures.tracks import crossing_times
from ..results.predictions import Element
from ..scoring.recording import Recording
from .elements import Passageway

_NEAR = 1.5  # m from an element, within which its queue stands
_SLOW, _A_QUEUE = 1 / 3, 3  # so many people near it, who lose this share of their time
_LAST, _HELD_UP = 5, 0.1  # so many last people out, who lost this share of the evacuation's time
_BRIEFLY = 0.1  # of the time for which the worst element held them up
_BUSY, _NEXT_ROW = 0.5, 1.05  # of the longest flow time; m
_A_FLOW = 10  # people
_MOST_LISTED, _MOST_QUEUES = 10, 60


def _within_reach(passageway: Passageway, places: Array, storeys: Array) -> Array:
    around = passageway.shape.buffer(_NEAR)
    low, high = np.reshape(around.bounds, (2, 2))
    near = np.flatnonzero(((places >= low) & (places <= high)).all(axis=1))
    return near[np.isin(storeys[near], passageway.storeys) & shapely.contains_xy(around, places[near])]


def _longest_queues(run: Recording, queued: list[Passageway], frame: Array, who: Array) -> list[int]:
    """The most who wait at once for each element. Each (frame, who) waits for the next that they pass."""
    places, storeys = run.frames.positions[frame, who], run.storeys[frame, who]
    soonest, awaited = np.full(len(frame), np.inf), np.full(len(frame), -1)
    for number, passageway in enumerate(queued):
        if passageway.exit is not None:
            times = np.where(run.people.exit == passageway.exit, run.people.exit_time, np.inf)[who]
        elif passageway.shape.area:  # whoever stands on a stair waits for it
            is_on_it = np.isin(storeys, passageway.storeys) & shapely.contains_xy(passageway.shape, places)
            times = np.where(is_on_it, run.frames.times[frame], np.inf)
        else:
            times = crossing_times(run.frames, passageway.shape.wkt, passageway.storeys[0])[who]
        is_next = (times >= run.frames.times[frame]) & (times < soonest)
        soonest[is_next], awaited[is_next] = times[is_next], number
    return [int(np.bincount(frame[awaited == number], minlength=1).max()) for number in range(len(queued))]


def _flow(passages: Array) -> float | None:
    """People a second, from the 10% person to the 90% person. A few people have no flow."""
    first, last = np.round(np.multiply((0.1, 0.9), len(passages) - 1)).astype(int)
    span = np.ptp(np.sort(passages)[[first, last]])
    return (last - first) / span if len(passages) >= _A_FLOW and span else None


def _element(passageway: Passageway, passages: Array, queue_stands: float) -> Element:
    """Its queue has yet to be counted."""
    capacity, people = passageway.capacity, len(passages)
    return Element(
        name=passageway.name,
        kind=capacity.kind,
        width=capacity.width,
        people=people,
        queue_stands=queue_stands,
        sfpe=capacity.flow_time(people),
        flow=_flow(passages),
        sfpe_flow=capacity.flow if capacity.is_rated else None,
        longest_queue=None if queue_stands else 0,
    )


def _further_along(run: Recording, by_flow_time: list[Passageway], held_at: int, last: Array) -> int:
    """Whoever is held up in a corridor or a seatway waits for the slowest corridor on their way."""
    here = by_flow_time[held_at]
    storeys = None if run.frames.storeys is None else run.frames.storeys[:, last]
    tracks = replace(run.frames, positions=run.frames.positions[:, last], storeys=storeys)
    for index, other in enumerate(by_flow_time[:held_at]):
        is_alike = other.capacity.kind == here.capacity.kind == "corridor" and other.storeys == here.storeys
        if is_alike and np.isfinite(crossing_times(tracks, other.shape.wkt, other.storeys[0])).any():
            return index
    return held_at


def _worth_naming(found: list[tuple[Passageway, Element]]) -> list[tuple[Passageway, Element]]:
    """A corridor has a neck at each door and each row of seats. Only the first of a busy one is kept."""
    kept, necks = [], list[Passageway]()
    longest = max((element.sfpe or 0 for _, element in found), default=0)
    for passageway, element in found:
        is_repeat = any(
            other.storeys == passageway.storeys and other.shape.dwithin(passageway.shape, _NEXT_ROW)
            for other in necks
        )
        is_busy = (element.sfpe or 0) >= _BUSY * longest
        if element.kind != "corridor" or element.limits or (is_busy and not is_repeat):
            kept.append((passageway, element))
        if element.kind == "corridor" and element.sfpe and is_busy:
            necks.append(passageway)
    return kept


def bottlenecks_of(run: Recording, passageways: list[Passageway]) -> tuple[list[Element], list[Element]]:
    """The elements at which people queue, and all rated ones that they use. Both by falling time by hand.

    The one that `limits` comes first. That is the slowest by hand of those at which the last people out were
    held up, if they were for long.
    """
    frame, who = np.nonzero(run.losses > _SLOW * run.interval)
    places, storeys = run.frames.positions[frame, who], run.storeys[frame, who]
    last = np.argsort(run.people.exit_time)[-_LAST:]
    used = [(passageway, max(passageway.passages(run.result), key=len)) for passageway in passageways]
    found, held_the_last = [], []
    for passageway, passages in sorted(used, key=lambda pair: -len(pair[1]) / pair[0].capacity.flow):
        if len(passages):
            near = _within_reach(passageway, places, storeys)
            queue_stands = run.interval * float((np.bincount(frame[near]) >= _A_QUEUE).sum())
            found.append((passageway, _element(passageway, passages, queue_stands)))
            held_the_last.append(np.isin(who[near], last).sum() if queue_stands else 0)
    if any(held_the_last) and run.people.queueing[last].mean() > _HELD_UP * run.result.duration:
        held_at = int(np.argmax(np.array(held_the_last) > _BRIEFLY * max(held_the_last)))
        passageway, limit = found.pop(_further_along(run, [each for each, _ in found], held_at, last))
        found.insert(0, (passageway, replace(limit, limits=True)))
    found = _worth_naming(found)
    queued = [pair for pair in found if pair[1].queue_stands][:_MOST_QUEUES]
    longest = _longest_queues(run, [passageway for passageway, _ in queued], frame, who)
    counted = {
        element: replace(element, longest_queue=size)
        for (_, element), size in zip(queued, longest, strict=True)
    }
    return [*counted.values()][:_MOST_LISTED], [
        counted.get(element, element) for _, element in found if element.sfpe
    ]
