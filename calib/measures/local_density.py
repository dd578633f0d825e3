"""How densely people stand anywhere on a storey. Units are SI.

A local density is the people within two steps of a square of floor, over the floor there. No step goes
through a wall. It is a running mean over a SPELL.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from scipy import ndimage, sparse
from shapely.geometry.base import BaseGeometry

from sim_core import Frames, Scenario
from sim_core.navigation.layout import layout_of
from sim_core.navigation.seatways import seatways_in
from sim_core.result import Array

from .crowding import CONGESTED, positions_on
from .inside import SPELL
from .tracks import interval_of

SQUARE = 0.5  # m
_SPOTS = 5  # along each side of a square at a wall
_OFFSETS = SQUARE * ((np.mgrid[:_SPOTS, :_SPOTS].reshape(2, -1).T + 0.5) / _SPOTS - 0.5)  # of the spots
_STEP = 2.0  # s between two local densities
_LEAST_FLOOR = 1.5  # m²; in less, one person more would be a crowd
_HALF_A_SEAT = 0.25  # m


def _with_seats(floor: BaseGeometry) -> BaseGeometry:
    """The seats beside a seatway count as floor, or any audience would be a crush."""
    return shapely.union_all(
        [floor, *(way.buffer(_HALF_A_SEAT, join_style="mitre") for way in seatways_in(floor))]
    )


@dataclass(frozen=True)
class LocalDensities:
    """The `values` (time, square) at the `squares` in which anybody was, with their `middles` (xy)."""

    times: Array
    squares: Array
    middles: Array
    values: Array

    @property
    def congested_shares(self) -> Array:
        """The share of the time for which each square is over IMO's density."""
        return (self.values > CONGESTED).mean(axis=0)


def _largest_pieces(is_floor: Array) -> Array:
    """Which spots (square, spot) are of the largest piece of floor in their square."""
    within_a_square = np.pad(ndimage.generate_binary_structure(2, 1)[None], ((1, 1), (0, 0), (0, 0)))
    pieces = ndimage.label(is_floor.reshape(-1, _SPOTS, _SPOTS), within_a_square)[0].reshape(is_floor.shape)
    sizes = np.bincount(pieces.ravel())[pieces] * is_floor
    return is_floor & (pieces == np.take_along_axis(pieces, sizes.argmax(axis=1)[:, None], axis=1))


class Squares:
    """A storey's floor in squares, between `edges` along x and y. They are numbered column by column."""

    def __init__(self, floor: BaseGeometry) -> None:
        shapely.prepare(floor := _with_seats(floor))
        self.edges = [
            np.arange(low, high + SQUARE, SQUARE) for low, high in np.reshape(floor.bounds, (2, 2)).T
        ]
        grid = np.stack(
            np.meshgrid(*(edges[1:] - SQUARE / 2 for edges in self.edges), indexing="ij"), axis=-1
        )
        self.shape, self.middles = grid.shape[:2], grid.reshape(-1, 2)
        is_inner = shapely.contains_xy(floor.buffer(-SQUARE), self.middles)
        self._space, on_floor = SQUARE**2 * is_inner, self.middles.copy()
        rim = np.flatnonzero(~is_inner & shapely.contains_xy(floor.buffer(SQUARE), self.middles))
        on_floor[rim] = self._share_out(floor, rim)

        numbers = np.arange(len(self.middles)).reshape(self.shape)
        pairs = np.hstack([[each[:-1].ravel(), each[1:].ravel()] for each in (numbers, numbers.T)])
        pairs = pairs[:, self._space[pairs].all(axis=0)]
        is_open = is_inner[pairs].any(axis=0)
        is_open[~is_open] = shapely.covers(floor, shapely.linestrings(on_floor[pairs[:, ~is_open].T]))
        here, there = np.hstack([pairs[:, is_open], pairs[::-1, is_open], [numbers.ravel()] * 2])
        self._within_a_step = sparse.csr_array((np.ones(len(here), bool), (here, there)), (numbers.size,) * 2)

        # People line a wall, so a window that is half cut off by one would overstate the density.
        room, self._centres = self._within_a_step @ (self._within_a_step @ self._space), numbers.flatten()
        order = np.argsort(room[there], kind="stable")
        roomier = order[room[there[order]] > room[here[order]] + 1e-9]
        self._centres[here[roomier]] = there[roomier]

    def _share_out(self, floor: BaseGeometry, rim: Array) -> Array:
        """Give each spot of the squares at a wall to a square, and return a point on the floor of each.

        A strip that a thin wall cuts off goes to the square beyond it.
        """
        spots = self.middles[rim, None] + _OFFSETS
        is_floor = shapely.contains_xy(floor, spots[..., 0], spots[..., 1])
        is_own = _largest_pieces(is_floor)
        middles = (is_own[..., None] * _OFFSETS).sum(axis=1) / np.maximum(is_own.sum(axis=1), 1)[:, None]
        away = _OFFSETS - middles[:, None]
        steps = SQUARE * np.sign(middles) * (np.abs(middles) >= np.abs(middles).max(axis=1, keepdims=True))
        self._owners = np.where(
            is_floor & ~is_own, self._numbers(self.middles[rim] - steps)[:, None], rim[:, None]
        )
        self._rows = np.full(len(self.middles), -1)
        self._rows[rim] = range(len(rim))
        np.add.at(self._space, self._owners[is_floor], (SQUARE / _SPOTS) ** 2)
        return spots[np.arange(len(rim)), np.where(is_own, np.hypot(*away.T).T, np.inf).argmin(axis=1)]

    def _numbers(self, points: Array) -> Array:
        """The squares in which these points lie, or the nearest ones."""
        cells = np.floor((points - self.middles[0]) / SQUARE + 0.5).astype(int)
        return np.ravel_multi_index(tuple(cells.T), self.shape, mode="clip")

    def _owners_of(self, points: Array) -> Array:
        """The square that each point counts for, or -1 if it is off the floor."""
        numbers = self._numbers(points)
        spots = np.floor(((points - self.middles[numbers]) / SQUARE + 0.5) * _SPOTS + 1e-9).astype(int)
        is_inside, at_wall = ((spots >= 0) & (spots < _SPOTS)).all(axis=1), self._rows[numbers] >= 0
        spot = np.ravel_multi_index(tuple(spots[at_wall].T), (_SPOTS, _SPOTS), mode="clip")
        numbers[at_wall] = self._owners[self._rows[numbers[at_wall]], spot]
        return np.where(is_inside & (self._space[numbers] > 0), numbers, -1)

    def densities(self, frames: Frames, storey: int) -> LocalDensities:
        frame, points = positions_on(frames, storey)
        is_inside = (numbers := self._owners_of(points)) >= 0
        squares, columns = np.unique(numbers[is_inside], return_inverse=True)

        step = max(_STEP, interval_of(frames))
        rows = (frames.times / step + 1e-6).astype(int)
        people = np.zeros((rows[-1] + 1, len(squares)), np.float32)
        np.add.at(people, (rows[frame[is_inside]], columns), np.float32(1))
        people /= np.bincount(rows)[:, None]
        around = (self._within_a_step[self._centres[squares]] @ self._within_a_step).astype(np.float32)
        values = (
            people @ around[:, squares].T / np.maximum(around @ self._space, _LEAST_FLOOR).astype(np.float32)
        )
        values = ndimage.uniform_filter1d(values, max(round(SPELL / step), 1), axis=0, mode="nearest")
        return LocalDensities(step * (np.arange(len(values)) + 0.5), squares, self.middles[squares], values)

    def as_map(self, squares: Array, values: Array) -> Array:
        """These squares' values (column, row), and NaN in the others."""
        grid = np.full(len(self.middles), np.nan)
        grid[squares] = values
        return grid.reshape(self.shape)


@lru_cache(maxsize=16)
def _squares(floor: BaseGeometry, stairs: tuple[BaseGeometry, ...]) -> Squares:
    """A sliver parts the floor from its staircases, in place of their walls."""
    return Squares(shapely.union_all([floor.buffer(-0.005, join_style="mitre"), *stairs]))


def squares_of(scenario: Scenario, storey: int) -> Squares:
    outlines = zip(layout_of(scenario).outlines, scenario.storey_numbers, strict=True)
    floor, *stairs = (outline for outline, number in outlines if number == storey)
    return _squares(floor, tuple(stairs))
