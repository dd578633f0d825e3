"""A place and the crowd in it, as plain values that can be hashed and sent to workers."""

from dataclasses import dataclass
from typing import Any

from .parameters import InputError, Parameter, table

RUN_OUT = 2.0  # m
MAX_PEOPLE = 200_000
MAX_EXTENT = 500.0  # m; float32 positions then resolve 0.02 mm

SCENARIO_VALUES = table(
    Parameter("door_width", "m", None, "width of the door of a room", 0.05, MAX_EXTENT),
    Parameter("door_length", "m", 0.0, "depth of the passage behind that door", 0, 100),
    Parameter("room_width", "m", 20.0, "length of the wall with the door", 0.5, MAX_EXTENT),
    Parameter("room_depth", "m", 20.0, "distance from the door to the back wall", 0.5, MAX_EXTENT),
    Parameter("people", "", None, "size of the crowd", 1, MAX_PEOPLE, whole=True),
    Parameter("diameter", "m", 0.46, "mean body diameter; a model may have its own default", 0.1, 1),
)
START = Parameter(
    "start", "", "random", "starting crowd", choices=("settled", "random", "lattice", "packed", "given")
)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Lengths are in metres and shapes are WKT.

    `area` is the walkable polygon; its holes are obstacles. Each of `exits` is a line on its
    boundary (a door), a line inside it, or a polygon. `start` is one of

    - `random`: without overlaps in `start_area`, or anywhere
    - `settled`: random, then 20 s of pressing against the closed exits
    - `lattice`: a square lattice over the bounds of `start_area`, or of `area`
    - `packed`: random in those bounds at any density, overlaps evened out
    - `given`: at `positions`. With the other kinds, `positions` places the first people.
      With `entry_times` (s), each of them appears only then, or as soon after as there is room.

    The crowd has equal shares of each (mean, standard deviation) in `diameters`; a uniform
    ± `diameter_spread` is added. In a `periodic` rectangle people walk along x for ever, a share
    `counterflow` of them backwards. With `reinject`, those who leave return at the opposite wall.
    Past an exit people walk on, in the way of those behind, for `run_out` metres.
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

    def __post_init__(self) -> None:
        for name, value in {
            "people": SCENARIO_VALUES["people"].check(self.people),
            "start": START.check(self.start),
            "run_out": Parameter("run_out", "m", None, "", 0, MAX_EXTENT).check(self.run_out),
            "exits": tuple(self.exits),
            "positions": tuple(map(tuple, self.positions)),
            "entry_times": tuple(
                map(Parameter("an entry time", "s", None, "", 0, 86400).check, self.entry_times)
            ),
            "diameters": tuple(map(tuple, self.diameters)),
        }.items():
            object.__setattr__(self, name, value)
        for mean, deviation in self.diameters:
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

    @property
    def widest_body(self) -> float:
        return max(mean + 3 * deviation for mean, deviation in self.diameters) + self.diameter_spread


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

    With a `door_length` the door is a passage, and people are counted at its entrance.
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
    """A periodic corridor along x, with `density` people for each m²."""
    people = max(1, round(density * width * length))
    area = rectangle(0, 0, length, width)
    return Scenario(area=area, people=people, periodic=True, start="packed", **crowd)
