"""The criteria for a crowded place, and until when anybody is in one. Units are SI."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.stats import binned_statistic_2d

from sim_core import Frames
from sim_core.result import Array

RSET_CELL = 0.6  # m
# IMO MSC.1/Circ.1533: a place is congested if it is over this density for more than this share of the time.
CONGESTED, SIGNIFICANT = 4.0, 0.1
# Fruin's levels A to F end at so many m² for each person.
_WALKWAYS, _STAIRS = (3.25, 2.32, 1.39, 0.93, 0.46), (1.86, 1.39, 0.93, 0.65, 0.37)


def positions_on(frames: Frames, storey: int) -> tuple[Array, Array]:
    """The frame and the point (xy) of each position on a storey."""
    is_here = np.isfinite(frames.positions[..., 0]) if frames.storeys is None else frames.storeys == storey
    return np.nonzero(is_here)[0], frames.positions[is_here]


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
