"""A target file's geometry, crowd, groups and stairs, with the files that they name read in."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from sim_core.groups import Distribution, Group
from sim_core.navigation.floor import read_shape
from sim_core.parameters import Parameter, Values, unknown
from sim_core.parts import Stair
from sim_core.scenario import SCENARIO_VALUES

from ..errors import InputError, error_source
from ..problem.fixtures import groups_of, stairs_of
from ..problem.target import CORRIDOR_KEYS, ROOM_KEYS
from .curve import Account, Curve, Sketch
from .drawings.exits import in_order_of
from .drawings.reading import read_drawing
from .options import CHECKED_OPTIONS, MAX_TABLE_BYTES
from .stated_measures import checked_areas
from .text import read_text

START = Parameter("start", "", None, "starting crowd", choices=("settled", "random", "lattice", "trajectory"))
MAX_EXITS = 200
_OF_DRAWINGS = {
    "length_unit": CHECKED_OPTIONS["length_unit"],
    "close_gaps": Parameter("close_gaps", "m", None, "the widest gap in walls that is closed", 0.02, 3),
}
DRAWING_KEYS = ("layers", "walls", "openings", *_OF_DRAWINGS)
KINDS: dict[str, Any] = {
    "walkable_area": str,
    "exits": (list, dict),
    "doors": (list, dict),
    "layers": dict,
    "lines": dict,
    "areas": dict,
    "refuges": dict,
    "rooms": list,
}
KINDS |= dict.fromkeys(
    ("exit_names", "positions", "entry_times", "groups", "stairs", "walls", "openings"), list
)
_KIND_NAMES = {
    str: "text in quotes",
    list: "a list in [ ]",
    dict: "a table",
    (list, dict): "a list or a table",
}


@dataclass(frozen=True)
class FloorPlan:
    geometry: dict[str, Any]
    start_area: str | None = None  # where a drawing puts the crowd
    is_labelled: bool = False  # whether its exits have their names from a drawing


def shape_of(text: Any, folder: Path) -> str:
    """WKT, from the file that `text` names if it is no shape itself."""
    if not isinstance(text, str):
        raise InputError(f"{text!r:.60} must be WKT in quotes, such as 'LINESTRING (0 1, 0 2)'")
    if "(" in text or not text.lower().endswith((".wkt", ".txt")):
        return text
    with error_source(folder / text):
        return read_text(folder / text, MAX_TABLE_BYTES)


def _drawn(given: Values, folder: Path, account: Account, needs_exits: bool) -> FloorPlan:
    """Exits in the target file take the place of the drawing's, or pick them out by a point."""
    options = {key: kind.check(given[key]) for key, kind in _OF_DRAWINGS.items() if key in given}
    texts = [shape_of(text, folder) for text in _listed(given.get("exits", []))]
    exits = [read_shape(text, "an exit", ("LineString", "Polygon", "Point")) for text in texts]
    walls = [
        read_shape(shape_of(text, folder), "a wall", ("LineString", "Polygon"))
        for text in given.get("walls", [])
    ]
    openings = [
        read_shape(shape_of(text, folder), "an opening", ("LineString",))
        for text in given.get("openings", [])
    ]
    options |= {"layers": given.get("layers", {}), "walls": walls, "openings": openings}
    with error_source(path := folder / given["walkable_area"]):
        drawing = read_drawing(path, options, exits, account)
        if needs_exits and not drawing.exits and "exits" not in given:
            raise InputError(
                "no layer jps-exits has a shape: name one in layers, or give exits, under [geometry]"
            )
    geometry: dict[str, Any] = {"walkable_area": drawing.walkable_area.wkt}
    names, labels = [*map(str, given.get("exit_names", ()))], [way_out.label for way_out in drawing.exits]
    if "exits" in given:
        found = zip(texts, exits, drawing.stated, strict=True)
        geometry["exits"] = [text if shape is stated else shape.wkt for text, stated, shape in found]
    elif names and len(names) == len(labels):
        geometry["exits"] = [shape.wkt for shape in in_order_of(names, drawing.exits, account)]
    else:
        geometry["exits"] = [way_out.shape.wkt for way_out in drawing.exits]
    is_labelled = (
        not ("exits" in given or names)
        and all(map(is_a_name, labels))
        and 0 < len(set(labels)) == len(labels)
    )
    geometry |= {"exit_names": labels} if is_labelled else {}
    return FloorPlan(geometry, drawing.start_area.wkt if drawing.start_area else None, is_labelled)


def _listed(exits: Any) -> list[Any]:
    return [*exits.values()] if isinstance(exits, dict) else exits


def plan_of(given: Values, folder: Path, account: Account, *, storey: str = "") -> FloorPlan:
    """A `storey` needs no exits."""
    needs_exits = not storey
    if "walkable_area" in given:
        marks = {key: [*_listed(given.get(key, []))] for key in ("exits", "lines", "openings", "walls")}
        account.sketches.append(Sketch(marks, storey))
    sizes = {name: SCENARIO_VALUES[name].check(given[name]) for name in ROOM_KEYS if name in given}
    others = {
        name: SCENARIO_VALUES[name].check(given[name]) for name in given.keys() & {*CORRIDOR_KEYS, "run_out"}
    }
    is_drawn = given.get("walkable_area", "").lower().endswith(".dxf")
    if not is_drawn and (needless := given.keys() & set(DRAWING_KEYS)):
        raise InputError(f"{min(needless)} under [geometry] is for a walkable_area that names a DXF file")
    if "lines" in given:
        others["lines"] = {name: shape_of(text, folder) for name, text in given["lines"].items()}
    for key in sorted(given.keys() & {"areas", "refuges"}):
        others[key] = checked_areas(
            {name: shape_of(text, folder) for name, text in given[key].items()}, key[:-1]
        )
    if not given.keys() & {"walkable_area", "exits", "exit_names", "refuges"}:
        return FloorPlan(sizes | others)
    either = InputError(f"[geometry] needs either door_width, or a walkable_area with 1 to {MAX_EXITS} exits")
    if sizes or "walkable_area" not in given:
        raise either
    plan = (
        _drawn(given, folder, account, needs_exits)
        if is_drawn
        else FloorPlan({"walkable_area": shape_of(given["walkable_area"], folder)})
    )
    account.sketches[-1].marks["floor"] = [plan.geometry["walkable_area"]]
    if "exits" in given and not is_drawn:
        plan.geometry["exits"] = [shape_of(text, folder) for text in _listed(given["exits"])]
    if isinstance(given.get("exits"), dict):
        plan.geometry["exit_names"] = list(given["exits"])
    if "exit_names" in given:
        if "exit_names" in plan.geometry or len(given["exit_names"]) != len(plan.geometry.get("exits", [])):
            raise InputError("exit_names needs one name for each exit, and exits that have none yet")
        plan.geometry["exit_names"] = [*map(str, given["exit_names"])]
    if not needs_exits <= len(plan.geometry.get("exits", [])) <= MAX_EXITS:
        raise either
    if twice := given.get("lines", {}).keys() & plan.geometry.get("exit_names", ()):
        raise InputError(f"{min(twice)!r} names both an exit and a line: rename one")
    plan.geometry.update(others)
    return plan


def check_table(table: Any, kind: type, what: str, more: Iterable[str] = ()) -> None:
    """That it has the keys of this dataclass, and perhaps some `more`."""
    if not isinstance(table, dict):
        raise InputError(f"{what} must be a table, not {table!r:.60}")
    known = {field.name: field.default is field.default_factory is MISSING for field in fields(kind)}
    known |= dict.fromkeys(more, False)
    if strangers := table.keys() - known.keys():
        raise unknown(f"key in {what}:", min(strangers), known)
    if missing := [key for key, is_needed in known.items() if is_needed and key not in table]:
        raise InputError(f"{what} needs {' and '.join(missing)}")
    for key in table.keys() & KINDS.keys():
        check_kind(f"{key} in {what}", table[key], KINDS[key])


def check_kind(name: str, value: Any, kind: Any) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be {_KIND_NAMES.get(kind, 'a number')}, not {value!r:.60}")


def is_a_name(name: Any) -> bool:
    return isinstance(name, str) and name.isprintable() and bool(re.fullmatch(r"[^.@= ][^.@=]*", name))


def check_names(tables: Sequence[Values]) -> None:
    names = [table["name"] for table in tables if "name" in table]
    for name in names:
        if not is_a_name(name) or names.count(name) > 1:
            raise InputError(f"the name {name!r:.60} must be unique, and of any letters or signs but . @ =")


def _positions(stated: list[Any]) -> list[list[float]]:
    coordinate = Parameter("a coordinate in positions", "m", None, "", -1e8, 1e8)
    if not all(isinstance(xy, list) and len(xy) == 2 for xy in stated):
        raise InputError("positions must be a list of [x, y]")
    return [[*map(coordinate.check, xy)] for xy in stated]


def fixtures_of(document: Values, folder: Path) -> tuple[list[Values], list[Values]]:
    """The checked tables of [[groups]] and [[stairs]]."""
    groups, stairs = list[Values](), list[Values]()
    for number, table in enumerate(document.get("groups", ()), 1):
        check_table(table, Group, f"group {number}")
        group = dict(table)
        for key in ("v_d", "delay"):
            if isinstance(group.get(key), dict):
                check_table(group[key], Distribution, f"the {key} of group {number}")
        if "start_area" in group:
            group["start_area"] = shape_of(group["start_area"], folder)
        if "positions" in group:
            group["positions"] = _positions(group["positions"])
        if "exit" in group:
            group["exit"] = str(group["exit"])
        groups.append(group | {"people": groups_of([group], {})[0].people})
    for number, table in enumerate(document.get("stairs", ()), 1):
        check_table(table, Stair, f"stair {number}")
        stairs.append(table | {"area": shape_of(table["area"], folder)})
    check_names(groups + stairs)
    stairs_of(stairs, {})
    return groups, stairs


def starts_of(given: Values, plan: FloorPlan, folder: Path) -> dict[str, Any]:
    """The start area, positions and entry times of a crowd or a storey."""
    starts = {"entry_times": given["entry_times"]} if "entry_times" in given else {}
    if area := shape_of(given["start_area"], folder) if "start_area" in given else plan.start_area:
        starts["start_area"] = area
    if "positions" in given:
        if "start" in given:
            raise InputError("positions takes the place of start: keep one")
        starts["positions"] = _positions(given["positions"])
    return starts


def crowd_of(given: Values, curve: Curve, plan: FloorPlan, folder: Path) -> dict[str, Any]:
    crowd = dict(given) | starts_of(given, plan, folder)
    deviation = Parameter("diameter_sd", "m", None, "", 0, 0.2)
    for parameter in (SCENARIO_VALUES["people"], SCENARIO_VALUES["diameter"], deviation):
        if (value := crowd.get(parameter.name)) is not None:
            several = isinstance(value, list) and value
            crowd[parameter.name] = [*map(parameter.check, value)] if several else parameter.check(value)
    if np.size(crowd.get("diameter_sd", 0)) not in (1, np.size(crowd.get("diameter", 0))):
        raise InputError("diameter_sd must be one number, or one for each diameter")
    if "start" in crowd:
        crowd["start"] = START.check(crowd["start"])
    if crowd.get("start") == "trajectory":
        if curve.positions is None:
            raise InputError("start = 'trajectory' needs trajectories as the observation")
        crowd["positions"] = curve.positions.tolist()
        if curve.entry_times is not None and curve.entry_times.any():
            crowd["entry_times"] = curve.entry_times.round(6).tolist()
    if "entry_times" in crowd and len(crowd["entry_times"]) != len(crowd.get("positions", ())):
        raise InputError("entry_times needs one time for each of positions")
    if "groups" in crowd:
        members = sum(group.people for group in groups_of(crowd["groups"], {}))
        if crowd.setdefault("people", members) != members:
            raise InputError(f"the groups have {members} people in all, but people = {crowd['people']}")
    if "positions" in crowd:
        return {"people": len(crowd["positions"])} | crowd | {"start": "given"}
    return crowd if curve.people is None else {"people": curve.people} | crowd
