"""Lines of sight in a plan, and the two searches that rest on them. Lengths are in metres."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..kernels.jit import entry, inline, kernel
from ..kernels.segments import AX, AY, LENGTH, SIGHT_X, SIGHT_Y, TX, TY, crossing, segment_table, towards
from ..kernels.world import CELL
from ..result import Array
from .floor import edges, rings

_AROUND = 1.0  # a goal's flood covers all that sees it within this, since its own wedge starts out thin


class Sight(NamedTuple):
    """`blockers` by square tiles: tile t has the rows `listed[first[t] : first[t + 1]]`."""

    blockers: Array
    first: Array
    listed: Array
    left: float
    bottom: float
    tile: float
    columns: int
    rows: int


def sight_within(region: BaseGeometry) -> Sight:
    """A tile also lists what is within half a tile of it. So a ray need look only once in each tile."""
    ends = np.array([ends for ring in rings(region) for ends in edges(ring)])
    left, bottom, right, top = region.bounds
    tile = math.sqrt((right - left) * (top - bottom) / len(ends))
    columns, rows = int((right - left) / tile) + 1, int((top - bottom) / tile) + 1
    x, y = (np.mgrid[:columns, :rows].reshape(2, -1) - 0.5) * tile + [[left], [bottom]]
    boxes = shapely.box(x, y, x + 2 * tile, y + 2 * tile)
    tiles, listed = shapely.STRtree(shapely.linestrings(ends)).query(boxes, "intersects")
    first = np.searchsorted(tiles, np.arange(columns * rows + 1))
    return Sight(segment_table(ends), first, np.ascontiguousarray(listed), left, bottom, tile, columns, rows)


@kernel
def _sees(sight: Sight, x0: float, y0: float, x1: float, y1: float) -> bool:
    looks = int(max(abs(x1 - x0), abs(y1 - y0)) / sight.tile) + 1
    for look in range(looks):
        share = (look + 0.5) / looks
        column = min(max(int((x0 + share * (x1 - x0) - sight.left) / sight.tile), 0), sight.columns - 1)
        row = min(max(int((y0 + share * (y1 - y0) - sight.bottom) / sight.tile), 0), sight.rows - 1)
        tile = column * sight.rows + row
        for k in range(sight.first[tile], sight.first[tile + 1]):
            s = sight.listed[k]
            if -1e-4 <= crossing(sight.blockers, s, x0, y0, x1, y1) <= sight.blockers[s, LENGTH] + 1e-4:
                return False
    return True


@inline
def _seen_at(goals: Array, g: int, x: float, y: float) -> tuple[float, float, float]:
    """The distance from (x, y) to a goal, and the point of it that must be in sight."""
    dx, dy = towards(goals, g, x, y)
    return math.sqrt(dx * dx + dy * dy), x + dx + goals[g, SIGHT_X], y + dy + goals[g, SIGHT_Y]


@entry
def walk_back(sight: Sight, goals: Array, remaining: Array, is_open: Array) -> None:
    """Dijkstra's search. `remaining` starts as 0 for exits and inf for corners, and ends as each way out."""
    while True:
        g = -1
        for c in range(len(goals)):
            if is_open[c] and remaining[c] < (remaining[g] if g >= 0 else math.inf):
                g = c
        if g < 0:
            return
        is_open[g] = False
        for c in range(len(goals)):
            if is_open[c]:
                distance, end_x, end_y = _seen_at(goals, g, goals[c, AX], goals[c, AY])
                way = remaining[g] + distance
                if way < remaining[c] and _sees(sight, goals[c, AX], goals[c, AY], end_x, end_y):
                    remaining[c] = way


class Grid(NamedTuple):
    """Cells (column, row) about the origin: their goal + 1, the way by it, and who last looked at them."""

    next_goals: Array
    ways: Array
    visitors: Array
    queue: Array


@inline
def _visit(grid: Grid, g: int, column: int, row: int, queued: int) -> int:
    columns, rows = grid.next_goals.shape
    if not (0 <= column < columns and 0 <= row < rows) or grid.visitors[column, row] == g + 1:
        return queued
    grid.visitors[column, row], grid.queue[queued] = g + 1, column * rows + row
    return queued + 1


@entry
def flood(sight: Sight, goals: Array, g: int, remaining: float, grid: Grid) -> None:
    """Spread from goal g, and post it in the cells that see it and have no shorter way."""
    (columns, rows), queued, done = grid.next_goals.shape, 0, 0
    for step in range(int(goals[g, LENGTH] / CELL) + 1):
        x = goals[g, AX] + goals[g, SIGHT_X] + step * CELL * goals[g, TX]
        y = goals[g, AY] + goals[g, SIGHT_Y] + step * CELL * goals[g, TY]
        queued = _visit(grid, g, int(x / CELL + columns / 2), int(y / CELL + rows / 2), queued)
    seeds = queued
    while done < queued:
        column, row = grid.queue[done] // rows, grid.queue[done] % rows
        done += 1
        x, y = (column + 0.5 - columns / 2) * CELL, (row + 0.5 - rows / 2) * CELL
        distance, end_x, end_y = _seen_at(goals, g, x, y)
        is_shorter = remaining + distance < grid.ways[column, row] - 1e-4
        is_reached = (is_shorter or distance < _AROUND) and _sees(sight, x, y, end_x, end_y)
        if is_reached and is_shorter:
            grid.next_goals[column, row], grid.ways[column, row] = g + 1, remaining + distance
        if is_reached or done <= seeds:
            for neighbour in range(9):
                queued = _visit(grid, g, column + neighbour // 3 - 1, row + neighbour % 3 - 1, queued)
