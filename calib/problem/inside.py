"""From a target's areas, lines and observed values to its observations inside the crowd."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from sim_core.parameters import Values, unknown

from ..errors import InputError
from ..measures.inside import Region
from ..measures.tracks import INTERVAL
from ..observations.inside import Inside
from ..observations.observation import Probe
from ..observations.probes import Density, Headways, InsideProbe, Speed, Travel
from ..observations.users_measure import UsersMeasure
from ..simulators.python_function import ShippedFunction

KINDS: dict[str, type[InsideProbe]] = {
    "density": Density,
    "speed": Speed,
    "travel": Travel,
    "headways": Headways,
}


def is_built_in(name: str) -> bool:
    kind, colon, _ = name.partition(":")
    return kind in KINDS and bool(colon) != (kind == "headways")


def _in_order(names: Sequence[str]) -> list[str]:
    """A store may sort its keys, and the columns of its tables must not depend on that."""
    return sorted(
        names,
        key=lambda name: ([*KINDS].index(name.partition(":")[0]) if is_built_in(name) else len(KINDS), name),
    )


def regions_in(geometry: Values, key: str) -> dict[str, Region]:
    """The `areas` or the `lines` of a place. Those of a storey's copies are numbered."""
    found, number = {name: Region(shape) for name, shape in geometry.get(key, {}).items()}, 0
    for storey in geometry.get("storeys", ()):
        for copy in range(storey["copies"]):
            ending = f" {copy + 1}" * (storey["copies"] > 1)
            found |= {name + ending: Region(shape, number) for name, shape in storey.get(key, {}).items()}
            number += 1
    return found


@dataclass(frozen=True)
class Room:
    """A named room on one storey, or on one of its copies. The `label` tells those apart."""

    name: str
    storey: str
    label: str
    region: Region


def rooms_in(geometry: Values) -> list[Room]:
    """A place's rooms, from the lowest storey up."""
    found = [Room(room["name"], "", room["name"], Region(room["area"])) for room in geometry.get("rooms", ())]
    copies = [(storey, copy) for storey in geometry.get("storeys", ()) for copy in range(storey["copies"])]
    for number, (storey, copy) in enumerate(copies):
        is_copy = storey["copies"] > 1
        where = storey["name"] + f" {copy + 1}" * is_copy
        found += [
            Room(room["name"], where, room["name"] + f" on {where}" * is_copy, Region(room["area"], number))
            for room in storey.get("rooms", ())
        ]
    return found


@dataclass(frozen=True, kw_only=True)
class Survey:
    """How the real evacuation was measured, and so how each run must be.

    `areas` and `lines` are those that the plan does not name: a measure states them, or they were chosen for
    the tracks. `line` is where the tracks were counted.
    """

    interval: float = INTERVAL  # s between frames
    has_frames: bool = True  # False once a simulator is found to give none
    tick: float = 0.0  # s, of the clock that timed the exits
    line: list[list[float]] = field(default_factory=list)
    areas: dict[str, str] = field(default_factory=dict)
    lines: dict[str, str] = field(default_factory=dict)
    time_edges: list[float] = field(default_factory=list)  # of courses in time
    squares: list[list[float]] = field(default_factory=list)  # the edges of the map's, along x and y
    mapped: str = ""  # the density in whose busy time the map is taken
    notes: list[str] = field(default_factory=list)  # what could not be measured, and why


@dataclass(frozen=True)
class Site:
    """A place as the probes see it. They look at the first so many people out as were `counted`."""

    geometry: Values
    survey: Survey
    has_one_exit: bool
    counted: int

    def regions(self, key: str) -> dict[str, Region]:
        return regions_in({key: getattr(self.survey, key)}, key) | regions_in(self.geometry, key)

    @property
    def drawn(self) -> list[tuple[str, Region]]:
        """Its areas, and the line that was chosen for it. A plan shows its own lines."""
        return [
            *self.regions("areas").items(),
            *((name, Region(line)) for name, line in self.survey.lines.items()),
        ]

    def probe(self, name: str) -> InsideProbe:
        """The probe of a built-in measure."""
        (kind, _, where), survey = name.partition(":"), self.survey
        fields: dict[str, Any] = {"name": name, "counted": self.counted, "interval": survey.interval}
        if kind == "headways":
            return Headways(name=name, counted=self.counted, interval=None, tick=survey.tick)
        key = "lines" if kind == "travel" else "areas"
        if where not in (regions := self.regions(key)):
            raise unknown(
                f"{key[:-1]} in {name}:", where, regions or [f"none: add {key}.{where} to the plan"]
            )
        if kind != "travel":
            fields |= {"has_one_exit": self.has_one_exit, "time_edges": tuple(survey.time_edges)}
        if name == survey.mapped:
            fields["squares"] = tuple(map(tuple, survey.squares))
        return KINDS[kind](**fields, region=regions[where])

    def _users_probes(self, measures: Values) -> dict[str, Probe]:
        """This imports each function."""
        names, probes = defaultdict[str, list[str]](list), dict[str, Probe]()
        for name in _in_order([name for name in measures if "function" in measures[name]]):
            names[measures[name]["function"]].append(name)
        for given, taken in names.items():
            function = ShippedFunction(given, "--measure")
            if function.fingerprint != measures[taken[0]]["fingerprint"]:
                raise InputError(f"the measure {given} has changed since the fit: calibrate again")
            probes |= dict.fromkeys(taken, UsersMeasure(function, taken, self.counted, self.survey.interval))
        return probes

    def observations(self, measures: Values) -> list[Inside]:
        """One for each of these `measures`. Every area has a density and a speed, observed or not."""
        areas = self.regions("areas") if self.survey.has_frames else {}
        of_areas = [f"{kind}:{area}" for area in areas for kind in ("density", "speed")]
        probes = {name: self.probe(name) for name in (*of_areas, *measures) if is_built_in(name)}
        every = {**probes, **self._users_probes(measures)}
        return [Inside(name, every[name], measures.get(name, {})) for name in _in_order([*every])]
