"""A target: what was observed, the place where it happened, and what to fit to it."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from sim_core.groups import Group
from sim_core.importing import import_named
from sim_core.models import FOR_QUEUES, MODEL, model_named, names_a_law
from sim_core.parameters import Parameter, Values
from sim_core.result import Array
from sim_core.scenario import MAX_PEOPLE, RUN_OUT, SCENARIO_VALUES, Scenario, room

from ..errors import InputError
from ..measures.tracks import Tracks
from ..observations.counts import Counts
from ..observations.curves import Curves
from ..observations.diagram import Diagram
from ..observations.observation import Observation, Probe, probes_of
from ..simulators.python_function import name_of
from .fixtures import (
    access_of,
    building_of,
    exit_names_of,
    groups_of,
    numbers_of,
    plans_of,
    stairs_of,
    with_groups,
    with_widths,
)
from .inside import Site, Survey

FORMAT_VERSION = 1
CUSTOM = "custom"  # the model's name where a user's simulator takes its place
CORRIDOR_KEYS = ("corridor_width", "corridor_time")
# Parameters that say the same of a crowd in any model.
OF_CROWD = ("mass", "speed_spread", "delay", "delay_spread", "exit_choice", "choosers")
ROOM_KEYS = ("door_width", "door_length", "room_width", "room_depth")
_STORED = ("name", "source", "geometry", "crowd", "parameters", "ranges")  # beside the observation
OF_REPORTS = ("project", "assessment")  # stored too, though no run depends on them


def _table(observed: Counts | Diagram) -> dict[str, Any]:
    stated = {key: value for key, value in asdict(observed).items() if value is not None}
    return {key: list(value) if isinstance(value, tuple) else value for key, value in stated.items()}


def _with_tuples(table: Values) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in table.items()}


def _bare(name: str) -> str:
    """So that the column "Exit A" finds the exit "a"."""
    return re.sub(r"\b(exit|door)\b|[\W_]", "", name.casefold().replace("_", " ")) or name.casefold()


def meant_by(name: str, names: Sequence[str]) -> int | None:
    """Which of `names` it is, from 0."""
    for spelled in (str, _bare):
        if (known := [*map(spelled, names)]).count(spelled(name)) == 1:
            return known.index(spelled(name))
    return None


@dataclass(frozen=True)
class Entry:
    """What became of one part of a user's file."""

    part: str
    used: bool
    reason: str


@dataclass(frozen=True)
class Origin:
    """The file that a target was read from, the options for that, and fingerprints of what it gave."""

    file: str
    options: dict[str, Any]
    observation: int
    content: int


@dataclass(frozen=True, kw_only=True)
class Target:
    """`times` (s) and `counts` (cumulative) are the curve as it was read, and `exits` has each exit's own.

    `lines` has the counts that were taken inside.
    `row_times` is "exact" or "sampled" where that is stated. A fundamental `diagram` takes the curve's
    place. The other fields are the target file's tables, with every file that they name read in.
    """

    name: str
    times: tuple[float, ...]
    counts: tuple[int, ...]
    row_times: str | None = None
    exits: dict[str, Counts] = field(default_factory=dict)
    lines: dict[str, Counts] = field(default_factory=dict)
    diagram: Diagram | None = None
    added: tuple[dict[str, Any], ...] = ()  # observations of other kinds, each with its `kind` and `fields`
    measures: dict[str, dict[str, Any]] = field(default_factory=dict)  # name -> what was observed of it
    survey: Survey = field(default_factory=Survey)
    fit: dict[str, float] = field(default_factory=dict)  # name -> weight; empty for the curve alone
    tracks: Tracks | None = field(default=None, compare=False, repr=False)  # until they have been measured
    source: str = ""
    geometry: dict[str, Any] = field(default_factory=dict)
    crowd: dict[str, Any] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)
    ranges: dict[str, Any] | None = None
    project: list[list[str]] | None = None  # the rows of a report's title block
    assessment: dict[str, Any] | None = None  # its criteria, with those of the `rooms`
    notes: tuple[str, ...] = ()
    account: tuple[Entry, ...] = ()
    read_with: dict[str, Any] = field(default_factory=dict)  # the options that had a part in reading it
    origin: Origin | None = field(default=None, compare=False)  # None for a built-in one

    @property
    def kind(self) -> str:
        return "evacuation" if self.is_evacuation else "fundamental_diagram"

    @property
    def is_evacuation(self) -> bool:
        """Whether it has a place that people leave."""
        return not self.diagram

    @cached_property
    def total(self) -> Counts:
        return Counts(self.times, self.counts, self.row_times)

    @property
    def points(self) -> tuple[Array, Array]:
        """The counts and times that the error compares, or a diagram's densities and values."""
        if self.diagram:
            return np.array(self.diagram.densities), np.array(self.diagram.values)
        return self.total.points

    @property
    def is_sampled(self) -> bool:
        return self.total.is_sampled

    @property
    def from_first_exit(self) -> bool:
        return self.total.from_first_exit

    def resolved(self, curve: Counts) -> Counts:
        """The counts of an exit or a line, with the total's kind of rows unless they state theirs."""
        return replace(curve, row_times=curve.row_times or ("sampled" if self.is_sampled else "exact"))

    @property
    def site(self) -> Site:
        has_one_exit = len(self.exit_names) == 1 and "storeys" not in self.geometry
        return Site(self.geometry, self.survey, has_one_exit, self.counts[-1] if self.counts else MAX_PEOPLE)

    @cached_property
    def observations(self) -> tuple[Observation, ...]:
        """All that is checked, the curve or the diagram first. This imports what a user has added."""
        found: list[Observation] = [self.diagram] if self.diagram else []
        if self.counts:
            exits = {name: self.resolved(self.exits[name]) for name in self.fitted_exits}
            lines = {name: self.resolved(curve) for name, curve in self.lines.items()}
            found.append(Curves(self.total, exits, self.fitted_exits, lines, self.storeys))
        found += [import_named(added["kind"])(**added["fields"]) for added in self.added]
        return (*found, *(self.site.observations(self.measures) if self.counts else ()))

    @property
    def observed(self) -> dict[str, Observation]:
        """Those that can be fitted, by name."""
        return {each.name: each for each in self.observations if np.isfinite(each.bounds()[0].observed).all()}

    @property
    def fitted(self) -> list[Observation]:
        if self.fit:
            return [each for each in self.observations if each.name in self.fit]
        return [*self.observations[: 1 + len(self.added)]]

    def probes(self, in_full: bool) -> list[Probe]:
        """Those of all its observations, or else only of the curve and of what is fitted."""
        return probes_of(self.observations if in_full else [*self.observations[:1], *self.fitted])

    def with_observation(self, observation: Any) -> "Target":
        """This target with one more observation, of a dataclass that can be imported by its name."""
        added = {"kind": name_of(type(observation)), "fields": asdict(observation)}
        return replace(self, added=(*self.added, added))

    def thinned(self) -> "Target":
        """This target without its tracks, and without the rows of long curves that are not scored."""

        def thin(curves: dict[str, Counts]) -> dict[str, Counts]:
            thinned = {name: self.resolved(curve).thinned() for name, curve in curves.items()}
            return {name: replace(thinned[name], row_times=curve.row_times) for name, curve in curves.items()}

        total = self.total.thinned()
        exits = self.exits if total is self.total else thin(self.exits)
        rows: dict[str, Any] = {"times": total.times, "counts": total.counts, "row_times": total.row_times}
        return replace(self, **rows, exits=exits, lines=thin(self.lines), tracks=None)

    @property
    def exit_names(self) -> list[str]:
        """The names of the place's exits."""
        return exit_names_of(self.geometry)

    def exit_number(self, name: str) -> int | None:
        """Which of the place's exits is meant, from 0."""
        return meant_by(name, self.exit_names)

    @cached_property
    def storeys(self) -> tuple[str, ...]:
        """Their names, with each copy, from the lowest up."""
        return self.scenario().storeys if "storeys" in self.geometry else ()

    @cached_property
    def refuges(self) -> tuple[str, ...]:
        """Their names. In a building each ends in its storey's."""
        return self.scenario().refuge_names if self.storeys else tuple(self.geometry.get("refuges", ()))

    @property
    def has_stairs(self) -> bool:
        plans = self.geometry.get("storeys", [self.geometry])
        return bool(self.geometry.get("staircases")) or any(plan.get("stairs") for plan in plans)

    @cached_property
    def fitted_exits(self) -> dict[str, int]:
        """The exit of the place for each one that was counted. Empty unless every one has its own."""
        found = {name: number for name in self.exits if (number := self.exit_number(name)) is not None}
        return found if len(set(found.values())) == len(self.exits) and len(self.exit_names) > 1 else {}

    @cached_property
    def numbers(self) -> dict[str, Parameter]:
        """The numbers of its groups, exits, doors and stairs that can be set."""
        return {} if self.diagram else numbers_of(self.crowd.get("groups", ()), self.geometry)

    @property
    def stated_model(self) -> str:
        name = self.parameters.get("model", FOR_QUEUES if "storeys" in self.geometry else MODEL.default)
        return name if name == CUSTOM or names_a_law(name) else MODEL.check(name)

    def is_meant_for(self, model: str) -> bool:
        """Whether the target's own parameters and ranges are meant for this model."""
        if names_a_law(model) and self.stated_model == CUSTOM:
            return True
        return self.stated_model == model or (model == CUSTOM and "model" not in self.parameters)

    def stated_parameters(self) -> dict[str, Any]:
        """`parameters`, with a published set replaced by its numbers."""
        owner = self.stated_model if self.stated_model in MODEL.choices else MODEL.default
        return model_named(owner).expand_set(self.parameters)

    def parameters_for(self, model: str) -> dict[str, Any]:
        """Its parameters for a model. To another than its own, only facts about the crowd carry over."""
        if self.is_meant_for(model):
            return self.stated_parameters()
        known = () if model == CUSTOM else model_named(model).parameters.keys() & set(OF_CROWD)
        return {name: value for name, value in self.stated_parameters().items() if name in known}

    def ranges_for(self, model: str) -> dict[str, Any]:
        """Its ranges for a model. To another, only those of the crowd, place and groups carry over."""
        if self.is_meant_for(model):
            return self.ranges or {}
        known = model_named(model).parameters.keys() & set(OF_CROWD) if model != CUSTOM else None
        carried = () if known is None else {*known, *ROOM_KEYS, *self.numbers}
        return {name: span for name, span in (self.ranges or {}).items() if name in carried}

    def sizes(self) -> dict[str, Any]:
        """The scenario values that the target states as single numbers."""
        stated = (self.geometry | self.crowd).items()
        return {name: v for name, v in stated if name in SCENARIO_VALUES and not isinstance(v, list)}

    def document(self) -> dict[str, Any]:
        """What a run stores: the tables of a target file, with nothing left in other files."""
        observation: dict[str, Any] = {
            "exits": {name: _table(curve) for name, curve in self.exits.items()},
            "lines": {name: _table(curve) for name, curve in self.lines.items()},
            "diagram": self.diagram and _table(self.diagram),
            "added": list(self.added),
            "measures": self.measures,
            "survey": self.survey != Survey() and asdict(self.survey),
            "fit": self.fit,
        }
        observation = _table(self.total) | {key: value for key, value in observation.items() if value}
        tables = {key: getattr(self, key) for key in _STORED + OF_REPORTS if getattr(self, key) is not None}
        return {"format_version": FORMAT_VERSION, "observation": observation} | tables

    @classmethod
    def stored(cls, document: Values) -> "Target":
        """The inverse of `document`, for what a run has stored."""
        observed = _with_tuples(document["observation"])
        for kind in observed.keys() & {"exits", "lines"}:
            observed[kind] = {name: Counts(**_with_tuples(curve)) for name, curve in observed[kind].items()}
        if "diagram" in observed:
            observed["diagram"] = Diagram(**_with_tuples(observed["diagram"]))
        observed["survey"] = Survey(**observed.get("survey", {}))
        return cls(**observed, **{key: document[key] for key in _STORED + OF_REPORTS if key in document})

    def sizes_with(self, values: Values) -> dict[str, Any]:
        return self.sizes() | {name: values[name] for name in SCENARIO_VALUES if name in values}

    def diameters(self, values: Values) -> list[tuple[float, float]]:
        """Means and standard deviations. A `diameter` among `values` scales them."""
        model = values.get("model", self.stated_model)
        usual = model_named(MODEL.default if model == CUSTOM else model).diameter
        means = np.atleast_1d(self.crowd.get("diameter", usual))
        deviations = np.broadcast_to(self.crowd.get("diameter_sd", 0.0), means.shape)
        scale = self.sizes_with(values).get("diameter", means.mean()) / means.mean()
        return (scale * np.column_stack([means, deviations])).tolist()

    def scenario(self, values: Values | None = None) -> Scenario:
        """The scenario, with any of `door_width`, `people` and the like taken from `values`."""
        if self.diagram:
            raise InputError(f"{self.name} is a fundamental diagram, and has no evacuation to simulate")
        stated = self.sizes_with(values := values or {})
        if groups := groups_of(self.crowd.get("groups", ()), values):
            stated["people"] = sum(group.people for group in groups)
        sizes = {name: stated[name] for name in ROOM_KEYS if name in stated}
        plans = plans_of(self.geometry)
        if plans and sizes:
            raise InputError(f"{next(iter(sizes))} does not apply to a walkable_area: edit its exits instead")
        for name in ("people",) if plans else ("door_width", "people"):
            if name not in stated:
                raise InputError(f"{name} is not given: add --set {name}=..., or write it in a target file")

        crowd: dict[str, Any] = {
            "diameters": self.diameters(values),
            "run_out": stated.get("run_out", RUN_OUT),
        }
        crowd["access"] = access_of(self.geometry, values)
        if "storeys" in self.geometry:
            return building_of(self.geometry, self.crowd["groups"], values, **crowd)
        start = self.crowd.get("start", "random" if plans or groups else "settled")
        if start == "given" and stated["people"] != self.crowd.get("people") == len(self.crowd["positions"]):
            unscaled = {name: value for name, value in values.items() if name.rpartition(".")[2] != "people"}
            return with_groups(
                self.scenario(unscaled), groups or [Group(name="all", people=stated["people"])]
            )
        crowd |= {
            "people": stated["people"],
            "start": start,
            "start_area": self.crowd.get("start_area"),
            "positions": self.crowd["positions"] if start == "given" else (),
            "entry_times": self.crowd.get("entry_times", ()) if start == "given" else (),
            "groups": groups,
            "stairs": stairs_of(self.geometry.get("stairs", ()), values),
            "exit_names": self.exit_names,
        }
        if not plans:
            return room(**sizes, **crowd, lines=self.geometry.get("lines", ()))
        plan = with_widths(plans[0], values)
        crowd |= {"lines": plan["lines"], "refuges": plan.get("refuges", ())}
        return Scenario(area=plan["walkable_area"], exits=(*plan["exits"].values(),), **crowd)
