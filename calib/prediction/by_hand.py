"""The hand calculation for a prediction: its slowest element, and what to say of that."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sim_core import Result
from sim_core.models import FOR_QUEUES
from sim_core.navigation.layout import layout_of
from sim_core.result import Array

from ..execution.work import Run
from ..job import Job
from ..notices import Notice, note, objection, warning
from ..problem import Problem, Space, Target
from ..problem.hand_rule import Capacity, time_to_clear
from ..problem.passage import Passage, doors_of
from ..results.predictions import HandCalculation
from ..scoring.simulating import Simulations
from .elements import Passageway

DISAGREEMENT = 1.2  # a ratio of two times
IMO_SAFETY_FACTOR = 1.25  # of MSC.1/Circ.1533
QUICKER_THAN_BY_HAND, BOLD_PARAMETERS = "quicker_than_by_hand", "bold_parameters"
_NEGLIGIBLE = 5.0  # s; a few people may pass side by side
_NOT_OF_FLOW = {"delay", "delay_spread", "people", "start", "groups"}
_TRIAL_DOOR = Capacity("door", 1.0)
_TRIAL_ROOM = {"door_width": _TRIAL_DOOR.width, "room_width": 12, "room_depth": 12}
_TRIAL = Target(name="trial", times=(1, 2), counts=(10, 70), row_times="exact", geometry=_TRIAL_ROOM)


class Load(NamedTuple):
    """The times at which people pass an element (s)."""

    name: str
    capacity: Capacity
    passages: Array


def loads_in(result: Result, passageways: Sequence[Passageway]) -> list[Load]:
    """The loads on the elements that anybody used."""
    return [
        Load(passageway.name, passageway.capacity, passages)
        for passageway in passageways
        for passages in passageway.passages(result)
        if len(passages)
    ]


def loads_by_simulator(problem: Problem, counts: Array, times: Array) -> list[Load]:
    """A user's simulator tells only when so many are out, so all exits count as one door."""
    widths = [*doors_of(problem, 0).values()]
    if not widths and problem.has_scenario:
        widths = [*layout_of(problem.scenario(0, problem.space.middle)).widths]
    if not widths or not np.isfinite(times).all():
        return []
    passages = np.interp(np.arange(1, counts[-1] + 1), counts, times)
    return [Load("the exit" if len(widths) == 1 else "the exits", Capacity.of_doors(widths), passages)]


def inner_doors(loads: Sequence[Load]) -> list[Passage]:
    doors = [load for load in loads if load.capacity.kind == "door"]
    return [Passage(door.name, door.capacity.width, len(door.passages)) for door in doors]


def slowest_by_hand(loads: Sequence[Load], safety_factor: float) -> HandCalculation | None:
    """The element that is clear last. Where the run itself is as slow, the one whose people need longest."""
    if not loads:
        return None
    times = np.array([time_to_clear(load.passages, load.capacity.flow / safety_factor) for load in loads])
    flow_times = np.array([len(load.passages) / load.capacity.flow for load in loads])
    end_of_run = max(load.passages.max() for load in loads)
    slowest = int((times if times.max() > end_of_run + _NEGLIGIBLE else flow_times).argmax())
    name, capacity, passages = loads[slowest]
    return HandCalculation(
        element=name,
        people=len(passages),
        flow_time=capacity.flow_time(len(passages)),
        time=times[slowest],
        safety_factor=safety_factor,
    )


def _flow_at_trial_door(job: Job, design: Problem) -> float:
    """The people a second, from the 10th to the 70th of 80, that the design's bodies and law give there."""
    physics = {name: value for name, value in design.physics(0, {}).items() if not name.startswith("delay")}
    means, deviations = np.transpose(design.setting(0, {}).diameters).tolist()
    crowd = {"people": 80, "start": "random", "diameter": means, "diameter_sd": deviations}
    trial = job.trying(
        Simulations(Problem((replace(_TRIAL, crowd=crowd),), 1, physics, Space())), [Run({}, 0)]
    )
    return 60 / float(np.ptp(trial.exits.to_numpy())) if trial.status == "finished" else 0.0


def safety_factor_of(job: Job, design: Problem) -> tuple[float, list[Notice]]:
    """The factor on the hand calculation. Runs that are far quicker than SFPE's, without a drill, bound
    nothing. The hand calculation is then alone, and being a mean it needs a margin.

    That is tried at a door of our own, so that neither a delay nor the crowd nor a width can decide it.
    """
    stated = {name for name in (*design.fixed, *design.targets[0].crowd) if "." not in name}
    if design.simulator or (design.model == FOR_QUEUES and stated <= _NOT_OF_FLOW):
        return 1.0, []  # the design values are made to give SFPE's flows
    flow = _flow_at_trial_door(job, design)
    if flow <= DISAGREEMENT * _TRIAL_DOOR.flow:
        return 1.0, []
    text = (
        f"with these parameters a door of {_TRIAL_DOOR.width:g} m passes {flow:.1f} people a second, where "
        f"SFPE has {_TRIAL_DOOR.flow:.2f}, and no observation supports that. So the hand calculation "
        f"decides, with IMO's safety factor of {IMO_SAFETY_FACTOR:g}"
    )
    return IMO_SAFETY_FACTOR, [warning(BOLD_PARAMETERS, text)]


def about_unrated(loads: Sequence[Load]) -> Iterator[Notice]:
    unrated = {load.name: load.capacity.width for load in loads if not load.capacity.is_rated}
    if unrated:
        name, width = min(unrated.items(), key=lambda item: item[1])
        more = f", and {len(unrated) - 1} more" if len(unrated) > 1 else ""
        yield note(
            "unrated",
            f"too narrow for SFPE's formula, and so unrated: {name} ({width:.2f} m){more}. The hand "
            "calculation takes each for a door of 0.5 m",
        )


def against_design(by_sfpe: HandCalculation | None, total_time: dict[str, float]) -> Iterator[Notice]:
    """What the hand calculation says of an uncalibrated prediction with these percentiles."""
    median = total_time["50"]
    if by_sfpe is None and np.isfinite(median):
        yield warning("unrated", "no door's width is known, so no hand calculation checks this time")
    if not (by_sfpe and by_sfpe.flow_time):
        return
    text = f"the model gives {median:.0f} s, but by SFPE's flows {by_sfpe}"
    # The lead is set against the flow time alone, since a delay adds to both times.
    if by_sfpe.time - median > max(by_sfpe.flow_time * (1 - 1 / DISAGREEMENT), _NEGLIGIBLE):
        yield objection(QUICKER_THAN_BY_HAND, f"{text}, and no observation supports the quicker one")
    elif by_sfpe.time > total_time["95"] + _NEGLIGIBLE:
        yield warning(QUICKER_THAN_BY_HAND, text)
