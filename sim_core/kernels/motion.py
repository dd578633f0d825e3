"""What every model does around its forces: keep the lists fresh, move, stop at walls, count exits."""

import math
from typing import Any

import numpy as np

from . import world as w
from .jit import inline, kernel, shared
from .links import ONE
from .neighbours import rebuild
from .seams import cross_lines
from .segments import LENGTH, TX, TY, along, crossing, left_of
from .world import World

MAX_SPEED: Any = np.float32(10)  # m/s, as in the simulator of Sticco, Frank and Dorso
SHORTEST_STEP = 1e-6  # s; a run that needs less is unstable
_SKIN = 1e-3  # m; the nearest that a centre comes to a wall


@inline
def may_step(world: World, until: float) -> bool:
    clock = world.clock
    if clock.state != w.RUNNING or clock.time >= until or clock.out >= clock.wanted:
        return False
    return not clock.stale or (rebuild(world) and clock.people > 0)


@kernel
def _stop_at_walls(world: World, dt: float, slide: bool) -> bool:
    """Forces alone do not hold a wall. Whoever would pass one slides along it, or else halts."""
    people, walls, ends = world.people, world.walls, world.ends
    skin, changed = _SKIN if slide else _SKIN / 2, False
    longest = np.float32(dt)
    for k in range(np.uint32(world.clock.pairs), np.uint32(world.clock.links)):
        i, wall = ends[w.FIRST, k], ends[w.WALL, k]
        x, y, vx, vy = people[w.X, i], people[w.Y, i], people[w.VX, i], people[w.VY, i]
        offset = left_of(walls, wall, x, y)
        if abs(offset) > (abs(vx) + abs(vy)) * longest + np.float32(2 * _SKIN):  # as nearly all are
            continue
        side = 1 if offset >= 0 else -1
        approach = side * (vx * walls[wall, TY] - vy * walls[wall, TX])
        room = abs(offset) - skin
        if approach * dt <= max(room, 0):
            continue
        start, end = along(walls, wall, x, y), along(walls, wall, x + vx * dt, y + vy * dt)
        touch = start + (end - start) * max(room, 0) / (approach * dt)
        if max(touch, end) < -skin or min(touch, end) > walls[wall, LENGTH] + skin:
            continue
        excess = side * (approach - room / dt)
        people[w.VX, i] = vx - excess * walls[wall, TY] if slide else 0
        people[w.VY, i] = vy + excess * walls[wall, TX] if slide else 0
        changed = True
    return changed


@kernel
def _count_exits(world: World, dt: float) -> None:
    """A person is out when their centre first crosses an exit. Past it they head straight on."""
    clock, people, exits, departures = world.clock, world.people, world.exits, world.departures
    for n in range(clock.near):
        i, e = world.lists[w.NEAR_PERSON, n], world.lists[w.NEAR_EXIT, n]
        x, y = people[w.X, i], people[w.Y, i]
        # Rounded as `move` will round, so that no crossing can fall between two steps.
        new_x, new_y = x + people[w.VX, i] * dt, y + people[w.VY, i] * dt
        before, after = left_of(exits, e, x, y), left_of(exits, e, new_x, new_y)
        if people[w.EXIT, i] == 0:
            if clock.only_first_leaves and people[w.ID, i] != 0:
                continue
            if not -0.02 <= crossing(exits, e, x, y, new_x, new_y) <= exits[e, LENGTH] + 0.02:
                continue
            people[w.EXIT, i], people[w.SIDE, i] = e + 1, 1 if after > 0 else -1
            if clock.out < departures.shape[1]:
                departures[w.WHEN, clock.out] = clock.time + dt * before / (before - after)
                departures[w.WHO, clock.out], departures[w.WHERE, clock.out] = people[w.ID, i], e
                clock.out += 1
            else:
                clock.state = w.FULL
        if people[w.EXIT, i] == e + 1:
            side = people[w.SIDE, i] if people[w.SIDE, i] * after >= 0 else 0  # 0: pushed back in
            people[w.HEADING_X, i], people[w.HEADING_Y, i] = -side * exits[e, TY], side * exits[e, TX]


@shared
def move(world: World, step: float) -> None:
    """x += v·dt, and the clock with it."""
    clock, people, count = world.clock, world.people, world.clock.people
    x, y, vx, vy = people[w.X], people[w.Y], people[w.VX], people[w.VY]
    dt = x.dtype.type(step)
    broken = 0
    for i in range(count):
        speed = math.sqrt(vx[i] * vx[i] + vy[i] * vy[i])
        broken += not speed < np.float32(np.inf)
        cap = min(ONE, MAX_SPEED / speed)
        vx[i] *= cap
        vy[i] *= cap
    if broken or not step >= SHORTEST_STEP:
        clock.state = w.UNSTABLE
        return
    slide = count > 0
    while _stop_at_walls(world, step, slide):
        slide = False
    _count_exits(world, dt)
    for i in range(count):
        x[i] += vx[i] * dt
        y[i] += vy[i] * dt
    listed_x, listed_y, leeway = people[w.LISTED_X], people[w.LISTED_Y], people[w.LEEWAY]
    strayed, slack = 0, x.dtype.type(clock.slack)
    for i in range(count):
        dx, dy, allowed = x[i] - listed_x[i], y[i] - listed_y[i], leeway[i] + slack
        strayed += dx * dx + dy * dy > allowed * allowed
    clock.stale, clock.drift = strayed > 0, clock.largest_leeway + slack
    clock.time += step
    clock.step = step
    if len(world.lines):
        cross_lines(world, dt)
