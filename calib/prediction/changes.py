"""What a prediction changes, and whether that change can act at all."""

import difflib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sim_core import Scenario
from sim_core.models import FOR_QUEUES, MODEL
from sim_core.open_room import is_open_room
from sim_core.parameters import Values, unknown

from ..errors import InputError, error_source, whole
from ..execution.evaluator import Evaluator
from ..execution.work import Run
from ..inputs.build_problem import check_settings, design_values, model_meant, with_random_start_if_delayed
from ..inputs.doubts import doubts_about_design
from ..inputs.for_simulators import as_seen_by, check_names
from ..inputs.runnable import check_runnable
from ..inputs.target_file import TargetLike, read_target, refuse_unused_options
from ..inputs.unused import check_settings_act
from ..notices import Notice, warning
from ..problem import CUSTOM, Problem, Space, Target
from ..problem.fixtures import closable_in, groups_of, plans_of, stated_numbers, ways_out_of
from ..problem.inside import Survey, regions_in
from ..problem.problem import base_name, is_of_scenario
from ..problem.target import ROOM_KEYS, meant_by
from ..simulators import SimulatorLike, simulator_of
from .designs import parameters_of, restated_numbers

_OF_PLACE = (*ROOM_KEYS, "people")
_PROBES = 4  # runs that show whether a change acts


def _is_of_delay(name: str) -> bool:
    """Whether the name is of a delay, as are delay_spread, staff.delay and staff.delay.median."""
    return not {"delay", "delay_spread"}.isdisjoint(name.split("."))


@dataclass(frozen=True)
class Change:
    """`problem` is the `fitted` physics in another place, or with the `values` that were set.

    `designed` are the parameters that the other place's file states.
    """

    fitted: Problem
    problem: Problem
    values: dict[str, Any]
    designed: dict[str, Any]
    notices: list[Notice]

    @property
    def is_design(self) -> bool:
        """Whether nothing was fitted."""
        return not self.fitted.fitted

    @property
    def other_names(self) -> list[str]:
        """The values that were changed, besides the door's width and the number of people."""
        before = self.fitted.targets[0].sizes() | self.fitted.values(0, {})
        same_kind = ("door_width", "exit", "people", "model")
        stated = self.designed | self.values
        changed = [name for name, value in stated.items() if before.get(name) != value]
        return [name for name in changed if name not in same_kind and not name.endswith(".width")]

    @property
    def changes_delays(self) -> bool:
        return any(map(_is_of_delay, self.other_names))

    @property
    def changes_movement(self) -> bool:
        """Whether people may walk otherwise than in the calibration, once they have set off."""
        return any(name not in (*ROOM_KEYS, "shut") and not _is_of_delay(name) for name in self.other_names)

    @property
    def from_fit(self) -> list[str]:
        """The names whose values are the calibration's: fitted there, or fixed."""
        place, values = self.problem.targets[0], self.problem.values(0, self.problem.space.middle)
        stated = {"model", *_OF_PLACE, *self.designed, *self.values}
        known = () if self.is_design else {*self.fitted.values(0, self.fitted.space.middle)} - stated
        return [name for name in values if name in known and ("." not in name or name in place.numbers)]

    @cached_property
    def scenarios(self) -> tuple[Scenario | None, Scenario | None]:
        """The scenario as fitted and as predicted. A diagram and a user's simulator have none."""
        old, new = (
            None
            if problem.simulator or not problem.targets[0].is_evacuation or not problem.fitted
            else problem.scenario(0, problem.space.middle)
            for problem in (self.fitted, self.problem)
        )
        return old, new

    @cached_property
    def is_in_open_room(self) -> bool:
        """Whether nothing but doors can limit the flow, on either side of the change."""
        return all(scenario and is_open_room(scenario) for scenario in self.scenarios)

    @property
    def is_elsewhere(self) -> bool:
        """Whether the floor is another, and more than a room with doors on one side of the change."""
        old, new = self.scenarios
        if old is None or new is None:
            return new is not None
        before, after = ([(at.area, at.flights) for at in scenario.places] for scenario in (old, new))
        return before != after and not self.is_in_open_room


def _way_out(names: list[str], name: Any) -> str:
    """Which of these exits, staircases or doors is meant, by its name or its number from 1."""
    if (number := meant_by(str(name).strip(), names)) is not None:
        return names[number]
    if str(name).isdigit():
        return names[whole("exit", name, 1, len(names)) - 1]
    raise unknown("exit", name, names)


def _width_meant(place: Target, which: Any) -> str:
    """The number that `door_width` stands for in a plan."""
    names = ways_out_of(place.geometry)
    if which is None and len(names) > 1:
        raise InputError(
            f"the plan has {len(names)} exits: say whose width it is with --set exit={'|'.join(names)}"
        )
    name = f"{names[0] if which is None else _way_out(names, which)}.width"
    if name not in place.numbers:
        raise InputError(f"the copies of a storey are alike, so {name} cannot be set alone")
    return name


def _split(joined: str, place: Target) -> list[str]:
    """The names between each +, unless that is part of an exit's name."""
    parts = joined.split("+")
    ends = (n for n in range(len(parts), 1, -1) if "+".join(parts[:n]).strip() in closable_in(place.geometry))
    end = next(ends, 1)
    return ["+".join(parts[:end]), *(_split("+".join(parts[end:]), place) if parts[end:] else ())]


def names_to_shut(place: Target, which: Any) -> list[str]:
    """The exits, staircases and inner doors in a list, or in a text with + between them."""
    names = which if isinstance(which, list | tuple) else _split(str(which), place)
    return sorted({_way_out(closable_in(place.geometry), name) for name in names})


def _with_shut(place: Target, names: list[str]) -> tuple[Target, dict[str, float]]:
    """The place, and the values that shut the rest. Only on one level is an exit taken out of the plan."""
    removed = [] if place.storeys else [name for name in names if name in place.exit_names]
    if {*names} >= {*place.exit_names}:
        if not place.refuges:
            raise InputError("shut leaves no exit open")
        removed = []
    closing = {f"{name}.closes": 0.0 for name in names if name not in removed}
    return _without_exits(place, removed) if removed else place, closing


def _without_exits(place: Target, shut: list[str]) -> Target:
    """Groups that were sent to one of them choose like everybody else."""
    kept = dict(zip(place.exit_names, place.geometry["exits"], strict=True))
    lost = {name: kept.pop(name) for name in shut}  # so that a plan can mark them
    geometry = place.geometry | {"exits": [*kept.values()], "exit_names": [*kept], "lost": lost}
    crowd = dict(place.crowd)
    if "groups" in crowd:
        crowd["groups"] = [
            group | {"exit": None} if group.get("exit") in shut else group for group in crowd["groups"]
        ]
    return replace(place, geometry=geometry, crowd=crowd)


class ShutInTurn(str):
    """A value of `shut` that is one option of several. What is set for that exit holds in the others."""


def _about_shut(shut: list[str], settings: Values) -> Iterator[Notice]:
    for name in settings:
        owner, _, key = name.rpartition(".")
        if owner in shut and key in ("opens", "closes"):
            raise InputError(f"{name} and shut = {owner} contradict each other: keep one")
        if owner in shut:
            yield warning("unused_input", f"{name} has no effect, since {owner} is shut")


def _refuse_head_counts_that_clash(problem: Problem, settings: Values) -> None:
    """`people` scales every group, also one whose own number was set."""
    groups = problem.targets[0].crowd.get("groups", ())
    counts = [name for group in groups if (name := f"{group['name']}.people") in settings]
    if counts and "people" in settings:
        total = sum(group.people for group in groups_of(groups, {name: settings[name] for name in counts}))
        if total != settings["people"]:
            raise InputError(
                f"people = {settings['people']} contradicts {', '.join(counts)}, with which there are "
                f"{total}: keep one"
            )


def _to_be_predicted(place: Target, is_moved: bool) -> Target:
    """The place without what only a fit needs. What was measured stays, unless the place `is_moved`."""
    place = replace(place, exits={}, lines={}, fit={})
    if not is_moved:
        return place
    lines = [f"travel:{line}" for line in regions_in(place.geometry, "lines")]
    measures = {name: table for name, table in place.measures.items() if name in lines}
    return replace(place, measures=measures, survey=Survey())


def change(fitted: Problem, target: TargetLike | None, settings: Values) -> Change:
    """`settings` hold, then what a new `target` states, and for the rest the fit."""
    settings, fitted = dict(settings), fitted.with_first(next(iter(fitted.evacuations), 0))
    if target is None and not fitted.evacuations:
        raise InputError(
            "only a fundamental diagram was fitted: give the place to predict for, with --target"
        )
    which_exit, shut = (
        settings.pop(name, None) if fitted.has_scenario else None for name in ("exit", "shut")
    )
    other = (
        None
        if target is None
        else as_seen_by(fitted.simulator, read_target(target, settings, needs_observation=False).thinned())
    )
    with error_source("--set"):
        checked = check_settings(settings, fitted.model, [other or fitted.targets[0]])
    if name := next((name for name in checked if base_name(name) != name), None):
        raise InputError(f"a prediction has one target: set {base_name(name)} in place of {name}")
    if checked.get("model", fitted.model) != fitted.model:
        raise InputError("the posterior belongs to one model: calibrate the other one to predict with it")
    values = {name: checked[name] for name in settings if name in checked}
    if "parameter_set" in settings:
        values["parameter_set"] = settings["parameter_set"]

    place, notices, replaced, designed = fitted.targets[0], list[Notice](), set(checked), dict[str, Any]()
    if other is not None:
        if not other.is_evacuation:
            raise InputError(f"{other.name} is a fundamental diagram: score it with calib evaluate")
        refuse_unused_options([other], settings)
        designed, notices = parameters_of(other, fitted)
        notices += [warning("input", text) for text in other.notes]
        designed = {name: value for name, value in designed.items() if name not in checked}
        if lost := [name for name in fitted.space if "." in name and base_name(name) not in other.numbers]:
            text = f"{other.name} has no group, exit or stair to take the fitted {', '.join(lost)}"
            notices.append(warning("unused_fit", text))
        # Sizes that were set for the calibrated place say nothing of another.
        replaced |= {*_OF_PLACE, *designed, *restated_numbers(other, place)}
        place = replace(other, parameters=place.parameters)
    elif unused := settings.keys() - values.keys():
        if "start" in unused:
            raise InputError("start cannot be set here: give a --target with that start")
        text = f"{', '.join(sorted(unused))} changed nothing: without --target no file is read"
        notices.append(warning("unused_input", text))
    by_hand = replaced - set(_OF_PLACE) | checked.keys()
    if overridden := sorted(name for name in fitted.space if base_name(name) in by_hand):
        text = f"set by hand, so no longer tied to the data: {', '.join(overridden)}"
        notices.append(warning("unused_fit", text))

    if plans_of(place.geometry) and "door_width" in checked and fitted.has_scenario:
        name, width = _width_meant(place, which_exit), checked.pop("door_width")
        if checked.setdefault(name, width) != width:
            raise InputError(f"door_width = {width:g} and {name} = {checked[name]:g} contradict each other")
        replaced.add(name)
        if which_exit is not None:
            values["exit"] = which_exit
    elif which_exit is not None:
        raise InputError("exit says which door of a floor plan gets the door_width: give both, or neither")
    if shut is not None:
        names, values["shut"] = names_to_shut(place, shut), shut
        notices += () if isinstance(shut, ShutInTurn) else _about_shut(names, checked)
        place, closing = _with_shut(place, names)
        checked, replaced = checked | closing, replaced | closing.keys()
    place = _to_be_predicted(
        place, other is not None or not checked.keys().isdisjoint(("room_width", "room_depth"))
    )

    fixed = {name: value for name, value in fitted.fixed.items() if base_name(name) not in replaced}
    space = Space({name: span for name, span in fitted.space.items() if base_name(name) not in replaced})
    stated = stated_numbers(place.geometry, place.crowd) if fitted.has_scenario else {}
    fixed |= designed | {
        name: value for name, value in checked.items() if "." not in name or stated.get(name) != value
    }
    problem = with_random_start_if_delayed(
        Problem((place,), 1, fixed, space, fitted.simulator, labels=fitted.labels[:1])
    )
    check_names(problem, checked)
    _refuse_head_counts_that_clash(problem, checked)
    given = [*(other.parameters.keys() & designed if other else ()), *values]
    notices += [warning("unused_input", text) for text in check_settings_act(problem, given)]
    cautions = check_runnable(problem, against_counts=False)
    notices += cautions if other else []
    notices += doubts_about_design(problem, {*given}) if other or values else []
    return Change(fitted, problem, values, designed, notices)


def design(target: TargetLike, settings: Values, simulator: SimulatorLike | None) -> Change:
    """`settings` hold, then what the `target` states, and for the rest design values."""
    place = read_target(target, settings, needs_observation=False)
    model = CUSTOM if simulator else MODEL.check(settings.get("model", model_meant(place, FOR_QUEUES)))
    place = replace(place, crowd={"start": "random"} | place.crowd)
    unfitted = replace(place, parameters=design_values(model))
    return change(
        Problem((unfitted,), 0, {}, Space(), simulator_of(simulator) if simulator else None), place, settings
    )


def _undone(run: Run, name: str, before: Values) -> Run:
    if name in before:
        return replace(run, values=run.values | {name: before[name]}, purpose="trial")
    return replace(run, without=(name,), purpose="trial")


def without_idle_values(asked: Change, evaluator: Evaluator, runs: list[Run]) -> Change:
    """Nobody knows which names a user's simulator reads. So undo each change in a few of `runs`, and look."""
    if not asked.problem.simulator or asked.problem.simulator.knows_names:
        return asked
    before, probes = asked.fitted.values(0, {}), runs[:_PROBES]
    values, notices = dict(asked.values), []
    for name, value in (asked.designed | asked.values).items():
        is_in_scenario = asked.problem.has_scenario and (is_of_scenario(name) or name in ("exit", "shut"))
        if name in asked.fitted.space or name == "model" or before.get(name) == value or is_in_scenario:
            continue
        changed = evaluator.outcomes(probes)
        undone = evaluator.outcomes([_undone(run, name, before) for run in probes])
        pairs = [
            (a.measured, b.measured) for a, b in zip(changed, undone, strict=True) if a.status != "failed"
        ]
        if not pairs or not all(np.array_equal(*pair, equal_nan=True) for pair in pairs):
            continue
        known = [*before, *asked.fitted.space]
        if name in values and name not in known and (nearest := difflib.get_close_matches(name, known, n=1)):
            raise InputError(f"--set {name} has no effect on your simulator. Did you mean {nearest[0]!r}?")
        text = f"{name} = {value} has no effect on your simulator: the times are the same without it"
        notices.append(warning("unused_input", text))
        values.pop(name, None)
    return replace(asked, values=values, notices=notices + asked.notices)
