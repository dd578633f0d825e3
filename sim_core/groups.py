"""Groups of people who differ from the rest, as plain values."""

import math
from dataclasses import dataclass, fields

from .parameters import DELAY, DELAY_SPREAD, SPEED_SPREAD, InputError, Parameter, choice
from .profiles import PROFILES

# The numbers that each distribution needs. `low` and `high` may cut any of them off.
DISTRIBUTIONS = {
    "uniform": ("low", "high"),
    "normal": ("mean", "sd"),
    "lognormal": ("median", "spread"),
    "weibull": ("scale", "shape"),
}
SPEED = Parameter("v_d", "m/s", None, "", 0.05, 10)


@dataclass(frozen=True, kw_only=True)
class Distribution:
    """A distribution of desired speeds (m/s) or of pre-movement times (s).

    Attributes:
        distribution: "uniform", "normal", "lognormal" or "weibull".
        low: The lower end of a uniform one. It cuts any other off.
        high: Likewise, the upper end.
        mean: Of a normal one.
        sd: Its standard deviation.
        median: Of a log-normal one.
        spread: The standard deviation of its logarithm.
        scale: Of a Weibull one.
        shape: Its exponent.

    Examples:
        >>> sim_core.Distribution(distribution="lognormal", median=60, spread=0.4, high=300)
    """

    distribution: str
    low: float | None = None
    high: float | None = None
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    spread: float | None = None
    scale: float | None = None
    shape: float | None = None

    def __post_init__(self) -> None:
        kind = choice("distribution", str(self.distribution).replace("-", ""), DISTRIBUTIONS)
        object.__setattr__(self, "distribution", kind)
        given = {field.name for field in fields(self)[1:] if getattr(self, field.name) is not None}
        if not set(DISTRIBUTIONS[kind]) <= given <= {*DISTRIBUTIONS[kind], "low", "high"}:
            raise InputError(f"a {kind} distribution takes {' and '.join(DISTRIBUTIONS[kind])}")
        for name in given:
            least = 1e-3 if name in ("median", "scale", "shape") else 0
            number = Parameter(name, "", None, "", least, DELAY.high).check(getattr(self, name))
            object.__setattr__(self, name, number)
        if (self.low or 0) > (math.inf if self.high is None else self.high):
            raise InputError(f"low = {self.low:g} is above high = {self.high:g}")


@dataclass(frozen=True, kw_only=True)
class Group:
    """People who differ from the rest. What is None is as for the whole crowd.

    Attributes:
        name: Lets its numbers be set and varied, as in `NAME.delay`.
        people: How many they are.
        start_area: The polygon in which they start, as WKT.
        exit: The name of the only exit that they take.
        diameter: The mean of their bodies (m).
        diameter_sd: Its standard deviation (m).
        v_d: Their mean desired speed (m/s), or a distribution.
        speed_spread: Its standard deviation over its mean.
        delay: Their median pre-movement time (s), a distribution, or a published one's name.
        delay_spread: The standard deviation of its logarithm.
        profile: The name of published speeds on the level and on stairs, in place of `v_d`.
        takes_stairs: If False, they leave on the level or else go to a refuge.
        positions: Their seats, each as (x, y). Fewer people take some at random, and any more stand.

    Examples:
        >>> sim_core.Group(name="staff", people=4, v_d=1.2, delay=45, exit="yard")
    """

    name: str
    people: int
    start_area: str | None = None
    exit: str | None = None
    diameter: float | None = None
    diameter_sd: float = 0.0
    v_d: float | Distribution | None = None
    speed_spread: float | None = None
    delay: float | str | Distribution | None = None
    delay_spread: float | None = None
    profile: str | None = None
    takes_stairs: bool = True
    positions: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "positions", tuple(map(tuple, self.positions)))
        if not isinstance(self.takes_stairs, bool):
            raise InputError(f"takes_stairs must be true or false, not {self.takes_stairs!r:.60}")
        if self.profile is not None:
            object.__setattr__(self, "profile", choice("profile", self.profile, PROFILES))
            if self.v_d is not None or self.speed_spread is not None:
                raise InputError("a profile has its own speeds: drop it, or v_d and speed_spread")
        object.__setattr__(self, "people", Parameter("people", "", None, "", whole=True).check(self.people))
        for middle, spread in ((SPEED, SPEED_SPREAD), (DELAY, DELAY_SPREAD)):
            is_drawn = isinstance(stated := getattr(self, middle.name), Distribution)
            if (is_drawn or str(stated).lower() in middle.words) and getattr(self, spread.name) is not None:
                raise InputError(f"{spread.name} does not apply where {middle.name} is a distribution")
            if is_drawn:
                continue
            for parameter in (middle, spread):
                if (value := getattr(self, parameter.name)) is not None:
                    object.__setattr__(self, parameter.name, parameter.check(value))
        for name in ("diameter", "diameter_sd"):
            if (length := getattr(self, name)) is not None:
                object.__setattr__(self, name, Parameter(name, "m", None, "", 0, 1).check(length))
        if self.diameter is None and self.diameter_sd:
            raise InputError("diameter_sd needs a diameter")
