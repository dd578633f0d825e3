"""A plan's named rooms. One with people in it becomes a group of its name."""

import math
from dataclasses import fields
from pathlib import Path
from typing import Any

from shapely.geometry.base import BaseGeometry

from sim_core.groups import Group
from sim_core.navigation.floor import read_shape, walkable_area
from sim_core.parameters import Parameter, Values, unknown

from ..errors import InputError, error_source
from .criteria import CRITERIA
from .curve import Account
from .places import check_names, shape_of
from .seating import seating_in

MAX_ROOMS = 2000
_AREA_PER_PERSON = Parameter("area_per_person", "m²", None, "", 0.1, 1e4)
_FILLINGS = ("people", "area_per_person", "seats")
_OF_GROUP = [field.name for field in fields(Group) if field.name not in ("name", "people", "start_area")]
_KEYS = ("name", "area", "aset", *_FILLINGS, *_OF_GROUP)


def _check_keys(tables: list[Any]) -> None:
    if len(tables) > MAX_ROOMS:
        raise InputError(f"a plan may have at most {MAX_ROOMS:,} rooms")
    for number, table in enumerate(tables, 1):
        if not isinstance(table, dict) or not table.keys() >= {"name", "area"}:
            raise InputError(f"room {number} must be a table with a name and an area")
        if strangers := table.keys() - {*_KEYS}:
            raise unknown(f"key in room {number}:", min(strangers), _KEYS)
    check_names(tables)


def _occupants(
    table: Values, area: BaseGeometry, floor: BaseGeometry, account: Account
) -> tuple[dict[str, Any], BaseGeometry]:
    """The keys of the room's group, which are none for an empty room, and the floor without its seats."""
    group = {key: table[key] for key in _OF_GROUP if key in table}
    if len(fillings := [key for key in _FILLINGS if key in table]) > 1:
        raise InputError(f"{' and '.join(fillings)} each say how many are in it: keep one")
    if not fillings:
        if group:
            raise InputError(f"{min(group)} is for its people: give people, area_per_person or seats")
        return {}, floor
    if "people" in table:
        return group | {"people": table["people"]}, floor
    if "area_per_person" in table:
        people = (area & floor).area / _AREA_PER_PERSON.check(table["area_per_person"])
        return group | {"people": math.ceil(round(people, 6))}, floor
    if "positions" in group:
        raise InputError("seats and positions each say where people are: keep one")
    furniture, positions, assumed = seating_in(table["seats"], area, floor)
    if assumed:
        account.note(
            f"the seats of {table['name']} are taken as {{{assumed}}}. The aisles may limit the time, so "
            "state the real ones"
        )
    return group | {"people": len(positions), "positions": positions.tolist()}, floor - furniture


def renamed(table: Any, key: str, names: dict[str, str]) -> Any:
    """An unchecked table, with the name under its `key` replaced if that is one of `names`."""
    name = table.get(key) if isinstance(table, dict) else None
    return table | {key: names[name]} if isinstance(name, str) and name in names else table


def furnish(document: Values, geometry: dict[str, Any], folder: Path, account: Account) -> list[Any]:
    """Put the rooms of a target file or a storey into its `geometry`, and give the tables of all its groups.

    A group's `start_area` may name a room.
    """
    tables, groups = document.get("rooms", []), list[Any]()
    if not tables:
        return [*document.get("groups", ())]
    if "walkable_area" not in geometry:
        raise InputError("rooms lie in a plan: give a walkable_area in place of door_width")
    _check_keys(tables)
    geometry["rooms"] = []
    floor = bare = walkable_area(geometry["walkable_area"])
    for table in tables:
        with error_source(f"room {table['name']}"):
            area = read_shape(shape_of(table["area"], folder), "its area", ("Polygon", "MultiPolygon"))
            if not (area & floor).area:
                raise InputError("its area lies outside the walkable area")
            group, floor = _occupants(table, area, floor, account)
            aset = {"aset": CRITERIA["aset"].check(table["aset"])} if "aset" in table else {}
        geometry["rooms"].append({"name": table["name"], "area": area.wkt} | aset)
        groups += [{"name": table["name"], "start_area": area.wkt} | group] if group else []
    if floor is not bare:
        geometry["walkable_area"] = floor.wkt
    areas = {room["name"]: room["area"] for room in geometry["rooms"]}
    return [*(renamed(group, "start_area", areas) for group in document.get("groups", ())), *groups]
