"""Where each person wants to go."""

import math

import numpy as np

from . import world as w
from .jit import inline, kernel
from .links import direction
from .result import Array
from .routes import CELL
from .segments import AX, AY, LENGTH, REMAINING, SIGHT_X, SIGHT_Y, TX, TY, crossing, towards
from .world import World


@kernel
def _viewpoint(blockers: Array, x: float, y: float) -> tuple[float, float]:
    """(x, y), or the nearest point inside the blockers for somebody pressed against a wall."""
    inside, nearest, view_x, view_y = False, math.inf, x, y
    for s in range(len(blockers)):
        # Even-odd rule, on a ray whose odd slope keeps it off the corners of a plan.
        inside ^= 0 <= crossing(blockers, s, x, y, x + 997.3, y + 371.9) < blockers[s, LENGTH]
        dx, dy = towards(blockers, s, x, y)
        if dx * dx + dy * dy < nearest:
            nearest = dx * dx + dy * dy
            along_x, along_y = blockers[s, TX], blockers[s, TY]
            half = blockers[s, LENGTH] / 2
            to_middle = (blockers[s, AX] - x) * along_x + (blockers[s, AY] - y) * along_y + half
            inwards = math.copysign(min(0.03, half), to_middle)
            view_x = x + dx - 0.005 * along_y + inwards * along_x
            view_y = y + dy + 0.005 * along_x + inwards * along_y
    return (x, y) if inside and nearest > 1e-6 else (view_x, view_y)


@kernel
def _best_goal(goals: Array, blockers: Array, x: float, y: float) -> int:
    """The goal in sight with the shortest way out."""
    x, y = _viewpoint(blockers, x, y)
    best, shortest, blocker = 0, math.inf, 0
    for g in range(len(goals)):
        dx, dy = towards(goals, g, x, y)
        way = math.hypot(dx, dy) + goals[g, REMAINING]
        if way >= shortest:
            continue
        end_x, end_y = x + dx + goals[g, SIGHT_X], y + dy + goals[g, SIGHT_Y]
        for _ in range(len(blockers)):  # starting with whatever hid the last goal
            if -1e-4 <= crossing(blockers, blocker, x, y, end_x, end_y) <= blockers[blocker, LENGTH] + 1e-4:
                break
            blocker = blocker + 1 if blocker + 1 < len(blockers) else 0
        else:
            best, shortest = g, way
    return best


@inline
def _signpost(world: World, x: float, y: float) -> int:
    columns, rows = world.signposts.shape
    column = min(max(int(x / CELL + columns / 2), 0), columns - 1)
    row = min(max(int(y / CELL + rows / 2), 0), rows - 1)
    if world.signposts[column, row] == 0:
        centre_x, centre_y = (column + 0.5 - columns / 2) * CELL, (row + 0.5 - rows / 2) * CELL
        world.signposts[column, row] = 1 + _best_goal(world.goals, world.blockers, centre_x, centre_y)
    return world.signposts[column, row] - 1


@kernel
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
            dx, dy = towards(goals, _signpost(world, x[i], y[i]), x[i], y[i])
            aim_x[i], aim_y[i], _ = direction(dx, dy)
    heading_x, heading_y = people[w.HEADING_X], people[w.HEADING_Y]
    for i in range(count):
        routed = np.float32((heading_x[i] == 0) & (heading_y[i] == 0))
        aim_x[i], aim_y[i] = heading_x[i] + routed * aim_x[i], heading_y[i] + routed * aim_y[i]
