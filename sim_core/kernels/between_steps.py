"""The inner loops of behaviours, which act several times a second. `people` are rows of World.people."""

import numpy as np

from ..result import Array
from . import world as w
from .jit import entry
from .steering import cell_in


@entry
def set_paces_on_stairs(
    people: Array, count: int, parts: Array, terrain: Array, grids: Array, stairs: Array, paces: Array
) -> None:
    """`parts` are (x, y, row of `grids`, stairs before), and `stairs` (up x, up y, factor down,
    factor up, steepness). `paces` are (on the level, down or up; person).
    """
    real = people.dtype.type
    for i in range(count):
        part = int(people[w.PART, i])
        x, y = people[w.X, i] - real(parts[part, 0]), people[w.Y, i] - real(parts[part, 1])
        on_part = terrain[cell_in(grids, int(parts[part, 2]), x, y)]
        stair = int(on_part + parts[part, 3]) if on_part else 0
        climbs = people[w.AIM_X, i] * stairs[stair, 0] + people[w.AIM_Y, i] * stairs[stair, 1] > 0
        people[w.PACE, i] = (
            paces[1 + climbs if stair else 0, int(people[w.ID, i])] * stairs[stair, 2 + climbs]
        )
        people[w.STEEPNESS, i] = stairs[stair, 4]


@entry
def add_lost_time(people: Array, count: int, v_d: float, interval: float, lost: Array) -> None:
    """lost += interval · (1 - v·e₀ / desired speed), for those who are not out (s)."""
    for i in range(count):
        if people[w.EXIT, i] == 0:
            headway = people[w.VX, i] * people[w.AIM_X, i] + people[w.VY, i] * people[w.AIM_Y, i]
            lost[int(people[w.ID, i])] += interval * (1 - headway / np.maximum(v_d * people[w.PACE, i], 1e-9))
