"""Names on a plan, each moved to the nearest place at which it covers no other."""

import itertools
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure
from matplotlib.text import Text
from shapely.geometry.base import BaseGeometry

_PLATE = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1}
_GAP, _MARK = 4.0, 5.0  # pixels between two labels, and about a door that no label covers
_RINGS = 9  # of places that are tried, each further away
_DIRECTIONS = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])


class Label(Text):
    """The name of a shape in a plan. It stands on an area, and to one side of lines."""

    def __init__(self, text: str, shape: BaseGeometry, colour: str) -> None:
        self.is_of_area = bool(shape.area)
        self.anchor = x, y = shapely.get_coordinates(
            shape.representative_point() if shape.area else shape.centroid
        )[0]
        self.extent = np.reshape(shape.bounds, (2, 2)) if not shape.area else np.array([self.anchor] * 2)
        super().__init__(
            x, y, text, color=colour, fontsize=8, ha="center", va="center", bbox=_PLATE, zorder=5
        )
        self.set_in_layout(False)


def _place_on(axis: Any, labels: list[Label]) -> None:
    """Earlier labels have the first choice. One for which there is no room is left out."""
    low, high = axis.get_window_extent().get_points()
    anchors = axis.transData.transform([label.anchor for label in labels])
    extents = [np.ptp(axis.transData.transform(label.extent), axis=0) for label in labels]
    marks = np.clip(np.array(extents) / 2, _MARK, 4 * _MARK)
    is_marked = [not label.is_of_area for label in labels]
    middles, halves = anchors[is_marked], marks[is_marked]
    for label, anchor, mark in zip(labels, anchors, marks, strict=True):
        half = np.add(label.get_window_extent().size, _GAP) / 2
        directions = _DIRECTIONS[:, ::-1] if mark[1] > mark[0] else _DIRECTIONS
        offsets = [
            direction * (half + mark + 1 + ring * 2 * half[1])
            for ring, direction in itertools.product(range(_RINGS), directions)
        ]
        places = anchor + np.array([(0, 0)] * label.is_of_area + offsets)
        is_free = (np.abs(places[:, None] - middles) >= half + halves).any(axis=2).all(axis=1)
        is_free &= ((places - half >= low) & (places + half <= high)).all(axis=1)
        label.set_visible(bool(is_free.any() and ((low <= anchor) & (anchor <= high)).all()))
        if not label.get_visible():
            continue
        place = places[chosen := is_free.argmax()]
        label.set_position(axis.transData.inverted().transform(place))
        middles, halves = np.vstack([middles, place]), np.vstack([halves, half])
        if chosen >= (1 if label.is_of_area else len(_DIRECTIONS)):
            leader = np.transpose([label.anchor, label.get_position()])
            axis.plot(*leader, color=label.get_color(), linewidth=0.5, scalex=False, scaley=False, zorder=4)


def place_labels(figure: Figure) -> None:
    """Call it once the figure is complete, since that settles its scale."""
    found = {axis: [text for text in axis.texts if isinstance(text, Label)] for axis in figure.axes}
    if not any(found.values()):
        return
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine("none")
    for axis, labels in found.items():
        if labels:
            axis.apply_aspect()
            _place_on(axis, labels)
