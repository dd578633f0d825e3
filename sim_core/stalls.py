"""Why runs stall: gaps that a model cannot pass, people with no way out, and where a stalled crowd stands."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from .engine import populate
from .kernels.segments import AX, AY, LENGTH, OUTDOORS, TX, TY, distances_to
from .models import resolve
from .navigation.floor import edges, floor_at, rings
from .navigation.layout import layout_of
from .navigation.routes import jutting_corners, routes_at
from .parameters import Values
from .parts import Place
from .people.crowd import place as place_crowd
from .people.traits import Traits
from .people.wayfinding import Wayfinding
from .result import Array
from .scenario import Scenario, room
from .simulation import check_pairing, simulate

_NARROW = 2.0  # bodies; a wider gap stops no lone walker


@dataclass(frozen=True)
class Gap:
    x: float
    y: float
    width: float
    is_exit: bool = False
    part: str = ""
    ends: tuple[tuple[float, float], ...] = ()  # of a neck

    def __str__(self) -> str:
        where = f"({self.x:.1f}, {self.y:.1f})" + (f" of {self.part}" if self.part else "")
        return f"the {'exit' if self.is_exit else 'gap'} of {self.width:.2f} m at {where}"


def gaps_of(scenario: Scenario, widest: float, storey: str | None = None) -> list[Gap]:
    """Doors, and necks between a jutting corner and a wall, that a body fits into. The narrowest first."""
    parts = zip(scenario.places, scenario.parts, strict=True)
    distinct = {place: part for place, part in parts if storey in (None, part.storey)}
    gaps = [gap for place, part in distinct.items() for gap in gaps_in(place, part.label, widest)]
    return sorted(gaps, key=lambda gap: gap.width)


@lru_cache(maxsize=32)
def gaps_in(place: Place, part: str, widest: float) -> list[Gap]:
    floor, found = floor_at(place), []
    for row in floor.exits[(floor.exits[:, LENGTH] < widest) & (floor.exits[:, OUTDOORS] > 0)]:
        x, y = row[[AX, AY]] + row[[TX, TY]] * row[LENGTH] / 2 + floor.origin
        found.append(Gap(x, y, row[LENGTH], is_exit=True, part=part))
    corners = shapely.points(jutting_corners(floor.area))
    walls = shapely.linestrings(np.array([ends for ring in rings(floor.area) for ends in edges(ring)]))
    corner, wall = shapely.STRtree(walls).query(corners, "dwithin", distance=widest)
    necks = shapely.shortest_line(corners[corner], walls[wall])
    middles, widths = shapely.centroid(necks), shapely.length(necks)
    is_neck = shapely.distance(middles, floor.area.boundary) > 0.499 * widths  # no third wall is nearer
    for index in np.flatnonzero(
        is_neck & shapely.intersects(routes_at(place, place.body_sizes[0]).reachable, middles)
    ):
        x, y = shapely.get_coordinates(middles[index])[0] + floor.origin
        ends = tuple(map(tuple, shapely.get_coordinates(necks[index]) + floor.origin))
        found.append(Gap(x, y, widths[index], part=part, ends=ends))
    distinct: list[Gap] = []
    for gap in sorted(found, key=lambda gap: gap.width):
        if all(np.hypot(gap.x - other.x, gap.y - other.y) > 0.7 for other in distinct):
            distinct.append(gap)
    return distinct


def impassable_gaps(scenario: Scenario, parameters: Values) -> list[Gap]:
    """Those at which one person, who comes to a halt before them, gets no further."""
    gaps = gaps_of(scenario, _NARROW * scenario.widest_body)

    average_walker = resolve(parameters)
    average_walker |= dict.fromkeys(average_walker.keys() & {"speed_spread", "delay"}, 0)

    def stops(width: float) -> bool:
        body: dict[str, Any] = {
            "people": 1,
            "diameters": ((scenario.widest_body, 0),),
            "start": "given",
            "positions": [(3.65, 2)],
        }
        door = room(door_width=max(width, 1.01 * scenario.widest_body), room_width=4, room_depth=4, **body)
        return simulate(door, average_walker).status == "stalled"

    for width in sorted({round(gap.width, 2) for gap in gaps}):
        if not stops(width):
            return [gap for gap in gaps if round(gap.width, 2) < width]
    return gaps


@dataclass(frozen=True)
class Stranded:
    """So many `people` of a `group`, at `positions` on one `storey`, have no way out."""

    group: str
    storey: str
    people: int
    positions: Array

    def __str__(self) -> str:
        x, y = self.positions.mean(axis=0)
        who = "1 person" if self.people == 1 else f"{self.people} people"
        group = "" if self.group in ("all", self.storey) else f" of {self.group}"
        return f"{who}{group}{f' on {self.storey}' * bool(self.storey)}, around ({x:.1f}, {y:.1f})"


def stranded_in(scenario: Scenario, parameters: Values) -> list[Stranded]:
    """Those who could only leave by what is shut for good from the start, in one starting crowd."""
    crowd, traits = place_crowd(scenario, 0), Traits.plain(scenario, 1.0)
    engine, wayfinding = check_pairing(scenario, parameters, None), Wayfinding(scenario, traits)
    is_stranded = wayfinding.stranded(
        populate(scenario, crowd, engine, traits, open_ends=False, wayfinding=wayfinding)
    )
    positions, found = crowd.positions + layout_of(scenario).shifts[traits.parts], []
    for part, group in np.unique(np.column_stack([traits.parts, traits.groups])[is_stranded], axis=0):
        here = positions[is_stranded & (traits.parts == part) & (traits.groups == group)]
        found.append(
            Stranded(scenario.members[group][0].name, scenario.parts[part].storey, len(here), here.round(2))
        )
    return found


@dataclass(frozen=True)
class Stall:
    """At `time`, so many `people` are left, at `positions`. Most stand near (x, y).

    In a building, the `positions` are those on the `storey` that has most of them.
    """

    time: float
    people: int
    x: float
    y: float
    cause: str
    positions: Array
    storey: str | None = None


def _cause(scenario: Scenario, parameters: Values, near: Array, storey: str | None) -> tuple[Array, str]:
    """The place to point at, and what is wrong there, for a knot of people at `near`."""
    tree, here = KDTree(near), [part.storey == (storey or "") for part in scenario.parts]
    if any(access.closes < math.inf for access in scenario.access):
        return near.mean(axis=0), "their way out may have closed before they reached it"
    if resolve(parameters)["v_d"] < 0.1:
        return near.mean(axis=0), "the desired speed is next to nothing"
    gaps = [
        gap
        for gap in gaps_of(scenario, 4 * scenario.widest_body, storey)
        if tree.query((gap.x, gap.y))[0] < 1
    ]
    if gaps:
        blocked = gaps[0] in impassable_gaps(scenario, parameters)
        cause = f"this model cannot pass {gaps[0]}" if blocked else f"they jam in {gaps[0]}, as in an arch"
        return np.array([gaps[0].x, gaps[0].y]), f"{cause}: widen it, or choose another model"
    floors = map(floor_at, compress(scenario.places, here))
    distances = np.min([distances_to(floor.exits, near - floor.origin) for floor in floors], axis=0)
    if distances.min() < 1:
        return near[
            distances.argmin()
        ], "they jam before the exit: lower the friction, or choose another model"
    return near.mean(axis=0), "a wall or corner holds them: check the plan there"


def find_stall(scenario: Scenario, parameters: Values, seed: int) -> Stall | None:
    """Run this seed again, and look at its end. None if the run does not stall."""
    result = simulate(scenario, parameters, seed, frame_interval=20)
    if result.status != "stalled" or result.frames is None:
        return None
    last = result.frames.positions[-1]
    if not len(left := last[np.isfinite(last[:, 0])]):
        return None
    people, storey = len(left), None
    if result.frames.storeys is not None:
        storeys = result.frames.storeys[-1]
        fullest = int(np.bincount(storeys[storeys >= 0]).argmax())
        left, storey = last[storeys == fullest], scenario.storeys[fullest]
    tree = KDTree(left)
    densest = left[np.argmax(tree.query_ball_point(left, 1.5, return_length=True))]
    reach = 1.5 + 0.4 * np.sqrt(len(left))  # of a knot of so many
    (x, y), cause = _cause(scenario, parameters, left[tree.query_ball_point(densest, reach)], storey)
    return Stall(float(result.frames.times[-1]), people, float(x), float(y), cause, left[:2000], storey)
