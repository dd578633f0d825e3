"""A model's storeys: the rooms' footprints, less the walls, joined through the doors."""

import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ...errors import InputError
from ..drawings.outlines import THIN_WALL, where
from .elements import GRID, Element, Model, Opening, Space
from .shapes import Threshold, grown, sides_of, unit, without_gaps, without_slivers
from .stairs import Climb, climbs_in, stacked

FRAME = 0.1  # m of a door's stated width, which its frame and open leaf take
NARROWEST, SAME_LEVEL = 0.45, 1.0  # m
_CHEST, _LOWEST_DOOR, _HIGHEST_SILL = 1.2, 1.5, 0.5  # m
_REACH = 0.6  # m; a room may begin so far from its door's wall
_DOORSTEP = 0.5  # m of floor before a stair
_STAIRWELL = 4  # times the area of its stair, at most


@dataclass(frozen=True)
class Door:
    """It looks away from its `room`."""

    room: Space
    threshold: Threshold


@dataclass
class Storey:
    """`left_out` are the rooms from which no way leads to an exit."""

    name: str
    level: float
    rooms: list[Space]
    floor: BaseGeometry = field(default_factory=shapely.Polygon)
    doors: list[Door] = field(default_factory=list)
    outer_doors: list[Door] = field(default_factory=list)
    left_out: list[Space] = field(default_factory=list)


@dataclass(frozen=True)
class Building:
    """Only the outer doors of the `street` storey are exits. Climbs go by the numbers of `storeys`."""

    storeys: list[Storey]
    street: Storey
    staircases: list[list[Climb]]
    not_placed: list[str]


def _by_level(spaces: Sequence[Space]) -> Iterator[Storey]:
    """Heights decide, since a model may have several storeys for one floor, or one for a gallery too."""
    remaining = sorted(spaces, key=lambda space: space.bottom)
    while remaining:
        rooms = [space for space in remaining if space.bottom < remaining[0].bottom + SAME_LEVEL]
        name = Counter(room.storey for room in rooms).most_common(1)[0][0]
        level = statistics.median_high(room.bottom for room in rooms)
        yield Storey(name, level, sorted(rooms, key=lambda room: room.name))
        remaining = remaining[len(rooms) :]


def _threshold(opening: Opening) -> tuple[Threshold, float]:
    """The clear line through an opening, and half its wall's thickness."""
    middle, across, through = sides_of(opening.footprint)
    if stated := opening.width:
        across, through = sorted((across, through), key=lambda side: abs(np.linalg.norm(side) - stated))
    width = min(float(np.linalg.norm(across)), opening.width or np.inf) - FRAME * opening.is_door
    return Threshold(middle, unit(through), width), float(np.linalg.norm(through)) / 2


def _way_to(floor: BaseGeometry, threshold: Threshold, reach: float) -> float | None:
    """How far ahead the floor begins."""
    met = shapely.LineString([threshold.middle, threshold.middle + reach * threshold.ahead]) & floor
    return None if met.is_empty else met.distance(shapely.Point(threshold.middle))


def _room_at(storey: Storey, threshold: Threshold, way: float) -> Space:
    point = shapely.Point(threshold.middle + (way + THIN_WALL) * threshold.ahead)
    return min(storey.rooms, key=lambda room: (room.footprint.distance(point), room.footprint.area))


def _lay_floor(storey: Storey, model: Model, climbs: Sequence[Climb], not_placed: list[str]) -> None:
    """`climbs` are those that arrive on the storey."""
    walls = shapely.union_all(
        [
            wall.footprint
            if wall.footprint.area > THIN_WALL * wall.footprint.length / 2
            else grown(wall.footprint, THIN_WALL / 2)
            for wall in model.barriers
            if wall.bottom < storey.level + _CHEST and wall.top > storey.level + _HIGHEST_SILL
        ]
    )
    areas = [*(room.footprint for room in storey.rooms), *(climb.landing for climb in climbs)]
    areas += [  # a stairwell may be one tall space
        space.footprint
        for space in model.spaces
        if space.bottom < storey.level < space.top - _LOWEST_DOOR
        and any(space.footprint.area < _STAIRWELL * (space.footprint & climb.well).area for climb in climbs)
    ]
    floor = without_slivers(without_gaps(shapely.union_all(areas), 20 * GRID) - walls, THIN_WALL)
    outlines = shapely.get_exterior_ring(shapely.get_parts(without_gaps(floor | walls, NARROWEST)))
    indoors, passages = shapely.union_all(shapely.polygons(outlines)), []
    lowest, highest = (extreme(room.bottom for room in storey.rooms) for extreme in (min, max))
    for opening in model.openings:
        is_here = lowest - _HIGHEST_SILL < opening.bottom < highest + _HIGHEST_SILL
        if not is_here or opening.top - opening.bottom < _LOWEST_DOOR:
            continue
        threshold, depth = _threshold(opening)
        sides = [
            (side, way)
            for side in (threshold, threshold.turned())
            if (way := _way_to(floor, side, depth + _REACH)) is not None
        ]
        fault = ""
        if threshold.width < NARROWEST or not sides:
            fault = "it is at no room" if not sides else f"it is only {threshold.width:.2f} m wide"
        elif len(sides) == 2:
            passages += [side.strip(-GRID, way + THIN_WALL) for side, way in sides]
            room = min((_room_at(storey, *side) for side in sides), key=lambda room: room.footprint.area)
            storey.doors += [Door(room, threshold)] * opening.is_door
        else:
            ((inwards, way),) = sides
            if shapely.contains_xy(indoors, *(inwards.middle - (depth + _REACH) * inwards.ahead)):
                fault = "neither a room nor the open air is behind it"
            else:
                passages.append(inwards.strip(-depth, way + THIN_WALL))
                outer_face = inwards.turned()._replace(middle=inwards.middle - depth * inwards.ahead)
                storey.outer_doors.append(Door(_room_at(storey, inwards, way), outer_face))
        if fault and opening.is_door:
            not_placed.append(f"{opening.name} at {where(opening.footprint)} on {storey.name}: {fault}")
    storey.floor = shapely.union_all([floor, *passages])


def doors_of(staircase: Sequence[Climb]) -> dict[int, Threshold]:
    """Where people step onto a staircase, by the storey's number."""
    return {staircase[0].lower: staircase[0].foot} | {climb.upper: climb.head for climb in staircase}


def _cut_stairs(storeys: Sequence[Storey], staircases: Sequence[Sequence[Climb]]) -> None:
    """The stairs are taken out of the floors, so that each of their doors lies in a wall."""
    for climb in (climb for staircase in staircases for climb in staircase):
        storeys[climb.lower].floor -= climb.in_the_way
        storeys[climb.upper].floor -= climb.well
    for number, door in (door for staircase in staircases for door in doors_of(staircase).items()):
        doorstep = door.strip(0, (_way_to(storeys[number].floor, door, _REACH) or 0) + _DOORSTEP)
        storeys[number].floor = (storeys[number].floor - door.strip(-_DOORSTEP / 2, 0)) | doorstep


def _street_storey(storeys: Sequence[Storey]) -> Storey:
    """Of those with outer doors, one that the model puts at height 0, or else the lowest."""
    if not (candidates := [storey for storey in storeys if storey.outer_doors]):
        raise InputError("no door leads from a room to the open air: export the model with its doors")
    at_zero = [
        storey
        for storey in candidates
        if any(
            room.storey_elevation is not None and abs(room.storey_elevation) < SAME_LEVEL
            for room in storey.rooms
        )
    ]
    return (at_zero or candidates)[0]


def _touches(floor: BaseGeometry, threshold: Threshold) -> bool:
    return bool(floor.dwithin(shapely.Point(threshold.middle), 10 * GRID))


def _keep_reachable(
    storeys: Sequence[Storey], street: Storey, staircases: list[list[Climb]]
) -> list[list[Climb]]:
    """Drop the floors from which no way leads to an exit, and give the staircases that are left."""
    pieces = [
        shapely.get_parts(
            shapely.set_precision(without_slivers(storey.floor, NARROWEST), GRID).simplify(3 * GRID)
        )
        for storey in storeys
    ]

    def pieces_at(number: int, door: Threshold) -> set[tuple[int, int]]:
        return {(number, index) for index, piece in enumerate(pieces[number]) if _touches(piece, door)}

    reached = {
        piece for door in street.outer_doors for piece in pieces_at(storeys.index(street), door.threshold)
    }
    joins = [
        set().union(*(pieces_at(*door) for door in doors_of(staircase).items())) for staircase in staircases
    ]
    while more := set().union(*(joined for joined in joins if joined & reached)) - reached:
        reached |= more
    for number, storey in enumerate(storeys):
        storey.floor = shapely.union_all(
            [pieces[number][index] for on, index in sorted(reached) if on == number]
        )
        shares = [(room.footprint & storey.floor).area / room.footprint.area for room in storey.rooms]
        storey.left_out = [room for room, share in zip(storey.rooms, shares, strict=True) if share < 0.05]
        storey.rooms = [room for room in storey.rooms if room not in storey.left_out]
        for doors in (storey.doors, storey.outer_doors):
            doors[:] = [door for door in doors if _touches(storey.floor, door.threshold)]
    return [
        staircase for staircase, joined in zip(staircases, joins, strict=True) if len(joined & reached) > 1
    ]


def served_by(staircase: Sequence[Climb], storeys: Sequence[Storey]) -> dict[int, Threshold]:
    """A staircase's doors that open onto a floor."""
    return {
        number: door for number, door in doors_of(staircase).items() if _touches(storeys[number].floor, door)
    }


def building_in(model: Model) -> Building:
    if not (storeys := [*_by_level(model.spaces)]):
        raise InputError("none of the model's spaces is a room with a shape: export it again with its rooms")
    not_placed = [*model.not_placed]
    floors = [
        Element(each.name, shapely.union_all([room.footprint for room in each.rooms]), each.level, each.level)
        for each in storeys
    ]
    climbs = climbs_in(model, floors, not_placed)
    for number, storey in enumerate(storeys):
        _lay_floor(storey, model, [climb for climb in climbs if climb.upper == number], not_placed)
    street, staircases = _street_storey(storeys), stacked(climbs)
    _cut_stairs(storeys, staircases)
    kept = _keep_reachable(storeys, street, staircases)
    not_placed += [
        f"the stair at {where(staircase[0].well)} from {storeys[staircase[0].lower].name}: it joins no "
        "two floors that have a way out"
        for staircase in staircases
        if not any(staircase is other for other in kept)
    ]
    if not street.outer_doors:
        raise InputError(
            "no outer door opens onto a floor that people could walk on: check the model's rooms"
        )
    return Building(storeys, street, kept, not_placed)
