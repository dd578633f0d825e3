"""What a prediction changes, and whether that change can act at all."""

import difflib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sim_core.parameters import Values

from ..errors import InputError, blaming
from ..inputs.posing import check_runnable, check_settings
from ..inputs.target_file import TargetLike, read_target
from ..jobs.evaluator import Evaluator
from ..jobs.work import Run
from ..problem import Problem, Space

_OF_PLACE = ("door_width", "room_width", "room_depth", "people")
_PROBES = 4  # runs that show whether a change acts


@dataclass(frozen=True)
class Change:
    """`problem` is the `fitted` physics in another place, or with the `values` that were set."""

    fitted: Problem
    problem: Problem
    values: dict[str, Any]
    warnings: list[str]


def change(fitted: Problem, target: TargetLike | None, settings: Values) -> Change:
    """A new target lends only its geometry and crowd."""
    with blaming("--set"):
        checked = check_settings(settings, fitted.model)
    if checked.get("model", fitted.model) != fitted.model:
        raise InputError("the posterior belongs to one model: calibrate the other one to predict with it")
    values = {name: checked[name] for name in settings if name in checked}
    if "parameter_set" in settings:
        values["parameter_set"] = settings["parameter_set"]

    place, warnings, replaced = fitted.targets[0], [], set(checked)
    if target is not None:
        other = read_target(target, settings, needs_observation=False).thinned()
        place = replace(other, parameters=place.parameters)
        replaced |= set(_OF_PLACE)  # sizes that were set for the calibrated place say nothing of another
    elif unused := settings.keys() - values.keys():
        if "start" in unused:
            raise InputError("start cannot be set here: give a --target with that start")
        warnings.append(f"{', '.join(sorted(unused))} changed nothing: without --target no file is read")
    if overridden := sorted(fitted.space.keys() & checked.keys()):
        warnings.append(f"set by hand, so no longer tied to the data: {', '.join(overridden)}")

    fixed = {name: value for name, value in fitted.fixed.items() if name not in replaced} | checked
    space = Space({name: span for name, span in fitted.space.items() if name not in replaced})
    problem = Problem((place,), 1, fixed, space, fitted.simulator)
    check_runnable(problem, against_counts=False)
    return Change(fitted, problem, values, warnings)


def _undone(run: Run, name: str, before: Values) -> Run:
    if name in before:
        return replace(run, values=run.values | {name: before[name]})
    return replace(run, without=(name,))


def without_idle_values(asked: Change, evaluator: Evaluator, runs: list[Run]) -> Change:
    """Nobody knows which names a user's simulator reads. So undo each change in a few of `runs`, and look."""
    if not asked.problem.simulator:
        return asked
    before, probes = asked.fitted.values(0, {}), runs[:_PROBES]
    values, warnings = dict(asked.values), []
    for name, value in asked.values.items():
        if name in asked.fitted.space or name == "model" or before.get(name) == value:
            continue
        changed = evaluator.outcomes(probes)
        undone = evaluator.outcomes([_undone(run, name, before) for run in probes])
        pairs = [
            (a.measured, b.measured) for a, b in zip(changed, undone, strict=True) if a.status != "failed"
        ]
        if not pairs or not all(np.array_equal(*pair, equal_nan=True) for pair in pairs):
            continue
        known = [*before, *asked.fitted.space]
        if name not in known and (nearest := difflib.get_close_matches(name, known, n=1)):
            raise InputError(f"--set {name} has no effect on your simulator. Did you mean {nearest[0]!r}?")
        warnings.append(
            f"{name} = {value} has no effect on your simulator: the times are the same without it"
        )
        del values[name]
    return replace(asked, values=values, warnings=warnings + asked.warnings)
