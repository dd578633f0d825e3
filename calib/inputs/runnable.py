"""What a simulation would refuse later is refused before any search."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import shapely

from sim_core import Scenario
from sim_core.navigation.layout import layout_of
from sim_core.parameters import Values
from sim_core.simulation import check_pairing, check_ways
from sim_core.stalls import impassable_gaps

from ..errors import InputError, error_source, log
from ..notices import Notice, warning
from ..problem import Problem, Target
from ..problem.problem import base_name, is_of_scenario
from ..simulators import JuPedSim
from .doubts import overlapping_staircases


def _check_corner(problem: Problem, index: int, point: Values, against_counts: bool) -> None:
    target, values = problem.targets[index], problem.values(index, point)
    for observation in target.observations:
        observation.check(problem.setting(index, point))
    if not target.is_evacuation:
        return
    people = (target.sizes() | values).get("people", math.inf)
    if target.crowd.get("groups") and problem.has_scenario:
        people = problem.scenario(index, point).people
    counted = target.counts[-1] if against_counts and target.counts else None
    if counted and counted > people:
        raise InputError(
            f"{counted} people were counted, but only people = {people} are "
            "simulated: raise people, or check the counts"
        )
    scenario = problem.scenario(index, point) if problem.has_scenario else None
    if scenario and isinstance(problem.simulator, JuPedSim):
        problem.simulator.start(scenario, problem.values(index, {**problem.space.middle, **point}), seed=0)
    elif scenario and not problem.simulator:
        check_pairing(scenario, problem.physics(index, point), counted)
        check_ways(scenario, problem.physics(index, point))


def _areas_off_the_floor(target: Target, scenario: Scenario) -> Iterator[Notice]:
    """A density is people over the whole area, so walls within it lower the density."""
    outlines = list(zip(layout_of(scenario).outlines, scenario.storey_numbers, strict=True))
    for name, region in target.site.regions("areas").items():
        floor = shapely.union_all([outline for outline, storey in outlines if storey == (region.storey or 0)])
        area = shapely.from_wkt(region.shape)
        if (outside := 1 - (area & floor).area / area.area) > 0.999:
            raise InputError(f"area {name} lies outside the walkable area")
        if outside > 0.05:
            text = f"{outside:.0%} of area {name} is no floor, which lowers its density by as much"
            yield warning("flawed_plan", text)


def _cautions(problem: Problem, index: int) -> Iterator[Notice]:
    """What was made of a plan's flaws, and the gaps at which runs will stall."""
    target, middle = problem.targets[index], problem.space.middle
    scenario = problem.scenario(index, middle)
    yield from (warning("flawed_plan", text) for text in layout_of(scenario).notes)
    yield from overlapping_staircases(scenario)
    yield from _areas_off_the_floor(target, scenario)
    if target.exits and max(len(target.exits), len(target.exit_names)) > 1 and not target.fitted_exits:
        yield warning(
            "unmatched_exits",
            f"only the total is fitted, since the exits that were counted ({', '.join(target.exits)}) are "
            f"not those of the place ({', '.join(target.exit_names)}): give them the same names",
        )
    if not problem.simulator and (gaps := impassable_gaps(scenario, problem.physics(index, middle))):
        more = f", nor {len(gaps) - 3} more" if len(gaps) > 3 else ""
        within = " in the middle of the ranges" if middle else ""
        yield warning(
            "impassable_gap",
            f"{problem.model}{within} cannot pass {', nor '.join(map(str, gaps[:3]))}{more}, so runs may "
            "stall there: widen it, wall it up, or choose another model",
        )


def check_runnable(problem: Problem, *, against_counts: bool = True) -> list[Notice]:
    """Refuse now whatever a simulation at a corner of the ranges would refuse later.

    What is only worth a warning is logged at once, and returned.
    """
    sizes = {
        name: span
        for name, span in problem.space.items()
        if is_of_scenario(name) or base_name(name) in ("cutoff", "radius")
    }
    corners = list(itertools.islice(itertools.product(*((s.low, s.high) for s in sizes.values())), 63))
    corners = list(dict.fromkeys([*corners, tuple(span.high for span in sizes.values())]))
    cautions = []
    for index, target in enumerate(problem.targets):
        with error_source(target.name):
            for corner in corners:
                _check_corner(problem, index, dict(zip(sizes, corner, strict=True)), against_counts)
            if problem.knows_effects and target.is_evacuation:
                cautions += [
                    replace(caution, text=f"{target.name}: {caution.text}")
                    for caution in _cautions(problem, index)
                ]
    for caution in cautions:
        log.warning(caution.text)
    return cautions
