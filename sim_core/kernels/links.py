"""Geometry of the listed links, and the sum of their forces. No model's law is in here."""

import math
from typing import Any

import numpy as np

from ..result import Array
from . import world as w
from .cells import GONE
from .jit import inline, kernel, shared
from .lanes import WIDTH, gather, indices, load, store, where
from .seams import seen_from
from .segments import (
    AX,
    AY,
    BEFORE_TX,
    BEFORE_TY,
    BODY,
    FREE_END,
    IN_FLIGHT,
    LENGTH,
    OUTDOORS,
    OUTERMOST,
    SHIFT_X,
    SHIFT_Y,
    TO,
    TX,
    TY,
    along,
    crossing,
    intersection,
    left_of,
    straddles,
    towards,
)
from .world import World

JAMB = 0.3  # m of wall beside a door round which people still feel each other
ZERO: Any = np.float32(0)  # a Python float would turn float32 arithmetic into float64
ONE: Any = np.float32(1)
unsigned: Any = np.uint64  # such an index needs no check for being negative
_TINY: Any = np.float32(1e-6)


@inline
def quick_exp(x: Any) -> Any:
    """e^x in float32, as (Taylor series of x/64)^64. It vectorises, and is good to 1e-5 for |x| < 12."""
    f = np.float32
    y = min(max(x, f(-30)), f(30)) * f(1 / 64)
    y = ONE + y * (ONE + y * (f(1 / 2) + y * (f(1 / 6) + y * (f(1 / 24) + y * f(1 / 120)))))
    for _ in range(6):
        y *= y
    return y


@inline
def exp(x: Any) -> Any:
    if isinstance(x, np.float32):
        return quick_exp(x)
    return math.exp(min(x, 30.0))


@inline
def direction(dx: Any, dy: Any) -> tuple[Any, Any, Any]:
    """Unit vector and length. Coincident points are parted along x."""
    dx = dx if abs(dx) + abs(dy) > _TINY else _TINY
    distance = math.sqrt(dx * dx + dy * dy)
    inverse = ONE / distance
    return dx * inverse, dy * inverse, distance


@inline
def of_first(world: World, row: Array, k: Any) -> Any:
    """A row's values as lanes, for the first people of the pairs from k on, which are two blocks."""
    first = world.ends[w.FIRST]
    return where(indices(0) < w.BLOCK, row[first[unsigned(k)]], row[first[unsigned(k + w.BLOCK)]])


@inline
def of_second(world: World, row: Array, k: Any) -> Any:
    return gather(row, load(world.ends[w.SECOND], k))


@inline
def _wall_acts(world: World, wall: int, i: int) -> bool:
    """Faces act on their walkable side, and a corner acts once: as the start of the next wall."""
    walls, people = world.walls, world.people
    x, y, passed = people[w.X, i], people[w.Y, i], int(people[w.EXIT, i])
    outdoors = passed > 0 and world.exits[passed - 1, OUTDOORS] > 0
    position = along(walls, wall, x, y)
    if 0 <= position < walls[wall, LENGTH]:
        return outdoors or left_of(walls, wall, x, y) >= 0
    if walls[wall, BODY] > 0:
        return True
    if world.clock.open_ends:
        return False
    if position > 0:
        return walls[wall, FREE_END] > 0
    before_x, before_y = walls[wall, BEFORE_TX], walls[wall, BEFORE_TY]
    juts = before_x * walls[wall, TY] - before_y * walls[wall, TX] <= 0
    return (juts or outdoors) and (x - walls[wall, AX]) * before_x + (y - walls[wall, AY]) * before_y >= 0


@inline
def is_parted(walls: Array, wall: int, x0: Any, y0: Any, x1: Any, y1: Any) -> Any:
    """Whether a wall stands between two points, or lanes of them. It has no branch to mispredict."""
    position = intersection(walls, wall, x0, y0, x1, y1)
    start = JAMB * ((walls[wall, BEFORE_TX] == 0) & (walls[wall, BEFORE_TY] == 0))
    end = walls[wall, LENGTH] - JAMB * walls[wall, FREE_END]
    return straddles(walls, wall, x0, y0, x1, y1) & (start <= position) & (position <= end)


@inline
def _own_wall_parts(world: World, i: int, x: float, y: float) -> bool:
    """Whether a wall that is listed for person i parts them from a point."""
    walls, own_x, own_y = world.walls, world.people[w.X, i], world.people[w.Y, i]
    k = world.places[w.FIRST_WALL_LINK, i]
    while k != GONE:
        wall = world.ends[w.WALL, k]
        if (
            not walls[wall, OUTERMOST]
            and straddles(walls, wall, own_x, own_y, x, y)  # most do not, and this is quick
            and is_parted(walls, wall, own_x, own_y, x, y)
        ):
            return True
        k = world.ends[w.NEXT, k]
    return False


@inline
def is_hidden(world: World, i: int, j: int, view: int) -> bool:
    """Whether a wall parts person i from j, whom they found in this view."""
    x, y, lines, s = world.people[w.X], world.people[w.Y], world.lines, world.places[w.SEAM, i]
    shift_x = shift_y = ZERO
    if view and len(world.parts) > 1:
        if world.people[w.PART, j] != lines[s, TO]:
            return True
        shift_x, shift_y, width = lines[s, SHIFT_X], lines[s, SHIFT_Y], lines[s, LENGTH]
        there_x, there_y = x[j] - shift_x, y[j] - shift_y
        here, there = along(lines, s, x[i], y[i]), along(lines, s, there_x, there_y)
        if lines[s, IN_FLIGHT] and min(here, there) >= 0 and max(here, there) <= width:
            return False  # on one straight flight, where either may have walked on beyond the seam
        if not -JAMB <= crossing(lines, s, x[i], y[i], there_x, there_y) <= width + JAMB:
            return True
    return _own_wall_parts(world, i, x[j] - shift_x, y[j] - shift_y) or _own_wall_parts(
        world, j, x[i] + shift_x, y[i] + shift_y
    )


@shared
def separate(world: World) -> None:
    """Set (NX, NY) to the vector from the neighbour, or the wall, to the first person (m)."""
    clock, ends, walls = world.clock, world.ends, world.walls
    x, y, dx, dy = world.people[w.X], world.people[w.Y], world.links[w.NX], world.links[w.NY]
    first, second, is_settled = ends[w.FIRST], ends[w.SECOND], clock.links_are_settled
    for block in range(clock.pairs // w.BLOCK):
        i = first[unsigned(w.BLOCK * block)]
        xi, yi = x[i], y[i]
        for lane in range(w.BLOCK):
            k = unsigned(w.BLOCK * block + lane)
            j = second[k]
            dx[k], dy[k] = xi - x[j], yi - y[j]
    if clock.period > 0:
        period = x.dtype.type(clock.period)
        for k in range(clock.pairs):
            dx[k] -= period * np.rint(dx[k] / period)
    for n in range(0 if is_settled else clock.watched):
        k, wall = world.lists[w.WATCHED_PAIR, n], world.lists[w.WATCHED_WALL, n]
        i, j = first[k], second[k]
        dx[k] += np.float32(w.FAR) * np.float32(is_parted(walls, wall, x[i], y[i], x[j], y[j]))
    for n in range(clock.seam_pairs):
        k = world.lists[w.SEAM_PAIR, n]
        i, j = first[k], second[k]
        image_x, image_y = seen_from(world, i, 1)
        dx[k], dy[k] = (
            w.FAR if not is_settled and is_hidden(world, i, j, 1) else image_x - x[j],
            image_y - y[j],
        )
    for k in range(np.uint32(clock.pairs), np.uint32(clock.links)):
        i, wall = first[k], ends[w.WALL, k]
        to_x, to_y = towards(walls, wall, x[i], y[i])
        dx[k], dy[k] = -to_x if is_settled or _wall_acts(world, wall, i) else w.FAR, -to_y


@kernel
def settle_links(world: World) -> None:
    """After `separate`: whichever links act now, and no others, act until the next rebuild."""
    apart, reach = world.links[w.NX], world.links[w.REACH]
    for k in range(0, world.clock.links, WIDTH):
        store(reach, k, where(load(apart, k) > w.FAR / 2, -w.FAR, load(reach, k)))
    world.clock.links_are_settled = True


@kernel
def find_contacts(world: World) -> float:
    """List the links that overlap. Returns the deepest overlap (m)."""
    overlap, contact = world.links[w.OVERLAP], world.ends[w.CONTACT]
    count = np.uint64(0)
    for k in range(world.clock.links):
        contact[count] = k
        count += np.uint64(overlap[k] > ZERO)
    world.clock.contacts = count
    deepest = ZERO
    for c in range(count):
        deepest = max(deepest, overlap[contact[c]])
    return deepest


@kernel
def sum_forces(world: World) -> None:
    """Each link pushes its first person, and its second the opposite way (N)."""
    clock, first, second = world.clock, world.ends[w.FIRST], world.ends[w.SECOND]
    fx, fy = world.people[w.FX], world.people[w.FY]
    link_x, link_y = world.links[w.LINK_FX], world.links[w.LINK_FY]
    for i in range(clock.people):
        fx[i] = fy[i] = 0
    for block in range(clock.pairs // w.BLOCK):
        i, sum_x, sum_y = first[unsigned(w.BLOCK * block)], ZERO, ZERO
        for lane in range(w.BLOCK):
            k = unsigned(w.BLOCK * block + lane)
            j, push_x, push_y = second[k], link_x[k], link_y[k]
            sum_x, sum_y = sum_x + push_x, sum_y + push_y
            fx[j] -= push_x
            fy[j] -= push_y
        fx[i] += sum_x
        fy[i] += sum_y
    for k in range(np.uint32(clock.pairs), np.uint32(clock.links)):
        fx[first[k]] += link_x[k]
        fy[first[k]] += link_y[k]
