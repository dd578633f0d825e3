"""Tables of straight segments (walls, exits, goals), and the geometry that kernels do on them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..result import Array
from .jit import inline

# Columns of every table: start point, unit tangent, length.
AX, AY, TX, TY, LENGTH = range(5)
# Walls: the tangent of the wall that leads into this one (zero if none does), and whether the far
# end is free. The walkable side is on the left.
# Somebody who waits is a wall of no length, with the radius of their BODY.
# A door is a wall to those who were sent to another exit: DOOR_OF is then 1 + the number of its own.
# An OUTERMOST wall has nobody behind it, so it hides nobody.
BEFORE_TX, BEFORE_TY, FREE_END, BODY, DOOR_OF, OUTERMOST = range(5, 11)
SHUT, OPEN = 0, -1  # values of DOOR_OF, for everybody
# Exits: whether it leads outdoors, and how far people walk on to its left and right (m).
# Its DOOR_OF is 1 + the number of the scenario's exit that it belongs to.
OUTDOORS, RUN_LEFT, RUN_RIGHT = range(5, 8)
# Goals: the shift to where it must be seen.
SIGHT_X, SIGHT_Y = range(5, 7)
# Lines: the row of World.passages in which it counts, or -1. A seam has its own part on the left, and leads
# TO another (else -1), which lies so far away. It ends the route GATE, and the route BACK leads back to it.
# One that lies IN_FLIGHT has the same walls on both sides, in both parts.
COUNTER, TO, SHIFT_X, SHIFT_Y, GATE, BACK, IN_FLIGHT = range(5, 12)


def segment_table(ends: ArrayLike) -> Array:
    """Rows for segments given as (segment, start or end, xy)."""
    points = np.asarray(ends, float).reshape(-1, 2, 2)
    step = points[:, 1] - points[:, 0]
    rows = np.zeros((len(points), IN_FLIGHT + 1))
    rows[:, [AX, AY]] = points[:, 0]
    rows[:, LENGTH] = np.hypot(*step.T)
    rows[:, [TX, TY]] = step / np.maximum(rows[:, [LENGTH]], 1e-12)
    return rows


def ends_of(rows: Array) -> Array:
    """The inverse of `segment_table`."""
    starts = rows[:, [AX, AY]]
    return np.stack([starts, starts + rows[:, [TX, TY]] * rows[:, [LENGTH]]], axis=1)


def distances_to(rows: Array, points: Array) -> Array:
    """The distance from each of `points` (point, xy) to the nearest segment."""
    nearest = np.full(len(points), np.inf)
    for row in rows:
        offsets, tangent = points - row[[AX, AY]], row[[TX, TY]]
        offsets -= np.clip(offsets @ tangent, 0, row[LENGTH])[:, None] * tangent
        nearest = np.minimum(nearest, np.hypot(*offsets.T))
    return nearest


@inline
def is_open_to(rows: Array, s: int, own_exit: Any) -> Any:
    """Whether this is a way out for somebody with that OWN_EXIT, or for lanes of them."""
    door = rows[s, DOOR_OF]
    return (door != SHUT) & ((door == OPEN) | (own_exit == 0) | (own_exit == door))


@inline
def along(rows: Array, s: int, x: float, y: float) -> float:
    return (x - rows[s, AX]) * rows[s, TX] + (y - rows[s, AY]) * rows[s, TY]


@inline
def left_of(rows: Array, s: int, x: float, y: float) -> float:
    return (y - rows[s, AY]) * rows[s, TX] - (x - rows[s, AX]) * rows[s, TY]


@inline
def towards(rows: Array, s: int, x: float, y: float) -> tuple[float, float]:
    """The vector from (x, y) to the nearest point of a segment."""
    t = min(max(along(rows, s, x, y), np.float32(0)), rows[s, LENGTH])  # type: ignore[type-var]
    return rows[s, AX] + t * rows[s, TX] - x, rows[s, AY] + t * rows[s, TY] - y


@inline
def straddles(rows: Array, s: int, x0: Any, y0: Any, x1: Any, y1: Any) -> Any:
    """Whether two points, or lanes of them, lie on different sides of a segment's line."""
    return (left_of(rows, s, x0, y0) > 0) != (left_of(rows, s, x1, y1) > 0)


@inline
def intersection(rows: Array, s: int, x0: Any, y0: Any, x1: Any, y1: Any) -> Any:
    """Where along a segment's line the line through two points meets it (m)."""
    before, after = left_of(rows, s, x0, y0), left_of(rows, s, x1, y1)
    share = before / (before - after)
    return along(rows, s, x0 + share * (x1 - x0), y0 + share * (y1 - y0))


@inline
def crossing(rows: Array, s: int, x0: float, y0: float, x1: float, y1: float) -> float:
    """Where along a segment's line the path between two points crosses it; -inf if it does not."""
    return intersection(rows, s, x0, y0, x1, y1) if straddles(rows, s, x0, y0, x1, y1) else -np.inf
