"""The flat parts of a place, and the gates by which people leave each, as plain values.

A plan on one level is one part. A building has one for each storey, and one for each landing with the nearer
halves of its flights. All are in the plan's own coordinates, and are joined by gates that are called seams.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .parameters import DELAY, InputError, Parameter, table

ACCESS = table(
    Parameter("penalty", "s", 0.0, "what people add to the way when they choose", 0, DELAY.high),
    Parameter("opens", "s", 0.0, "when it can first be used", 0, DELAY.high),
    Parameter("closes", "s", math.inf, "when it can be used no longer", 0, may_be_infinite=True),
)


@dataclass(frozen=True, kw_only=True)
class Stair:
    """A stair or ramp within one plan, drawn as long as its slope.

    Attributes:
        area: A polygon, as WKT.
        up: The direction (x, y) in which it rises.
        speed_up: In m/s, of somebody who walks at the model's `v_d` on the level.
        speed_down: Likewise.
        name: Lets its speeds be varied, as in `NAME.speed_down`.
        ramp: Whether those who take no stairs can use it.

    Examples:
        >>> flight = "POLYGON ((0 0, 5 0, 5 2, 0 2, 0 0))"
        >>> sim_core.Stair(area=flight, up=(1, 0), speed_up=0.63, speed_down=0.86)
    """

    area: str
    up: tuple[float, float]
    speed_up: float
    speed_down: float
    name: str = ""
    ramp: bool = False

    @property
    def ease(self) -> float:
        """Its flow over that on usual steps."""
        return 1.0

    def __post_init__(self) -> None:
        number = Parameter("a number in up", "", None, "", -1e8, 1e8)
        up = tuple(map(number.check, self.up)) if isinstance(self.up, list | tuple) else ()
        if len(up) != 2 or not any(up):
            raise InputError("up must be the direction in which the stair rises, such as [1, 0]")
        object.__setattr__(self, "up", up)
        if not isinstance(self.ramp, bool):
            raise InputError(f"ramp must be true or false, not {self.ramp!r:.60}")
        for name in ("speed_up", "speed_down"):
            speed = Parameter(name, "m/s", None, "", 0.05, 10).check(getattr(self, name))
            object.__setattr__(self, name, speed)


@dataclass(frozen=True, kw_only=True)
class Flight(Stair):
    """A stair in a staircase, whose steps are known."""

    ease: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Access:
    """When an exit, a staircase or an inner door can be used, and how much people dislike it.

    Attributes:
        name: That of the exit, the staircase, or the line across the door.
        penalty: Seconds that people add to its way when they choose. An inner door has none.
        opens: When it opens, in seconds after the alarm.
        closes: When it closes.

    Examples:
        >>> sim_core.Access(name="west", penalty=20, closes=120)
    """

    name: str
    penalty: float = 0.0
    opens: float = 0.0
    closes: float = math.inf

    def __post_init__(self) -> None:
        for name, parameter in ACCESS.items():
            object.__setattr__(self, name, parameter.check(getattr(self, name)))
        if 0 < self.closes < self.opens:
            raise InputError(f"{self.name} closes at {self.closes:g} s, before it opens at {self.opens:g} s")


class Gate(NamedTuple):
    """One of the scenario's exits, by its number; a seam to its `partner` (part, gate); or a refuge."""

    shape: str
    name: str  # of its exit or staircase
    exit: int | None = None
    partner: tuple[int, int] | None = None
    flight: float = 0.0  # m that are walked up (+) or down (-) by those who cross a seam in a flight
    is_refuge: bool = False


class Part(NamedTuple):
    """Its gates are exits, refuges and seams, in turn. Each of `groups` is shared by the parts naming it."""

    area: str
    gates: tuple[Gate, ...]
    storey: str = ""
    staircase: str = ""
    start_area: str | None = None
    groups: tuple[str, ...] = ()
    stairs: tuple[Stair, ...] = ()
    lines: tuple[tuple[str, str], ...] = ()  # at which people are counted: (name, shape)
    outline: str | None = None  # without what lies beyond its seams

    @property
    def label(self) -> str:
        """Its name in errors, which is empty in a plan on one level."""
        return f"staircase {self.staircase}" if self.staircase else self.storey and f"storey {self.storey}"

    def counter(self, gate: Gate) -> str | None:
        """The name under which those who go from a storey into a staircase are counted."""
        return f"{self.storey} to {gate.name}" if gate.partner and not self.staircase else None


class InnerDoor(NamedTuple):
    """A line that is a wall before it `opens` and once it `closes` (s)."""

    shape: str
    opens: float
    closes: float


class Place(NamedTuple):
    """What decides a part's walls and routes, which are cached under it.

    Its `exits` are the shapes of all gates, and the last of them are so many `refuges` and `seams`.
    """

    area: str
    exits: tuple[str, ...]
    exit_names: tuple[str, ...]
    start_area: str | None
    periodic: bool
    run_out: float
    body_sizes: tuple[float, ...]
    flights: tuple[tuple[str, tuple[float, float]], ...] = ()  # each stair's area, and its way up
    seams: int = 0
    refuges: int = 0
    level_bodies: tuple[float, ...] = ()  # the `body_sizes` of those who take no stairs
    steps: tuple[str, ...] = ()  # the areas that they keep off
    doors: tuple[InnerDoor, ...] = ()

    @property
    def classes(self) -> tuple[float, ...]:
        """The widest body of each class of people that has routes of its own (m)."""
        return self.body_sizes + self.level_bodies

    def is_seam(self, index: int) -> bool:
        return index >= len(self.exits) - self.seams

    def is_refuge(self, index: int) -> bool:
        return not self.is_seam(index) and self.is_seam(index + self.refuges)

    def label(self, index: int) -> str:
        if self.is_refuge(index):
            return f"refuge {self.exit_names[index]}"
        if self.is_seam(index):
            return f"the way into {self.exit_names[index]}"
        return f"exit {self.exit_names[index]}" if len(self.exits) > 1 else "the exit"
