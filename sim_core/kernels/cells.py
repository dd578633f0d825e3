"""Sorting people into cells, so that neighbours in space are neighbours in memory."""

import math

import numpy as np

from ..result import Array
from . import world as w
from .jit import inline, kernel
from .segments import AX, AY, LENGTH, RUN_LEFT, RUN_RIGHT, TX, TY, left_of
from .world import World

GONE = np.uint32(2**32 - 1)


@inline
def column_at(world: World, x: float) -> int:
    clock = world.clock
    return min(max(int((x - clock.left) * (1 / clock.cell_width)), 0), clock.columns - 1)


@inline
def row_at(world: World, y: float) -> int:
    clock = world.clock
    return min(max(int((y - clock.bottom) * (1 / clock.cell_height)), 0), clock.rows - 1)


@inline
def cells_near(world: World, rows: Array, s: int, reach: float) -> tuple[range, int]:
    """The cells within `reach` of a segment's bounds: the first in each row of the grid, and how many."""
    clock, x0, y0 = world.clock, rows[s, AX], rows[s, AY]
    x1, y1 = x0 + rows[s, LENGTH] * rows[s, TX], y0 + rows[s, LENGTH] * rows[s, TY]
    left, right, bottom, top = (
        min(x0, x1) - reach,
        max(x0, x1) + reach,
        min(y0, y1) - reach,
        max(y0, y1) + reach,
    )
    if (
        right < clock.left
        or top < clock.bottom
        or left > clock.left + clock.columns * clock.cell_width
        or bottom > clock.bottom + clock.rows * clock.cell_height
    ):
        return range(0), 0
    low, columns = column_at(world, left), clock.columns
    first_cells = range(row_at(world, bottom) * columns + low, (row_at(world, top) + 1) * columns, columns)
    return first_cells, column_at(world, right) + 1 - low


@kernel
def _retire(world: World) -> None:
    """Wrap a periodic corridor round, and remove or re-inject those well past their exit."""
    clock, people, exits = world.clock, world.people, world.exits
    for i in range(clock.people):
        world.places[w.CELL_OF, i] = 0
        if clock.period > 0:
            people[w.X, i] -= clock.period * np.rint(people[w.X, i] / clock.period)
        if people[w.EXIT, i] == 0:
            continue
        e, side = int(people[w.EXIT, i]) - 1, people[w.SIDE, i]
        beyond = side * left_of(exits, e, people[w.X, i], people[w.Y, i])
        if beyond < exits[e, RUN_LEFT if side > 0 else RUN_RIGHT]:
            continue
        if clock.reinjection > 0:
            back = side * (beyond + clock.reinjection)
            people[w.X, i] += back * exits[e, TY]
            people[w.Y, i] -= back * exits[e, TX]
            people[w.EXIT, i] = people[w.HEADING_X, i] = people[w.HEADING_Y, i] = 0
        else:
            world.places[w.CELL_OF, i] = GONE


@kernel
def _lay_grid(world: World) -> None:
    """Cover the crowd with cells: rows as high as the search range, if there are cells enough."""
    clock, x, y = world.clock, world.people[w.X], world.people[w.Y]
    left, right, bottom, top = x[0], x[0], y[0], y[0]
    for i in range(clock.people):
        left, right = min(left, x[i]), max(right, x[i])
        bottom, top = min(bottom, y[i]), max(top, y[i])
    clock.left, clock.bottom = left, bottom
    clock.cell_height = clock.cutoff + 2 * clock.margin
    while True:
        clock.cell_width = clock.cell_height / 2
        clock.columns = int((right - left) / clock.cell_width) + 1
        clock.rows = int((top - bottom) / clock.cell_height) + 1
        if clock.columns * clock.rows + 2 <= len(world.cells):
            return
        clock.cell_height *= math.sqrt(2)


@kernel
def sort_people(world: World) -> None:
    """Counting sort by cell. Cell c then holds cells[c]..cells[c + 1], and RANK is old -> new."""
    clock, people, cells = world.clock, world.people, world.cells
    cell_of, rank, spare = world.places[w.CELL_OF], world.places[w.RANK], people[w.SPARE]
    _retire(world)
    _lay_grid(world)
    before, count = clock.people, clock.columns * clock.rows
    for c in range(count + 2):
        cells[c] = 0
    for i in range(before):
        if cell_of[i] == GONE:
            cell_of[i] = count  # after everyone else
        else:
            cell_of[i] = row_at(world, people[w.Y, i]) * clock.columns + column_at(world, people[w.X, i])
        cells[cell_of[i]] += 1
    total = 0
    for c in range(count + 1):
        total += cells[c]
        cells[c] = total
    for i in range(before - 1, -1, -1):
        cells[cell_of[i]] -= 1
        rank[i] = cells[cell_of[i]]
    clock.people = cells[count]
    for field in range(w.CARRIED):
        row = people[field]
        for i in range(before):
            spare[rank[i]] = row[i]
        for i in range(before):
            row[i] = spare[i]
        row[clock.people] = w.FAR if field == w.Y else 0  # the ghost
