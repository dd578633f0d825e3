"""Rows of seats in a room: the furniture that stands in the way, and where each person starts."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sim_core.parameters import Parameter, table, unknown
from sim_core.result import Array

from ..errors import InputError

_MOST_SEATS = 20_000
_SEATS = Parameter("seats", "", None, "", 1, _MOST_SEATS, whole=True)
NUMBERS = table(
    Parameter("rows", "", None, "one behind the other", 1, 500, whole=True),
    Parameter("per_row", "", None, "seats in a row, over all blocks", 1, 1000, whole=True),
    Parameter("blocks", "", None, "side by side, with an aisle between each two", 1, 100, whole=True),
    Parameter("width", "m", 0.5, "of a seat", 0.35, 2),
    Parameter("pitch", "m", 0.9, "from a row to the next", 0.5, 3),
    Parameter("seatway", "m", 0.4, "clear between two rows", 0.2, 2),
    Parameter("aisle", "m", 1.2, "between two blocks", 0.5, 10),
)
_BLOCK = 14  # the most seats between two aisles, unless the blocks are stated
_SLACK = 1e-3  # m


class Seating(NamedTuple):
    furniture: BaseGeometry
    positions: Array  # in the seatways, one before each seat
    assumed: str  # the layout in words, if only the number of seats was stated


def _checked(stated: dict[str, Any]) -> dict[str, Any]:
    if strangers := stated.keys() - NUMBERS.keys():
        raise unknown("key in seats:", min(strangers), NUMBERS)
    sizes = {
        name: number.check(stated[name]) if name in stated else number.default
        for name, number in NUMBERS.items()
    }
    if not (sizes["rows"] and sizes["per_row"]):
        raise InputError("seats needs a number, or a table with rows and per_row")
    _SEATS.check(sizes["rows"] * sizes["per_row"])
    if sizes["seatway"] > sizes["pitch"] - 0.1:
        raise InputError(
            f"seatway = {sizes['seatway']:g} m leaves no seat in a pitch of {sizes['pitch']:g} m"
        )
    if (sizes["blocks"] or 1) > sizes["per_row"]:
        raise InputError("there are more blocks than seats in a row")
    return sizes


def _along_a_row(sizes: dict[str, Any]) -> Array:
    """The middle of each seat, from the middle of its row (m)."""
    seats = np.arange(sizes["per_row"])
    blocks = sizes["blocks"] or math.ceil(len(seats) / _BLOCK)
    offsets = seats * sizes["width"] + seats * blocks // len(seats) * sizes["aisle"]
    return offsets - offsets[-1] / 2


def _laid_out(sizes: dict[str, Any], usable: BaseGeometry) -> Array:
    """The front of each seat's place (seat, xy), as far as that is `usable`. Rows lie about its middle."""
    middle_x, middle_y = np.reshape(usable.bounds, (2, 2)).mean(axis=0)
    fronts = middle_y + (np.arange(sizes["rows"]) - sizes["rows"] / 2) * sizes["pitch"]
    x, y = (grid.ravel() for grid in np.meshgrid(middle_x + _along_a_row(sizes), fronts))
    places = shapely.box(x - sizes["width"] / 2, y, x + sizes["width"] / 2, y + sizes["pitch"])
    shapely.prepare(roomy := usable.buffer(_SLACK, join_style="mitre"))
    return np.column_stack([x, y])[shapely.covers(roomy, places)]


def _growing(seats: int, usable: BaseGeometry) -> Iterator[dict[str, Any]]:
    """Rows of the usual sizes that are as long as they can be, and ever more of them."""
    sizes = {name: number.default for name, number in NUMBERS.items()}
    across, depth = np.ptp(np.reshape(usable.bounds, (2, 2)), axis=0) + _SLACK
    longest = min(int(across / sizes["width"]), seats)
    for per_row in range(longest, 0, -1):
        if np.ptp(_along_a_row(sizes | {"per_row": per_row})) + sizes["width"] <= across:
            most = int(depth / sizes["pitch"])
            for rows in range(min(math.ceil(seats / per_row), most), most + 1):
                yield sizes | {"rows": rows, "per_row": per_row}
            return


def _arranged(stated: Any, room: BaseGeometry, floor: BaseGeometry) -> tuple[dict[str, Any], Array]:
    if isinstance(stated, dict):
        sizes = _checked(stated)
        if len(places := _laid_out(sizes, room & floor)) < sizes["rows"] * sizes["per_row"]:
            across, depth = np.ptp(_along_a_row(sizes)) + sizes["width"], sizes["rows"] * sizes["pitch"]
            raise InputError(
                f"the seats take {across:.3g} m along the first side of its area and {depth:.3g} m from it, "
                "and do not fit on the floor there"
            )
        return sizes, places
    seats, places = _SEATS.check(stated), np.empty((0, 2))
    usable = room & floor.buffer(-NUMBERS["aisle"].default, join_style="mitre")
    for sizes in _growing(seats, usable) if usable.area else ():
        if len(places := _laid_out(sizes, usable)) >= seats:
            return sizes, places[:seats]
    raise InputError(
        f"only {len(places)} of {seats} seats fit with an aisle along each wall: enlarge the area, or give "
        "seats = {rows = ..., per_row = ...}"
    )


def seating_in(stated: Any, room: BaseGeometry, floor: BaseGeometry) -> Seating:
    """`stated` is a number of seats, or a table of NUMBERS. The rows face the first side of the `room`."""
    start, end = shapely.get_coordinates(shapely.remove_repeated_points(room))[:2]
    along = (end - start) / np.hypot(*(end - start))
    left = np.array([-along[1], along[0]])
    axes = np.array([along, left if shapely.get_parts(room)[0].exterior.is_ccw else -left])
    turned = (shapely.transform(shape, lambda points: (points - start) @ axes.T) for shape in (room, floor))
    sizes, places = _arranged(stated, *map(shapely.make_valid, turned))
    (x, y), half = places.T, sizes["width"] / 2 + _SLACK
    seats = shapely.box(x - half, y + sizes["seatway"], x + half, y + sizes["pitch"])
    furniture = shapely.union_all(seats).simplify(_SLACK)
    return Seating(
        shapely.transform(furniture, lambda points: (points @ axes + start).round(6)),
        ((places + (0, sizes["seatway"] / 2)) @ axes + start).round(6),
        ""
        if isinstance(stated, dict)
        else ", ".join(f"{name} = {size:g}" for name, size in sizes.items() if size),
    )
