"""The doors, corridors and stairs of a place, each with a line at which a run counts its people."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sim_core import Result, Scenario, Stair
from sim_core.navigation.layout import layout_of
from sim_core.result import Array
from sim_core.stalls import gaps_in

from ..problem import Problem
from ..problem.hand_rule import Capacity
from ..problem.inside import Room, rooms_in

_WIDEST_NECK, _LONGEST_DOOR = 4.0, 2.0  # m
_AT_A_WALL, _BESIDE = 0.15, 3.0  # m

Tally = tuple[tuple[int, str], ...]  # lines that count as one, each as (number of its part, WKT)


@dataclass(frozen=True)
class Passageway:
    """An element as it is drawn: a line, or a stair's area, on some `storeys`.

    It is an `exit` of the scenario, or else has `tallies`: one, or one for each storey of a staircase.
    """

    name: str
    capacity: Capacity
    shape: BaseGeometry
    storeys: list[int]
    tallies: tuple[Tally, ...] = ()
    exit: int | None = None

    def passages(self, result: Result) -> list[Array]:
        """The times at which people pass, for each tally, in a run of the scenario `with_tallies`."""
        assert result.people
        if self.exit is not None:
            return [result.people.exit_time[result.people.exit == self.exit]]
        return [result.passages[repr(tally)] for tally in self.tallies]


def _kind_of(line: BaseGeometry, area: BaseGeometry) -> str:
    """A corridor is still as narrow some way on."""
    start, end = shapely.get_coordinates(line)[[0, -1]]
    ahead = (end - start)[::-1] * (1, -1) / line.length * _LONGEST_DOOR
    further = shapely.points((start + end) / 2 + [ahead, -ahead])
    is_as_wide = np.isclose(shapely.distance(further, area.boundary), line.length / 2, rtol=0.15)
    return "corridor" if (is_as_wide & shapely.contains(area, further)).any() else "door"


def _spans_an_opening(line: BaseGeometry, area: BaseGeometry) -> bool:
    """A line that ends in the open holds nobody up."""
    ends = shapely.points(shapely.get_coordinates(line)[[0, -1]])
    return line.geom_type == "LineString" and bool(shapely.dwithin(ends, area.boundary, _AT_A_WALL).all())


def _across(stair: Stair, shape: BaseGeometry) -> BaseGeometry:
    middle = shapely.get_coordinates(shape.representative_point())[0]
    sideways = np.array([-stair.up[1], stair.up[0]]) / np.hypot(*stair.up) * shape.length
    pieces = shapely.get_parts(shapely.LineString([middle - sideways, middle + sideways]) & shape)
    return max(pieces, key=lambda piece: piece.length)


def _rooms_at(rooms: Sequence[Room], storey: int, points: Array, within: float) -> list[str]:
    """The label of the smallest room that is so near to each point (m), or else nothing."""
    here = [room for room in rooms if (room.region.storey or 0) == storey]
    areas, found = shapely.from_wkt([room.region.shape for room in here]), [""] * len(points)
    for index in np.argsort(-shapely.area(areas)) if here else ():
        for near in np.flatnonzero(shapely.dwithin(areas[index], points, within)):
            found[near] = here[index].label
    return found


def _on_storey(scenario: Scenario, number: int, rooms: Sequence[Room]) -> Iterator[Passageway]:
    """Those within a part that is no staircase, and its doors to the staircases."""
    part, area = scenario.parts[number], layout_of(scenario).outlines[number]
    storeys, where = [scenario.storey_numbers[number]], f" on {part.storey}" if part.storey else ""

    def opening(label: str, line: BaseGeometry, width: float) -> Passageway:
        kind = _kind_of(line, area)
        return Passageway(f"{kind} {label}", Capacity(kind, width), line, storeys, (((number, line.wkt),),))

    gates = [gate for gate in part.gates if not gate.is_refuge]
    known = [shapely.from_wkt(gate.shape) for gate in gates]
    for gate, line in zip(gates, known, strict=True):
        if gate.partner:  # people may take it either way
            landing, door = gate.partner
            tally: Tally = (number, gate.shape), (landing, scenario.parts[landing].gates[door].shape)
            yield Passageway(
                f"door {part.counter(gate)}", Capacity("door", line.length), line, storeys, (tally,)
            )
    for name, shape in part.lines:
        if _spans_an_opening(line := shapely.from_wkt(shape) & area, area):
            known.append(line)
            yield opening(name, line, line.length)
    for index, stair in enumerate(part.stairs, 1):
        known.append(flight := shapely.make_valid(shapely.from_wkt(stair.area)) & area)
        length = np.ptp(shapely.get_coordinates(flight) @ stair.up) / np.hypot(*stair.up)
        capacity, tally = Capacity("stair", flight.area / length), ((number, _across(stair, flight).wkt),)
        yield Passageway(f"stair {stair.name or index}{where}", capacity, flight, storeys, (tally,))
    necks = [
        (gap, shapely.LineString(gap.ends))
        for gap in gaps_in(scenario.places[number], "", _WIDEST_NECK)
        if gap.ends
    ]
    necks = [(gap, line) for gap, line in necks if not shapely.dwithin(known, line, 0.5).any()]
    at_rooms = _rooms_at(rooms, storeys[0], shapely.centroid([line for _, line in necks]), 2 * _AT_A_WALL)
    for (gap, line), room in zip(necks, at_rooms, strict=True):
        point = f"at ({gap.x:.1f}, {gap.y:.1f})"
        label = f"of {room}" + f" {point}" * (at_rooms.count(room) > 1) if room else point + where
        yield opening(label, line, gap.width)


def _staircase(scenario: Scenario, name: str) -> Passageway:
    """People are counted on each landing that has only flights, whichever way they go."""
    parts = {number: part for number, part in enumerate(scenario.parts) if part.staircase == name}
    tallies = tuple(
        tuple((number, gate.shape) for gate in part.gates)
        for number, part in parts.items()
        if all(gate.flight for gate in part.gates)
    )
    landing, flight = tallies[0][0]
    capacity = Capacity("stair", shapely.from_wkt(flight).length, parts[landing].stairs[0].ease)
    shape = shapely.union_all([layout_of(scenario).outlines[number] for number in parts])
    storeys = sorted({scenario.storey_numbers[number] for number in parts})
    return Passageway(f"staircase {name}", capacity, shape, storeys, tallies)


def passageways_of(scenario: Scenario, rooms: Sequence[Room] = ()) -> list[Passageway]:
    """All that the hand calculation may find slow."""
    found = []
    for number, part in enumerate(scenario.parts):
        for gate in part.gates:
            if gate.exit is not None:
                name = f"exit {gate.name}" if len(scenario.exits) > 1 else "the exit"
                capacity = Capacity("exit", layout_of(scenario).widths[gate.exit])
                shape, storeys = shapely.from_wkt(gate.shape), [scenario.storey_numbers[number]]
                found.append(Passageway(name, capacity, shape, storeys, exit=gate.exit))
        if not part.staircase:
            found += _on_storey(scenario, number, rooms)
    staircases = dict.fromkeys(part.staircase for part in scenario.parts if part.staircase)
    return found + [_staircase(scenario, name) for name in staircases]


def place_in_words(problem: Problem, storey: str, x: float, y: float) -> str:
    """A point of the first target, by the staircase, door or room at which it lies."""
    scenario, point = problem.scenario(0, problem.space.middle), shapely.Point(x, y)
    number, rooms = scenario.storeys.index(storey) if storey else 0, rooms_in(problem.targets[0].geometry)
    here = [
        each for each in passageways_of(scenario, rooms) if number in each.storeys and each.capacity.is_rated
    ]
    stairs = [each for each in here if each.shape.contains(point)]
    doors = [each for each in here if not each.shape.area and each.shape.dwithin(point, _BESIDE)]
    if stairs:
        return f"in {stairs[0].name}" + f" on {storey}" * (storey not in stairs[0].name)
    if doors:
        return f"before {min(doors, key=lambda door: door.shape.distance(point)).name}"
    (room,) = _rooms_at(rooms, number, np.array([point]), 0)
    return f"{f'in {room} ' if room else ''}at ({x:.1f}, {y:.1f})" + f" on {storey}" * bool(storey)


def with_tallies(scenario: Scenario, passageways: list[Passageway]) -> Scenario:
    """The scenario with a counting line for each of their tallies. Such lines do not alter a run."""
    lines = [[*part.lines] for part in scenario.parts]
    for tally in (tally for passageway in passageways for tally in passageway.tallies):
        for number, shape in tally:
            lines[number].append((repr(tally), shape))
    if not scenario.building_parts:
        return replace(scenario, lines=tuple(lines[0]))
    parts = (part._replace(lines=tuple(added)) for part, added in zip(scenario.parts, lines, strict=True))
    return replace(scenario, building_parts=tuple(parts))
