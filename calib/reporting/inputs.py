"""Every input that decided a result, and where it came from."""

from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields
from typing import Any

from sim_core import Staircase
from sim_core.models import model_named
from sim_core.navigation.layout import layout_of
from sim_core.parameters import Parameter, Values
from sim_core.profiles import PROFILES
from sim_core.published_delays import PUBLISHED_DELAYS
from sim_core.scenario import SCENARIO_VALUES

from ..inputs.criteria import CRITERIA
from ..problem import CUSTOM, Problem, Target
from ..problem.fixtures import staircases_of, stated_numbers
from ..problem.problem import base_name, known_names
from ..problem.target import ROOM_KEYS
from ..results.assessments import Criteria


def _text(value: Any, unit: str) -> str:
    if isinstance(value, str):
        published = PUBLISHED_DELAYS.get(value) or PROFILES.get(value)
        return f"{value} ({published.source})" if published else value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return " and ".join(_text(item, unit) for item in value)
    return f"{value:.4g} {unit}".strip() if isinstance(value, float) else f"{value} {unit}".strip()


def _defaults_of_place(target: Target, values: Values) -> dict[str, Any]:
    sizes = ("run_out", *(() if target.geometry.keys() & {"walkable_area", "storeys"} else ROOM_KEYS))
    defaults = {name: SCENARIO_VALUES[name].default for name in sizes}
    defaults["diameter"] = target.diameters(values)[0][0]
    optional = [field.name for field in fields(Staircase) if field.default not in (MISSING, ())]
    for staircase in staircases_of(target.geometry, values):
        defaults |= {f"{staircase.name}.{key}": getattr(staircase, key) for key in optional}
    return defaults


def _rows(problem: Problem, index: int, fitted: Values) -> Iterator[tuple[str, Any, str]]:
    """Each input's name, value and origin. Where a name comes twice, the first holds."""
    target, values = problem.targets[index], problem.values(index, fitted)
    varied = {*map(base_name, problem.space)}
    stated = {
        *map(base_name, problem.fixed),
        *(target.parameters if target.is_meant_for(problem.model) else values),
    }
    own_set = target.parameters.get("parameter_set")
    yield "model", problem.model, "stated" if "model" in stated and own_set != "design" else "default"
    for name, value in values.items():
        is_of_set = own_set and name not in stated
        yield (
            name,
            value,
            "fitted" if name in varied else f"default ({own_set} set)" if is_of_set else "stated",
        )
    scenario = (
        None if problem.model == CUSTOM or not target.is_evacuation else problem.scenario(index, fitted)
    )
    if scenario:  # a change to a group alters the sum
        yield "people", scenario.people, "stated"
    yield from (
        (name, value, "stated")
        for name, value in (target.sizes() | stated_numbers(target.geometry, target.crowd)).items()
    )
    if problem.model == CUSTOM:
        return
    if scenario:
        yield (
            "start",
            scenario.start,
            "stated" if "start" in target.crowd and scenario.start != "random" else "default",
        )
        for name, width in zip(scenario.exit_names, layout_of(scenario).widths, strict=True):
            if f"{name}.width" in target.numbers:
                yield f"{name}.width", width, "stated"
        yield from ((name, value, "default") for name, value in _defaults_of_place(target, values).items())
    for name, parameter in model_named(problem.model).parameters.items():
        if not (name == "delay_spread" and values.get("delay") in PUBLISHED_DELAYS):  # it has its own
            yield name, parameter.default, "default"


def _of_criteria(criteria: Criteria) -> Iterator[tuple[str, Any, str]]:
    for name, parameter in CRITERIA.items():
        yield (
            name,
            getattr(criteria, name),
            "default" if getattr(criteria, name) == parameter.default else "stated",
        )
    yield from ((f"{room}.aset", f"{aset:g} s", "stated") for room, aset in criteria.rooms.items())


def inputs_table(
    problem: Problem, index: int, fitted: Values, criteria: Criteria | None = None
) -> list[list[str]]:
    """`fitted` has a value for each name that was varied."""
    known: Mapping[str, Parameter] = known_names(problem.model, problem.targets) | (
        CRITERIA if criteria else {}
    )
    rows: dict[str, list[str]] = {}
    for name, value, origin in (
        *(_of_criteria(criteria) if criteria else ()),
        *_rows(problem, index, fitted),
    ):
        if value is not None and name != "parameter_set":
            unit, meaning = (known[name].unit, known[name].meaning) if name in known else ("", "")
            rows.setdefault(name, [name, _text(value, unit), origin, meaning])
    order = ("fitted", "stated", "default (", "default")
    ordered = sorted(rows.values(), key=lambda row: [row[2].startswith(start) for start in order].index(True))
    return [["Input", "Value", "Origin", "Meaning"], *ordered]
