"""Shortest ways out, as a visibility graph over the corners that a body must walk round."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from scipy.sparse import coo_array, csgraph
from shapely.geometry.base import BaseGeometry

from .floor import aim_line, edges, floor_of, rings
from .parameters import InputError
from .result import Array
from .scenario import Scenario
from .segments import AX, AY, LENGTH, OUTDOORS, REMAINING, SIGHT_X, SIGHT_Y, TX, TY, segment_table

CELL = 0.1  # m; people in one cell of the signpost grid share a goal


@dataclass(frozen=True)
class Routes:
    """`goals` are exits and corners. `blockers` cut lines of sight, slits narrower than a body too.

    `signposts` holds 1 + the goal of each cell. Kernels fill a cell when somebody first stands in it.
    `reachable` is where a centre can be and still get out.
    """

    goals: Array
    blockers: Array
    signposts: Array
    reachable: BaseGeometry


def jutting_corners(free: BaseGeometry) -> tuple[Array, Array]:
    """The corners that jut into `free`, and the vectors to their two neighbours."""
    points, arms = [], []
    for ring in rings(free):
        here = np.array(ring.coords)[:-1]
        back, on = np.roll(here, 1, axis=0) - here, np.roll(here, -1, axis=0) - here
        juts = _cross(back, on) > 1e-12
        points.append(here[juts])
        arms.append(np.stack([back, on], axis=1)[juts])
    return np.concatenate(points), np.concatenate(arms)


def _cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _remaining(free: BaseGeometry, corners: Array, arms: Array, approaches: list[BaseGeometry]) -> Array:
    """The length of the shortest walk from each corner to an exit."""
    count = len(corners)
    clear = free.buffer(1e-4, join_style="mitre")
    shapely.prepare(clear)
    # A shortest path only grazes a corner, which rules out most pairs before the costly test.
    grazes = np.empty((count, count), bool)
    for index, (corner, (back, on)) in enumerate(zip(corners, arms, strict=True)):
        grazes[index] = _cross(corners - corner, back) * _cross(corners - corner, on) > -1e-9
    i, j = np.nonzero(np.triu(grazes & grazes.T, 1))
    legs = shapely.linestrings(np.stack([corners[i], corners[j]], axis=1))
    lengths = np.where(shapely.covers(clear, legs), shapely.length(legs), np.inf)
    direct = np.full(count, np.inf)
    for approach in approaches:
        legs = shapely.shortest_line(shapely.points(corners), approach)
        direct = np.where(shapely.covers(clear, legs), np.minimum(direct, shapely.length(legs)), direct)
    i, j = np.append(i, np.arange(count)), np.append(j, np.full(count, count))
    lengths = np.append(lengths, direct) + 1e-9
    seen = np.isfinite(lengths)
    graph = coo_array((lengths[seen], (i[seen], j[seen])), shape=(count + 1, count + 1))
    return csgraph.dijkstra(graph.tocsr(), directed=False, indices=count)[:count]


@lru_cache(maxsize=16)
def routes_of(scenario: Scenario) -> Routes:
    floor = floor_of(scenario)
    radius = 0.499 * scenario.widest_body
    free = floor.area.buffer(-radius, join_style="mitre", mitre_limit=1.2)
    if scenario.periodic:
        return Routes(segment_table([]), segment_table([]), np.zeros((1, 1), np.uint16), free)

    goals, approaches, served = [], [], set()
    for row, name in zip(floor.exits, floor.exit_names, strict=True):
        start, tangent = row[[AX, AY]], row[[TX, TY]]
        inwards = np.array([-tangent[1], tangent[0]]) * (radius + 0.02) * row[OUTDOORS]
        line = shapely.LineString(aim_line(np.array([start, start + row[LENGTH] * tangent])) + inwards)
        for ends in edges(line & free):
            goal = segment_table(ends - inwards)
            goal[:, [SIGHT_X, SIGHT_Y]] = inwards
            goals.append(goal)
            approaches.append(shapely.LineString(ends))
            served.add(name)
    for name in floor.exit_names:
        if name not in served:
            raise InputError(
                f"{name} is unreachable: the space before it is narrower than a body "
                f"({scenario.widest_body:.3g} m)"
            )

    near_exits = shapely.union_all(approaches).buffer(1e-6)
    reachable = shapely.union_all([part for part in shapely.get_parts(free) if part.intersects(near_exits)])
    corners, arms = jutting_corners(reachable)
    if len(corners):
        waypoints = segment_table(np.stack([corners, corners], axis=1))
        waypoints[:, REMAINING] = _remaining(reachable, corners, arms, approaches) + radius
        goals.append(waypoints[np.isfinite(waypoints[:, REMAINING])])
    # Sight is freer than walking, so that the next goal shows before the present one is reached.
    in_sight = reachable.buffer(0.6 * radius, join_style="mitre")
    blockers = segment_table([ends for ring in rings(in_sight) for ends in edges(ring)])
    cells = (2 * np.ceil(np.array(floor.area.bounds[2:]) / CELL)).astype(int)
    return Routes(np.concatenate(goals), blockers, np.zeros(cells, np.uint16), reachable)
