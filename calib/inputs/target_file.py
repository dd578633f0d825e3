"""Target files (TOML), built-in targets, and bare observation files."""

import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sim_core.parameters import Parameter, Values, unknown
from sim_core.scenario import SCENARIO_VALUES

from ..errors import InputError, blaming
from ..problem import Space
from ..problem.target import FORMAT_VERSION, ROOM_KEYS, Target
from .curves import Curve, inline_curve, read_curve
from .options import CHECKED_OPTIONS, MAX_TABLE_BYTES, READING_OPTIONS, TEXT_OPTIONS
from .text import read_text
from .trajectories import looks_like_trajectories, read_trajectories

TargetLike = str | PathLike[str] | Target

_PACKAGE = Path(__file__).parent.parent
BUILT_IN = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"  # wheel, checkout
_USUAL_WIDTHS = {"barracks": "barracks_090", "hermes": "hermes_300", "corridor_exit": "corridor_exit_095"}
START = Parameter("start", "", None, "starting crowd", choices=("settled", "random", "lattice", "trajectory"))

_ANY, _NUMBER = object, (int, float)
_TOP = {"format_version": int, "name": str, "source": str} | dict.fromkeys(
    ("observation", "geometry", "crowd", "parameters", "ranges"), dict
)
_TABLES: dict[str, dict[str, Any]] = {
    "observation": {"file": str, "times": list, "counts": list} | dict.fromkeys(READING_OPTIONS, _ANY),
    "geometry": {"walkable_area": str, "exits": list} | dict.fromkeys(ROOM_KEYS, _NUMBER),
    "crowd": {"people": _NUMBER, "start": str, "start_area": str, "positions": list}
    | dict.fromkeys(("diameter", "diameter_sd"), (*_NUMBER, list)),
}
_KIND_NAMES = {str: "text in quotes", list: "a list in [ ]", dict: "a table"}


def _check_keys(table: Mapping[str, Any], kinds: Mapping[str, Any], where: str) -> None:
    for key, value in table.items():
        if key not in kinds:
            if home := next((name for name, keys in _TABLES.items() if key in keys), None):
                raise InputError(f"{key} stands {where}: move it under [{home}]")
            raise unknown(f"key {where}:", key, kinds)
        if not isinstance(value, kinds[key]):
            raise InputError(f"{key} must be {_KIND_NAMES.get(kinds[key], 'a number')}, not {value!r:.60}")


def _reading_options(given: Values) -> dict[str, Any]:
    options = {name: option.check(given[name]) for name, option in CHECKED_OPTIONS.items() if name in given}
    return options | {name: str(given[name]) for name in TEXT_OPTIONS if name in given}


def _curve(document: Values, folder: Path, settings: Values) -> Curve:
    observation, crowd = document.get("observation", {}), document.get("crowd", {})
    options = _reading_options(observation | settings)
    people = settings.get("people", crowd.get("people"))
    people = None if people is None else SCENARIO_VALUES["people"].check(people)
    if ("file" in observation) == ("times" in observation):
        raise InputError("[observation] needs either a file, or times and counts")
    if "times" in observation:
        return inline_curve(observation["times"], observation.get("counts"), options, people)
    path = folder / observation["file"]
    with blaming(path):
        if options.get("kind") == "trajectories" or looks_like_trajectories(path):
            exits = document.get("geometry", {}).get("exits", [])
            door = {"line": exits[0]} if len(exits) == 1 and "LINE" in str(exits[0]).upper() else {}
            starts_crowd = settings.get("start", crowd.get("start")) == "trajectory"
            return read_trajectories(path, door | options, starts_crowd)
        return read_curve(path, options, people)


def _shape(text: Any, folder: Path) -> str:
    """WKT, from the file that `text` names if it is no shape itself."""
    if not isinstance(text, str):
        raise InputError(f"{text!r:.60} must be WKT in quotes, such as 'LINESTRING (0 1, 0 2)'")
    if "(" in text or not text.lower().endswith((".wkt", ".txt")):
        return text
    with blaming(folder / text):
        return read_text(folder / text, MAX_TABLE_BYTES)


def _geometry(given: Values, folder: Path) -> dict[str, Any]:
    geometry = {name: SCENARIO_VALUES[name].check(given[name]) for name in ROOM_KEYS if name in given}
    if "walkable_area" in given or "exits" in given:
        if geometry or "walkable_area" not in given or not 0 < len(given.get("exits", [])) <= 200:
            raise InputError("[geometry] needs either door_width, or a walkable_area with 1 to 200 exits")
        geometry["walkable_area"] = _shape(given["walkable_area"], folder)
        geometry["exits"] = [_shape(text, folder) for text in given["exits"]]
    return geometry


def _crowd(given: Values, curve: Curve, folder: Path) -> dict[str, Any]:
    crowd = dict(given)
    if "start_area" in crowd:
        crowd["start_area"] = _shape(crowd["start_area"], folder)
    deviation = Parameter("diameter_sd", "m", None, "", 0, 0.2)
    for parameter in (SCENARIO_VALUES["people"], SCENARIO_VALUES["diameter"], deviation):
        if (value := crowd.get(parameter.name)) is not None:
            several = isinstance(value, list) and value
            crowd[parameter.name] = [*map(parameter.check, value)] if several else parameter.check(value)
    if np.size(crowd.get("diameter_sd", 0)) not in (1, np.size(crowd.get("diameter", 0))):
        raise InputError("diameter_sd must be one number, or one for each diameter")
    if "start" in crowd:
        crowd["start"] = START.check(crowd["start"])
    if "positions" in crowd:
        coordinate = Parameter("a coordinate in positions", "m", None, "", -1e8, 1e8)
        if not all(isinstance(xy, list) and len(xy) == 2 for xy in crowd["positions"]) or "start" in crowd:
            raise InputError("positions must be a list of [x, y], and takes the place of start")
        crowd["positions"] = [[*map(coordinate.check, xy)] for xy in crowd["positions"]]
    elif crowd.get("start") == "trajectory":
        if curve.positions is None:
            raise InputError("start = 'trajectory' needs trajectories as the observation")
        crowd["positions"] = curve.positions.tolist()
    if "positions" in crowd:
        return {"people": len(crowd["positions"])} | crowd | {"start": "given"}
    return crowd if curve.people is None else {"people": curve.people} | crowd


def _target(document: Values, path: Path, settings: Values, needs_observation: bool = True) -> Target:
    _check_keys(document, _TOP, "at the top")
    if not 1 <= document.get("format_version", 1) <= FORMAT_VERSION:
        raise InputError(f"format_version {document['format_version']} is unknown here: upgrade crowdcalib")
    for name, kinds in _TABLES.items():
        _check_keys(document.get(name, {}), kinds, f"in [{name}]")
    for name, value in document.get("parameters", {}).items():
        if not isinstance(value, str | int | float):
            raise InputError(f"{name} in [parameters] must be one number or word; ranges go under [ranges]")
    is_observed = needs_observation or "observation" in document
    curve = _curve(document, path.parent, settings) if is_observed else Curve(np.empty(0), np.empty(0), [])
    crowd = document.get("crowd", {}) | ({"start": settings["start"]} if "start" in settings else {})
    return Target(
        name=document.get("name", path.stem),
        source=document.get("source", ""),
        times=tuple(map(float, curve.times)),
        counts=tuple(round(count) for count in curve.counts),
        row_times=_reading_options(document.get("observation", {}) | settings).get(
            "row_times", curve.row_times
        ),
        geometry=_geometry(document.get("geometry", {}), path.parent),
        crowd=_crowd(crowd, curve, path.parent),
        parameters=document.get("parameters", {}),
        ranges=Space.read(document["ranges"]).document() if "ranges" in document else None,
        notes=tuple(curve.notes),
    )


def load_target(target: TargetLike, *, set: Values | None = None) -> Target:
    """A built-in target by name, a target file, or a file that holds only the observation.

    `set` may hold reading options such as `kind` and `time_unit`.
    """
    return read_target(target, set or {}, needs_observation=True)


def read_target(target: TargetLike, settings: Values, *, needs_observation: bool) -> Target:
    """A place to predict for needs no observation."""
    if isinstance(target, Target):
        return target
    built_in = {path.stem: path for path in sorted(BUILT_IN.glob("*.toml"))}
    built_in |= {series: built_in[name] for series, name in _USUAL_WIDTHS.items()}
    path = built_in.get(str(target), Path(target))
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        raise unknown("target (a built-in name or a path)", str(target), built_in)
    if path.suffix.lower() != ".toml":
        return _target({"observation": {"file": path.name}}, path, settings)
    with blaming(target):
        try:
            document = tomllib.loads(read_text(path, MAX_TABLE_BYTES))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
        return _target(document, path, settings, needs_observation)
