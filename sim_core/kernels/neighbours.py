"""Neighbour lists: who is near whom, and near which wall or exit.

Each person has a leeway that grows with their speed, and the lists hold until somebody uses theirs
up. One skin for all would let the few who run force a rebuild for the many who creep.

A model whose pairs fade out towards the cutoff may allow some slack beyond the leeway. It then notices a
distant neighbour a little late, and needs far fewer rebuilds.
"""

import math
from typing import Any

import numpy as np

from ..result import Array
from . import world as w
from .cells import GONE, cells_near, column_at, row_at, sort_people
from .jit import inline, kernel, shared
from .lanes import WIDTH, append_where, gather, indices, load, store, where
from .seams import carry_over_seams, find_seams, seen_from, views
from .segments import (
    BODY,
    DOOR_OF,
    LENGTH,
    OUTERMOST,
    SHUT,
    along,
    is_open_to,
    left_of,
    towards,
)
from .world import World

_WALL_FLAG = 2**31


@kernel
def _keep_contacts(world: World, listed: int) -> None:
    """Note the contacts and their memory under people's new numbers. There were `listed` pairs."""
    ends, rank = world.ends, world.places[w.RANK]
    for c in range(world.clock.contacts):
        k = ends[w.CONTACT, c]
        other = rank[ends[w.SECOND, k]] if k < listed else _WALL_FLAG + ends[w.WALL, k]
        world.lists[w.KEPT_FIRST, c], world.lists[w.KEPT_OTHER, c] = rank[ends[w.FIRST, k]], other
        world.links[w.LINK_FX, c] = world.links[w.MEMORY, k]


@kernel
def _restore_contacts(world: World) -> None:
    clock, ends, memory = world.clock, world.ends, world.links[w.MEMORY]
    pairs_from, leeway = world.places[w.PAIRS_FROM], world.people[w.LEEWAY]
    for k in range(clock.links):
        memory[k] = 0
    for c in range(clock.contacts):
        i, j = world.lists[w.KEPT_FIRST, c], world.lists[w.KEPT_OTHER, c]
        if i >= clock.people:
            continue
        if j >= _WALL_FLAG:
            k = world.places[w.FIRST_WALL_LINK, i]
            while k != GONE:
                if ends[w.WALL, k] == j - _WALL_FLAG:
                    memory[k] = world.links[w.LINK_FX, c]
                k = ends[w.NEXT, k]
        elif j < clock.people:
            if not _owns(leeway[i], leeway[j], i, j):
                i, j = j, i
            for k in range(pairs_from[i], pairs_from[i + 1]):
                if ends[w.SECOND, k] == j:
                    memory[k] = world.links[w.LINK_FX, c]
                    break


@inline
def _owns(leeway_i: float, leeway_j: float, i: int, j: int) -> bool:
    """A pair is listed once, by whoever looks further."""
    return (leeway_i > leeway_j) | ((leeway_i == leeway_j) & (i < j))


@kernel
def _grant_leeway(world: World) -> float:
    clock, people = world.clock, world.people
    largest = 0.0
    for i in range(clock.people):
        travel = clock.lookahead * math.sqrt(people[w.VX, i] ** 2 + people[w.VY, i] ** 2)
        people[w.LEEWAY, i] = clock.margin + (travel if travel > clock.margin / 2 else 0)
        people[w.LISTED_X, i], people[w.LISTED_Y, i] = people[w.X, i], people[w.Y, i]
        world.places[w.FIRST_WALL_LINK, i] = GONE
        largest = max(largest, people[w.LEEWAY, i])
    return largest


@kernel
def _list_pairs(world: World) -> bool:
    clock, people, cells = world.clock, world.people, world.cells
    x, y, leeway, radius = people[w.X], people[w.Y], people[w.LEEWAY], people[w.RADIUS]
    first, second, pairs_from = world.ends[w.FIRST], world.ends[w.SECOND], world.places[w.PAIRS_FROM]
    real = x.dtype.type
    cutoff, least = real(clock.cutoff), real(clock.margin)
    k, clock.seam_pairs = np.uint64(0), 0
    for i in range(clock.people):
        pairs_from[i] = k
        slack = leeway[i]
        window = cutoff + slack + slack
        # Whoever has the least leeway owns only pairs with people further on in memory.
        after = np.uint32(i + 1 if slack == least else 0)
        for view in range(views(world, i, window)):
            (xi, yi), first_in_view = seen_from(world, i, view), k
            low_row = row_at(world, yi if slack == least and view == 0 else yi - window)
            high_row = row_at(world, yi + window)
            low, high = column_at(world, xi - window), column_at(world, xi + window) + 1
            for row in range(low_row, high_row + 1):
                start = max(cells[np.uint64(row * clock.columns + low)], after)
                stop = cells[np.uint64(row * clock.columns + high)]
                if k + stop - min(start, stop) + WIDTH >= len(second):
                    return False
                while start < stop:
                    j, theirs = indices(start), load(leeway, start)
                    dx, dy, within = xi - load(x, start), yi - load(y, start), cutoff + slack + theirs
                    is_listed = (
                        (dx * dx + dy * dy < within * within) & _owns(slack, theirs, i, j) & (j < stop)
                    )
                    k = append_where(is_listed, start, second, k)
                    start += np.uint32(WIDTH)
            for pair in range(first_in_view, k if view and len(world.parts) > 1 else first_in_view):
                world.lists[w.SEAM_PAIR, clock.seam_pairs] = pair
                clock.seam_pairs += 1
        for pad in range(w.BLOCK - 1):
            second[k + np.uint64(pad)] = clock.people
        k = (k + np.uint64(w.BLOCK - 1)) // np.uint64(w.BLOCK) * np.uint64(w.BLOCK)
        for pair in range(np.uint64(pairs_from[i]), k):
            first[pair] = i
            world.links[w.REACH, pair] = radius[i] + radius[second[pair]]
    pairs_from[clock.people] = clock.pairs = k
    return True


@kernel
def _list_near(
    world: World, rows: Array, are_exits: Any, reach: float, who: Array, which: Array, k: Any
) -> Any:
    """From slot k on, list people within `reach` of each exit that they may take, or of each wall that
    stops them. The next free slot, or -1."""
    people, cells, reach_of_cells = world.people, world.cells, reach + world.clock.largest_leeway
    size = np.uint64(k)
    for s in range(len(rows)):
        first_cells, width = cells_near(world, rows, s, reach_of_cells)
        for first in first_cells:
            i, stop = cells[np.uint64(first)], cells[np.uint64(first + width)]
            while i < stop:
                if size + np.uint64(WIDTH) >= len(who):
                    return -1
                dx, dy = towards(rows, s, load(people[w.X], i), load(people[w.Y], i))
                within = load(people[w.LEEWAY], i) + reach
                is_near = (dx * dx + dy * dy < within * within) & (indices(i) < stop)
                is_wanted = is_open_to(rows, s, load(people[w.OWN_EXIT], i)) == are_exits
                store(which, size, where(is_near, np.uint32(s), np.uint32(s)))
                size = append_where(is_near & is_wanted, i, who, size)
                i += np.uint32(WIDTH)
    return np.int64(size)


@inline
def _beside(walls: Array, wall: int, x: Any, y: Any, leeway: Any) -> tuple[Any, Any, Any, Any]:
    """How far somebody is to the left of a wall. And, while the lists hold, whether they stay before its
    start, stay beyond its end, or may come to its other side: round an end, or because it is a door.
    """
    offset, to_start = left_of(walls, wall, x, y), along(walls, wall, x, y)
    to_end = walls[wall, LENGTH] - to_start
    is_passable = (to_start < leeway) | (to_end < leeway) | (walls[wall, DOOR_OF] != SHUT)
    return offset, to_start < -leeway, to_end < -leeway, (abs(offset) < leeway) & is_passable


@kernel
def _link_walls(world: World) -> bool:
    """Complete the wall links, and watch each pair that such a wall may come between."""
    clock, people, ends, index = world.clock, world.people, world.ends, world.places
    x, y, leeway, second = people[w.X], people[w.Y], people[w.LEEWAY], ends[w.SECOND]
    watched_pairs, watched = world.lists[w.WATCHED_PAIR], np.uint64(0)
    for k in range(clock.pairs, clock.links):
        i, wall = ends[w.FIRST, k], ends[w.WALL, k]
        ends[w.SECOND, k], world.links[w.REACH, k] = (
            clock.people,
            people[w.RADIUS, i] + world.walls[wall, BODY],
        )
        ends[w.NEXT, k], index[w.FIRST_WALL_LINK, i] = index[w.FIRST_WALL_LINK, i], k
        if world.walls[wall, BODY] > 0 or world.walls[wall, OUTERMOST] > 0:
            continue
        side, before, beyond, may_switch = _beside(world.walls, wall, x[i], y[i], leeway[i])
        pair, stop, first = index[w.PAIRS_FROM, i], index[w.PAIRS_FROM, i + 1], watched
        if clock.slack and side < 0:  # settled links need only the walls that face a person
            continue
        if watched + stop - pair + WIDTH >= len(watched_pairs):
            return False
        while pair < stop:
            j = where(indices(pair) < stop, load(second, pair), clock.people)
            other, is_before, is_beyond, switches = _beside(
                world.walls, wall, gather(x, j), gather(y, j), gather(leeway, j)
            )
            passes_it = (before & is_before) | (beyond & is_beyond) | (j == clock.people)
            may_part = ((side * other <= 0) | may_switch | switches) & ~passes_it
            watched = append_where(may_part, pair, watched_pairs, watched)
            pair += np.uint32(WIDTH)
        for n in range(first, watched):
            world.lists[w.WATCHED_WALL, n] = wall
    clock.watched = watched
    return True


@shared
def rebuild(world: World) -> bool:
    """Make all lists anew. False, with the state FULL, if they do not fit."""
    clock, ends, lists = world.clock, world.ends, world.lists
    if len(world.parts) > 1:
        carry_over_seams(world)
    sort_people(world)
    _keep_contacts(world, clock.pairs)
    clock.largest_leeway = _grant_leeway(world)
    clock.drift, clock.listed_at, clock.links_are_settled = 0, clock.time, False
    if len(world.lines):
        find_seams(world)
    if _list_pairs(world):
        reach = clock.cutoff
        clock.links = _list_near(
            world, world.walls, np.bool_(False), reach, ends[w.FIRST], ends[w.WALL], clock.pairs
        )
        who, which = lists[w.NEAR_PERSON], lists[w.NEAR_EXIT]
        reach = reach / 2 + clock.slack
        clock.near = _list_near(world, world.exits, np.bool_(True), reach, who, which, np.int64(0))
        if clock.links >= 0 and clock.near >= 0 and _link_walls(world):
            _restore_contacts(world)
            clock.stale = False
            return True
    clock.state = w.FULL
    return False
