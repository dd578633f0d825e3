"""What each person brings to a run: a speed, a delay and perhaps an exit. Drawn alike for all models."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..groups import Distribution, Group
from ..navigation.navigation_field import NEAREST
from ..parameters import DELAY, FASTEST, InputError, Values
from ..profiles import PROFILES, USUAL_DOWN, USUAL_UP
from ..published_delays import PUBLISHED_DELAYS
from ..result import Array
from ..scenario import Scenario

_SLOWEST, _QUICKEST = 0.1, 10.0  # m/s, of what a distribution may give
_TINY = 1e-9


@dataclass(frozen=True)
class Traits:
    """Each person's traits. `paces` are speeds over `v_d`. Until `starts` (s), they wait or are absent."""

    v_d: float
    groups: Array
    paces: Array
    starts: Array
    routes: Array  # NEAREST, or to the exit that they were sent to
    size_classes: Array
    parts: Array  # in which they start
    choosers: Array | None = None  # whether each looks for the quickest exit, if anybody does
    stair_paces: Array | None = None  # (down or up, person), over a stair's own speeds

    @classmethod
    def plain(cls, scenario: Scenario, v_d: float) -> "Traits":
        """All set off at once at `v_d`, for their own exits."""
        groups, routes = np.zeros(scenario.people, int), np.full(scenario.people, NEAREST)
        sizes = np.zeros(scenario.people, int)
        for number, (group, members) in enumerate(scenario.members):
            groups[members] = number
            sizes[members] = np.take(scenario.size_classes(group), np.r_[members], mode="wrap")
            if group.exit is not None and len(scenario.exits) > 1:
                routes[members] = 1 + scenario.exit_names.index(group.exit)
        parts = np.repeat(
            *np.transpose([home for group, _ in scenario.members for home in scenario.homes(group)])
        )
        return cls(v_d, groups, np.ones(scenario.people), np.zeros(scenario.people), routes, sizes, parts)

    @property
    def all_paces(self) -> Array:
        """Each person's paces in three rows: on the level, down and up."""
        return np.vstack([self.paces, [self.paces] * 2 if self.stair_paces is None else self.stair_paces])

    def must_find_ways(self, scenario: Scenario) -> bool:
        """Whether anybody has more to go by than the nearest exit or their own."""
        return self.choosers is not None or scenario.needs_signs

    def need_each_exit(self, scenario: Scenario) -> bool:
        return self.must_find_ways(scenario) or bool((self.routes != NEAREST).any())


def quantiles(law: Any, shares: Array) -> Array:
    """The quantiles of a Distribution, cut off at its `low` and `high`, and always at 0."""
    low, high = law.low or 0.0, math.inf if law.high is None else law.high
    if law.distribution == "uniform":
        return low + shares * (high - low)
    if law.distribution == "weibull":
        least, most = (-np.expm1(-np.power(end / law.scale, law.shape)) for end in (low, high))
        values = law.scale * (-np.log1p(-(least + shares * (most - least)) * (1 - _TINY))) ** (1 / law.shape)
    elif law.distribution == "normal":
        values = _cut_normal(law.mean, law.sd, low, high, shares)
    else:
        least, most = math.log(low + _TINY), math.log(high + _TINY)
        values = np.exp(_cut_normal(math.log(law.median), law.spread, least, most, shares))
    return np.clip(values, low, high)


def _cut_normal(mean: float, sd: float, low: float, high: float, shares: Array) -> Array:
    least, most = ndtr((np.array([low, high]) - mean) / max(sd, _TINY))
    return mean + sd * ndtri(np.clip(least + shares * (most - least), _TINY, 1 - _TINY))


def _own(group: Group, values: Values, name: str) -> Any:
    return values.get(name, 0.0) if getattr(group, name) is None else getattr(group, name)


def _paces(group: Group, values: Values, normal: Array) -> Array:
    """The paces (on the level, down or up; person). They differ only by a profile."""
    if (group.v_d is not None or group.profile) and values["v_d"] == 0:
        raise InputError(f"the group {group.name} has a speed of its own, so v_d must be above 0")
    if group.profile:
        low, high = np.transpose(PROFILES[group.profile][1:])[..., None]
        return (low + ndtr(normal) * (high - low)) / np.c_[[values["v_d"], USUAL_DOWN, USUAL_UP]]
    if isinstance(group.v_d, Distribution):
        paces = np.clip(quantiles(group.v_d, ndtr(normal)), _SLOWEST, _QUICKEST) / values["v_d"]
    else:
        paces = 1 + _own(group, values, "speed_spread") * np.clip(normal, -FASTEST, FASTEST)
        paces = paces if group.v_d is None else paces * group.v_d / values["v_d"]
    return np.tile(paces, (3, 1))


def _delays(group: Group, values: Values, normal: Array) -> Array:
    if isinstance(group.delay, Distribution):
        return quantiles(group.delay, ndtr(normal))
    if published := PUBLISHED_DELAYS.get(_own(group, values, "delay")):
        _, median, spread, longest, after, _ = published
        law = Distribution(distribution="lognormal", median=median, spread=spread, high=longest)
        return after + quantiles(law, ndtr(normal))
    return _own(group, values, "delay") * np.exp(_own(group, values, "delay_spread") * normal)


def draw(scenario: Scenario, values: Values, seed: int) -> Traits:
    """A person's rank in speed and in delay depends on the seed alone, so runs vary smoothly with values."""
    plain = Traits.plain(scenario, values["v_d"])
    for_speeds, for_delays = np.random.default_rng([seed, 2]).normal(size=(2, scenario.people))
    paces = np.hstack([_paces(group, values, for_speeds[members]) for group, members in scenario.members])
    delays = np.concatenate(
        [_delays(group, values, for_delays[members]) for group, members in scenario.members]
    )
    choosers = None
    if values.get("exit_choice") == "quickest" and max(len(part.gates) for part in scenario.parts) > 1:
        is_active = np.random.default_rng([seed, 3]).random(scenario.people) < values["choosers"]
        choosers = is_active & (plain.routes == NEAREST)
    return Traits(
        v_d=values["v_d"],
        groups=plain.groups,
        paces=paces[0],
        stair_paces=paces[1:],
        starts=np.clip(delays, scenario.entry_times or 0, DELAY.high),
        routes=plain.routes,
        size_classes=plain.size_classes,
        parts=plain.parts,
        choosers=choosers,
    )
