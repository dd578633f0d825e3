"""A scenario's parts laid side by side, as the tables that kernels work on."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from ..kernels import world as w
from ..kernels.segments import (
    AX,
    AY,
    BACK,
    COUNTER,
    DOOR_OF,
    GATE,
    IN_FLIGHT,
    LENGTH,
    OUTDOORS,
    OUTERMOST,
    SHIFT_X,
    SHIFT_Y,
    TO,
    ends_of,
    segment_table,
)
from ..parameters import InputError, error_source
from ..parts import Part, Place
from ..result import Array
from ..scenario import Scenario
from .floor import Floor, edges, floor_at, read_shape
from .navigation_field import Barriers, NavigationField, barriers_at, joined, navigation_field_at

_APART = 4.0  # m between two parts
_WIDEST = 1.8 * w.FAR  # m


def _middles(floors: tuple[Floor, ...], places: tuple[Place, ...]) -> Array:
    """The parts' middles, in rows that fill a square. In storeys' order, the crowd covers ever less of it."""
    if len(floors) == 1:
        return np.zeros((1, 2))
    run_outs = [2 * place.run_out * (place.seams < len(place.exits)) for place in places]
    sizes = 2 * np.array([floor.area.bounds[2:] for floor in floors]) + _APART + np.c_[run_outs]
    width, corners = max(np.sqrt(sizes.prod(axis=1).sum()), sizes[:, 0].max()), np.zeros_like(sizes)
    x = y = height = 0.0
    for number, size in enumerate(sizes):
        if x + size[0] > width:
            x, y, height = 0, y + height, 0
        corners[number], x, height = (x, y), x + size[0], max(height, size[1])
    if (extent := max(width, y + height)) > _WIDEST:
        raise InputError(
            f"side by side the storeys would be {extent:.0f} m across, and the limit is {_WIDEST:g} m"
        )
    return np.round(corners + sizes / 2 - (width / 2, (y + height) / 2))


def _moved(rows: Array, by: Array) -> Array:
    moved = rows.copy()
    moved[:, [AX, AY]] += by
    return moved


@lru_cache(maxsize=2)
def _field_of(labelled_places: tuple[tuple[Place, Barriers, str], ...]) -> NavigationField:
    """Layouts that differ only in their counting lines share it."""
    fields = []
    for place, barriers, label in labelled_places:
        with error_source(label):
            fields.append(navigation_field_at(place, True, barriers))
    return joined(fields)


@dataclass(frozen=True)
class Layout:
    """`middles` are the origins of the `floors`. The gates of all parts are numbered in turn.

    Its routes go by the inner doors that are open at its `time` (s).
    """

    parts: tuple[Part, ...]
    places: tuple[Place, ...]
    floors: tuple[Floor, ...]
    middles: Array
    counters: tuple[str, ...]
    time: float = 0.0

    @cached_property
    def _later(self) -> dict[float, "Layout"]:
        times = {time for place in self.places for door in place.doors for time in (door.opens, door.closes)}
        return {time: replace(self, time=time) for time in sorted(times) if self.time < time}

    def at(self, time: float) -> "Layout":
        """This layout at a later time."""
        return next((layout for since, layout in reversed(self._later.items()) if since <= time), self)

    @cached_property
    def shifts(self) -> Array:
        """Each part's shift from the layout's coordinates to the plan's."""
        return np.array([floor.origin for floor in self.floors]) - self.middles

    @cached_property
    def outlines(self) -> list[BaseGeometry]:
        """Each part's outline as far as its seams, in the plan's coordinates."""
        return [
            shapely.from_wkt(part.outline) if part.outline else translate(floor.area, *floor.origin)
            for part, floor in zip(self.parts, self.floors, strict=True)
        ]

    @cached_property
    def kinds(self) -> Array:
        """Which of the distinct places each part is. Copies of a storey share their routes."""
        distinct = list(dict.fromkeys(self.places))
        return np.array([distinct.index(place) for place in self.places])

    @cached_property
    def first_gates(self) -> Array:
        return np.cumsum([0, *(len(part.gates) for part in self.parts)])

    def _of_all(self, table: str) -> Array:
        return np.concatenate(
            list(map(_moved, (getattr(floor, table) for floor in self.floors), self.middles))
        )

    @cached_property
    def walls(self) -> Array:
        walls, is_outermost = self._of_all("walls"), []
        for floor, place in zip(self.floors, self.places, strict=True):
            rim = floor.area.convex_hull.boundary.buffer(1e-6)
            has_no_outdoors = 0 < place.seams == len(place.exits)
            is_outermost.append(
                has_no_outdoors & shapely.covers(rim, shapely.linestrings(ends_of(floor.walls)))
            )
        walls[:, OUTERMOST] = np.concatenate(is_outermost)
        return walls

    @cached_property
    def closed_walls(self) -> Array:
        return self._of_all("closed_walls")

    @cached_property
    def gate_of_row(self) -> Array:
        return np.concatenate(
            [floor.exit_numbers + first for floor, first in zip(self.floors, self.first_gates, strict=False)]
        )

    @cached_property
    def gate_rows(self) -> Array:
        """The straight lines of all gates. A seam's DOOR_OF is 0."""
        rows = self._of_all("exits")
        doors_of = [0 if gate.exit is None else gate.exit + 1 for part in self.parts for gate in part.gates]
        rows[:, DOOR_OF] = np.take(doors_of, self.gate_of_row)
        return rows

    @property
    def exits(self) -> Array:
        return self.gate_rows[self.gate_rows[:, DOOR_OF] > 0]

    @property
    def exit_numbers(self) -> Array:
        """Which of the scenario's exits each row of `exits` belongs to."""
        return self.exits[:, DOOR_OF].astype(int) - 1

    @cached_property
    def widths(self) -> tuple[float, ...]:
        """The width of each of the scenario's exits. That of an area is its longest side."""
        return tuple(
            float(self.exits[self.exit_numbers == n, LENGTH].max()) for n in np.unique(self.exit_numbers)
        )

    @property
    def doors_as_walls(self) -> Array:
        """They hold back those who were sent to another exit."""
        doors = self.exits[self.exits[:, OUTDOORS] > 0]
        walls = segment_table(ends_of(doors))
        walls[:, DOOR_OF] = doors[:, DOOR_OF]
        return walls

    @cached_property
    def inner_doors(self) -> tuple[Array, Array]:
        """The straight lines (line, end, xy) of those that open or close, and (line, opens or closes)."""
        found = [
            (ends - shift, (door.opens, door.closes))
            for place, shift in zip(self.places, self.shifts, strict=True)
            for door in place.doors
            for ends in edges(shapely.force_2d(shapely.from_wkt(door.shape)))
        ]
        return np.reshape([ends for ends, _ in found], (-1, 2, 2)), np.reshape(
            [at for _, at in found], (-1, 2)
        )

    @property
    def notes(self) -> list[str]:
        """What was made of flaws in the plans."""
        firsts = np.unique(self.kinds, return_index=True)[1]
        return [
            ": ".join(filter(None, [self.parts[n].label, note]))
            for n in firsts
            for note in self.floors[n].notes
        ]

    def ends_of_gate(self, part: int, gate: int) -> Array:
        """The ends of a seam, which has its own part on the left."""
        return ends_of(self.gate_rows[self.gate_of_row == self.first_gates[part] + gate])[0]

    def _counting_lines(self, number: int) -> list[Array]:
        rows = []
        for name, text in self.parts[number].lines:
            with error_source(self.parts[number].label):
                pieces = edges(read_shape(text, f"line {name}", ("LineString",)))
                ends = np.array(pieces) - self.floors[number].origin
                if not shapely.intersects(self.floors[number].area, shapely.linestrings(ends)).any():
                    raise InputError(f"line {name} lies outside the walkable area")
            rows.append(segment_table(ends + self.middles[number]))
            rows[-1][:, [COUNTER, TO]] = self.counters.index(name), -1
        return rows

    def _seams(self, number: int) -> list[Array]:
        rows, part = [], self.parts[number]
        for index, gate in enumerate(part.gates):
            if gate.partner:
                ends, counter = self.ends_of_gate(number, index), part.counter(gate)
                rows.append(segment_table(ends))
                rows[-1][:, [SHIFT_X, SHIFT_Y]] = (self.ends_of_gate(*gate.partner) - ends).mean(axis=0)
                rows[-1][:, [TO, GATE, BACK]] = gate.partner[0], 1 + index, 1 + gate.partner[1]
                rows[-1][:, COUNTER] = self.counters.index(counter) if counter else -1
                rows[-1][:, IN_FLIGHT] = bool(gate.flight)
        return rows

    @cached_property
    def lines(self) -> list[Array]:
        """A table for each part."""
        return [
            np.concatenate([segment_table([]), *self._counting_lines(number), *self._seams(number)])
            for number in range(len(self.parts))
        ]

    def field(self, to_each_exit: bool) -> NavigationField:
        """Its layers are those of each kind of part in turn."""
        if len(self.parts) == 1:
            place, barriers = self._barred(0)
            return navigation_field_at(place, to_each_exit, barriers)
        return self._joined_field

    def _barred(self, part: int) -> tuple[Place, Barriers]:
        """All that decides a part's field. It is the same whenever its doors open, so a fit can vary that."""
        return self.places[part]._replace(doors=()), barriers_at(self.places[part], self.time)

    @cached_property
    def _joined_field(self) -> NavigationField:
        firsts = np.unique(self.kinds, return_index=True)[1]
        return _field_of(tuple((*self._barred(first), self.parts[first].label) for first in firsts))

    def first_layers(self, field: NavigationField) -> Array:
        return self.kinds * len(self.places[0].classes) * field.routes

    def part_table(self, field: NavigationField) -> Array:
        table, ends = np.zeros((len(self.parts), w.LAST_LEFT + 1)), np.cumsum([0, *map(len, self.lines)])
        table[:, [w.MIDDLE_X, w.MIDDLE_Y]], table[:, w.FIRST_LAYER] = self.middles, self.first_layers(field)
        table[:, w.FIRST_LINE], table[:, w.LAST_LINE] = ends[:-1], ends[1:]
        return table

    def ways(self, parts: Array, x: Array, y: Array, size_classes: Array | int) -> Array:
        """The walk (gate, point) to each gate of their part, from points in the layout's coordinates (m)."""
        field, middle_x, middle_y = self.field(True), *self.middles[parts].T.astype(x.dtype)
        layers = self.kinds[parts] * len(self.places[0].classes) + size_classes
        return field.ways(x - middle_x, y - middle_y, layers)[1:]

    @cached_property
    def walks_from_seams(self) -> Array:
        """The walks (size of body, seam, gate) from each seam's middle to each gate beyond it (m)."""
        partners = [gate.partner for part in self.parts for gate in part.gates if gate.partner]
        x, y = np.reshape([self.ends_of_gate(*partner).mean(axis=0) for partner in partners], (-1, 2)).T
        parts, sizes = np.array([part for part, _ in partners], int), len(self.places[0].classes)
        return np.array([self.ways(parts, x, y, size).T for size in range(sizes)])


@lru_cache(maxsize=16)
def _layout(parts: tuple[Part, ...], places: tuple[Place, ...], counters: tuple[str, ...]) -> Layout:
    floors = []
    for part, place in zip(parts, places, strict=True):
        with error_source(part.label):
            floors.append(floor_at(place))
    return Layout(parts, places, tuple(floors), _middles(tuple(floors), places), counters)


def layout_of(scenario: Scenario) -> Layout:
    shapes_alone = tuple(part._replace(groups=(), stairs=()) for part in scenario.parts)
    return _layout(shapes_alone, scenario.places, scenario.counters)
