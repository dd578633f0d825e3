"""A target's fixtures: groups, exits, doors and stairs. Their numbers have names such as `staff.delay`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sim_core import staircase
from sim_core.groups import SPEED, Distribution, Group
from sim_core.parameters import DELAY, DELAY_SPREAD, SPEED_SPREAD, Parameter, Values
from sim_core.parts import ACCESS, Access, Stair
from sim_core.scenario import MAX_PEOPLE, SCENARIO_VALUES, Scenario

from ..errors import InputError, error_source

_HEAD_COUNT = Parameter("people", "", None, "in this group, on each copy of its storey", 0, MAX_PEOPLE)
_PURE_NUMBERS = ("spread", "shape")  # of a distribution
_OF_STAIR = dict.fromkeys(("speed_up", "speed_down"), SPEED)
_TIMES = {name: ACCESS[name] for name in ("opens", "closes")}
_OF_DOOR = {"width": replace(SCENARIO_VALUES["door_width"], meaning="of the door")}


def _numbers_of_group(group: Values) -> dict[str, Parameter]:
    numbers = {"people": _HEAD_COUNT, "diameter": SCENARIO_VALUES["diameter"]}
    for middle, spread in ((SPEED, SPEED_SPREAD), (DELAY, DELAY_SPREAD)):
        if not isinstance(law := group.get(middle.name), Mapping):
            numbers |= {middle.name: middle, spread.name: spread}
            continue
        for key in law.keys() - {"distribution"}:
            unit = "" if key in _PURE_NUMBERS else middle.unit
            numbers[f"{middle.name}.{key}"] = replace(middle, unit=unit, low=0)
    return numbers


def exit_names_of(geometry: Values) -> list[str]:
    return geometry.get("exit_names") or [str(n + 1) for n in range(len(geometry.get("exits", [None])))]


def ways_out_of(geometry: Values) -> list[str]:
    """The names of the exits and staircases."""
    return [
        *dict.fromkeys(
            [*exit_names_of(geometry), *(table["name"] for table in geometry.get("staircases", ()))]
        )
    ]


def inner_doors_of(geometry: Values) -> dict[str, list[str]]:
    """Each line's name, with those that it may be set by. One without a number stands for all copies."""
    found = {name: [name] for name in geometry.get("lines", ())}
    for storey in geometry.get("storeys", ()):
        copies = [f" {copy + 1}" for copy in range(storey["copies"])] if storey["copies"] > 1 else [""]
        found |= {name + copy: [name, name + copy] for name in storey.get("lines", ()) for copy in copies}
    return found


def closable_in(geometry: Values) -> list[str]:
    """The names of the exits, the staircases and the inner doors."""
    doors = (name for names in inner_doors_of(geometry).values() for name in names)
    return [*dict.fromkeys([*ways_out_of(geometry), *doors])]


def plans_of(geometry: Values) -> list[Values]:
    """Its storeys, or its one plan, with the exits by name. A room that is given by its sizes has none."""
    if "walkable_area" not in geometry:
        return geometry.get("storeys", [])
    return [{**geometry, "exits": dict(zip(exit_names_of(geometry), geometry["exits"], strict=True))}]


def _owners(groups: Sequence[Values], geometry: Values) -> Iterator[tuple[str, Mapping[str, Parameter]]]:
    yield from ((group["name"], _numbers_of_group(group)) for group in groups)
    yield from ((name, _TIMES) for name in closable_in(geometry))
    yield from ((name, ACCESS) for name in ways_out_of(geometry))
    yield from ((table["name"], staircase.NUMBERS) for table in geometry.get("staircases", ()))
    for plan in geometry.get("storeys", [geometry]):
        yield from ((stair["name"], _OF_STAIR) for stair in plan.get("stairs", ()) if "name" in stair)
    for plan in plans_of(geometry):
        yield from ((name, _OF_DOOR) for name in (*plan["exits"], *plan.get("lines", ())))


def numbers_of(groups: Sequence[Values], geometry: Values) -> dict[str, Parameter]:
    found = {f"{name}.{key}": numbers[key] for name, numbers in _owners(groups, geometry) for key in numbers}
    return {name: replace(number, name=name) for name, number in sorted(found.items())}


def _flat(table: Values, prefix: str) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= _flat(value, f"{prefix}.{key}") if isinstance(value, Mapping) else {f"{prefix}.{key}": value}
    return flat


def stated_numbers(geometry: Values, crowd: Values) -> dict[str, Any]:
    """What a target's tables say of bodies, groups, exits and stairs, but for shapes."""
    stated = {**geometry, **crowd}
    found: dict[str, Any] = {
        name: stated[name] for name in ("diameter", "diameter_sd", "run_out") if name in stated
    }
    stairs = [stair for plan in stated.get("storeys", [stated]) for stair in plan.get("stairs", ())]
    tables = [(stair.get("name", f"stair {n}"), stair) for n, stair in enumerate(stairs, 1)] + [
        *stated.get("access", {}).items()
    ]
    for name, table in [
        *((table["name"], table) for table in (*stated.get("groups", ()), *stated.get("staircases", ()))),
        *tables,
    ]:
        shown = (
            table.keys()
            - {"name", "area", "start_area", "doors", "up", "positions"}
            - ({"copies"} if table.get("copies") == 1 else {""})
        )
        found |= _flat({key: value for key, value in table.items() if key in shown}, name)
    return found


def _with_values(table: Values, name: str, keys: Mapping[str, Parameter], values: Values) -> dict[str, Any]:
    """`table`, with what `values` have for its `keys`. One with a dot is in a table within."""
    changed = dict(table)
    for key in keys:
        if (dotted := f"{name}.{key}") in values:
            outer, _, inner = key.partition(".")
            changed[outer] = changed[outer] | {inner: values[dotted]} if inner else values[dotted]
    return changed


def _group(table: Values, values: Values) -> Group:
    """The group of this table. On a storey with copies, its `people` are the number on each."""
    stated = _with_values(table, table["name"], _numbers_of_group(table), values)
    if f"{table['name']}.people" in values:
        stated["people"] = round(stated["people"])
    copies = stated.pop("copies", 1)
    with error_source(f"group {table['name']}"):
        for key in ("v_d", "delay"):
            if isinstance(stated.get(key), Mapping):
                stated[key] = Distribution(**stated[key])
        group = Group(**stated)
    return replace(group, people=copies * group.people)


def _shared_out(people: int, stated: Sequence[int], least: Sequence[int]) -> list[int]:
    """`people` in proportion to the `stated` sizes, with at least so many in each.

    By Sainte-Laguë's method, under which no share falls as the whole grows.
    """
    if people < sum(least):
        raise InputError(
            f"people = {people} would leave a group or a storey empty: give at least {sum(least)}, or set "
            "the people of each group"
        )
    most = [math.ceil(size * (people + len(stated)) / sum(stated)) + 1 if size else 0 for size in stated]
    claims = [size / (np.arange(*ends) + 0.5) for size, *ends in zip(stated, least, most, strict=True)]
    owners = np.repeat(range(len(stated)), [*map(len, claims)])
    granted = np.argsort(-np.concatenate(claims), kind="stable")[: people - sum(least)]
    return (np.bincount(owners[granted], minlength=len(stated)) + least).tolist()


def groups_of(tables: Sequence[Values], values: Values) -> tuple[Group, ...]:
    """Where `people` is set, the groups grow or shrink in proportion. None vanishes from a storey."""
    groups = [_group(table, values) for table in tables]
    stated = [group.people for group in groups]
    if "people" not in values or sum(stated) in (0, values["people"]):
        return tuple(groups)
    least = [table.get("copies", 1) if size else 0 for table, size in zip(tables, stated, strict=True)]
    sizes = _shared_out(int(values["people"]), stated, least)
    return tuple(replace(group, people=size) for group, size in zip(groups, sizes, strict=True))


def with_groups(scenario: Scenario, groups: Sequence[Group]) -> Scenario:
    """The scenario with these groups in place of its own. If their sizes differ, its positions are seats."""
    people, members = sum(group.people for group in groups), scenario.members
    if not scenario.positions or [group.people for group in groups] == [group.people for group, _ in members]:
        return replace(scenario, groups=tuple(groups), people=people)
    if scenario.entry_times:
        raise InputError(f"people enter one by one at given times, so there cannot be {people} of them")
    seated = (
        replace(group, positions=tuple(dict.fromkeys(scenario.positions[stated])))
        for group, (_, stated) in zip(groups, members, strict=True)
    )
    return replace(scenario, groups=tuple(seated), people=people, start="random", positions=())


def stairs_of(tables: Sequence[Values], values: Values) -> tuple[Stair, ...]:
    stairs = []
    for number, table in enumerate(tables, 1):
        with error_source(f"stair {table.get('name', number)}"):
            stairs.append(Stair(**_with_values(table, table.get("name", ""), _OF_STAIR, values)))
    return tuple(stairs)


def access_of(geometry: Values, values: Values) -> tuple[Access, ...]:
    """What is set holds over what the file states, and a copy's own number over that for all copies."""
    stated, found = geometry.get("access", {}), []
    for name, aliases in (
        {name: [name] for name in ways_out_of(geometry)} | inner_doors_of(geometry)
    ).items():
        table = {key: value for alias in aliases for key, value in stated.get(alias, {}).items()}
        for alias in aliases:
            table = _with_values(table, alias, ACCESS, values)
        found += [Access(name=name, **table)] if table else []
    return tuple(found)


def with_widths(plan: Values, values: Values) -> dict[str, Any]:
    """`plan`, with its exits and inner doors as wide as `values` say."""
    from sim_core.navigation.door_width import (
        with_inner_width,
        with_width,
    )  # late, as shapely is slow to load

    area, exits, lines = plan["walkable_area"], [*plan["exits"].values()], dict(plan.get("lines", {}))
    for name in lines:
        if (width := values.get(f"{name}.width")) is not None:
            with error_source(f"door {name}"):
                area, lines[name] = with_inner_width(area, lines[name], width)
    for number, name in enumerate(plan["exits"]):
        if (width := values.get(f"{name}.width")) is not None:
            exits = with_width(area, exits, number, width)
    return {
        **plan,
        "walkable_area": area,
        "exits": dict(zip(plan["exits"], exits, strict=True)),
        "lines": lines,
    }


def staircases_of(geometry: Values, values: Values) -> list[staircase.Staircase]:
    found = []
    for table in geometry.get("staircases", ()):
        with error_source(f"staircase {table['name']}"):
            found.append(staircase.Staircase(**_with_values(table, table["name"], staircase.NUMBERS, values)))
    return found


def building_of(geometry: Values, tables: Sequence[Values], values: Values, **crowd: Any) -> Scenario:
    """`tables` are those of the groups of all storeys."""
    from sim_core.buildings import Storey, building

    on_each = {table["name"]: _group({**table, "copies": 1}, {}) for table in tables}
    storeys = []
    for plan in geometry["storeys"]:
        with error_source(f"storey {plan['name']}"):
            groups, stairs = (
                [on_each[name] for name in plan["groups"]],
                stairs_of(plan.get("stairs", ()), values),
            )
            stated: dict[str, Any] = with_widths(plan, values) | {"groups": groups, "stairs": stairs}
            for measured in ("areas", "rooms"):  # they are no part of a run
                stated.pop(measured, None)
            storeys.append(Storey(**stated))
    return with_groups(building(storeys, staircases_of(geometry, values), **crowd), groups_of(tables, values))
