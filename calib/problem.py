"""What is being fitted: targets, fixed values, ranges and the simulator, checked together."""

import itertools
import math
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sim_core.parameters import MODEL, MODELS, PARAMETER_SET, Parameter, Values, expand_set, resolve, unknown
from sim_core.result import Array
from sim_core.scenario import SCENARIO_VALUES

from .errors import InputError, blaming, log
from .inputs.observed import Target
from .inputs.options import READING_OPTIONS
from .inputs.target_file import TargetLike, load_target
from .simulators import Simulator, SimulatorLike
from .space import DEFAULT_RANGES, Space

Targets = TargetLike | Sequence[TargetLike]
# A varied parameter becomes a variable of the store, beside these.
_RESERVED = {"error", "error_se", "replicates", "first_replicate", "status", "mean_times", "sd_times", "key"}
_RESERVED |= {"evaluation", "point", "count", "observed_time", "point_target", "target", "target_error"}
_RESERVED |= {"runs", "chain", "draw"}


@dataclass(frozen=True)
class Problem:
    """The first `fitted` of `targets` are fitted together. The rest are only scored."""

    targets: tuple[Target, ...]
    fitted: int
    fixed: dict[str, Any]
    space: Space
    simulator: Simulator | None = None

    @property
    def model(self) -> str:
        return "custom" if self.simulator else self.fixed.get("model", _stated_model(self.targets[0]))

    def values(self, part: int, point: Values) -> dict[str, Any]:
        """Everything that is set for target number `part` at this point of the search."""
        target = self.targets[part]
        own = expand_set(target.parameters)
        if not _applies(target, self.model):  # only a fact about the crowd carries over to another model
            own = {name: own[name] for name in {"mass"} & own.keys() & MODELS.get(self.model, {}).keys()}
        values = own | self.fixed | dict(point)
        if self.simulator:
            return {name: v for name, v in (target.sizes() | values).items() if name != "model"}
        return values | {"model": self.model}

    def physics(self, part: int, point: Values) -> dict[str, Any]:
        return {name: v for name, v in self.values(part, point).items() if name not in SCENARIO_VALUES}

    @cached_property
    def observed(self) -> Array:
        """The observed times of all fitted targets, end to end."""
        return np.concatenate([target.points[1] for target in self.targets[: self.fitted]])

    @cached_property
    def parts(self) -> Array:
        """The target to which each of `observed` belongs."""
        return np.repeat(np.arange(self.fitted), [len(t.points[0]) for t in self.targets[: self.fitted]])

    def error(self, times: Array) -> Any:
        """Eq. 5 of arXiv:2007.06651 along the last axis (s), with equal weight for each target."""
        return np.abs(times - self.observed) @ (1 / (self.fitted * np.bincount(self.parts)[self.parts]))

    def require_varied(self) -> None:
        if not self.space:
            raise InputError("no parameter is varied: add --vary NAME=LO:HI, or [ranges] in the target")

    def units(self) -> dict[str, str]:
        known = MODELS.get(self.model, {}) | SCENARIO_VALUES
        return {name: known[name].unit if name in known else "" for name in self.space}

    def document(self) -> dict[str, Any]:
        simulator = self.simulator and {"name": self.simulator.name, "digest": self.simulator.digest}
        return {
            "targets": [target.document() for target in self.targets],
            "fitted": self.fitted,
            "fixed": self.fixed,
            "ranges": [{"name": name} | span for name, span in self.space.document().items()],
            "simulator": simulator,
        }

    @classmethod
    def described(cls, job: Values) -> "Problem":
        """A stored job's problem without its simulator, so that no user's code is imported."""
        ranges = {span["name"]: {k: v for k, v in span.items() if k != "name"} for span in job["ranges"]}
        return cls(tuple(map(Target.stored, job["targets"])), job["fitted"], job["fixed"], Space.read(ranges))

    @classmethod
    def stored(cls, job: Values, simulator: SimulatorLike | None = None) -> "Problem":
        problem = cls.described(job)
        if not job["simulator"]:
            return problem
        found = Simulator(simulator or job["simulator"]["name"])
        if found.digest != job["simulator"]["digest"]:
            raise InputError(f"the code of {found.name} has changed since this run: calibrate again")
        return replace(problem, simulator=found)

    def check(self, *, against_counts: bool = True) -> None:
        """Refuse now whatever a simulation at a corner of the ranges would refuse later."""
        from sim_core.crowd import place
        from sim_core.simulation import check_pairing

        sizes = [name for name in self.space if name in SCENARIO_VALUES or name == "cutoff"]
        corners = list(itertools.product(*((self.space[name].low, self.space[name].high) for name in sizes)))
        for (part, target), corner in itertools.product(enumerate(self.targets), corners):
            point = dict(zip(sizes, corner, strict=True))
            values = self.values(part, point)
            with blaming(target.name):
                people = (target.sizes() | values).get("people", math.inf)
                counted = target.counts[-1] if against_counts else None
                if counted and counted > people:
                    raise InputError(
                        f"{counted} people were counted, but only people = {people} are "
                        "simulated: raise people, or check the counts"
                    )
                if not self.simulator:
                    scenario = target.scenario(values)
                    check_pairing(scenario, self.physics(part, point), counted)
                    place(scenario, 0)


def _stated_model(target: Target) -> str:
    return MODEL.check(name) if (name := target.parameters.get("model", "sfm")) != "custom" else name


def _applies(target: Target, model: str) -> bool:
    """Whether the target's own parameters and ranges are meant for this model."""
    return _stated_model(target) == model or (model == "custom" and "model" not in target.parameters)


def _own_value(name: str, value: Any) -> Any:
    """A value for a user's simulator: a number if it reads as one."""
    try:
        number = float(value) if isinstance(value, str) else value
    except ValueError:
        return value
    if isinstance(number, float) and not math.isfinite(number):
        raise InputError(f"{name} = {value} is not valid: give a finite number")
    return int(value) if isinstance(value, str) and value.lstrip("+-").isdigit() else number


def check_settings(settings: Values, model: str) -> dict[str, Any]:
    """`settings` without the reading options, each value checked and of its own type."""
    known: dict[str, Parameter] = SCENARIO_VALUES | MODELS.get(model, {}) | {"model": MODEL}
    checked = {}
    for name, value in (settings if model == "custom" else expand_set(settings)).items():
        if name in known:
            checked[name] = known[name].check(value)
        elif name in READING_OPTIONS or name == "start":
            continue
        elif model == "custom":
            checked[name] = _own_value(name, value)
        else:
            raise unknown("name", name, [*known, PARAMETER_SET.name, "start", *READING_OPTIONS])
    return checked


def _space(targets: Sequence[Target], model: str, fixed: Values, vary: Values) -> Space:
    space, asked = Space(), Space.read(vary)
    for target in targets:
        own = target.ranges if _applies(target, model) else None
        for name, span in Space.read(own or {}).items():
            if name in target.parameters:
                raise InputError(f"{target.name}: {name} is under both [parameters] and [ranges]: keep one")
            if space.setdefault(name, span) != span and name not in asked and name not in fixed:
                raise InputError(f"the targets give different ranges for {name}: settle it with --vary")
    if not any(target.ranges is not None and _applies(target, model) for target in targets):
        stated = {name for t in targets if _applies(t, model) for name in expand_set(t.parameters)}
        space = Space.read({n: span for n, span in DEFAULT_RANGES.get(model, {}).items() if n not in stated})
    space = Space({name: span for name, span in space.items() if name not in fixed} | asked)
    known = MODELS.get(model, {}) | SCENARIO_VALUES
    for name, span in space.items():
        if name in known:
            if known[name].choices or known[name].whole:
                raise InputError(f"{name} is not continuous, so it cannot be varied: fix it with --set")
            known[name].check(span.low), known[name].check(span.high)
        elif model != "custom":
            raise unknown("parameter to vary", name, known)
        elif name in _RESERVED or not name.isidentifier():
            raise InputError(f"{name!r} cannot name a varied parameter: choose another identifier")
    return space


def as_list(targets: Targets) -> list[TargetLike]:
    return list(targets) if isinstance(targets, list | tuple) else [targets]  # type: ignore[list-item]


def pose(
    target: Targets,
    *,
    validate: Targets = (),
    set: Values | None = None,
    vary: Values | None = None,
    simulator: SimulatorLike | None = None,
) -> Problem:
    """Read the targets and settle what is fixed and what is varied. `Problem.check` comes next."""
    settings, fitted = dict(set or {}), as_list(target)
    if not fitted:
        raise InputError("give at least one target")
    for name in settings.keys() & (vary or {}).keys():
        raise InputError(f"{name} is both set and varied: drop one of --set and --vary")
    targets = tuple(load_target(given, set=settings) for given in fitted + as_list(validate))
    for loaded in targets:
        for note in loaded.notes:
            log.warning("%s: %s", loaded.name, note)
    stated = {_stated_model(loaded) for loaded in targets[: len(fitted)]}
    if not simulator and "model" not in settings and (len(stated) > 1 or "custom" in stated):
        raise InputError("the targets name no one built-in model: give --set model=... or --simulator")
    model = "custom" if simulator else MODEL.check(settings.get("model", min(stated)))
    with blaming("--set"):
        fixed = check_settings(settings, model)
    for loaded in targets:
        if _stated_model(loaded) != "custom" and not simulator:
            with blaming(f"{loaded.name}: [parameters]"):
                resolve(loaded.parameters)
    space = _space(targets[: len(fitted)], model, fixed, vary or {})
    fixed = {name: value for name, value in fixed.items() if name not in space}
    return Problem(targets, len(fitted), fixed, space, Simulator(simulator) if simulator else None)


def command_line(command: str, targets: Targets, **options: Any) -> str:
    """The command that repeats a call."""
    words = ["python", "-m", f"calib.{command}"]
    for name, given in {"target": targets, **options}.items():
        if isinstance(given, Mapping):
            spans = Space.read(given) if name == "vary" else given
            given = [f"{key}={value}" for key, value in spans.items()]
        for value in as_list(given) if given is not None else []:
            words += [f"--{name}", value.name if isinstance(value, Target | Simulator) else str(value)]
    return shlex.join(words)
