"""A place and the crowd in it, as plain values that can be hashed and sent to workers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .groups import Group
from .parameters import InputError, Parameter, table, unknown
from .parts import Access, Gate, InnerDoor, Part, Place, Stair

RUN_OUT = 2.0  # m
MAX_PEOPLE = 200_000
MAX_EXTENT = 500.0  # m; float32 positions then resolve 0.02 mm
_SAME_SIZE = 0.05  # m; bodies that differ by less share their routes

SCENARIO_VALUES = table(
    Parameter("door_width", "m", None, "width of the door of a room", 0.05, MAX_EXTENT),
    Parameter("door_length", "m", 0.0, "depth of the passage behind that door", 0, 100),
    Parameter("room_width", "m", 20.0, "length of the wall with the door", 0.5, MAX_EXTENT),
    Parameter("room_depth", "m", 20.0, "distance from the door to the back wall", 0.5, MAX_EXTENT),
    Parameter("run_out", "m", RUN_OUT, "how far past an exit people are still in the way", 0, MAX_EXTENT),
    Parameter("corridor_width", "m", None, "width of the corridor of a fundamental diagram", 0.5, 100),
    Parameter("corridor_time", "s", 30.0, "run time for each density; its second half counts", 1, 3600),
    Parameter("people", "", None, "size of the crowd", 1, MAX_PEOPLE, whole=True),
    Parameter("diameter", "m", 0.46, "mean body diameter; a model may have its own default", 0.1, 1),
)
START = Parameter(
    "start", "", "random", "starting crowd", choices=("settled", "random", "lattice", "packed", "given")
)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A place and its people. Lengths are in metres, and shapes are WKT. `building` makes one with storeys.

    Attributes:
        area: The walkable polygon. Its holes are obstacles.
        people: How many there are.
        exits: Each is a line on the outline (a door), a line inside the area, or a polygon.
        start: "random", without overlaps; "settled", after 20 s of pressing against the closed exits;
            "lattice"; "packed", at any density, with overlaps evened out; or "given", at `positions`.
        start_area: Where they start. A lattice or a packed crowd fills its bounds.
        positions: Of all, if the start is "given", and else of the first people.
        entry_times: When each of those appears (s), or as soon after as there is room.
        diameters: The crowd has equal shares of each (mean, standard deviation).
        diameter_spread: A uniform ± that is added to each diameter.
        periodic: Whether the area is a rectangle in which people walk along x for ever.
        counterflow: The share of those who walk backwards.
        reinject: Whether those who leave return at the opposite wall.
        run_out: How far people walk on past an exit, in the way of those behind.
        exit_names: By default 1, 2 and so on.
        groups: If there are any, they share the people out among them.
        stairs: Those within this plan.
        access: Which exits people dislike, and when exits and inner doors are open.
        lines: Each is (name, shape). People are counted where they first cross it.
        building_parts: Filled in by `building`.
        refuges: Each is (name, polygon). Those who take no stairs wait there, if no exit is on their level.

    Examples:
        >>> hall = "POLYGON ((0 0, 10 0, 10 6, 0 6, 0 0))"
        >>> sim_core.Scenario(area=hall, exits=("LINESTRING (10 2, 10 3.2)",), people=60)
    """

    area: str
    people: int
    exits: tuple[str, ...] = ()
    start: str = "random"
    start_area: str | None = None
    positions: tuple[tuple[float, float], ...] = ()
    entry_times: tuple[float, ...] = ()
    diameters: tuple[tuple[float, float], ...] = ((0.46, 0.0),)
    diameter_spread: float = 0.0
    periodic: bool = False
    counterflow: float = 0.0
    reinject: bool = False
    run_out: float = RUN_OUT
    exit_names: tuple[str, ...] = ()
    groups: tuple[Group, ...] = ()
    stairs: tuple[Stair, ...] = ()
    access: tuple[Access, ...] = ()
    lines: tuple[tuple[str, str], ...] = ()
    building_parts: tuple[Part, ...] = ()
    refuges: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        for name, value in {
            "people": SCENARIO_VALUES["people"].check(self.people),
            "start": START.check(self.start),
            "run_out": SCENARIO_VALUES["run_out"].check(self.run_out),
            "exits": tuple(self.exits),
            "exit_names": tuple(map(str, self.exit_names or range(1, len(self.exits) + 1))),
            "groups": tuple(self.groups),
            "stairs": tuple(self.stairs),
            "access": tuple(self.access),
            "lines": tuple(dict(self.lines).items()),
            "refuges": tuple(dict(self.refuges).items()),
            "positions": tuple(map(tuple, self.positions)),
            "entry_times": tuple(
                map(Parameter("an entry time", "s", None, "", 0, 86400).check, self.entry_times)
            ),
            "diameters": tuple(map(tuple, self.diameters)),
        }.items():
            object.__setattr__(self, name, value)
        for mean, deviation in self._bodies:
            SCENARIO_VALUES["diameter"].check(mean)
            if min(deviation, self.diameter_spread) < 0 or not (
                3 * deviation + self.diameter_spread <= mean / 2
            ):
                raise InputError(f"diameters must stay within half of their mean, {mean:g} m")
        placed = len(self.positions)
        if placed > self.people or (self.start == "given" and placed < self.people):
            raise InputError(f"there are {placed} start positions for people = {self.people}")
        if self.entry_times and len(self.entry_times) != self.people:
            raise InputError(f"there are {len(self.entry_times)} entry times for people = {self.people}")
        if self.periodic == bool(self.exits):
            raise InputError("a scenario needs exits, unless it is a periodic corridor, which has none")
        if not len(set(self.exit_names)) == len(self.exit_names) == len(self.exits):
            raise InputError("each exit needs a name of its own")
        if self.groups:
            self._check_groups()
        if self.refuges and self.start == "settled":
            raise InputError("a settled crowd stands at the exits, and needs no refuge: use start = 'random'")
        if self.access:
            self._check_access()

    def _check_access(self) -> None:
        ways = dict.fromkeys(gate.name for part in self.parts for gate in part.gates)
        doors = dict.fromkeys(name for part in self.parts for name, _ in part.lines)
        for number, access in enumerate(self.access):
            if access.name not in ways | doors:
                raise unknown("exit or staircase", access.name, ways | doors)
            if access.name not in ways and access.penalty:
                raise InputError(f"{access.name} is an inner door: only exits and staircases have a penalty")
            if access.name in (earlier.name for earlier in self.access[:number]):
                raise InputError(f"the access to {access.name} is given twice")

    def _check_groups(self) -> None:
        if (members := sum(group.people for group in self.groups)) != self.people:
            raise InputError(f"the groups have {members} people in all, but people = {self.people}")
        for group in self.groups:
            if group.exit is not None and group.exit not in self.exit_names:
                raise unknown(f"exit for the group {group.name}:", group.exit, self.exit_names)
            if group.start_area and self.start not in ("random", "settled"):
                raise InputError(f"the start_area of the group {group.name} needs start = random or settled")
            if group.positions and self.start != "random":
                raise InputError(f"the seats of the group {group.name} need start = random")

    @property
    def _bodies(self) -> list[tuple[float, float]]:
        stated = [(group.diameter, group.diameter_sd) for group in self.groups if group.diameter is not None]
        return stated if stated and len(stated) == len(self.groups) else [*stated, *self.diameters]

    @property
    def widest_body(self) -> float:
        return self.body_sizes[0]

    def _widest(self, mean: float, deviation: float) -> float:
        return mean + 3 * deviation + self.diameter_spread

    @cached_property
    def body_sizes(self) -> tuple[float, ...]:
        """The widest body of each class that has routes of its own (m), in falling order."""
        sizes: list[float] = []
        for width in sorted((self._widest(*body) for body in self._bodies), reverse=True):
            if not sizes or width < sizes[-1] - _SAME_SIZE:
                sizes.append(width)
        return tuple(sizes)

    def sizes_of(self, group: Group) -> list[float]:
        """Which of the `body_sizes` each of a group's diameters has."""
        bodies = self.diameters if group.diameter is None else [(group.diameter, group.diameter_sd)]
        return [min(size for size in self.body_sizes if size >= self._widest(*body)) for body in bodies]

    @cached_property
    def level_bodies(self) -> tuple[float, ...]:
        """The `body_sizes` of those who take no stairs. Their routes follow those of the others."""
        sizes = {size for group in self.groups if not group.takes_stairs for size in self.sizes_of(group)}
        return tuple(sorted(sizes, reverse=True))

    def size_classes(self, group: Group) -> list[int]:
        """The number of the routes for each of a group's diameters."""
        if group.takes_stairs:
            return [*map(self.body_sizes.index, self.sizes_of(group))]
        return [len(self.body_sizes) + self.level_bodies.index(size) for size in self.sizes_of(group)]

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        gates = tuple(map(Gate, self.exits, self.exit_names, range(len(self.exits))))
        gates += tuple(Gate(shape, name, is_refuge=True) for name, shape in self.refuges)
        groups = tuple(group.name for group, _ in self.members)
        whole = Part(self.area, gates, "", "", self.start_area, groups, self.stairs, self.lines)
        return self.building_parts or (whole,)

    @cached_property
    def places(self) -> tuple[Place, ...]:
        """One for each part."""
        times = {access.name: (access.opens, access.closes) for access in self.access}
        return tuple(
            Place(
                area=part.area,
                exits=tuple(gate.shape for gate in part.gates),
                exit_names=tuple(gate.name for gate in part.gates),
                start_area=part.start_area,
                periodic=self.periodic,
                run_out=self.run_out,
                body_sizes=self.body_sizes,
                flights=tuple((stair.area, stair.up) for stair in part.stairs),
                seams=sum(gate.partner is not None for gate in part.gates),
                refuges=sum(gate.is_refuge for gate in part.gates),
                level_bodies=self.level_bodies,
                steps=tuple(stair.area for stair in part.stairs if not (stair.ramp or part.staircase)),
                doors=tuple(InnerDoor(shape, *times[name]) for name, shape in part.lines if name in times),
            )
            for part in self.parts
        )

    @cached_property
    def refuge_names(self) -> tuple[str, ...]:
        """In a building each ends in its storey's."""
        return tuple(
            f"{gate.name} on {part.storey}" if part.storey else gate.name
            for part in self.parts
            for gate in part.gates
            if gate.is_refuge
        )

    @property
    def needs_signs(self) -> bool:
        """Whether the nearest way out may be no way for somebody."""
        return len(self.parts) > 1 or bool(self.access or self.refuges or self.level_bodies)

    @property
    def place(self) -> Place:
        """The place of a plan, or of a building's lowest storey."""
        return self.places[0]

    @cached_property
    def storeys(self) -> tuple[str, ...]:
        """Their names, from the lowest up. A plan on one level has none."""
        return tuple(part.storey for part in self.building_parts if not part.staircase)

    @cached_property
    def storey_numbers(self) -> tuple[int, ...]:
        """Each part's storey, from 0."""
        return tuple(self.storeys.index(part.storey) if self.storeys else 0 for part in self.parts)

    @cached_property
    def counters(self) -> tuple[str, ...]:
        """Where people are counted inside: at the named lines, and at each storey's doors to a staircase."""
        lines = [name for part in self.parts for name, _ in part.lines]
        doors = [part.counter(gate) for part in self.parts for gate in part.gates]
        return tuple(dict.fromkeys([*lines, *filter(None, doors)]))

    def homes(self, group: Group) -> list[tuple[int, int]]:
        """The parts in which a group starts, each with how many of its people."""
        parts = [number for number, part in enumerate(self.parts) if group.name in part.groups]
        if not parts:
            raise InputError(f"the group {group.name} is on no storey")
        each, more = divmod(group.people, len(parts))
        return [(part, each + (rank < more)) for rank, part in enumerate(parts)]

    @property
    def members(self) -> list[tuple[Group, slice]]:
        """Each group, and which people it has. Without groups, all are in one."""
        found, first = [], 0
        for group in self.groups or (Group(name="all", people=self.people),):
            found.append((group, slice(first, first + group.people)))
            first += group.people
        return found


def rectangle(x0: float, y0: float, x1: float, y1: float) -> str:
    return f"POLYGON (({x0} {y0}, {x1} {y0}, {x1} {y1}, {x0} {y1}, {x0} {y0}))"


def room(
    *,
    door_width: float,
    room_width: float = 20.0,
    room_depth: float = 20.0,
    door_length: float = 0.0,
    **crowd: Any,
) -> Scenario:
    """A rectangle with a door in the middle of the wall x = `room_depth`.

    Args:
        door_width: In metres, like the other sizes.
        room_width: Along the wall with the door.
        room_depth: At right angles to that.
        door_length: Makes the door a passage. People are counted at its entrance.
        **crowd: `people`, and further fields of a `Scenario`.

    Returns:
        A scenario for `simulate`.

    Examples:
        >>> sim_core.room(door_width=1.2, people=150, start="settled")
    """
    if SCENARIO_VALUES["door_width"].check(door_width) > room_width:
        raise InputError(f"door_width = {door_width:g} m is more than room_width = {room_width:g} m")
    low, high = (room_width - door_width) / 2, (room_width + door_width) / 2
    door = f"LINESTRING ({room_depth} {low}, {room_depth} {high})"
    inside = rectangle(0, 0, room_depth, room_width)
    if SCENARIO_VALUES["door_length"].check(door_length) == 0:
        return Scenario(area=inside, exits=(door,), **crowd)

    import shapely  # here, so that --help does not wait for it

    outside, run_out = room_depth + door_length, crowd.get("run_out", RUN_OUT)
    passage = shapely.box(room_depth, low, outside, high)
    open_ground = shapely.box(outside, -2, outside + run_out + 1, room_width + 2)
    area = shapely.union_all([shapely.from_wkt(inside), passage, open_ground]).simplify(0)
    crowd |= {"start_area": crowd.get("start_area") or inside, "run_out": door_length + run_out}
    return Scenario(area=area.wkt, exits=(door,), **crowd)


def corridor(*, density: float, width: float, length: float = 28.0, **crowd: Any) -> Scenario:
    """An endless corridor along x, for fundamental diagrams.

    Args:
        density: People for each m².
        width: In metres.
        length: After which it repeats (m).
        **crowd: Further fields of a `Scenario`, such as `counterflow`.

    Returns:
        A scenario for `simulate`, which then needs a `time_limit`.

    Examples:
        >>> sim_core.simulate(sim_core.corridor(density=2, width=4), {}, time_limit=10, frame_interval=1)
    """
    people = max(1, round(density * width * length))
    area = rectangle(0, 0, length, width)
    return Scenario(area=area, people=people, periodic=True, start="packed", **crowd)
