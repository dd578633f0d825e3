"""A staircase from a few numbers: for each storey, two flights side by side and two landings."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from .parameters import InputError, Parameter, choice, table
from .parts import Flight, Stair
from .profiles import USUAL_DOWN, USUAL_UP
from .result import Array

NUMBERS = table(
    Parameter("width", "m", None, "of a flight, between its walls", 0.5, 10),
    Parameter("storey_height", "m", None, "from floor to floor", 1, 20),
    Parameter("riser", "m", None, "height of a step", 0.05, 0.3),
    Parameter("tread", "m", None, "depth of a step", 0.15, 1),
    Parameter("landing", "m", None, "depth of the landings", 0.5, 20),
    Parameter("door_width", "m", None, "of the doors from the storeys", 0.3, 10),
    Parameter("exit_width", "m", None, "of the street door", 0.3, 10),
    Parameter("speed_down", "m/s", None, "along the slope", 0.05, 10),
    Parameter("speed_up", "m/s", None, "along the slope", 0.05, 10),
)
_WELL = 0.2  # m between the flights
_OVERLAP = 2.0  # m for which a flight goes on beyond its seam, so that nobody feels its end
_STEP, _PORCH = 0.3, 2.0  # m from the lowest landing: one step down, and the street door
_FLUSH = 0.5  # m by which doors in one wall may be out of line
_RISER, _TREAD = 0.178, 0.279  # m; 7 by 11 inches
_MOST_EASE = 1.13  # that of 6.5 by 13 inches, where SFPE's table ends


class _OnUsualSteps(float):
    """A default speed. Unlike a stated one, it is scaled to the staircase's own steps."""


def _texts(name: str, stated: Any) -> tuple[str, ...]:
    if not isinstance(stated, list | tuple) or not all(isinstance(text, str) for text in stated):
        raise InputError(f"{name} must be a list of texts")
    return tuple(stated)


@dataclass(frozen=True, kw_only=True)
class Staircase:
    """A staircase with two flights and two landings for each storey. Lengths are in metres.

    Attributes:
        name: Also that of its street door.
        doors: Lines (WKT) in a wall of the storeys that it serves. Or such lines under each storey's name.
        width: Of its flights.
        storey_height: From floor to floor. Or several, from its foot up; the last then holds for all above.
        serves: The names of its storeys. By default all.
        ends: "street", in an exit; or "inside", at its doors on the lowest storey that it serves.
        door_width: Stretches each of its doors about its middle.
        exit_width: Of the street door. By default `width`.
        riser: The height of a step.
        tread: The depth of a step.
        landing: The depth of a landing. By default `width`.
        speed_down: In m/s along the slope, of somebody who walks at the model's `v_d` on the level.
            Unless it is stated, it falls as the steps get steeper.
        speed_up: Likewise.

    Examples:
        >>> sim_core.Staircase(name="east", doors=("LINESTRING (20 4, 20 5)",), width=1.2, storey_height=3.4)
    """

    name: str
    doors: tuple[str, ...] | Mapping[str, tuple[str, ...]] = field(hash=False)
    width: float
    storey_height: float | tuple[float, ...]
    serves: tuple[str, ...] = ()
    ends: str = "street"
    door_width: float | None = None
    exit_width: float | None = None
    riser: float = _RISER
    tread: float = _TREAD
    landing: float | None = None
    speed_down: float = _OnUsualSteps(USUAL_DOWN)
    speed_up: float = _OnUsualSteps(USUAL_UP)

    def __post_init__(self) -> None:
        object.__setattr__(self, "serves", _texts("serves", self.serves))
        if not isinstance(self.doors, Mapping):
            object.__setattr__(self, "doors", _texts("doors", self.doors))
        elif self.serves:
            raise InputError("doors names the storeys that it serves: drop serves")
        else:
            doors = {storey: _texts("doors", lines) for storey, lines in self.doors.items()}
            object.__setattr__(self, "doors", doors)
        unstated = [name for name in NUMBERS if isinstance(getattr(self, name), _OnUsualSteps)]
        for name, number in NUMBERS.items():
            value = getattr(self, name)
            if name == "storey_height" and isinstance(value, list | tuple) and value:
                object.__setattr__(self, name, tuple(map(number.check, value)))
            elif value is not None or name not in ("landing", "door_width", "exit_width"):
                object.__setattr__(self, name, number.check(value))
        for name in unstated:
            object.__setattr__(self, name, getattr(self, name) * self.ease)
        object.__setattr__(self, "ends", choice("ends", self.ends, ("street", "inside")))
        if not self.doors:
            raise InputError("doors needs at least one line")
        if self.exit_width and self.ends != "street":
            raise InputError("exit_width is that of a street door, and this staircase ends inside")
        if self.exit_width and self.exit_width > self.width:
            raise InputError(f"exit_width = {self.exit_width:g} m is more than width = {self.width:g} m")

    @property
    def ease(self) -> float:
        """Speed and flow over those on usual steps. In SFPE's table both grow like √(tread/riser)."""
        return min(math.sqrt(self.tread / self.riser / (_TREAD / _RISER)), _MOST_EASE)

    @property
    def flight(self) -> float:
        """The length of its lowest along the slope (m)."""
        return self._lengths[0]

    @property
    def _lengths(self) -> list[float]:
        return (np.atleast_1d(self.storey_height) / 2 * math.hypot(1, self.tread / self.riser)).tolist()

    def flights(self, storeys: int) -> list[float]:
        """The length of a flight in each of the so many storeys that it climbs (m)."""
        if len(lengths := self._lengths) > storeys:
            raise InputError(
                f"storey_height has {len(lengths)} heights, but the staircase climbs only {storeys}: give "
                "one for each storey from its foot up, but for the top one"
            )
        return lengths + lengths[-1:] * (storeys - len(lengths))


class Piece(NamedTuple):
    """A landing and the nearer halves of its flights. Each line has the landing on its left."""

    area: str
    outline: str
    stairs: tuple[Stair, ...]
    up: str | None
    down: str | None
    street_door: str | None


def axes_behind(doors: Array) -> Array:
    """The axes across the flights, and along them from the landing. No door may lie on their side."""
    tangents = np.diff(doors, axis=1)[:, 0] / np.linalg.norm(np.diff(doors, axis=1), axis=-1)
    inwards = tangents[:, ::-1] * (1, -1)
    for along in (inwards[0], tangents[0], -tangents[0]):
        facing = inwards @ along
        if ((np.abs(facing) < 0.02) | (facing > 0.999)).all():
            return np.array([[along[1], -along[0]], along])
    raise InputError("its doors must lie on three sides of one rectangular landing")


class Shaft:
    """The shapes of a staircase behind `doors` (door, end, xy), which have their storey on the left."""

    def __init__(self, staircase: Staircase, doors: Array, axes: Array) -> None:
        self._staircase, self._axes = staircase, axes
        self._depth = staircase.landing or staircase.width
        self._doors = aligned = doors @ self._axes.T
        self._step = step = np.diff(aligned, axis=1)[:, 0]
        self._is_behind = np.abs(step[:, 0]) > np.abs(step[:, 1])
        on_left, on_right = (~self._is_behind & (side * step[:, 1] > 0) for side in (1, -1))
        (left, back), (right, front) = aligned.min(axis=(0, 1)), aligned.max(axis=(0, 1))
        lacking = max(2 * staircase.width + _WELL - (right - left), 0)
        to_left = 0.5 if on_left.any() == on_right.any() else float(on_right.any())
        self._sides = left - lacking * to_left, right + lacking * (1 - to_left)
        self._back, self._front, self._middle = back, max(front, back + self._depth), np.mean(self._sides)
        walls = np.where(self._is_behind, back, np.where(on_left, left, right))
        if np.abs(np.where(self._is_behind, aligned[:, 0, 1], aligned[:, 0, 0]) - walls).max() > _FLUSH:
            raise InputError("its doors must lie on three sides of one rectangular landing")

    def _placed(self, shape: shapely.Geometry) -> str:
        return shapely.transform(shape, lambda points: (points @ self._axes).round(9)).wkt

    def door(self, number: int) -> str:
        """The door with this number, as it lies in the landing's wall."""
        ends = self._doors[number].copy()
        if self._is_behind[number]:
            ends[:, 1] = self._back
        else:
            ends[:, 0] = self._sides[0 if self._step[number, 1] > 0 else 1]
        return self._placed(shapely.LineString(ends))

    def _span(self, side: int) -> tuple[float, float]:
        """The span of the flight on the left (-1) or right (1), from left to right."""
        inner = self._middle + side * _WELL / 2
        return (inner, inner + self._staircase.width) if side > 0 else (inner - self._staircase.width, inner)

    def _flight(self, side: int, start: float, length: float) -> shapely.Geometry:
        return shapely.box(self._span(side)[0], start, self._span(side)[1], start + length)

    def _across(self, side: int, at: float, way: int, width: float | None = None) -> str:
        middle, half = np.mean(self._span(side)), (width or self._staircase.width) / 2
        return self._placed(shapely.LineString([(middle + way * half, at), (middle - way * half, at)]))

    def _stair(self, side: int, start: float, length: float) -> Stair:
        """The left flight leads down from the storey's landing, and the right one comes down to it."""
        staircase, up = self._staircase, tuple((side * self._axes[1]).tolist())
        area = self._placed(self._flight(side, start, length))
        return Flight(
            area=area,
            up=up,
            speed_up=staircase.speed_up,
            speed_down=staircase.speed_down,
            ease=staircase.ease,
        )

    def _piece(
        self,
        landing: shapely.Geometry,
        start: float,
        way: int,
        flights: Sequence[tuple[int, float]],
        to_street: bool = False,
    ) -> Piece:
        """The `flights` that lead up and down are (side, length or 0), and run from `start` in this `way`."""
        halves, street_door = [(side, length / 2) for side, length in flights if length], None
        shapes, stairs = (
            [landing],
            [self._stair(side, start, way * (half + _OVERLAP)) for side, half in halves],
        )
        if to_street:
            shapes.append(self._flight(-1, start, _PORCH))
            stairs.append(self._stair(-1, start, _STEP))
            street_door = self._across(-1, start + _PORCH, 1, self._staircase.exit_width)
        area, outline = (
            shapely.union_all(
                [*shapes, *(self._flight(side, start, way * (half + more)) for side, half in halves)]
            )
            for more in (_OVERLAP, 0)
        )
        up, down = (
            self._across(side, start + way * (length / 2), way) if length else None
            for side, length in flights
        )
        return Piece(
            self._placed(area.simplify(1e-9)), self._placed(outline), tuple(stairs), up, down, street_door
        )

    def storey_landing(self, up: float, down: float) -> Piece:
        """The landing whose flights `up` and `down` are so long. There is none where that is 0."""
        landing = shapely.box(self._sides[0], self._back, self._sides[1], self._front)
        to_street = not down and self._staircase.ends == "street"
        return self._piece(landing, self._front, 1, ((1, up), (-1, down)), to_street)

    def half_landing(self, flight: float) -> Piece:
        start = self._front + flight
        landing = shapely.box(self._span(-1)[0], start, self._span(1)[1], start + self._depth)
        return self._piece(landing, start, -1, ((-1, flight), (1, flight)))
