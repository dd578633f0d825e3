"""How densely people stand anywhere on a storey, and until when anybody is in a place. Units are SI.

A local density is the people within about 1 m of a square of floor, and not behind a wall, over the floor
there. It is a running mean over a SPELL.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely
from scipy import sparse
from scipy.ndimage import uniform_filter1d
from scipy.stats import binned_statistic_2d
from shapely.geometry.base import BaseGeometry

from sim_core import Frames, Scenario
from sim_core.navigation.layout import layout_of
from sim_core.navigation.seatways import seatways_in
from sim_core.result import Array

from .inside import SPELL
from .tracks import interval_of

SQUARE, RSET_CELL = 0.5, 0.6  # m
# IMO MSC.1/Circ.1533: a place is congested if it is over this density for more than this share of the time.
CONGESTED, SIGNIFICANT = 4.0, 0.1
# Fruin's levels A to F end at so many m² for each person.
_WALKWAYS, _STAIRS = (3.25, 2.32, 1.39, 0.93, 0.46), (1.86, 1.39, 0.93, 0.65, 0.37)
_STEP = 2.0  # s between two local densities
_LEAST_FLOOR = 1.5  # m²; in less, one person more would be a crowd
_HALF_A_SEAT = 0.25  # m


def positions_on(frames: Frames, storey: int) -> tuple[Array, Array]:
    """The frame and the point (xy) of each position on a storey."""
    is_here = np.isfinite(frames.positions[..., 0]) if frames.storeys is None else frames.storeys == storey
    return np.nonzero(is_here)[0], frames.positions[is_here]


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
        rim = np.flatnonzero(~is_inner & shapely.contains_xy(floor.buffer(SQUARE), self.middles))

        # Near a wall, 25 points tell a square's floor space, and the first on the floor stands for it.
        offsets = SQUARE * (np.mgrid[-2:3, -2:3].reshape(2, -1).T / 5)
        points = self.middles[rim, None] + offsets[np.argsort(np.hypot(*offsets.T), kind="stable")]
        is_floor = shapely.contains_xy(floor, points[..., 0], points[..., 1])
        self._space, on_floor = SQUARE**2 * is_inner, self.middles.copy()
        self._space[rim] = SQUARE**2 * is_floor.mean(axis=1)
        on_floor[rim] = points[np.arange(len(rim)), is_floor.argmax(axis=1)]

        numbers = np.arange(len(self.middles)).reshape(self.shape)
        pairs = np.hstack([[each[:-1].ravel(), each[1:].ravel()] for each in (numbers, numbers.T)])
        pairs = pairs[:, self._space[pairs].all(axis=0)]
        is_open = is_inner[pairs].any(axis=0)
        is_open[~is_open] = shapely.covers(floor, shapely.linestrings(on_floor[pairs[:, ~is_open].T]))
        beside = sparse.csr_array(
            (np.ones(is_open.sum(), bool), tuple(pairs[:, is_open])), (numbers.size,) * 2
        )
        self._within_a_step = beside + beside.T + sparse.eye_array(numbers.size, dtype=bool, format="csr")

    def densities(self, frames: Frames, storey: int) -> LocalDensities:
        frame, points = positions_on(frames, storey)
        cells = np.floor((points - self.middles[0]) / SQUARE + 0.5).astype(int).T
        numbers = np.ravel_multi_index(tuple(cells), self.shape, mode="clip")
        is_inside = ((cells >= 0) & (cells < np.c_[list(self.shape)])).all(axis=0) & (
            self._space[numbers] > 0
        )
        squares, columns = np.unique(numbers[is_inside], return_inverse=True)

        step = max(_STEP, interval_of(frames))
        rows = (frames.times / step + 1e-6).astype(int)
        people = np.zeros((rows[-1] + 1, len(squares)), np.float32)
        np.add.at(people, (rows[frame[is_inside]], columns), np.float32(1))
        people /= np.bincount(rows)[:, None]
        around = (self._within_a_step[squares] @ self._within_a_step).astype(np.float32)
        values = (
            people @ around[:, squares] / np.maximum(around @ self._space, _LEAST_FLOOR).astype(np.float32)
        )
        values = uniform_filter1d(values, max(round(SPELL / step), 1), axis=0, mode="nearest")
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


def fruin_levels(densities: Array, is_stair: Array) -> Array:
    """The level of service at each density, from 0 for A to 5 for F. NaN stays NaN."""
    walkways, stairs = (
        np.digitize(densities, 1 / np.array(ends), right=True) for ends in (_WALKWAYS, _STAIRS)
    )
    return np.where(np.isnan(densities), np.nan, np.where(is_stair, stairs, walkways))


def last_times_in(frames: Frames, storey: int, areas: Sequence[str]) -> Array:
    """The last frame's time at which anybody is in each of these polygons (WKT), or NaN."""
    frame, points = positions_on(frames, storey)
    order = np.argsort(points[:, 0])  # so that each area need look only at its own strip
    times, (x, y), found = frames.times[frame[order]], points[order].T, []
    for area in shapely.from_wkt(areas):
        strip = slice(*x.searchsorted(area.bounds[::2]))
        within = times[strip][shapely.contains_xy(area, x[strip], y[strip])]
        found.append(within.max() if len(within) else np.nan)
    return np.array(found)


def rset_map(frames: Frames, storey: int, bounds: Array) -> tuple[list[Array], Array]:
    """The edges of cells along x and y, and the last time at which anybody is in each (x, y), or NaN.

    That is the map of Schröder, Arnold and Seyfried, doi:10.1016/j.firesaf.2020.103154. It covers these
    `bounds` (low or high, xy).
    """
    edges = [np.arange(low, high + RSET_CELL, RSET_CELL) for low, high in bounds.T]
    frame, points = positions_on(frames, storey)
    if not len(frame):
        return edges, np.full([len(along) - 1 for along in edges], np.nan)
    return edges, binned_statistic_2d(*points.T, frames.times[frame], "max", edges).statistic
