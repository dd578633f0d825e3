"""What can be simulated, but is hardly what a designer meant."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import shapely

from sim_core import Distribution, Scenario
from sim_core.models import resolve
from sim_core.navigation.floor import floor_at
from sim_core.navigation.layout import layout_of
from sim_core.people.traits import quantiles
from sim_core.published_delays import PUBLISHED_DELAYS

from ..notices import Notice, note, warning
from ..problem import Problem

_STANDSTILL = 3.8  # people/m², at which SFPE's speeds reach zero
_A_CROWD = 30  # people; fewer may be a row of seats, or a lift
_RUNNING = 2.5  # m/s
_OVERLAP = 0.1  # m²


def overlapping_staircases(scenario: Scenario) -> Iterator[Notice]:
    """They are simulated apart, so both would give their whole flow."""
    outlines = defaultdict(list)
    for part, outline in zip(scenario.parts, layout_of(scenario).outlines, strict=True):
        if part.staircase:
            outlines[part.staircase].append((part.storey, outline))
    for first, second in itertools.combinations(outlines, 2):
        pairs = itertools.product(outlines[first], outlines[second])
        if any(here == there and (one & other).area > _OVERLAP for (here, one), (there, other) in pairs):
            yield warning(
                "overlapping_staircases",
                f"the staircases {first} and {second} stand in one place, and each is simulated as if it "
                "had that to itself: move the doors of one",
            )


def _crowded_start(scenario: Scenario) -> Iterator[Notice]:
    people = Counter[tuple[int, str | None]]()
    for group, _ in scenario.members if scenario.start == "random" else ():
        for part, count in scenario.homes(group):
            people[part, group.start_area] += max(count - len(group.positions), 0)
    densities: dict[int, float] = {}
    for (part, start_area), count in people.items():
        floor = floor_at(scenario.places[part])
        region = floor.polygon(start_area, "start_area") if start_area else floor.start_area
        if count >= _A_CROWD:
            densities[part] = max(densities.get(part, 0), count / shapely.area(region & floor.area))
    part, density = max(densities.items(), key=lambda item: item[1], default=(0, 0.0))
    if density > _STANDSTILL:
        where = f" on {scenario.parts[part].storey}" if scenario.storeys else ""
        yield warning(
            "crowded_start",
            f"{density:.1f} people/m² stand{where} at the start. That is a crush: by SFPE nobody moves "
            f"above {_STANDSTILL:g}. Check the number of people and the plan's unit",
        )


def _running(problem: Problem, scenario: Scenario, stated: set[str]) -> Iterator[Notice]:
    speeds = {f"{group.name}.v_d": group.v_d for group in scenario.groups}
    speeds["v_d"] = resolve(problem.physics(0, problem.space.middle))["v_d"] if "v_d" in stated else None
    for name, speed in speeds.items():
        if isinstance(speed, Distribution):
            speed = float(quantiles(speed, np.array(0.5)))
        if speed and speed > _RUNNING and name not in problem.space:
            yield warning(
                "running_speed",
                f"{name} = {speed:g} m/s is a run, where a design's people walk at about 1.2 m/s. If that "
                f"is in km/h, give {speed / 3.6:.2f}",
            )


def _delays_for_one_storey(problem: Problem, scenario: Scenario) -> Iterator[Notice]:
    usual = problem.values(0, {}).get("delay")
    delays = (usual if group.delay is None else group.delay for group in scenario.groups if group.people)
    for name in dict.fromkeys(delays) if len(scenario.storeys) > 1 else ():
        if (
            isinstance(name, str)
            and name in PUBLISHED_DELAYS
            and (other := PUBLISHED_DELAYS[name].for_storeys)
        ):
            yield warning(
                "delay_for_one_storey",
                f"{name} is for a simple building of one storey, and this has {len(scenario.storeys)}: "
                f"PD 7974-6 adds 30 s for finding the way, as in {other}",
            )


def _about_seats_and_refuges(scenario: Scenario) -> Iterator[Notice]:
    seated = [group for group in scenario.groups if group.positions]
    if standing := sum(
        max(count - len(group.positions), 0) for group in seated for _, count in scenario.homes(group)
    ):
        yield note("standing", f"there are {standing} more people than given places: they stand at random")
    if scenario.refuge_names and not scenario.level_bodies:
        yield warning("unused_input", "nobody needs a refuge: give a group takes_stairs = false")


def doubts_about_design(problem: Problem, stated: set[str]) -> list[Notice]:
    """Warnings about the first target. `stated` are the parameters that a user gave, and no fit."""
    if not problem.has_scenario:
        return []
    scenario = problem.scenario(0, problem.space.middle)
    doubts = [*_crowded_start(scenario), *_about_seats_and_refuges(scenario)]
    if problem.simulator:
        return doubts
    return [*doubts, *_running(problem, scenario, stated), *_delays_for_one_storey(problem, scenario)]
