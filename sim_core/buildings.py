"""A building of storeys and staircases, as a scenario."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from shapely.affinity import scale

from .groups import Group
from .navigation.floor import SNAP, door_in, read_shape
from .parameters import InputError, Parameter, error_source, unknown
from .parts import Gate, Part, Stair
from .scenario import MAX_PEOPLE, Scenario
from .staircase import Piece, Shaft, Staircase, axes_behind

MAX_STOREYS, MAX_STAIRCASES = 100, 20
COPIES = Parameter("copies", "", 1, "storeys that are alike", 1, MAX_STOREYS, whole=True)
_PEOPLE = Parameter("people", "", 0, "on each copy", 0, MAX_PEOPLE, whole=True)

_Served = tuple[
    tuple[int, tuple[str, ...]], ...
]  # storeys by number, each with the lines that may be its doors


@dataclass(frozen=True, kw_only=True)
class Storey:
    """One storey of a `building`, or several that are alike. Shapes are WKT, in metres.

    Attributes:
        name: With `copies`, the storeys, their exits and their lines are numbered, as in "office 2".
        walkable_area: Its plan.
        exits: Name -> shape, of its ways out of the building.
        lines: Name -> a line at which people are counted.
        copies: How many storeys it stands for.
        people: On each of them.
        groups: In place of `people`.
        start_area: As in a `Scenario`.
        positions: Likewise.
        entry_times: Likewise.
        stairs: Likewise.
        refuges: Name -> polygon. One that has a staircase's name opens and closes with it.

    Examples:
        >>> plan = "POLYGON ((0 0, 20 0, 20 8, 0 8, 0 0))"
        >>> sim_core.Storey(name="office", walkable_area=plan, copies=5, people=100)
    """

    name: str
    walkable_area: str
    exits: Mapping[str, str] = field(default_factory=dict)
    lines: Mapping[str, str] = field(default_factory=dict)
    copies: int = 1
    people: int = 0
    groups: Sequence[Group] = ()
    start_area: str | None = None
    positions: Sequence[tuple[float, float]] = ()
    entry_times: Sequence[float] = ()
    stairs: Sequence[Stair] = ()
    refuges: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not all(isinstance(shapes, Mapping) for shapes in (self.exits, self.lines, self.refuges)):
            raise InputError("exits, lines and refuges must give each shape under its name")
        counted = sum(group.people for group in self.groups) if self.groups else len(self.positions)
        object.__setattr__(self, "people", _PEOPLE.check(self.people or counted))
        object.__setattr__(self, "copies", COPIES.check(self.copies))
        if self.groups and counted != self.people:
            raise InputError(f"the groups have {counted} people in all, but people = {self.people}")
        if len(self.positions) not in (0, self.people):
            raise InputError(f"there are {len(self.positions)} start positions for people = {self.people}")
        if len(self.entry_times) not in (0, len(self.positions)):
            raise InputError("entry_times needs one time for each of positions")

    @property
    def members(self) -> Sequence[Group]:
        """Its groups. Without any, its people are one that has its name."""
        return self.groups or ([Group(name=self.name, people=self.people)] if self.people else [])

    def numbered(self, name: str) -> list[str]:
        return [f"{name} {copy + 1}" for copy in range(self.copies)] if self.copies > 1 else [name]

    def parts(self) -> list[Part]:
        groups = tuple(group.name for group in self.members)
        return [
            Part(
                area=self.walkable_area,
                gates=(
                    *(Gate(shape, self.numbered(exit_name)[copy]) for exit_name, shape in self.exits.items()),
                    *(Gate(shape, refuge, is_refuge=True) for refuge, shape in self.refuges.items()),
                ),
                storey=name,
                start_area=self.start_area,
                groups=groups,
                stairs=tuple(self.stairs),
                lines=tuple(
                    (self.numbered(line_name)[copy], shape) for line_name, shape in self.lines.items()
                ),
            )
            for copy, name in enumerate(self.numbered(self.name))
        ]


class _Joinery:
    """Parts, to which seams are added."""

    def __init__(self, storeys: Sequence[Part]) -> None:
        self.parts = list(storeys)

    def add(self, piece: Piece, storey: int, name: str) -> int:
        gates = (Gate(piece.street_door, name),) if piece.street_door else ()
        part = Part(
            piece.area, gates, self.parts[storey].storey, name, stairs=piece.stairs, outline=piece.outline
        )
        self.parts.append(part)
        return len(self.parts) - 1

    def join(self, name: str, upper: tuple[int, Any], lower: tuple[int, Any], flight: float = 0.0) -> None:
        """Each side is a part and its line."""
        partners = [(part, len(self.parts[part].gates)) for part, _ in (lower, upper)]
        for (part, line), partner, way in zip((upper, lower), partners, (-1, 1), strict=True):
            gates = (*self.parts[part].gates, Gate(line, name, partner=partner, flight=way * flight))
            self.parts[part] = self.parts[part]._replace(gates=gates)


def _ways_on(part: Part) -> list[Gate]:
    return [gate for gate in part.gates if not gate.is_refuge]


def _stretched(door: str, width: float) -> str:
    line = read_shape(door, "a door", ("LineString",))
    return scale(line, width / line.length, width / line.length).wkt


def _doors(staircase: Staircase, storeys: Sequence[Part], served: _Served) -> dict[tuple[int, int], Any]:
    """The ends of each (storey, door) that lies in a wall. None is needed beside the street door."""
    found: dict[tuple[int, int], Any] = {}
    for storey, drawn in served:
        part, width = storeys[storey], staircase.door_width
        lines = [_stretched(line, width) if width else line for line in drawn]
        with error_source(part.label):
            in_wall = {(storey, n): door_in(part.area, line) for n, line in enumerate(lines)}
            in_wall = {key: ends for key, ends in in_wall.items() if ends is not None}
            is_for_all = not staircase.serves and not isinstance(staircase.doors, Mapping)
            if not in_wall and not (is_for_all and storey == 0 and staircase.ends == "street"):
                raise InputError(
                    "none of the doors lies in a wall: move one, or leave the storey out of serves"
                )
            others = [read_shape(gate.shape, "an exit", ("LineString", "Polygon")) for gate in _ways_on(part)]
            for ends in in_wall.values():
                if any(shapely.LineString(ends).distance(other) < SNAP for other in others):
                    raise InputError("a door meets an exit or another door: leave some wall between them")
                others.append(shapely.LineString(ends))
        found |= in_wall
    return found


def _shafts(staircase: Staircase, doors: dict[tuple[int, int], Any], served: _Served) -> dict[int, Shaft]:
    """The shaft on each storey that is served. Storeys with the same doors have the same one."""
    ends_by_lines: dict[tuple[str, ...], list[Any]] = {}
    for lines in dict.fromkeys(lines for _, lines in served):
        ends_by_lines[lines] = []
        for door, line in enumerate(lines):
            found = [
                doors[key] for storey, own in served if own == lines and (key := (storey, door)) in doors
            ]
            if not found:
                raise InputError(f"door {door + 1} lies in no wall of a storey that it serves")
            if any(np.vdot(np.diff(ends, axis=0), np.diff(found[0], axis=0)) < 0 for ends in found):
                raise InputError(
                    f"the floor is not on the same side of {line:.60} on all storeys: give doors by storey"
                )
            ends_by_lines[lines].append(found[0])
    axes = axes_behind(np.concatenate([*ends_by_lines.values()]))
    shafts = {lines: Shaft(staircase, np.array(ends), axes) for lines, ends in ends_by_lines.items()}
    return {storey: shafts[lines] for storey, lines in served}


def _add_staircase(joinery: _Joinery, staircase: Staircase, served: _Served) -> None:
    doors, name = _doors(staircase, joinery.parts, served), staircase.name
    shafts = _shafts(staircase, doors, served)
    bottom, top = 0 if staircase.ends == "street" else min(shafts), max(shafts)
    if top == bottom:
        raise InputError("it serves one storey alone")
    flights, below = [0.0, *staircase.flights(top - bottom), 0.0], None
    storey_landing, half_landing = cache(Shaft.storey_landing), cache(Shaft.half_landing)
    for storey, (down, up) in enumerate(pairwise(flights), bottom):
        shaft = shafts[min(level for level in shafts if level >= storey)]
        landing = joinery.add(piece := storey_landing(shaft, up, down), storey, name)
        for door in (door for level, door in doors if level == storey):
            joinery.join(
                name, (storey, shapely.LineString(doors[storey, door]).wkt), (landing, shaft.door(door))
            )
        if below:
            between = joinery.add(half := half_landing(shaft, down), storey, name)
            joinery.join(name, (landing, piece.down), (between, half.up), down)
            joinery.join(name, (between, half.down), below, down)
        below = landing, piece.up


@lru_cache(maxsize=32)
def _joined(storeys: tuple[Part, ...], staircases: tuple[tuple[Staircase, _Served], ...]) -> tuple[Part, ...]:
    """The parts, storey by storey, each with its pieces of the staircases and its exits numbered."""
    joinery = _Joinery(storeys)
    for staircase, served in staircases:
        with error_source(f"staircase {staircase.name}"):
            _add_staircase(joinery, staircase, served)
    names = [part.storey for part in storeys]
    order = sorted(range(len(joinery.parts)), key=lambda part: names.index(joinery.parts[part].storey))
    rank, parts, exits = np.argsort(order).tolist(), [], 0
    for part in (joinery.parts[number] for number in order):
        if not _ways_on(part):
            raise InputError(f"{part.label} has neither an exit nor a door to a staircase")
        gates = []
        for gate in part.gates:
            partner = gate.partner and (rank[gate.partner[0]], gate.partner[1])
            is_exit = not (partner or gate.is_refuge)
            gates.append(gate._replace(partner=partner, exit=exits if is_exit else None))
            exits += is_exit
        parts.append(part._replace(gates=tuple(gates)))
    return tuple(parts)


def _served(staircase: Staircase, storeys: Sequence[Storey]) -> _Served:
    """The name of a storey with copies stands for them all."""
    names = [name for storey in storeys for name in storey.numbered(storey.name)]
    meant = {name: [name] for name in names} | {
        storey.name: storey.numbered(storey.name) for storey in storeys
    }
    doors = staircase.doors
    by_storey = doors if isinstance(doors, Mapping) else dict.fromkeys(staircase.serves or names, doors)
    if strangers := by_storey.keys() - meant.keys():
        raise unknown(f"storey that {staircase.name} serves:", min(strangers), meant)
    served = sorted({(names.index(copy), lines) for name, lines in by_storey.items() for copy in meant[name]})
    if len(dict(served)) < len(served):
        raise InputError(f"staircase {staircase.name} has doors both for all copies of a storey and for one")
    return tuple(served)


def _starts(storeys: Sequence[Storey]) -> dict[str, Any]:
    """Positions and entry times in the scenario's order: by group, and within it by copy."""
    if not any(len(storey.positions) for storey in storeys):
        return {}
    positions, entry_times = list[Any](), list[float]()
    for storey in storeys:
        if len(storey.positions) < storey.people:
            raise InputError(f"storey {storey.name} needs positions, since another has them")
        times, first = [*storey.entry_times] or [0.0] * storey.people, 0
        for group in storey.members:
            positions += [*storey.positions[first : first + group.people]] * storey.copies
            entry_times += times[first : first + group.people] * storey.copies
            first += group.people
    return {"start": "given", "positions": positions, "entry_times": entry_times if any(entry_times) else ()}


def _refuse_namesakes(what: str, names: Sequence[str]) -> None:
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"two {what} are named {twice[0]!r}: give each a name of its own")


def building(storeys: Sequence[Storey], staircases: Sequence[Staircase] = (), **crowd: Any) -> Scenario:
    """Join storeys by staircases.

    Args:
        storeys: From the lowest up.
        staircases: Those between them.
        **crowd: Further fields of a `Scenario`, such as `diameters` and `access`.

    Returns:
        A scenario for `simulate`.

    Examples:
        >>> plan, door = "POLYGON ((0 0, 20 0, 20 8, 0 8, 0 0))", "LINESTRING (20 4, 20 5)"
        >>> floors = sim_core.Storey(name="floor", walkable_area=plan, copies=3, people=20)
        >>> east = sim_core.Staircase(name="east", doors=(door,), width=1.2, storey_height=3)
        >>> sim_core.simulate(sim_core.building([floors], [east]), {"model": "orderly"}).clear_times
    """
    if not 0 < (count := sum(storey.copies for storey in storeys)) <= MAX_STOREYS:
        raise InputError(f"there are {count} storeys: give from 1 to {MAX_STOREYS}")
    if len(staircases) > MAX_STAIRCASES:
        raise InputError(f"there are {len(staircases)} staircases, and the limit is {MAX_STAIRCASES}")
    if crowd.get("start", "random") not in ("random", "given") or crowd.keys() & {"reinject", "periodic"}:
        raise InputError("in a building people start at random or at their positions, and leave for good")
    if "refuges" in crowd:
        raise InputError("in a building each storey has its own refuges")
    floors = tuple(part for storey in storeys for part in storey.parts())
    groups = [
        replace(group, people=group.people * storey.copies) for storey in storeys for group in storey.members
    ]
    _refuse_namesakes("storeys", [part.storey for part in floors])
    _refuse_namesakes("groups", [group.name for group in groups])
    ways_out = [gate.name for part in floors for gate in _ways_on(part)] + [
        staircase.name for staircase in staircases
    ]
    _refuse_namesakes(
        "exits, lines or staircases", ways_out + [name for part in floors for name, _ in part.lines]
    )
    parts = _joined(floors, tuple((staircase, _served(staircase, storeys)) for staircase in staircases))
    exits = [gate for part in parts for gate in part.gates if gate.exit is not None]
    return Scenario(
        area=parts[0].area,
        people=sum(group.people for group in groups),
        exits=tuple(gate.shape for gate in exits),
        exit_names=tuple(gate.name for gate in exits),
        groups=tuple(groups),
        stairs=tuple(dict.fromkeys(stair for part in parts for stair in part.stairs)),
        building_parts=parts,
        **crowd | _starts(storeys),
    )
