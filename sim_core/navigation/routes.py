"""What a way out is made of: the exits, and the corners that a body must walk round."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from ..kernels.segments import AX, AY, LENGTH, OUTDOORS, SIGHT_X, SIGHT_Y, TX, TY, segment_table
from ..parameters import InputError
from ..parts import Place
from ..result import Array
from .floor import SNAP, aim_line, edges, floor_at, rings

CORNER = -1


@dataclass(frozen=True)
class Routes:
    """`goals` are segments to aim at, each with the number of its exit, or CORNER, in `leads_to`.

    `reachable` is where a centre can be and still get out, and `served` the part of it for each exit.
    """

    goals: Array
    leads_to: Array
    reachable: BaseGeometry
    served: tuple[BaseGeometry, ...] = ()


def jutting_corners(free: BaseGeometry) -> Array:
    """The corners that jut into `free`."""
    points = [np.empty((0, 2))]
    for ring in rings(free):
        here = np.array(ring.coords)[:-1]
        back, on = np.roll(here, 1, axis=0) - here, np.roll(here, -1, axis=0) - here
        points.append(here[back[:, 0] * on[:, 1] - back[:, 1] * on[:, 0] > 1e-12])
    return np.concatenate(points)


def floor_without(place: Place, barriers: tuple[str, ...]) -> BaseGeometry:
    """The floor, less these shut doors, steps and seatways."""
    floor = floor_at(place)
    if not barriers:
        return floor.area
    solid = shapely.buffer(shapely.from_wkt(barriers), SNAP, cap_style="square", join_style="mitre")
    return floor.area - translate(shapely.union_all(solid), *-floor.origin)


@lru_cache(maxsize=512)
def routes_at(place: Place, body: float, barriers: tuple[str, ...] = ()) -> Routes:
    """The routes for bodies so wide (m). Each exit must serve the place's narrowest, and some exit these.

    In a building, the widest may be on another storey. `barriers` may cut any exit off.
    """
    floor, radius = floor_at(place), 0.499 * body
    free = floor_without(place, barriers).buffer(-radius, join_style="mitre", mitre_limit=1.2)
    if place.periodic:
        return Routes(segment_table([]), np.zeros(0, int), free)

    goals, leads_to, approaches = [], [], []
    for row, number in zip(floor.exits, floor.exit_numbers, strict=True):
        if row[OUTDOORS] and row[LENGTH] < body:
            continue
        start, tangent = row[[AX, AY]], row[[TX, TY]]
        inwards = np.array([-tangent[1], tangent[0]]) * (radius + 0.02) * row[OUTDOORS]
        line = shapely.LineString(aim_line(np.array([start, start + row[LENGTH] * tangent])) + inwards)
        for ends in edges(line & free):
            goals.append(segment_table(ends - inwards))
            goals[-1][:, [SIGHT_X, SIGHT_Y]] = inwards
            approaches.append(shapely.LineString(ends))
            leads_to.append(number)

    parts, served = shapely.get_parts(free), []
    for number in range(len(place.exits)):
        is_needed = body == place.body_sizes[-1] or not (leads_to or place.seams)
        if number not in leads_to and is_needed and not barriers:
            raise InputError(
                f"{place.label(number)} is unreachable: it, or the space before it, is narrower than a body "
                f"({body:.3g} m)"
            )
        before = shapely.union_all(
            [line for line, n in zip(approaches, leads_to, strict=True) if n == number]
        )
        served.append(shapely.dwithin(parts, before, 1e-6))
    reachable = shapely.union_all(parts[np.any(served, axis=0)])
    corners = jutting_corners(reachable)
    return Routes(
        goals=np.concatenate([*goals, segment_table(np.stack([corners, corners], axis=1))]),
        leads_to=np.append(np.array(leads_to, int), np.full(len(corners), CORNER)),
        reachable=reachable,
        served=tuple(shapely.multipolygons(parts[reached]) for reached in served),
    )
