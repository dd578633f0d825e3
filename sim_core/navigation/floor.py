"""From a scenario's shapes to checked walls and exits."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from ..kernels.segments import (
    BEFORE_TX,
    BEFORE_TY,
    DOOR_OF,
    FREE_END,
    LENGTH,
    OUTDOORS,
    RUN_LEFT,
    RUN_RIGHT,
    TX,
    TY,
    segment_table,
)
from ..parameters import InputError
from ..parts import Place
from ..result import Array
from ..scenario import MAX_EXTENT, Scenario

MAX_WALLS = 10_000
AIM_MARGIN = 0.3  # m taken off each end of an exit when aiming
SNAP = 0.01  # m within which an exit counts as lying on a wall
NEAR_WALL = 0.45  # m; an exit so near to a wall that runs beside it is a door in that wall
_SAME_LEVEL = 1.0  # m between two floors' heights; more is no platform or ramp
_POLYGONS = ("Polygon", "MultiPolygon")


@dataclass(frozen=True)
class Floor:
    """Shapes and tables, all shifted by -`origin`, so that map coordinates survive float32."""

    origin: Array
    area: BaseGeometry
    start_area: BaseGeometry
    walls: Array
    closed_walls: Array
    exits: Array
    widths: tuple[float, ...] = ()  # of each of the scenario's exits; of an area, its longest side
    has_areas: bool = False  # whether any exit is an area, whose size says nothing of a door's
    notes: tuple[str, ...] = ()  # what was made of flaws in the plan

    @property
    def exit_numbers(self) -> Array:
        """Which of the scenario's exits each row of `exits` belongs to."""
        return self.exits[:, DOOR_OF].astype(int) - 1

    def polygon(self, text: str, what: str) -> BaseGeometry:
        """The walkable part of a polygon in the plan's own coordinates."""
        return _within(self.area, self.origin, text, what)


def _within(area: BaseGeometry, origin: Array, text: str, what: str) -> BaseGeometry:
    part = area & translate(read_shape(text, what, _POLYGONS), *-origin)
    if part.area == 0:
        raise InputError(f"{what} lies outside the walkable area")
    return part


def _as_meant(shape: BaseGeometry) -> BaseGeometry:
    """Rooms that share an edge are joined, and obstacles may touch walls and each other. Other flaws stay."""
    rooms = []
    for part in shapely.get_parts(shape):
        if part.geom_type != "Polygon":
            return shape
        shell, *holes = (shapely.Polygon(ring) for ring in shapely.get_rings(part))
        if not all(ring.is_valid for ring in (shell, *holes)) or not all(map(shell.intersects, holes)):
            return shape
        rooms.append(shell - shapely.union_all(holes))
    joined = shapely.union_all(rooms)
    return shape if joined.is_empty else joined


def check_one_level(parts: Iterable[BaseGeometry], what: str) -> None:
    """Seen from above, storeys would merge into one floor, with no stair to walk down."""
    heights = [
        shapely.get_coordinates(ring, include_z=True)[:, 2]
        for part in parts
        for ring in (shapely.get_rings(part) if part.geom_type == "Polygon" else shapely.get_parts(part))
        if ring.has_z and not ring.is_empty
    ]
    low, high = min(map(np.max, heights), default=0), max(map(np.min, heights), default=0)
    if high - low > _SAME_LEVEL:
        raise InputError(
            f"{what} has floors at different heights, {low:g} m and {high:g} m: give each its own plan, "
            "under [[storeys]], and join them by [[staircases]]"
        )


def read_shape(text: str, what: str, kinds: tuple[str, ...]) -> BaseGeometry:
    """A valid, flat shape of one of these kinds."""
    if text.count(",") > 2 * MAX_WALLS or text.count("(") > MAX_WALLS:
        raise InputError(f"{what} has more than {MAX_WALLS:,} wall segments: simplify it")
    try:
        with warnings.catch_warnings(action="ignore"):  # NaN is reported below
            shape = shapely.from_wkt(text.strip())
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise InputError(f"{what} is not WKT such as 'POLYGON ((0 0, 4 0, 4 3, 0 0))': {error}") from None
    check_one_level(shapely.get_parts(shape), what)
    shape = shapely.force_2d(shape)
    if shape.geom_type == "GeometryCollection" and all(part.is_valid for part in shape.geoms):
        shape = shapely.union_all(shape.geoms)
    if shape.is_empty or shape.geom_type not in kinds:
        raise InputError(f"{what} must be a {' or '.join(kinds).upper()} that is not empty")
    if not shape.is_valid and not (shape := _as_meant(shape)).is_valid:
        raise InputError(f"{what} is not a valid shape: {shapely.is_valid_reason(shape)}")
    return shape


def edges(shape: BaseGeometry) -> list[Array]:
    """The straight pieces of any lines in `shape`."""
    lines = (part for part in shapely.get_parts(shape) if part.length > 0)
    return [np.array(ends) for line in lines for ends in pairwise(line.simplify(1e-9).coords)]


def rings(area: BaseGeometry) -> list[Any]:
    """The outlines of `area`, each with the inside on its left."""
    return list(shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area))))


def _cut(start: Array, end: Array, door: Array) -> list[tuple[Array, Array]]:
    """What is left of a wall beside a door."""
    length = np.hypot(*(end - start))
    tangent = (end - start) / length
    low, high = np.sort((door - start) @ tangent)
    apart = np.abs((door - start) @ (-tangent[1], tangent[0])).max()
    if apart > 2 * SNAP or high <= 0 or low >= length:
        return [(start, end)]
    before = [(start, start + low * tangent)] if low > SNAP else []
    return before + ([(start + high * tangent, end)] if high < length - SNAP else [])


def _walls(outlines: Array, doors: list[Array]) -> Array:
    """The outlines with the doors cut out. Each wall knows the one before it."""
    tree, parts = shapely.STRtree(shapely.linestrings(outlines)), [[(start, end)] for start, end in outlines]
    for door in doors:
        for wall in tree.query(shapely.LineString(door), "dwithin", distance=3 * SNAP):
            parts[wall] = [piece for start, end in parts[wall] for piece in _cut(start, end, door)]
    pieces = [piece for part in parts for piece in part]
    rows = segment_table(pieces)
    ending_at = {tuple(end): index for index, (_, end) in enumerate(pieces)}
    rows[:, FREE_END] = 1
    for index, (start, _) in enumerate(pieces):
        if (before := ending_at.get(tuple(start))) is not None:
            rows[index, [BEFORE_TX, BEFORE_TY]] = rows[before, [TX, TY]]
            rows[before, FREE_END] = 0
    return rows


def aim_line(ends: Array) -> Array:
    step = ends[1] - ends[0]
    trim = step * min(AIM_MARGIN / np.hypot(*step), 0.499)
    return np.array([ends[0] + trim, ends[1] - trim])


def _run_out(ends: Array, normal: Array, walls: BaseGeometry, longest: float) -> float:
    """How far one can walk straight on, stopping short of any wall ahead."""
    near = aim_line(ends) + 3 * SNAP * normal
    strip = shapely.Polygon([*near, *(near[::-1] + (longest + 1) * normal)])
    ahead = (shapely.get_coordinates(strip & walls) - ends[0]) @ normal
    return float(np.clip(ahead.min(initial=np.inf) - 1, 0, longest))


def _rim_near(shape: BaseGeometry, area: BaseGeometry) -> BaseGeometry:
    """What counts as lying on the walls around `shape`."""
    return (area.boundary & shape.buffer(1)).buffer(SNAP)


def onto_wall(line: BaseGeometry, area: BaseGeometry) -> BaseGeometry:
    """A straight exit that runs just beside a wall, moved onto it. Any other shape stays as it is."""
    if line.geom_type != "LineString" or len(edges(line)) != 1 or _rim_near(line, area).covers(line):
        return line
    ends, found = shapely.points(edges(line)[0]), []
    for wall in (shapely.LineString(wall) for ring in rings(area) for wall in edges(ring)):
        distances = shapely.distance(ends, wall)
        if distances.max() <= NEAR_WALL:
            moved = shapely.LineString(
                shapely.line_interpolate_point(wall, shapely.line_locate_point(wall, ends))
            )
            if moved.length > 0.95 * line.length:
                found.append((distances.max(), moved))
    return min(found, key=lambda each: each[0])[1] if found else line


def _box_as_line(shape: BaseGeometry, area: BaseGeometry, body: float) -> BaseGeometry:
    """A box along a wall that is too thin for a body to enter stands for a door."""
    if shape.geom_type != "Polygon" or (inside := shape & area).area < SNAP:
        return shape
    if not (area.boundary & shape.buffer(body)).buffer(body / 2).covers(inside):
        return shape
    longest = max(map(shapely.LineString, edges(inside.boundary)), key=lambda side: side.length)
    door = onto_wall(longest, area)
    return door if _rim_near(door, area).covers(door) else shape


def _far_faces(door: Array, outlines: Array) -> list[Array]:
    """A door in a thin inner wall goes through its other face too. `outlines` is (wall, end, xy)."""
    width = np.hypot(*(door[1] - door[0]))
    tangent = (door[1] - door[0]) / width
    outwards = np.array([tangent[1], -tangent[0]])
    depths, (start, end) = (outlines - door[0]) @ outwards, ((outlines - door[0]) @ tangent).T
    is_behind = (np.ptp(depths, axis=1) < SNAP) & (depths[:, 0] > 0) & (depths[:, 0] < 1)
    faces_away_across_it = (end < start) & (end < width) & (start > 0)
    return [door + depth * outwards for depth in depths[is_behind & faces_away_across_it, 0]]


def _exit_lines(shape: BaseGeometry, name: str, area: BaseGeometry, body: float) -> list[tuple[Array, bool]]:
    """An exit's straight lines, each with whether it is a door in the outline."""
    rim = _rim_near(shape, area)
    if shape.geom_type == "Polygon":
        lines = [ends for ends in edges(shape.boundary & area) if not rim.covers(shapely.LineString(ends))]
        if lines:  # a place to walk into, which may be a mere marker
            return [(ends, False) for ends in lines]
        # A box drawn against the wall's outside.
        found = [(ends, True) for ends in edges(area.boundary & shape.buffer(SNAP, join_style="mitre"))]
    elif len(edges(shape)) > 1:
        raise InputError(f"{name} must be one straight line: give each door as an exit of its own")
    elif rim.covers(shape):
        found = [(edges(shape)[0], True)]
    else:
        found = [(ends, False) for ends in edges(shape & area)]
    if not found:
        raise InputError(f"{name} is unreachable: it lies neither on the walkable area's outline nor in it")
    widths = [float(np.hypot(*(ends[1] - ends[0]))) for ends, _ in found]
    if max(widths) < body:
        raise InputError(
            f"{name} is {max(widths):.3g} m wide, narrower than a body ({body:.3g} m): "
            "widen the door or reduce the diameter"
        )
    return [line for line, width in zip(found, widths, strict=True) if width >= body]


def walkable_area(text: str) -> BaseGeometry:
    area = read_shape(text, "the walkable area", _POLYGONS)
    if shapely.get_num_coordinates(area) - len(rings(area)) > MAX_WALLS:
        raise InputError(f"the walkable area has more than {MAX_WALLS:,} wall segments: simplify it")
    extent = np.ptp(np.reshape(area.bounds, (2, 2)), axis=0).max()
    if extent > MAX_EXTENT:
        raise InputError(
            f"the walkable area is {extent:g} m across and the limit is {MAX_EXTENT:g} m: is it in metres?"
        )
    return area


def _periodic(origin: Array, area: BaseGeometry, start_area: BaseGeometry) -> Floor:
    _, y0, x1, y1 = area.bounds
    if x1 < 3 or not area.equals(area.envelope):
        raise InputError("a periodic corridor must be a rectangle at least 6 m long")
    x = x1 + 10  # the walls outrun anyone who has yet to be wrapped round
    walls = segment_table([[(-x, y0), (x, y0)], [(x, y1), (-x, y1)]])
    return Floor(origin, area, start_area, walls, walls, segment_table([]))


def _facing_in(ends: Array, area: BaseGeometry) -> Array:
    """A door's ends, with the walkable side on its left."""
    left = (ends[1] - ends[0])[::-1] * (-1, 1)
    probe = ends.mean(axis=0) + 2 * SNAP * left / np.hypot(*left)
    return ends if shapely.contains_xy(area, *probe) else ends[::-1]


@lru_cache(maxsize=256)
def door_in(area: str, line: str) -> Array | None:
    """The ends of a door in a wall of `area`, with the floor on its left. None if it is in no wall."""
    floor, drawn = walkable_area(area), read_shape(line, "a door", ("LineString",))
    if len(edges(drawn)) != 1:
        raise InputError("a door must be one straight line")
    door = onto_wall(drawn, floor)
    return _facing_in(edges(door)[0], floor) if _rim_near(door, floor).covers(door) else None


def floor_of(scenario: Scenario) -> Floor:
    """The floor of a plan on one level."""
    return floor_at(scenario.place)


@lru_cache(maxsize=256)
def floor_at(place: Place) -> Floor:
    area = walkable_area(place.area)
    origin = np.reshape(area.bounds, (2, 2)).mean(axis=0)
    area = translate(area, *-origin)
    start_area = _within(area, origin, place.start_area, "start_area") if place.start_area else area
    if place.periodic:
        return _periodic(origin, area, start_area)

    lines, numbers, notes, has_areas = [], [], [], False
    for number, text in enumerate(place.exits):
        name = place.label(number)
        drawn = translate(read_shape(text, name, ("LineString", "Polygon")), *-origin)
        if (shape := _box_as_line(drawn, area, place.body_sizes[-1])) is not drawn:
            notes.append(f"{name} is a box too thin to walk into: taken as a door in its wall")
        elif (shape := onto_wall(drawn, area)) is not drawn:
            distance = drawn.hausdorff_distance(shape)
            notes.append(f"{name} lies {distance:.2g} m off the wall: taken as a door in it")
        if shape.geom_type == "Polygon":
            start_area -= shape
        for ends, is_door in _exit_lines(shape, name, area, place.body_sizes[-1]):
            lines.append((_facing_in(ends, area) if is_door else ends, is_door))
            numbers.append(number)
            is_area = shape.geom_type == "Polygon" and not is_door
            if place.is_refuge(number) and not is_area:
                raise InputError(f"{name} must be a polygon on the floor, with room for a body")
            has_areas |= is_area and not place.is_refuge(number)

    outlines = np.array([ends for ring in rings(area) for ends in edges(ring)])
    exits, exit_numbers = segment_table([ends for ends, _ in lines]), np.array(numbers)
    exits[:, DOOR_OF] = exit_numbers + 1
    for row, (ends, is_door) in zip(exits, lines, strict=True):
        left = np.array([-row[TY], row[TX]])
        row[OUTDOORS] = is_door
        row[[RUN_LEFT, RUN_RIGHT]] = [_run_out(ends, s * left, area.boundary, place.run_out) for s in (1, -1)]
    barriers = segment_table([ends[::way] for ends, is_door in lines if not is_door for way in (1, -1)])
    doors = [(ends, number) for (ends, is_door), number in zip(lines, numbers, strict=True) if is_door]
    faces = [
        face for door, number in doors if not place.is_seam(number) for face in _far_faces(door, outlines)
    ]
    return Floor(
        origin=origin,
        area=area,
        start_area=start_area,
        walls=_walls(outlines, [*(door for door, _ in doors), *faces]),
        closed_walls=np.concatenate([_walls(outlines, []), barriers]),
        exits=exits,
        widths=tuple(float(exits[exit_numbers == n, LENGTH].max()) for n in range(len(place.exits))),
        has_areas=has_areas,
        notes=tuple(notes),
    )
