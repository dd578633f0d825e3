"""Plane geometry that doors, stairs and floors share. Lengths are in metres."""

from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sim_core.result import Array


class Threshold(NamedTuple):
    """A straight line across a way. `ahead` is the unit vector at right angles to it."""

    middle: Array
    ahead: Array
    width: float

    def line(self, at: float = 0.0) -> BaseGeometry:
        """The line, moved so far ahead."""
        half = self.ahead[::-1] * (-1, 1) * self.width / 2
        return shapely.LineString(self.middle + at * self.ahead + [-half, half])

    def strip(self, start: float, end: float) -> BaseGeometry:
        """What the line sweeps between two distances ahead."""
        return shapely.Polygon([*self.line(start).coords, *self.line(end).coords[::-1]])

    def turned(self) -> "Threshold":
        return self._replace(ahead=-self.ahead)


def sides_of(shape: BaseGeometry) -> tuple[Array, Array, Array]:
    """The middle of the least rectangle round a shape, and its longer and shorter side as vectors."""
    corners = shapely.get_coordinates(shapely.oriented_envelope(shape))[:4]
    shorter, longer = sorted(np.diff(corners[:3], axis=0), key=np.linalg.norm)
    return corners.mean(axis=0), longer, shorter


def unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)


def grown(shape: BaseGeometry, by: float) -> BaseGeometry:
    return shape.buffer(by, join_style="mitre", mitre_limit=2)


def without_gaps(shape: BaseGeometry, width: float) -> BaseGeometry:
    return grown(grown(shape, width / 2), -width / 2)


def without_slivers(shape: BaseGeometry, width: float) -> BaseGeometry:
    return grown(grown(shape, -width / 2), width / 2) & shape
