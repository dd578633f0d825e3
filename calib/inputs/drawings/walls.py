"""An architect's walls and some exits -> the floor that they enclose, or the places where it leaks."""

from typing import Any

import numpy as np
import shapely
from shapely.affinity import scale, translate
from shapely.geometry.base import BaseGeometry

from sim_core.navigation.floor import NEAR_WALL, edges

from ...errors import InputError
from ..curve import Account
from .outlines import THIN_WALL, is_thin, refuse_hatching, where
from .strokes import GRID

GAP = 0.5  # m; nobody passes what is narrower
_HAIR = 2 * GRID  # m, half the width that a line is given
_LEAF, _HINGE = (0.45, 1.5), 0.12  # m: how long a door's leaf is, and how nearly it fits its swing
_CAVITY = 0.7  # m; a space that is nowhere wider is the inside of a wall
_LEAK_WIDTHS = (1, 1.5, 2, 3, 5, 8, 13)  # m
_MOST_NAMED = 8


class Leak(InputError):
    """`lines` would close the floor."""

    def __init__(self, message: str, lines: list[Any]) -> None:
        super().__init__(message)
        self.lines = lines


def _swings(line: BaseGeometry) -> list[tuple[Any, Any, Any]]:
    """The runs of short chords that lie on a circle of a door's size, each as (centre, radius, run)."""
    points = shapely.get_coordinates(line)
    is_short = np.append(np.hypot(*np.diff(points, axis=0).T) < _LEAF[0], False)
    starts, ends = np.flatnonzero(np.diff(is_short, prepend=False)).reshape(-1, 2).T
    found = []
    for run in (points[start : end + 1] for start, end in zip(starts, ends, strict=True) if end - start > 1):
        offsets = run - run[0]  # |p|² = 2 p·c + k on a circle round c
        terms = np.column_stack([2 * offsets, np.ones(len(offsets))])
        centre = np.linalg.lstsq(terms, (offsets**2).sum(axis=1))[0][:2]
        radii = np.hypot(*(offsets - centre).T)
        if _LEAF[0] < radii.mean() < _LEAF[1] and np.ptp(radii) < _HINGE / 2:
            found.append((run[0] + centre, radii.mean(), shapely.LineString(run)))
    return found


def without_swings(lines: list[Any], account: Account) -> tuple[list[Any], list[Any]]:
    """The lines that are no doors, and the line on which each door shuts.

    A swing is an arc with a leaf from its centre to one of its ends. A rounded wall has no leaf.
    """
    pieces = shapely.linestrings(
        [
            [*ends]
            for line in lines
            for corners in [shapely.get_coordinates(line)]
            for ends in zip(corners, corners[1:], strict=False)
        ]
    )
    tree, lengths, is_door = shapely.STRtree(pieces), shapely.length(pieces), np.zeros(len(pieces), bool)
    doors, doorways = 0, []
    for hinge, radius, arc in (swing for line in lines for swing in _swings(line)):
        spokes = [shapely.LineString([hinge, arc.coords[end]]) for end in (0, -1)]
        near = [tree.query(spoke.buffer(_HINGE), "covers") for spoke in spokes]
        on_spokes = [found[lengths[found] > 0.8 * radius] for found in near]
        if len(leaves := np.concatenate(on_spokes)):
            doorways += [spoke for spoke, found in zip(spokes, on_spokes, strict=True) if not len(found)]
            edging = tree.query(shapely.union_all(pieces[leaves]).buffer(THIN_WALL), "covers")
            is_door[
                [*edging[lengths[edging] < THIN_WALL * 1.2], *leaves, *tree.query(arc.buffer(GRID), "covers")]
            ] = True
            doors += 1
    if doors:
        account.ignore(f"{doors} door swings", "doors are taken to be open")
    return list(pieces[~is_door]), doorways


def _spaces(free: BaseGeometry, gap: float) -> list[Any]:
    """The parts between which nobody can walk."""
    cores = shapely.get_parts(free.buffer(-gap / 2, quad_segs=4))
    found = []
    for core in cores[shapely.area(cores) > 0]:
        reach = core.buffer(0.8 * gap, quad_segs=2) & free  # far enough to fill a square corner
        parts = shapely.get_parts(reach)
        found.append(max(parts, key=lambda part: (part & core).area))
    return found


def _leaks(barriers: BaseGeometry, frame: BaseGeometry, gap: float) -> list[Any]:
    """Where a disc that is rolled round the building spans an opening. It is the least that stays outside."""
    insides = []
    for width in _LEAK_WIDTHS:
        cores = shapely.get_parts(frame - barriers.buffer(width / 2, quad_segs=4))
        outside = max(cores, key=lambda core: core.envelope.area).buffer(width / 2, quad_segs=4)
        insides.append(frame.buffer(-1) - outside)
    inside = next(inside for inside in insides if inside.area >= 0.8 * insides[-1].area)
    rooms = [
        room for room in shapely.get_parts(inside - barriers.buffer(0.05)) if not is_thin(room, _CAVITY + 0.3)
    ]
    spans = (
        (shapely.union_all(shapely.boundary(rooms)) & inside.boundary.buffer(GRID))
        if rooms
        else shapely.LineString()
    )
    chords = [
        shapely.LineString([span.coords[0], span.coords[-1]])
        for span in shapely.get_parts(shapely.line_merge(spans))
    ]
    return sorted((chord for chord in chords if chord.length > gap - 0.1), key=lambda chord: -chord.length)


def _leak(door: BaseGeometry, lines: list[Any]) -> Leak:
    named = [shapely.to_wkt(line, rounding_precision=1) for line in lines[:_MOST_NAMED]]
    more = f", and {len(lines) - len(named)} more" if len(lines) > len(named) else ""
    places = f" It may be open at {'; '.join(named)}{more}." if lines else ""
    return Leak(
        f"the walls enclose no floor behind the exit at {where(door)}.{places} Make each opening an "
        "exit, or close it: by naming more layers, by a line in walls, or by a larger close_gaps under "
        "[geometry]. calib target --plot shows them",
        lines,
    )


def _on_the_edge(door: BaseGeometry, floor: BaseGeometry) -> BaseGeometry:
    """The part of an exit's line that is open to the floor. One behind a wall is moved through it."""
    if door.centroid.distance(floor) > 3 * _HAIR:
        start, end = shapely.shortest_line(door.centroid, floor).coords
        door = translate(door, end[0] - start[0], end[1] - start[1])
    pieces = edges(shapely.line_merge(door & floor.buffer(2 * _HAIR)))
    return max(map(shapely.LineString, pieces), key=lambda piece: piece.length, default=door)


def _way_through(opening: BaseGeometry, rooms: list[Any]) -> BaseGeometry | None:
    """The strip that an opening cuts through a wall, if there is a room on either side of that."""
    start, end = shapely.get_coordinates(opening)[[0, -1]]
    ahead, depths = (end - start)[::-1] * (1, -1) / opening.length, []
    for way in (1, -1):
        ray = shapely.LineString([(start + end) / 2 + way * depth * ahead for depth in (_HINGE / 2, _CAVITY)])
        if (met := shapely.union_all(shapely.intersection(ray, rooms))).is_empty:
            return None
        depths.append(way * (met.distance(opening.centroid) + THIN_WALL))
    return shapely.Polygon(
        [
            start + depths[0] * ahead,
            end + depths[0] * ahead,
            end + depths[1] * ahead,
            start + depths[1] * ahead,
        ]
    )


def _cuts(
    doorways: list[Any], openings: list[Any], rooms: list[Any], walls: BaseGeometry, account: Account
) -> list[Any]:
    """The ways through walls: at the stated `openings`, and at doors that are drawn on an unbroken wall."""
    cuts = []
    for opening in openings:
        if len(edges(opening)) != 1 or (cut := _way_through(opening, rooms)) is None:
            raise InputError(
                f"the opening at {where(opening)} must be a straight line along a wall between two rooms. "
                "One to the outside is an exit"
            )
        cuts.append(cut)
    drawn = [
        cut
        for doorway in doorways
        if (cut := _way_through(doorway, rooms)) and len(_spaces(cut - walls, THIN_WALL / 2)) > 1
    ]
    if drawn:
        account.note(
            f"{len(drawn)} doors are drawn on an unbroken wall, as at {where(drawn[0])}: cut through"
        )
    return cuts + drawn


def _in_its_opening(door: BaseGeometry, walls: BaseGeometry) -> BaseGeometry:
    """An exit that stands a little before or behind its opening, moved into it."""
    ends = shapely.points(shapely.get_coordinates(door))
    steps = np.diff(shapely.get_coordinates(shapely.shortest_line(ends, walls)).reshape(2, 2, 2), axis=1)[
        :, 0
    ]
    across = np.diff(shapely.get_coordinates(door), axis=0)[0, ::-1] * (1, -1) / door.length
    is_beside = np.ptp(steps @ across) < _HINGE and np.hypot(*steps.T).max() < NEAR_WALL
    return translate(door, *(across * (steps @ across).mean())) if is_beside else door


def floor_between(
    shapes: list[Any], exits: list[Any], openings: list[Any], gap: float, account: Account
) -> tuple[BaseGeometry, list[Any]]:
    """Of the two sides of each exit, the floor is the larger that is enclosed.

    Also the exits, trimmed to it.
    """
    lines = [shape for shape in shapes if shape.geom_type == "LineString"]
    refuse_hatching(lines)
    pieces, doorways = without_swings(lines, account) if lines else ([], [])
    solids = [shape for shape in shapes if shape.geom_type == "Polygon"]
    walls = shapely.union_all([*solids, *shapely.buffer(pieces, _HAIR, cap_style="square")])
    exits = [_in_its_opening(door, walls) if len(door.coords) == 2 else door for door in exits]
    doors = [scale(door, *[1 + gap / door.length] * 2).buffer(_HAIR, cap_style="flat") for door in exits]
    barriers = shapely.union_all([walls, *doors])
    frame = barriers.envelope.buffer(2 * max(_LEAK_WIDTHS), join_style="mitre")
    spaces = sorted(_spaces(frame - barriers, gap), key=lambda space: -space.envelope.area)
    rooms, kept = [space for space in spaces[1:] if not is_thin(space, _CAVITY)], []
    if cuts := _cuts(doorways, openings, rooms, walls, account):
        rooms, walls = (
            [*shapely.get_parts(shapely.union_all([*rooms, *cuts]))],
            walls - shapely.union_all(cuts),
        )
    for door in exits:
        distances = shapely.distance(door.centroid, rooms)
        is_open_air = spaces[0].contains(
            door.buffer(gap / 2, cap_style="flat").centroid.buffer(gap / 4) - barriers.buffer(GRID)
        )
        if (
            not len(rooms)
            or distances.min() > _CAVITY
            or (is_open_air and door.centroid.distance(walls) > gap / 2)
        ):
            raise _leak(door, _leaks(barriers, frame, gap))
        beside = [
            room for room, away in zip(rooms, distances, strict=True) if away <= distances.min() + 3 * _HAIR
        ]
        kept.append(max(beside, key=lambda room: room.area))
    if shut := [room for room in rooms if not any(room is other for other in kept)]:
        account.sketches[-1].marks["left out"] = shut
        largest = max(shut, key=lambda room: room.area)
        account.ignore(
            f"{len(shut)} enclosed spaces of {sum(room.area for room in shut):.0f} m² in all",
            f"no opening leads from them to an exit. The largest has {largest.area:.0f} m², at "
            f"{where(largest)}. A line in openings under [geometry] cuts one",
            tell=True,
        )
    floor = shapely.union_all(kept)
    # Where both sides of an exit are floor, it is a line to cross, and no wall.
    through = [door & floor.buffer(3 * _HAIR).buffer(-3 * _HAIR, join_style="mitre") for door in doors]
    floor = _with_thick_walls(shapely.union_all([floor, *through]) - walls)
    return floor, [_on_the_edge(door, floor) for door in exits]


def _with_thick_walls(floor: BaseGeometry) -> BaseGeometry:
    """A wall that was drawn as one line gets a thickness, and needless corners go."""
    filled = floor.buffer(THIN_WALL / 4, join_style="mitre").buffer(-THIN_WALL / 4, join_style="mitre")
    slits = [
        piece
        for piece in shapely.get_parts(filled - floor)
        if piece.length > 4 * THIN_WALL and piece.area > piece.length * GRID
    ]
    thick = floor - shapely.union_all(shapely.buffer(slits, THIN_WALL / 2, join_style="mitre"))
    parts = shapely.get_parts(shapely.set_precision(thick, GRID).simplify(2 * GRID))
    return shapely.union_all([part for part in parts if not is_thin(part, _CAVITY)])
