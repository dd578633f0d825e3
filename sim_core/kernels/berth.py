"""How `orderly` gives the walls ahead a wide berth.

The shortest way grazes each corner and jamb. Real people round a corner in lanes, and come at a door from
the front. Units are SI, and the symbols are those of speed_models.py.
"""

import math
from typing import Any

import numpy as np

from . import world as w
from .cells import cells_near
from .jit import inline, kernel
from .lanes import WIDTH, indices, load, store, where
from .links import ONE, ZERO, direction
from .segments import AX, AY, BEFORE_TX, BEFORE_TY, DOOR_OF, FREE_END, LENGTH, SHUT, TX, TY, along, left_of
from .world import World

REACH: Any = np.float32(2.6)  # m from a person's centre, at which a wall ceases to count
SHARPNESS: Any = np.float32(4)  # a wall counts in full once the sine of its bearing is 1 over this

TURN = w.OWN_E  # to the left
_TO_RIGHT = w.FY  # that row is free while people look


@inline
def _turn_from(world: World, wall: int, i: Any, stop: Any) -> None:
    """Keep the largest turn to each side, for the lanes of people from i on."""
    people, walls = world.people, world.walls
    x, y = load(people[w.X], i), load(people[w.Y], i)
    aim_x, aim_y = load(people[w.AIM_X], i), load(people[w.AIM_Y], i)
    position, length = along(walls, wall, x, y), walls[wall, LENGTH]
    nearest = min(max(position, ZERO), length)
    dx, dy = walls[wall, AX] + nearest * walls[wall, TX] - x, walls[wall, AY] + nearest * walls[wall, TY] - y
    distance = math.sqrt(dx * dx + dy * dy) + np.float32(1e-6)
    ahead, right = (dx * aim_x + dy * aim_y) / distance, (dx * aim_y - dy * aim_x) / distance
    turn = max(ONE - distance / REACH, ZERO) * max(ahead, ZERO) * min(max(SHARPNESS * right, -ONE), ONE)
    # A corner counts only where it juts out, and then as the start of the next wall.
    before_x, before_y = walls[wall, BEFORE_TX], walls[wall, BEFORE_TY]
    start = -REACH if before_x * walls[wall, TY] - before_y * walls[wall, TX] <= 0 else ZERO
    is_abreast = (position >= start) & (position < length + REACH * walls[wall, FREE_END])
    turn = where(is_abreast & (left_of(walls, wall, x, y) > 0) & (indices(i) < stop), turn, 0)
    store(people[TURN], i, max(load(people[TURN], i), turn))
    store(people[_TO_RIGHT], i, max(load(people[_TO_RIGHT], i), -turn))


@kernel
def look_at_walls(world: World) -> None:
    """Each wall asks for the turn (1 - d/REACH) max(0, e₀·u) clip(SHARPNESS u×e₀, -1, 1), away from itself.

    Only the largest to each side counts, so it does not matter in how many pieces a wall was drawn.
    """
    clock, people, walls, cells = world.clock, world.people, world.walls, world.cells
    for i in range(clock.people):
        people[TURN, i] = people[_TO_RIGHT, i] = ZERO
    for wall in range(len(walls)):
        if walls[wall, DOOR_OF] != SHUT or not walls[wall, LENGTH]:
            continue
        first_cells, width = cells_near(world, walls, wall, REACH + clock.drift)
        for first in first_cells:
            lane, stop = np.uint64(cells[np.uint64(first)]), cells[np.uint64(first + width)]
            while lane < stop:
                _turn_from(world, wall, lane, stop)
                lane += np.uint64(WIDTH)
    for i in range(clock.people):
        people[TURN, i] -= people[_TO_RIGHT, i]


@kernel
def give_berth(world: World, berth: Any) -> None:
    """e₀ = unit(e₀ + berth · turn · its left)."""
    people = world.people
    aim_x, aim_y = people[w.AIM_X], people[w.AIM_Y]
    for i in range(world.clock.people):
        left = berth * people[TURN, i]
        aim_x[i], aim_y[i], _ = direction(aim_x[i] - left * aim_y[i], aim_y[i] + left * aim_x[i])
