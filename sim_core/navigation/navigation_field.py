"""For each cell of the floor, the goal to aim at: the one in sight with the shortest way out."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from shapely.affinity import translate

from ..kernels.jit import compile_once
from ..kernels.segments import AX, AY, LENGTH, TX, TY
from ..kernels.world import CELL, COLUMNS, FIRST_CELL, FIRST_GOAL, ROWS
from ..parameters import InputError
from ..parts import Place
from ..result import Array
from .floor import floor_at
from .grids import end_to_end, grid_shape, places_in
from .line_of_sight import Grid, Sight, flood, sight_within, walk_back
from .routes import CORNER, Routes, routes_at
from .seatways import seatways_in
from .turns import bearings, lanes, turns_at

NEAREST = 0  # the route to whichever exit is nearest. Route n leads to the n-th exit
NOT_YET, NO_LONGER = 1e6, 1e8  # added to a way that is shut, so that it is taken only if no other is open

_FIRST_WAY, _FIRST_NEXT = FIRST_GOAL + 1, FIRST_GOAL + 2  # further columns of a field's layers
_MOST_GOALS = 2**16 - 100  # of one part, with room for the bearings

Barriers = tuple[tuple[tuple[str, ...], float], ...]  # shapes, each with its toll; the dearest first


@dataclass(frozen=True)
class NavigationField:
    """Each size of body has so many `routes`, and each route is one of the `layers`, as in a World.

    A layer has a grid of next goals in `signs`, and the way from each goal in `remaining`. Where people keep
    a lane, they steer by a second grid.
    """

    goals: Array
    signs: Array
    remaining: Array
    layers: Array
    routes: int

    @classmethod
    def of(
        cls, goals: Array, next_goals: Array, remaining: Array, aims: Array | None = None
    ) -> "NavigationField":
        """That of one size of body. Its grids are (route, column, row), and `remaining` (route, goal)."""
        signs, grids = end_to_end([*next_goals, *(() if aims is None else aims)])
        routes = len(next_goals)
        firsts = np.zeros(routes, int), len(goals) * np.arange(routes), grids[:routes, FIRST_CELL]
        return cls(goals, signs, remaining.ravel(), np.column_stack([grids[-routes:], *firsts]), routes)

    @cached_property
    def for_world(self) -> dict[str, Array]:
        return {"goals": self.goals.astype(np.float32), "signs": self.signs, "layers": self.layers}

    @property
    def longest_way(self) -> float:
        return float((self.remaining[np.isfinite(self.remaining)] % NOT_YET).max(initial=0))

    def ways(self, x: Array, y: Array, size_class: Array | int = 0) -> Array:
        """The walk (route, point) from these points to the exit, in metres, for bodies of these classes."""
        layers = self.layers[np.arange(self.routes)[:, None] + self.routes * size_class]
        cells = places_in(layers, x, y) + layers[..., _FIRST_NEXT] - layers[..., FIRST_CELL]
        goal = self.signs[cells].astype(int) - 1
        rows = self.goals[layers[..., FIRST_GOAL] + goal]
        dx, dy = x - rows[..., AX], y - rows[..., AY]
        along = np.clip(dx * rows[..., TX] + dy * rows[..., TY], 0, rows[..., LENGTH])
        to_goal = np.hypot(dx - along * rows[..., TX], dy - along * rows[..., TY])
        return np.where(goal < 0, np.inf, to_goal + self.remaining[layers[..., _FIRST_WAY] + goal])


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
        return NavigationField.of(unbarred.goals, np.zeros((layers, 1, 1), np.uint16), np.empty((layers, 0)))
    next_goals = np.zeros((layers, *grid_shape(place)), np.uint16)
    for kept, toll in reversed([*enumerate([*(toll for _, toll in barriers), 0.0])]):
        shapes = tuple(shape for shapes, _ in barriers[:kept] for shape in shapes)
        if len((routes := routes_at(place, body, shapes) if shapes else unbarred).goals):
            ways, posted = _flooded(place, routes, body, to_each_exit)
            np.add(posted, sum(map(len, goals)), out=next_goals, where=(next_goals == 0) & (posted > 0))
            goals.append(routes.goals)
            remaining.append(ways + toll)
    if (count := sum(map(len, goals))) > _MOST_GOALS:
        raise InputError(f"the routes go round {count:,} corners, which is too many: simplify the plan")
    # Whoever is pressed against a wall goes by the nearest cell that sees anything.
    columns, rows = distance_transform_edt(
        next_goals[NEAREST] == 0, return_distances=False, return_indices=True
    )
    for layer in next_goals:
        layer[:] = layer[columns, rows]
    return _with_lanes(place, body, np.concatenate(goals), next_goals, np.hstack(remaining))


def _with_lanes(
    place: Place, body: float, goals: Array, next_goals: Array, remaining: Array
) -> NavigationField:
    field = NavigationField.of(goals, next_goals, remaining)
    if not (turns := turns_at(place)):
        return field
    shape, aims = next_goals.shape[1:], next_goals.copy()
    cells = (np.indices(shape).reshape(2, -1).T + 0.5 - np.array(shape) / 2) * CELL
    for turn in turns:
        for route, guided, bearing in lanes(turn, body, cells, lambda points: field.ways(*points.T)):
            aims[route].flat[guided] = 1 + len(goals) + bearing
    remaining = np.pad(remaining, ((0, 0), (0, len(bearings()))), constant_values=np.inf)
    return NavigationField.of(np.concatenate([goals, bearings()]), next_goals, remaining, aims)


def joined(fields: list[NavigationField]) -> NavigationField:
    """Their layers in turn, with as many routes for each size of body as any has. Added ones lead nowhere."""
    routes, layers = max(field.routes for field in fields), []
    nowhere, firsts = sum(len(field.signs) for field in fields), np.zeros(_FIRST_NEXT + 1, int)
    for field in fields:
        for of_a_size in (field.layers + firsts).reshape(-1, field.routes, len(firsts)):
            added = np.tile(of_a_size[0], (routes - field.routes, 1))
            added[:, [FIRST_CELL, _FIRST_NEXT, COLUMNS, ROWS]] = nowhere, nowhere, 1, 1
            layers += [of_a_size, added]
        firsts[[FIRST_CELL, _FIRST_NEXT]] += len(field.signs)
        firsts[[FIRST_GOAL, _FIRST_WAY]] += len(field.goals), len(field.remaining)
    signs = np.concatenate([*(field.signs for field in fields), np.zeros(1, np.uint16)])
    goals, remaining = (
        np.concatenate([getattr(field, name) for field in fields]) for name in ("goals", "remaining")
    )
    return NavigationField(goals, signs, remaining, np.concatenate(layers), routes)


@lru_cache(maxsize=64)
def navigation_field_at(place: Place, to_each_exit: bool, barriers: Barriers = ()) -> NavigationField:
    goals = [routes_at(place, body).goals for body in place.body_sizes]
    if max(map(len, goals)) <= 1 and not to_each_exit:  # a plain room, or a corridor without an exit
        return NavigationField.of(goals[0], np.ones((1, 1, 1), np.uint16), np.zeros((1, len(goals[0]))))
    floor = floor_at(place)
    if seatways := seatways_in(floor.area):
        barriers = (*barriers, (tuple(translate(way, *floor.origin).wkt for way in seatways), 0.0))
    with_steps = ((place.steps, np.inf), *barriers) if place.steps else barriers
    each = [_for_body(place, body, to_each_exit, barriers) for body in place.body_sizes]
    each += [_for_body(place, body, to_each_exit, with_steps) for body in place.level_bodies]
    return joined(each) if len(each) > 1 else each[0]
