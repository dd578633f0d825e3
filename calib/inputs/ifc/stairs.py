"""A model's stairs, measured on their treads, and stacked into staircases."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sim_core.result import Array

from ..drawings.outlines import where
from .elements import Element, Model
from .shapes import Threshold, sides_of, unit, without_gaps

_DEEPEST_TREAD, _HEADROOM, _WELL = 0.55, 2.0, 1.0  # m; what is deeper is a landing
_ON_A_LEVEL = 0.1  # m between a tread and the floor that it is flush with
_SHORT_OF_A_FLOOR = 1.0  # m, by which a stair may miss the height that we take for a storey's
_NEXT_FLIGHT = 3.0  # m across a landing


@dataclass(frozen=True)
class Climb:
    """The steps from the storey numbered `lower` to `upper`. Both thresholds look towards the floor."""

    lower: int
    upper: int
    foot: Threshold
    head: Threshold
    width: float
    riser: float
    tread: float
    in_the_way: BaseGeometry  # on the lower storey
    well: BaseGeometry  # in the upper one
    landing: BaseGeometry  # that belongs to the upper floor


def _steps(treads: Sequence[Element]) -> list[Element]:
    return [tread for tread in treads if np.linalg.norm(sides_of(tread.footprint)[2]) < _DEEPEST_TREAD]


def _end(last: Element, before: Element) -> Threshold:
    """The outer edge of the `last` step."""
    middle, across, depth = sides_of(last.footprint)
    outwards = depth * np.sign(depth @ (middle - sides_of(before.footprint)[0]) or 1)
    return Threshold(middle + outwards / 2, unit(outwards), float(np.linalg.norm(across)))


def _squared(threshold: Threshold, axis: Array) -> Threshold:
    """A generated staircase has only right angles."""
    ways = [sign * way for way in (axis, axis[::-1] * (-1, 1)) for sign in (1, -1)]
    return threshold._replace(ahead=max(ways, key=lambda way: way @ threshold.ahead))


def _climb(treads: list[Element], lower: int, upper: int, floors: Sequence[Element]) -> Climb | None:
    levels = floors[lower].top, floors[upper].top
    treads = [each for each in treads if levels[0] + _ON_A_LEVEL < each.top < levels[1] + _ON_A_LEVEL]
    steps = _steps(treads)
    if len(steps) < 4 or max(steps[0].top - levels[0], levels[1] - steps[-1].top) > _SHORT_OF_A_FLOOR:
        return None
    middles, across, _ = map(np.array, zip(*(sides_of(step.footprint) for step in steps), strict=True))
    head, rises = _end(steps[-1], steps[-2]), np.diff([step.top for step in steps])
    below = [each for each in treads if each.top <= steps[-1].top]

    def outline(parts: list[Element]) -> BaseGeometry:
        return without_gaps(shapely.union_all([part.footprint for part in parts]), _WELL)

    return Climb(
        lower,
        upper,
        _squared(_end(steps[0], steps[1]), head.ahead),
        head,
        width=float(np.median(np.linalg.norm(across, axis=1))),
        riser=float(rises[rises < 1.5 * np.median(rises)].mean()),
        tread=float(np.median(np.linalg.norm(np.diff(middles, axis=0), axis=1))),
        in_the_way=outline([each for each in treads if each.top < levels[0] + _HEADROOM]),
        well=outline(below),
        landing=outline(treads[len(below) :]),
    )


def _joined(
    stairs: list[tuple[str, list[Element]]], levels: Sequence[float]
) -> list[tuple[str, list[Element]]]:
    """Some programs make each flight a stair of its own."""
    joined: list[tuple[str, list[Element]]] = []
    for name, treads in sorted(stairs, key=lambda stair: stair[1][0].top):
        for _, below in joined:
            goes_on = 0 <= treads[0].top - below[-1].top < 0.5
            is_between_storeys = np.abs(np.subtract(levels, below[-1].top)).min() > 0.5
            if (
                goes_on
                and is_between_storeys
                and below[-1].footprint.dwithin(treads[0].footprint, _NEXT_FLIGHT)
            ):
                below += treads
                break
        else:
            joined.append((name, [*treads]))
    return joined


def climbs_in(model: Model, floors: Sequence[Element], not_placed: list[str]) -> list[Climb]:
    """`floors` are the storeys, each as the footprint of its rooms at the height of its floor."""
    not_placed += [f"{name}: its shape has no steps" for name, treads in model.stairs if not treads]
    climbs = []
    stairs = [stair for stair in model.stairs if stair[1]]
    for name, treads in _joined(stairs, [floor.top for floor in floors]):
        outline = shapely.union_all([tread.footprint for tread in treads])
        near = [
            number for number, floor in enumerate(floors) if floor.footprint.dwithin(outline, _NEXT_FLIGHT)
        ]
        found = [climb for pair in pairwise(near) if (climb := _climb(treads, *pair, floors))]
        if not found:
            not_placed.append(
                f"{name} at {where(treads[0].footprint)}: it joins no two storeys that have rooms. Within a "
                "room, it is level floor"
            )
        climbs += found
    return sorted(climbs, key=lambda climb: (climb.lower, *climb.head.middle.round(1)))


def stacked(climbs: Sequence[Climb]) -> list[list[Climb]]:
    """The staircases, each of climbs that stand on one another and arrive in the same direction."""
    stacks: list[list[Climb]] = []
    for climb in climbs:
        for stack in stacks:
            below = stack[-1]
            if (
                below.upper == climb.lower
                and below.head.ahead @ climb.head.ahead > 0.9999
                and (below.well & climb.well).area > climb.well.area / 4
            ):
                stack.append(climb)
                break
        else:
            stacks.append([climb])
    return stacks
