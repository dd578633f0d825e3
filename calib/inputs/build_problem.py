"""From targets and options to a checked Problem."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from sim_core.models import FOR_QUEUES, MODEL, model_named, resolve
from sim_core.parameters import Values, unknown

from ..errors import InputError, error_source, log
from ..problem import CUSTOM, Problem, Range, Space, Target
from ..problem.problem import OWN, base_name, known_names, labels_for
from ..simulators import Simulator, SimulatorLike, simulator_of
from .fitting import Names, UsersMeasures, as_list, asked_to_fit, fits_the_crowd, with_fit, with_measures
from .for_simulators import as_seen_by, check_names
from .options import READING_OPTIONS
from .target_file import TargetLike, expanded, read_target, refuse_unused_options
from .unused import check_settings_act, unused_in

Targets = TargetLike | Sequence[TargetLike]
# A varied parameter becomes a variable of the store, beside these.
_RESERVED = {"error", "error_se", "replicates", "first_replicate", "status", "mean_times", "sd_times", "key"}
_RESERVED |= {"evaluation", "point", "count", "observed_time", "point_target", "target", "target_error"}
_RESERVED |= {"runs", "chain", "draw", "point_error", "point_exit", "mean_values"}


def _own_value(name: str, value: Any) -> Any:
    """A value for a user's simulator: a number if it reads as one."""
    try:
        number = float(value) if isinstance(value, str) else value
    except ValueError:
        return value
    if isinstance(number, float) and not math.isfinite(number):
        raise InputError(f"{name} = {value} is not valid: give a finite number")
    return int(value) if isinstance(value, str) and value.lstrip("+-").isdigit() else number


def check_settings(settings: Values, model: str, targets: Sequence[Target]) -> dict[str, Any]:
    """`settings` without the reading options, each value checked and of its own type."""
    known = known_names(model, targets) | {"model": MODEL}
    if model != CUSTOM:
        settings = model_named(model).expand_set(settings)
    checked = {}
    for name, value in settings.items():
        if base_name(name) in known:
            checked[name] = known[base_name(name)].check(value)
        elif name in READING_OPTIONS or name == "start":
            continue
        elif model == CUSTOM:
            checked[name] = _own_value(name, value)
        else:
            raise unknown("name", name, [*known, "start", *READING_OPTIONS])
    return checked


def _model(fitted: Sequence[Target], settings: Values) -> str:
    if "model" in settings:
        return MODEL.check(settings["model"])
    stated = {target.stated_model for target in fitted}
    if len(stated) > 1 or CUSTOM in stated:
        raise InputError("the targets name no one built-in model: give --set model=... or --simulator")
    return stated.pop()


def _stated_ranges(targets: Sequence[Target], model: str, settled: set[str]) -> Space:
    """The targets' own ranges. They must agree, but for the names that options have `settled`."""
    space = Space()
    for target in targets:
        for name, span in Space.read(target.ranges_for(model)).items():
            if name in target.parameters:
                raise InputError(f"{target.name}: {name} is under both [parameters] and [ranges]: keep one")
            if space.setdefault(name, span) != span and name not in settled:
                raise InputError(
                    f"the targets give different ranges for {name}: settle it with --vary, or --own"
                )
    return space


def _default_ranges(
    targets: Sequence[Target], model: str, simulator: Simulator | None, asked: Values, for_crowd: bool
) -> Space:
    """A fit `for_crowd` also varies what moves the density."""
    stated = {name for target in targets for name in target.stated_parameters()}
    if simulator:
        stated = stated.union(asked.keys() & {"diameter"}, *(target.crowd for target in targets))
        return Space.read(simulator.usual_ranges(stated, for_crowd))
    for target in targets:
        stated -= model_named(model).left_open(target.parameters)
    usual = {**model_named(model).ranges, **(model_named(model).density_ranges if for_crowd else {})}
    return Space.read({name: span for name, span in usual.items() if name not in stated})


def _check_range(name: str, span: Range, model: str, targets: Sequence[Target]) -> None:
    known, name = known_names(model, targets), base_name(name)
    if name in known:
        if "/" in name or "\\" in name:  # it would name a folder in the store
            raise InputError(f"{name} cannot be varied with a slash in its name: rename it")
        if known[name].choices:
            raise InputError(f"{name} is not continuous, so it cannot be varied: fix it with --set")
        if known[name].whole and not span.whole:
            raise InputError(f"{name} cannot be varied but in whole numbers: give its range as LO:HI:int")
        known[name].check(span.low)
        known[name].check(span.high)
    elif model != CUSTOM:
        raise unknown("parameter to vary", name, known)
    elif name in _RESERVED or not name.isidentifier():
        raise InputError(f"{name!r} cannot name a varied parameter: choose another identifier")


def _space(
    fitted: Sequence[Target],
    labels: Sequence[str],
    model: str,
    fixed: Values,
    vary: Values,
    own: Sequence[str],
    simulator: Simulator | None,
    for_crowd: bool,
) -> Space:
    asked, meant = Space.read(vary), [target for target in fitted if target.is_meant_for(model)]
    usual = _stated_ranges(fitted, model, settled={*map(base_name, [*asked, *fixed]), *own})
    if all(target.ranges is None for target in meant):
        usual = Space(_default_ranges(meant, model, simulator, {**fixed, **asked}, for_crowd) | usual)
    space = Space({name: span for name, span in usual.items() if name not in fixed} | asked)
    for name in own:
        if (shared := space.pop(name, None)) is None:
            if any(base_name(other) == name for other in [*asked, *fixed] if OWN in other):
                continue
            raise unknown("varied parameter for --own:", name, space)
        for target, label in zip(fitted, labels, strict=True):
            stated = Space() if name in asked else Space.read(target.ranges_for(model))
            space.setdefault(f"{name}{OWN}{label}", stated.get(name, shared))
    for name, span in space.items():
        _check_range(name, span, model, fitted)
    return Space({name: span for name, span in space.items() if name not in fixed or name in asked})


def series_labels(targets: Sequence[Target], series: Values) -> tuple[str, ...]:
    """Whose own values each target takes: those of its series, if it has one."""
    names, found = [target.name for target in targets], dict[int, str]()
    for label, patterns in series.items():
        if not label.isidentifier():
            raise InputError(f"the series {label!r} needs a name of letters, digits and _")
        for pattern in patterns.split(",") if isinstance(patterns, str) else patterns:
            if not (indices := [n for n, name in enumerate(names) if fnmatchcase(name, pattern.strip())]):
                raise unknown("target for --series:", pattern, names)
            if twice := [index for index in indices if found.setdefault(index, label) != label]:
                raise InputError(f"{names[twice[0]]} is in two series: keep it in one")
    return tuple(found.get(index, label) for index, label in enumerate(labels_for(targets)))


def _needed_labels(
    labels: tuple[str, ...], fitted: int, names: Sequence[str], has_series: bool
) -> tuple[str, ...]:
    """Empty unless some of `names` are a target's own."""
    if not (per_target := [name for name in names if OWN in name]):
        if has_series:
            raise InputError("--series says which targets share a value of their own: add --own NAME")
        return ()
    if set(labels) != set(labels[:fitted]):
        raise InputError(
            f"a target for --validate would have no {base_name(per_target[0])} of its own: put it in a "
            "--series with a fitted one, or drop it"
        )
    for name in per_target:
        if name.partition(OWN)[2] not in labels:
            raise unknown(f"target in {name}:", name.partition(OWN)[2], labels)
    return labels


def _refuse_validation_of_fitted(fitted: Sequence[Target], held_out: Sequence[Target]) -> None:
    for target, other in itertools.product(fitted, held_out):
        is_elsewhere = target.geometry and other.geometry and target.geometry != other.geometry
        if all(map(np.array_equal, target.points, other.points)) and not is_elsewhere:
            raise InputError(
                f"--validate {other.name} has the very observation of {target.name}, which is fitted, so it "
                "would validate nothing: give another, or drop it"
            )


def build_problem(
    target: Targets,
    *,
    validate: Targets = (),
    set: Values | None = None,
    vary: Values | None = None,
    own: str | Sequence[str] = (),
    series: Values | None = None,
    weight: Values | None = None,
    fit: Names = (),
    measure: UsersMeasures = (),
    simulator: SimulatorLike | None = None,
) -> Problem:
    """Read the targets and settle what is fixed and what is varied. `check_runnable` comes next."""
    settings, vary = dict(set or {}), vary or {}
    target, validate = expanded(target), expanded(validate)
    if not target:
        raise InputError("give at least one target")
    if clash := settings.keys() & vary.keys():
        raise InputError(f"{min(clash)} is both set and varied: drop one of --set and --vary")
    simulator = simulator_of(simulator) if simulator else None
    read = [read_target(given, settings, needs_observation=True) for given in target + validate]
    targets, asked = tuple(as_seen_by(simulator, each.thinned()) for each in read), asked_to_fit(fit)
    refuse_unused_options(targets, settings)
    fitted = targets[: len(target)]
    _refuse_validation_of_fitted(fitted, targets[len(fitted) :])
    for loaded in targets:
        for note in loaded.notes:
            log.warning("%s: %s", loaded.name, note)
    if simulator and not all(loaded.is_evacuation for loaded in targets):
        raise InputError("a fundamental diagram needs a built-in model: a --simulator returns exit times")
    if simulator and settings.get("model", CUSTOM) != CUSTOM:
        raise InputError("--simulator takes the place of a model: drop one of it and --set model")
    model = CUSTOM if simulator else _model(fitted, settings)
    with error_source("--set"):
        fixed = check_settings(settings, model, targets)
    for loaded in targets:
        if CUSTOM not in (model, loaded.stated_model):
            with error_source(f"{loaded.name}: [parameters]"):
                resolve(loaded.parameters | {"model": loaded.stated_model})
    owned = [*dict.fromkeys([*as_list(own), *(base_name(name) for name in [*vary, *fixed] if OWN in name)])]
    labels = series_labels(targets, series or {})
    left_open = () if simulator else model_named(model).left_open(settings)
    settled = {name: value for name, value in fixed.items() if name not in left_open}
    space = _space(
        fitted, labels[: len(fitted)], model, settled, vary, owned, simulator, fits_the_crowd(fitted, asked)
    )
    fixed = {name: value for name, value in fixed.items() if name not in space}
    for loaded in targets:
        for note in unused_in(loaded, model, simulator):
            log.warning("%s: %s", loaded.name, note)
    if simulator:  # it counts nobody inside
        targets = tuple(replace(target, lines={}) for target in targets)
    problem = Problem(
        targets,
        len(fitted),
        fixed,
        space,
        simulator,
        labels=_needed_labels(labels, len(fitted), [*space, *fixed], bool(series)),
    )
    check_names(problem, [*fixed, *space])
    for note in check_settings_act(problem, [*settings, *vary]):
        log.warning(note)
    return with_random_start_if_delayed(with_fit(with_measures(problem, read, measure), asked, weight or {}))


def model_meant(design: Target, usual: str) -> str:
    """A design that names no model means the `usual` one, if that has all its parameters."""
    if "model" in design.parameters:
        return usual if design.is_meant_for(usual) else design.stated_model
    is_known = usual == CUSTOM or design.parameters.keys() <= model_named(usual).parameters.keys()
    return usual if is_known else design.stated_model


def design_values(model: str) -> dict[str, Any]:
    """What holds where nothing was calibrated, and nothing is stated."""
    return {"model": model} | ({"parameter_set": "design"} if model == FOR_QUEUES else {})


def as_design(target: Target, settings: Values) -> Target:
    """A place without an observation, with design values under its own. People start anywhere."""
    model = model_meant(target, MODEL.check(settings.get("model", FOR_QUEUES)))
    parameters, crowd = design_values(model) | target.parameters, {"start": "random"} | target.crowd
    return replace(target, parameters=parameters, crowd=crowd, ranges=target.ranges or {})


def with_random_start_if_delayed(problem: Problem) -> Problem:
    """Those who have yet to set off stand anywhere, unless the target says where."""
    if not problem.has_delays:
        return problem
    targets = (replace(target, crowd={"start": "random"} | target.crowd) for target in problem.targets)
    return replace(problem, targets=tuple(targets))
