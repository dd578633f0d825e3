"""How `orderly` looks at the stream ahead: at those in a box along one's aim, whom no wall hides.

Units are SI. The symbols are those of speed_models.py.
"""

from typing import Any

import numpy as np

from . import world as w
from .cells import GONE, cells_near, column_at, row_at
from .jit import inline, kernel
from .lanes import WIDTH, add_up, append_where, gather, indices, load, where
from .links import ONE, ZERO, is_hidden, is_parted, quick_exp, unsigned
from .seams import seen_from, views
from .segments import LENGTH, OUTERMOST, TX, TY, along, is_open_to, left_of
from .speed_models import opposition
from .world import World

KEEP_RIGHT = 0.1  # m; one steps to the right of whoever comes, unless they are further right than this

CROWDING, SIDESTEP = w.OWN_C, w.OWN_D
SIGHT = w.FX  # the length of each person's box; that row is free while people look
# These are free between rebuilds. Each person's walls in view are a chain.
_FOUND, _WALL_IN_VIEW, _NEXT_IN_VIEW, _FIRST_IN_VIEW = w.KEPT_FIRST, w.KEPT_OTHER, w.CONTACT, w.RANK
_HALF: Any = np.float32(0.5)


@inline
def _list_viewers(world: World, law: Any, wall: int, reach: Any) -> Any:
    """List those whose box may touch a wall. Returns how many they are."""
    people, walls, cells, count = world.people, world.walls, world.cells, unsigned(0)
    first_cells, width = cells_near(world, walls, wall, reach)
    for first in first_cells:
        i, stop = cells[unsigned(first)], cells[unsigned(first + width)]
        while i < stop:
            aim_x, aim_y, half = (
                load(people[w.AIM_X], i),
                load(people[w.AIM_Y], i),
                load(people[SIGHT], i) * _HALF,
            )
            x, y = load(people[w.X], i) + half * aim_x, load(people[w.Y], i) + half * aim_y
            cos = abs(aim_x * walls[wall, TX] + aim_y * walls[wall, TY])
            sin = abs(aim_y * walls[wall, TX] - aim_x * walls[wall, TY])
            middle = _HALF * walls[wall, LENGTH]
            meets_line = abs(left_of(walls, wall, x, y)) < half * sin + law.look_aside * cos
            is_abreast = abs(along(walls, wall, x, y) - middle) < middle + half * cos + law.look_aside * sin
            is_looking = (half > 0) & (indices(i) < stop)
            count = append_where(meets_line & is_abreast & is_looking, i, world.lists[_FOUND], count)
            i += np.uint32(WIDTH)
    return count


@kernel
def _chain_walls_in_view(world: World, law: Any) -> bool:
    """False if the lists are too short."""
    people, walls, first_in_view = world.people, world.walls, world.places[_FIRST_IN_VIEW]
    furthest, k = ZERO, 0
    for i in range(world.clock.people):
        first_in_view[i], furthest = GONE, max(furthest, people[SIGHT, i])
    reach = np.hypot(furthest, law.look_aside) + world.clock.drift
    for wall in range(len(walls)):
        if walls[wall, OUTERMOST] or not walls[wall, LENGTH]:
            continue
        count = np.int64(_list_viewers(world, law, wall, reach))
        if k + count > world.lists.shape[1]:
            return False
        for n in range(count):
            i = world.lists[_FOUND, n]
            if not is_open_to(walls, wall, people[w.OWN_EXIT, i]):
                world.lists[_WALL_IN_VIEW, k], world.ends[_NEXT_IN_VIEW, k] = wall, first_in_view[i]
                first_in_view[i], k = k, k + 1
    return True


@inline
def _list_stream(world: World, law: Any, i: int, view: int) -> Any:
    """List those in person i's box. Returns how many they are."""
    clock, people, cells = world.clock, world.people, world.cells
    (here_x, here_y), aim_x, aim_y = seen_from(world, i, view), people[w.AIM_X, i], people[w.AIM_Y, i]
    far, leeway = people[SIGHT, i], clock.drift  # the cells hold people where they were listed
    margin_x, margin_y = abs(aim_y) * law.look_aside + leeway, abs(aim_x) * law.look_aside + leeway
    low = column_at(world, here_x + min(aim_x * far, ZERO) - margin_x)
    high = column_at(world, here_x + max(aim_x * far, ZERO) + margin_x)
    low_row, count = row_at(world, here_y + min(aim_y * far, ZERO) - margin_y), unsigned(0)
    for row in range(low_row, row_at(world, here_y + max(aim_y * far, ZERO) + margin_y) + 1):
        first = unsigned(row * clock.columns)
        j, stop = cells[first + unsigned(low)], cells[first + unsigned(high + 1)]
        while j < stop:
            dx, dy = load(people[w.X], j) - here_x, load(people[w.Y], j) - here_y
            ahead, left = dx * aim_x + dy * aim_y, dy * aim_x - dx * aim_y
            is_in_stream = (ahead > 0) & (ahead < far) & (abs(left) < law.look_aside)
            count = append_where(is_in_stream & (indices(j) < stop), j, world.lists[_FOUND], count)
            j += np.uint32(WIDTH)
    return count


@inline
def _is_seen(world: World, i: int, view: int, n: int, count: Any, x: Any, y: Any) -> Any:
    """Whether person i sees each lane of the stream from n on, who stand at (x, y)."""
    seen = indices(n) < count
    if view > 0:  # walls on both sides of the seam count
        for lane in range(WIDTH):
            if n + lane < count and is_hidden(world, i, world.lists[_FOUND, n + lane], view):
                seen &= indices(0) != lane
        return seen
    k = world.places[_FIRST_IN_VIEW, i]
    while k != GONE:
        wall = world.lists[_WALL_IN_VIEW, k]
        seen &= ~is_parted(world.walls, wall, world.people[w.X, i], world.people[w.Y, i], x, y)
        k = world.ends[_NEXT_IN_VIEW, k]
    return seen


@inline
def _views(world: World, law: Any, i: int) -> int:
    """2 if person i's box may hold people who are listed beyond a seam, else 1."""
    people, lines, drift = world.people, world.lines, world.clock.drift
    count, s = views(world, i, people[SIGHT, i] + law.look_aside + drift), world.places[w.SEAM, i]
    if count == 1 or len(world.parts) == 1:
        return count
    aim_x, aim_y = people[w.AIM_X, i], people[w.AIM_Y, i]
    away, abreast = aim_y * lines[s, TX] - aim_x * lines[s, TY], aim_x * lines[s, TX] + aim_y * lines[s, TY]
    nearer = max(-away * people[SIGHT, i], ZERO) + abs(abreast) * law.look_aside
    return 1 + (left_of(lines, s, people[w.X, i], people[w.Y, i]) < nearer + drift)


@inline
def _sum_stream(world: World, law: Any, i: int) -> None:
    clock, people = world.clock, world.people
    aim_x, aim_y = people[w.AIM_X, i], people[w.AIM_Y, i]
    crowding = sidestep = ZERO
    for view in range(_views(world, law, i)):
        (here_x, here_y), count = seen_from(world, i, view), _list_stream(world, law, i, view)
        for n in range(0, count, WIDTH):
            j = where(indices(n) < count, load(world.lists[_FOUND], n), clock.people)
            x, y = gather(people[w.X], j), gather(people[w.Y], j)
            dx, dy = x - here_x, y - here_y
            ahead, left = dx * aim_x + dy * aim_y, dy * aim_x - dx * aim_y
            aside = left / law.look_aside
            q = ONE - aside * aside
            o = opposition(aim_x, aim_y, gather(people[w.AIM_X], j), gather(people[w.AIM_Y], j))
            weight, seen = q * quick_exp(-ahead / law.look_ahead), _is_seen(world, i, view, n, count, x, y)
            crowding = add_up(crowding, where(seen, (ONE - o) * q * weight, 0))
            sidestep = add_up(sidestep, where(seen, where(left > -KEEP_RIGHT, -ONE, ONE) * o * weight, 0))
    people[CROWDING, i], people[SIDESTEP, i] = crowding, sidestep


@kernel
def look_at_streams(world: World, law: Any) -> None:
    """Sum over those who are x ahead, up to SIGHT, and y aside. With q = 1 - (y/look_aside)², R = look_ahead:

    crowding = Σ (1 - o) q² e^(-x/R), and sidestep = Σ ± o q e^(-x/R), away from each.
    """
    if not _chain_walls_in_view(world, law):
        world.clock.state = w.FULL
        return
    for i in range(world.clock.people):
        if world.people[SIGHT, i] > 0:
            _sum_stream(world, law, i)
