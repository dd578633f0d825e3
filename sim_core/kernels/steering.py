"""Where each person wants to go."""

from typing import Any

import numpy as np

from ..result import Array
from . import world as w
from .jit import inline, shared
from .links import direction, unsigned
from .segments import AX, AY, LENGTH, TX, TY, towards
from .world import CELL, World


@inline
def cell_in(grids: Array, grid: int, x: float, y: float) -> Any:
    """Where a point's cell lies among those of all `grids`, which is a table like World.layers."""
    columns, rows = grids[unsigned(grid), w.COLUMNS], grids[unsigned(grid), w.ROWS]
    column = min(max(int(x / CELL + columns / 2), 0), columns - 1)
    row = min(max(int(y / CELL + rows / 2), 0), rows - 1)
    return unsigned(grids[unsigned(grid), w.FIRST_CELL] + column * rows + row)


@inline
def _next_goal(world: World, route: int, x: float, y: float) -> int:
    """The goal on this route. Where it has none, that of the same bodies' way to the nearest exit."""
    sign = world.signs[cell_in(world.layers, route, x, y)]
    if not sign:
        sign = world.signs[cell_in(world.layers, route - route % world.clock.routes, x, y)]
    return world.layers[unsigned(route), w.FIRST_GOAL] + sign - 1


@shared
def steer(world: World) -> None:
    """Set the unit vector AIM: towards the nearest point of the goal, or along a fixed heading."""
    people, goals, count = world.people, world.goals, world.clock.people
    x, y, aim_x, aim_y = people[w.X], people[w.Y], people[w.AIM_X], people[w.AIM_Y]
    if len(goals) == 1:  # a plain room: no lookup, and the loop vectorises
        ax, ay, tx, ty, length = goals[0, AX], goals[0, AY], goals[0, TX], goals[0, TY], goals[0, LENGTH]
        for i in range(count):
            t = min(max((x[i] - ax) * tx + (y[i] - ay) * ty, np.float32(0)), length)
            aim_x[i], aim_y[i], _ = direction(ax + t * tx - x[i], ay + t * ty - y[i])
    elif len(goals) > 1:
        for i in range(count):
            part = np.uint32(people[w.PART, i])
            here_x = x[i] - np.float32(world.parts[part, w.MIDDLE_X])
            here_y = y[i] - np.float32(world.parts[part, w.MIDDLE_Y])
            goal = _next_goal(world, int(people[w.ROUTE, i]), here_x, here_y)
            aim_x[i], aim_y[i] = towards(goals, goal, here_x, here_y)
        for i in range(count):  # apart, so that this loop vectorises
            aim_x[i], aim_y[i], _ = direction(aim_x[i], aim_y[i])
    heading_x, heading_y = people[w.HEADING_X], people[w.HEADING_Y]
    for i in range(count):
        routed = np.float32((heading_x[i] == 0) & (heading_y[i] == 0))
        aim_x[i], aim_y[i] = heading_x[i] + routed * aim_x[i], heading_y[i] + routed * aim_y[i]
