"""A target file's storeys and staircases, with the files that they name read in."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from sim_core.buildings import COPIES, MAX_STOREYS, Storey
from sim_core.parameters import Values
from sim_core.parts import ACCESS
from sim_core.scenario import MAX_PEOPLE
from sim_core.staircase import Staircase

from ..errors import InputError, error_source, whole
from ..problem.fixtures import building_of, exit_names_of
from .curve import Account
from .places import (
    DRAWING_KEYS,
    FloorPlan,
    check_kind,
    check_names,
    check_table,
    fixtures_of,
    plan_of,
    shape_of,
    starts_of,
)
from .rooms import furnish, renamed

_OF_PLANS = ("walkable_area", "exits", "exit_names", "lines", "areas", "refuges", *DRAWING_KEYS)
_GROUND = re.compile(r"\b(ground|street|erdgeschoss)\b", re.IGNORECASE)
_BASEMENT = re.compile(r"\b(basement|cellar|keller|untergeschoss)\b", re.IGNORECASE)


def _storey(table: Values, folder: Path, account: Account) -> tuple[dict[str, Any], list[Values]]:
    """Its table, and those of its groups. Without any, its people are one that has its name."""
    plan = plan_of(
        {key: table[key] for key in _OF_PLANS if key in table},
        folder,
        account,
        storey=str(table["name"]) or "storey",
    )
    shapes, copies = plan.geometry.get("exits", []), COPIES.check(table.get("copies", 1))
    names = plan.geometry.get("exit_names") or [
        f"{table['name']} exit {name}" for name in exit_names_of({"exits": shapes})
    ]
    members = furnish(table, plan.geometry, folder, account)
    storey = {"name": table["name"], "copies": copies, "walkable_area": plan.geometry["walkable_area"]}
    storey |= {"exits": dict(zip(names, shapes, strict=True)), "lines": plan.geometry.get("lines", {})}
    storey |= {key: plan.geometry[key] for key in ("areas", "refuges", "rooms") if key in plan.geometry}
    storey |= starts_of(table, plan, folder)
    groups, storey["stairs"] = fixtures_of({**table, "groups": members}, folder)
    people = whole("people", table.get("people", len(storey.get("positions", ()))), 0, MAX_PEOPLE)
    if not groups and people:
        groups = fixtures_of({"groups": [{"name": table["name"], "people": people}]}, folder)[0]
    if people and (in_groups := sum(group["people"] for group in groups)) != people:
        raise InputError(f"the groups have {in_groups} people in all, but people = {people}")
    return storey | {"groups": [group["name"] for group in groups]}, [
        {**group, "copies": copies} for group in groups
    ]


def _with_distinct_rooms(storeys: list[Values]) -> Iterator[Values]:
    """A room's name that several storeys have gets its storey's in front, also where a group starts in it."""

    def names_on(storey: Values) -> list[str]:
        return [str(room.get("name")) for room in storey.get("rooms", ()) if isinstance(room, dict)]

    storeys_with = Counter(name for storey in storeys for name in {*names_on(storey)})
    for storey in storeys:
        longer = {name: f"{storey['name']} {name}" for name in names_on(storey) if storeys_with[name] > 1}
        changed = {
            tables: [renamed(table, key, longer) for table in storey[tables]]
            for tables, key in (("rooms", "name"), ("groups", "start_area"))
            if tables in storey
        }
        yield {**storey, **changed}


def _check_street_level(storeys: list[dict[str, Any]], staircases: Sequence[Values]) -> None:
    """A staircase's street door is on the lowest storey, so ask if the street seems to be higher."""
    (lowest, *higher), unstated = storeys, [table["name"] for table in staircases if "ends" not in table]
    if not unstated or lowest["exits"] or _GROUND.search(lowest["name"]):
        return
    signs = [f"{storey['name']!r} has an exit" for storey in higher if storey["exits"]]
    signs += [f"{storey['name']!r} is above it" for storey in higher if _GROUND.search(storey["name"])]
    signs += ["it is named as a basement"] * bool(_BASEMENT.search(lowest["name"]))
    if signs:
        raise InputError(
            f"which storey is at street level? Staircase {unstated[0]} would end in a street door on "
            f"{lowest['name']!r}, which is listed first, but {signs[0]}. List the storeys from the lowest "
            'up. If that one is a basement, give the staircase ends = "inside"; if it is at street level, '
            'ends = "street"'
        )


def _doors(stated: Any, folder: Path) -> Any:
    """A staircase's lines, as a list for all storeys or as one under each storey's name."""
    if isinstance(stated, list):
        return [shape_of(door, folder) for door in stated]
    for storey, lines in stated.items():
        check_kind(f"doors.{storey}", lines, list)
    return {storey: _doors(lines, folder) for storey, lines in stated.items()}


def building_in(
    document: Values, folder: Path, account: Account
) -> tuple[FloorPlan, list[Values], tuple[str, ...]]:
    """The geometry, the groups of all storeys, and the names under which people are counted inside."""
    misplaced = {
        *document.get("geometry", ()),
        *document.get("crowd", ()),
        *(document.keys() & {"groups", "stairs", "rooms"}),
    }
    if misplaced := misplaced - {"run_out", "diameter", "diameter_sd", "people"}:
        raise InputError(f"{min(misplaced)} does not apply to a building as a whole: put it into [[storeys]]")
    if not 0 < len(document.get("storeys", ())) <= MAX_STOREYS:
        raise InputError(f"a building needs from 1 to {MAX_STOREYS} [[storeys]]")
    storeys, staircases, groups, access = [], [], list[Values](), {}
    for number, table in enumerate(document["storeys"], 1):
        check_table(table, Storey, f"storey {number}", more=("exit_names", "areas", "rooms", *DRAWING_KEYS))
    for table in _with_distinct_rooms(document["storeys"]):
        with error_source(f"storey {table['name']}"):
            storey, members = _storey(table, folder, account)
        if storey["copies"] > 1 and storey["exits"]:
            account.note(
                f"each of the {storey['copies']} copies of {storey['name']} has its exits to the street, the "
                "upper ones too. If only the lowest has them, make that a storey of its own"
            )
        storeys.append(storey)
        groups += members
    for number, table in enumerate(document.get("staircases", ()), 1):
        check_table(table, Staircase, f"staircase {number}", more=ACCESS)
        if table.get("serves") == []:
            raise InputError(
                f"staircase {table['name']} serves no storey: name some, or drop serves for all of them"
            )
        doors = _doors(table["doors"], folder)
        for sketch in account.sketches:
            lines = doors.get(sketch.storey, []) if isinstance(doors, dict) else doors
            sketch.marks.setdefault("doors to staircases", []).extend(lines)
        staircases.append(
            {key: value for key, value in table.items() if key not in ACCESS} | {"doors": doors}
        )
        access[table["name"]] = {key: table[key] for key in ACCESS if key in table}
    stairs = [stair for storey in storeys for stair in storey["stairs"]]
    areas = [{"name": name} for storey in storeys for name in storey.get("areas", ())]
    rooms = [room for storey in storeys for room in storey.get("rooms", ())]
    for tables in (storeys, groups, staircases + stairs, areas, rooms):
        check_names(tables)
    if not any(group["people"] for group in groups):
        raise InputError("nobody is in the building: give a storey its people")
    _check_street_level(storeys, staircases)
    plan = plan_of(document.get("geometry", {}), folder, account)
    plan.geometry.update(storeys=storeys, staircases=staircases)
    scenario = building_of(plan.geometry, groups, {})
    plan.geometry.update(
        exit_names=[*scenario.exit_names], access={name: stated for name, stated in access.items() if stated}
    )
    return plan, groups, scenario.counters
