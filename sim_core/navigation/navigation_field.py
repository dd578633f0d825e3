"""For each cell of the floor, the goal to aim at: the one in sight with the shortest way out."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from shapely.affinity import translate

from ..kernels.jit import compile_once
from ..kernels.segments import AX, AY, LENGTH, TX, TY
from ..kernels.world import CELL
from ..parameters import InputError
from ..parts import Place
from ..result import Array
from .floor import floor_at
from .line_of_sight import Grid, Sight, flood, sight_within, walk_back
from .routes import CORNER, Routes, routes_at
from .seatways import seatways_in
from .turns import bearings, lanes, turns_at

NEAREST = 0  # the route to whichever exit is nearest. Route n leads to the n-th exit
NOT_YET, NO_LONGER = 1e6, 1e8  # added to a way that is shut, so that it is taken only if no other is open

Barriers = tuple[
    tuple[tuple[str, ...], float], ...
]  # shapes, and the toll on passing them; the dearest first


@dataclass(frozen=True)
class NavigationField:
    """`next_goals` (route, column, row) is 1 + the goal, or 0 if there is none. `remaining` is (route, goal).

    Each size of body has so many `routes`, and those of the widest come first. People steer by `aims`,
    which differ from `next_goals` where they keep a lane.
    """

    goals: Array
    next_goals: Array
    aims: Array
    remaining: Array
    routes: int

    @property
    def longest_way(self) -> float:
        return float((self.remaining[np.isfinite(self.remaining)] % NOT_YET).max(initial=0))

    def ways(self, x: Array, y: Array, size_class: Array | int = 0) -> Array:
        """The walk (route, point) from these points to the exit, in metres, for bodies of these classes."""
        column, row = cells_at(self.next_goals.shape[1:], x, y)
        route = np.arange(self.routes)[:, None] + self.routes * size_class
        goal = self.next_goals[route, column, row].astype(int) - 1
        rows = self.goals[goal]
        dx, dy = x - rows[..., AX], y - rows[..., AY]
        along = np.clip(dx * rows[..., TX] + dy * rows[..., TY], 0, rows[..., LENGTH])
        to_goal = np.hypot(dx - along * rows[..., TX], dy - along * rows[..., TY])
        return np.where(goal < 0, np.inf, to_goal + self.remaining[route, goal])


def grid_shape(place: Place) -> tuple[int, int]:
    columns, rows = 2 * np.ceil(np.array(floor_at(place).area.bounds[2:]) / CELL).astype(int)
    return columns, rows


def cells_at(shape: tuple[int, ...], x: Array, y: Array) -> tuple[Array, ...]:
    return tuple(
        np.minimum(np.maximum((along / CELL + size / 2).astype(int), 0), size - 1)
        for along, size in zip((x, y), shape, strict=True)
    )


def _remaining(routes: Routes, is_end: Array, sight: Sight) -> Array:
    remaining, is_corner = np.where(is_end, 0, np.inf), routes.leads_to == CORNER
    arguments = (sight, routes.goals, remaining, is_end | is_corner)
    compile_once(walk_back, *arguments)
    walk_back(*arguments)
    return remaining + 0.02 * is_corner  # so that an exit in sight beats a corner on the way to it


def _next_goals(goals: Array, remaining: Array, sight: Sight, shape: tuple[int, int]) -> Array:
    """Those nearest to the exit flood first, so that few cells are posted twice."""
    next_goals, queue = np.zeros(shape, np.uint16), np.empty(shape[0] * shape[1], np.int64)
    grid = Grid(next_goals, np.full(shape, np.inf, np.float32), np.zeros_like(next_goals), queue)
    compile_once(flood, sight, goals, 0, 0.0, grid)
    for goal in np.argsort(remaining, kind="stable")[: np.isfinite(remaining).sum()]:
        flood(sight, goals, int(goal), float(remaining[goal]), grid)
    return next_goals


def barriers_at(place: Place, time: float) -> Barriers:
    """The inner doors that are shut at this time (s). The sooner one opens, the less it costs."""
    for_good = tuple(door.shape for door in place.doors if time >= door.closes)
    pending = [door for door in place.doors if time < min(door.opens, door.closes)]
    barriers = [
        (tuple(door.shape for door in pending if door.opens == opens), rank * NOT_YET)
        for rank, opens in enumerate(sorted({door.opens for door in pending}), 1)
    ]
    return tuple(reversed([*barriers, (for_good, NO_LONGER)] if for_good else barriers))


def _ends(place: Place, routes: Routes, to_each_exit: bool) -> list[Array]:
    """The goals at which each route ends."""
    numbers = range(len(place.exits) if to_each_exit else 0)
    return [routes.leads_to != CORNER, *(routes.leads_to == number for number in numbers)]


def _flooded(place: Place, routes: Routes, body: float, to_each_exit: bool) -> tuple[Array, Array]:
    """The way from each (route, goal), and the next goal of each (route, column, row)."""
    # Sight is freer than walking, so that the next goal shows before the present one is reached.
    walking, seeing = (
        sight_within(routes.reachable.buffer(margin, join_style="mitre"))
        for margin in (1e-3, 0.6 * (0.499 * body))
    )
    remaining = np.array(
        [_remaining(routes, is_end, walking) for is_end in _ends(place, routes, to_each_exit)]
    )
    return remaining, np.array(
        [_next_goals(routes.goals, ways, seeing, grid_shape(place)) for ways in remaining]
    )


def _for_body(place: Place, body: float, to_each_exit: bool, barriers: Barriers) -> NavigationField:
    """Where no way leads round the `barriers`, they are lifted one by one, and that way costs their toll."""
    from scipy.ndimage import distance_transform_edt

    goals, remaining, layers = list[Array](), list[Array](), 1 + len(place.exits) * to_each_exit
    if not len((unbarred := routes_at(place, body)).goals):  # too wide for this part of a building
        nowhere = np.zeros((layers, 2, 2), np.uint16)
        return NavigationField(unbarred.goals, nowhere, nowhere, np.empty((layers, 0)), layers)
    next_goals = np.zeros((layers, *grid_shape(place)), np.uint16)
    for kept, toll in reversed([*enumerate([*(toll for _, toll in barriers), 0.0])]):
        shapes = tuple(shape for shapes, _ in barriers[:kept] for shape in shapes)
        if len((routes := routes_at(place, body, shapes) if shapes else unbarred).goals):
            ways, posted = _flooded(place, routes, body, to_each_exit)
            np.add(posted, sum(map(len, goals)), out=next_goals, where=(next_goals == 0) & (posted > 0))
            goals.append(routes.goals)
            remaining.append(ways + toll)
    # Whoever is pressed against a wall goes by the nearest cell that sees anything.
    columns, rows = distance_transform_edt(
        next_goals[NEAREST] == 0, return_distances=False, return_indices=True
    )
    next_goals = np.ascontiguousarray(next_goals[:, columns, rows])
    field = NavigationField(np.concatenate(goals), next_goals, next_goals, np.hstack(remaining), layers)
    return _with_lanes(field, place, body)


def _with_lanes(field: NavigationField, place: Place, body: float) -> NavigationField:
    if not (turns := turns_at(place)):
        return field
    shape, aims = field.aims.shape[1:], field.aims.copy()
    cells = (np.indices(shape).reshape(2, -1).T + 0.5 - np.array(shape) / 2) * CELL
    for turn in turns:
        for route, guided, bearing in lanes(turn, body, cells, lambda points: field.ways(*points.T)):
            aims[route].flat[guided] = 1 + len(field.goals) + bearing
    goals = np.concatenate([field.goals, bearings()])
    remaining = np.pad(field.remaining, ((0, 0), (0, len(bearings()))), constant_values=np.inf)
    return replace(field, goals=goals, aims=aims, remaining=remaining)


def stacked(grids: list[Array]) -> Array:
    """Layers (layer, column, row) about one origin, each continued to the size of the largest."""
    shape = np.max([grid.shape[1:] for grid in grids], axis=0)
    margins = [(shape - grid.shape[1:]) // 2 for grid in grids]
    padded = [
        np.pad(grid, [(0, 0), (x, x), (y, y)], "edge") for grid, (x, y) in zip(grids, margins, strict=True)
    ]
    return np.ascontiguousarray(np.concatenate(padded))


def joined(fields: list[NavigationField]) -> NavigationField:
    """Their layers in turn, with as many routes for each size of body as any has."""
    routes, firsts = (
        max(field.routes for field in fields),
        np.cumsum([0, *(len(field.goals) for field in fields)]),
    )
    if firsts[-1] >= 2**16:
        raise InputError(f"the plans have {firsts[-1]:,} corners in all, which is too many: simplify them")

    def widened(layers: Array, field: NavigationField, filler: float) -> Array:
        by_size = layers.reshape(len(layers) // field.routes, field.routes, *layers.shape[1:])
        more = [(0, 0), (0, routes - field.routes), *[(0, 0)] * (layers.ndim - 1)]
        return np.concatenate(np.pad(by_size, more, constant_values=filler))

    next_goals, aims, remaining = [], [], []
    for field, first in zip(fields, firsts.tolist(), strict=False):
        next_goals.append(widened(np.where(field.next_goals > 0, field.next_goals + first, 0), field, 0))
        aims.append(widened(np.where(field.aims > 0, field.aims + first, 0), field, 0))
        others = (0, 0), (first, firsts[-1] - first - len(field.goals))
        remaining.append(widened(np.pad(field.remaining, others, constant_values=np.inf), field, np.inf))
    goals = np.concatenate([field.goals for field in fields])
    return NavigationField(goals, stacked(next_goals), stacked(aims), np.concatenate(remaining), routes)


@lru_cache(maxsize=64)
def navigation_field_at(place: Place, to_each_exit: bool, barriers: Barriers = ()) -> NavigationField:
    goals = [routes_at(place, body).goals for body in place.body_sizes]
    if max(map(len, goals)) <= 1 and not to_each_exit:  # a plain room, or a corridor without an exit
        everywhere = np.ones((1, 1, 1), np.uint16)
        return NavigationField(goals[0], everywhere, everywhere, np.zeros((1, len(goals[0]))), 1)
    floor = floor_at(place)
    if seatways := seatways_in(floor.area):
        barriers = (*barriers, (tuple(translate(way, *floor.origin).wkt for way in seatways), 0.0))
    with_steps = ((place.steps, np.inf), *barriers) if place.steps else barriers
    each = [_for_body(place, body, to_each_exit, barriers) for body in place.body_sizes]
    each += [_for_body(place, body, to_each_exit, with_steps) for body in place.level_bodies]
    return joined(each) if len(each) > 1 else each[0]
