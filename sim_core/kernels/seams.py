"""The parts of a building lie side by side, and are joined at seams. People see and step across them.

A search for neighbours has two views: around the person, and around their image, which is where they would
stand at the other end of a periodic corridor, or in the part beyond their nearest seam.
"""

import math
from typing import Any

import numpy as np

from . import world as w
from .cells import GONE
from .jit import inline, kernel
from .segments import (
    BACK,
    COUNTER,
    GATE,
    IN_FLIGHT,
    LENGTH,
    SHIFT_X,
    SHIFT_Y,
    TO,
    TX,
    TY,
    along,
    left_of,
    towards,
)
from .world import World

_LONGEST_STEP = 0.5  # m, at the top speed
_ROUNDING = 0.005  # m; a shift may land somebody so far on the wrong side of a seam


@inline
def _lines_of(world: World, i: int) -> range:
    part = int(world.people[w.PART, i])
    return range(int(world.parts[part, w.FIRST_LINE]), int(world.parts[part, w.LAST_LINE]))


@kernel
def find_seams(world: World) -> None:
    """Set each person's SEAM and NEAR_LINE."""
    people, lines = world.people, world.lines
    for i in range(world.clock.people):
        x, y, nearest, least, is_near = people[w.X, i], people[w.Y, i], GONE, np.inf, False
        reach = people[w.LEEWAY, i] + world.clock.slack + _LONGEST_STEP
        for s in _lines_of(world, i):
            dx, dy = towards(lines, s, x, y)
            squared = dx * dx + dy * dy
            is_near |= squared < reach * reach
            if (lines[s, TO] >= 0) & (squared < least) & (left_of(lines, s, x, y) > -_ROUNDING):
                nearest, least = np.uint32(s), squared
        world.places[w.SEAM, i], world.places[w.NEAR_LINE, i] = nearest, is_near


@inline
def views(world: World, i: int, reach: Any) -> int:
    """2 if person i may have neighbours within `reach` of their image, else 1."""
    x, y, period = world.people[w.X, i], world.people[w.Y, i], world.clock.period
    if len(world.parts) == 1:
        return 2 if period > 0 and abs(x) + reach > period / 2 else 1
    if world.places[w.SEAM, i] == GONE:
        return 1
    dx, dy = towards(world.lines, world.places[w.SEAM, i], x, y)
    return 2 if dx * dx + dy * dy < reach * reach else 1


@inline
def seen_from(world: World, i: int, view: int) -> tuple[Any, Any]:
    x, y, s = world.people[w.X, i], world.people[w.Y, i], world.places[w.SEAM, i]
    if view == 0:
        return x, y
    if len(world.parts) == 1:
        return x - math.copysign(world.people.dtype.type(world.clock.period), x), y
    return x + world.lines[s, SHIFT_X], y + world.lines[s, SHIFT_Y]


@inline
def _carry_over(world: World, i: int, s: int) -> None:
    """Whoever was only pushed across heads back."""
    clock, people, lines, parts = world.clock, world.people, world.lines, world.parts
    old, new = int(people[w.PART, i]), int(lines[s, TO])
    size, route = divmod(int(people[w.ROUTE, i] - parts[old, w.FIRST_LAYER]), clock.routes)
    is_meant = route == lines[s, GATE]
    route = world.onward[size, int(people[w.OWN_EXIT, i]), s] if is_meant else int(lines[s, BACK])
    people[w.PART, i], people[w.ROUTE, i] = new, parts[new, w.FIRST_LAYER] + size * clock.routes + route
    people[w.X, i] += lines[s, SHIFT_X]
    people[w.Y, i] += lines[s, SHIFT_Y]
    parts[old, w.LAST_LEFT] = clock.time


@kernel
def carry_over_seams(world: World) -> None:
    """Take those who have crossed a seam into the next part, unless they have been pushed back since."""
    people = world.people
    for i in range(world.clock.people):
        if people[w.EXIT, i] == 0 and people[w.SIDE, i] > 0:
            s = int(people[w.SIDE, i]) - 1
            people[w.SIDE, i] = people[w.HEADING_X, i] = people[w.HEADING_Y, i] = 0
            if left_of(world.lines, s, people[w.X, i], people[w.Y, i]) < 0:
                _carry_over(world, i, s)


@inline
def _cross_seam(world: World, i: int, s: int) -> None:
    """New lists are dear. So in a flight, people walk straight on in their old part until those are due."""
    people, lines = world.people, world.lines
    people[w.SIDE, i] = 1 + s
    world.clock.stale |= not lines[s, IN_FLIGHT]
    if people[w.ROUTE, i] % world.clock.routes == lines[s, GATE]:
        people[w.HEADING_X, i], people[w.HEADING_Y, i] = lines[s, TY], -lines[s, TX]


@kernel
def cross_lines(world: World, dt: Any) -> None:
    """Count those who crossed a line in this step, and mark those who crossed a seam."""
    people, lines = world.people, world.lines
    for i in range(world.clock.people):
        if not world.places[w.NEAR_LINE, i]:
            continue
        x, y = people[w.X, i], people[w.Y, i]
        for s in _lines_of(world, i):
            after, is_seam = left_of(lines, s, x, y), lines[s, TO] >= 0
            if abs(after) > _LONGEST_STEP:
                continue
            before = left_of(lines, s, x - people[w.VX, i] * dt, y - people[w.VY, i] * dt)
            out = after < min(before, 0) and before > -_ROUNDING
            back = after > max(before, 0) and before < _ROUNDING and not is_seam
            if not (out or back) or not -0.05 <= along(lines, s, x, y) <= lines[s, LENGTH] + 0.05:
                continue
            if lines[s, COUNTER] >= 0:
                counter, who = int(lines[s, COUNTER]), int(people[w.ID, i])
                world.passages[counter, who] = min(world.passages[counter, who], world.clock.time)
            if is_seam and people[w.EXIT, i] == 0:
                _cross_seam(world, i, s)
