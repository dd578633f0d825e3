"""Target files (TOML), built-in targets, and bare observation files."""

import fnmatch
import glob
import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sim_core.models import names_a_law
from sim_core.parameters import Values, unknown
from sim_core.parts import ACCESS
from sim_core.scenario import SCENARIO_VALUES

from ..errors import InputError, error_source
from ..execution.files import plain
from ..execution.work import digest
from ..observations.counts import Counts, looks_sampled
from ..problem import Space
from ..problem.fixtures import access_of, closable_in
from ..problem.target import (
    CORRIDOR_KEYS,
    FORMAT_VERSION,
    OF_REPORTS,
    ROOM_KEYS,
    Origin,
    Target,
    meant_by,
)
from .buildings import building_in
from .criteria import checked_criteria, title_block
from .curve import Account, Curve
from .diagrams.reading import INLINE_KEYS, diagram_of, inline_diagram, is_diagram
from .options import CHECKED_OPTIONS, MAX_TABLE_BYTES, READING_OPTIONS, TEXT_OPTIONS
from .places import FloorPlan, check_kind, crowd_of, fixtures_of, plan_of
from .questions import read_or_ask
from .rooms import furnish
from .sheets.curves.totals import added_up
from .sheets.reading import curve_of, inline_curve, read_table
from .stated_measures import names_to_fit, stated_measures, stated_regions
from .text import check_file, read_text
from .tracks.counting import read_trajectories
from .tracks.formats import looks_like_trajectories

TargetLike = str | PathLike[str] | Target

_PACKAGE = Path(__file__).parent.parent
BUILT_IN = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"  # wheel, checkout
_USUAL_WIDTHS = {"barracks": "barracks_090", "hermes": "hermes_300", "corridor_exit": "corridor_exit_095"}
_USUAL_WIDTHS |= {"exit_240_240": "corridor_240_240"}  # an exit as wide as the corridor

_NO_CURVE = Curve(np.empty(0), np.empty(0))
_ANY, _NUMBER = object, (int, float)
_TOP = {"format_version": int, "name": str, "source": str}
_TOP |= dict.fromkeys(("groups", "stairs", "storeys", "staircases", "rooms"), list)
_TOP |= dict.fromkeys(("observation", "geometry", "crowd", "parameters", "ranges", *OF_REPORTS), dict)
_CURVE = {"file": str, "times": list, "counts": list} | dict.fromkeys(READING_OPTIONS, _ANY)
_TABLES: dict[str, dict[str, Any]] = {
    "observation": _CURVE
    | {"exits": dict, "lines": dict, "measures": dict, "fit": list}
    | dict.fromkeys(INLINE_KEYS, list),
    "geometry": {"walkable_area": str, "exits": (list, dict), "exit_names": list}
    | dict.fromkeys(("lines", "areas", "refuges"), dict)
    | {"layers": dict, "length_unit": _ANY, "walls": list, "openings": list, "close_gaps": _NUMBER}
    | dict.fromkeys((*ROOM_KEYS, *CORRIDOR_KEYS, "run_out"), _NUMBER),
    "crowd": {"people": _NUMBER, "start": str, "start_area": str, "positions": list, "entry_times": list}
    | dict.fromkeys(("diameter", "diameter_sd"), (*_NUMBER, list)),
}


def _check_keys(table: Mapping[str, Any], kinds: Mapping[str, Any], where: str) -> None:
    for key, value in table.items():
        if key not in kinds:
            if home := next((name for name, keys in _TABLES.items() if key in keys), None):
                raise InputError(f"{key} stands {where}: move it under [{home}]")
            raise unknown(f"key {where}:", key, kinds)
        check_kind(key, value, kinds[key])


def _reading_options(given: Values) -> dict[str, Any]:
    options = {name: option.check(given[name]) for name, option in CHECKED_OPTIONS.items() if name in given}
    return options | {name: str(given[name]) for name in TEXT_OPTIONS if name in given}


def _in_sheet(path: Path, people: int | None, options: Values, account: Account) -> Curve:
    options = _reading_options(options)  # those that are tried are text, as from --set
    table = read_table(path, options, account)
    if is_diagram(table, options):
        return replace(_NO_CURVE, diagram=diagram_of(table, options, account))
    return curve_of(table, options, people, account)


def _curve(
    document: Values,
    exits: list[str],
    folder: Path,
    settings: Values,
    account: Account,
    *,
    is_simulated: bool = False,
) -> Curve:
    """A simulated crowd may do what no real one could, so only a missing unit is doubted in its file."""
    observation, crowd = document.get("observation", {}), document.get("crowd", {})
    options = _reading_options(observation | settings)
    people = settings.get("people", crowd.get("people"))
    people = None if people is None else SCENARIO_VALUES["people"].check(people)
    if observation.keys() & INLINE_KEYS:
        return replace(_NO_CURVE, diagram=inline_diagram(observation, options, account))
    if ("file" in observation) == ("times" in observation):
        raise InputError("[observation] needs either a file, or times and counts")
    if "file" in observation and "counts" in observation:
        account.note("counts under [observation] are not used, since it names a file")
    if "times" in observation:
        read = partial(inline_curve, observation["times"], observation.get("counts"), people)
        return read_or_ask(read, options, account, size=10 * len(observation["times"]), heeds_doubts=False)
    path = folder / observation["file"]
    with error_source(path):
        door = {"line": exits[0]} if len(exits) == 1 and "LINE" in exits[0].upper() else {}
        if options.get("kind") == "trajectories" or looks_like_trajectories(
            path, options, "line" in door | options
        ):
            starts_crowd = settings.get("start", crowd.get("start")) == "trajectory"
            return read_trajectories(path, door | options, starts_crowd, account)
        check_file(path, MAX_TABLE_BYTES)
        read = partial(_in_sheet, path, people)
        return read_or_ask(read, options, account, size=path.stat().st_size, heeds_doubts=not is_simulated)


def _curves_under(
    key: str, observation: Values, shapes: Values, folder: Path, settings: Values, account: Account
) -> dict[str, tuple[Curve, str | None]]:
    """The curve of each exit or line, and its stated `row_times`. Each has a table like [observation].

    They inherit its reading options, unless those are for a curve of its own.
    """
    shared = {
        name: observation[name] for name in READING_OPTIONS if name in observation and "exits" in observation
    }
    found = {}
    for name, table in observation.get(key, {}).items():
        check_kind(name, table, dict)
        _check_keys(table, _CURVE, f"in [observation.{key}.{name}]")
        with error_source(f"{key[:-1]} {name}"):
            line = [shapes[name]] if name in shapes else []
            curve = _curve({"observation": shared | table}, line, folder, settings, account)
            if curve.diagram:
                raise InputError("this is a fundamental diagram, and no count")
            found[name] = curve, _reading_options(shared | table | settings).get("row_times")
    return found


def _counts_inside(
    observation: Values,
    plan: FloorPlan,
    counters: Sequence[str],
    folder: Path,
    settings: Values,
    account: Account,
) -> dict[str, Counts]:
    """Each under the name that the place has for it."""
    found, shapes = {}, plan.geometry.get("lines", {})
    for name, (curve, rows) in _curves_under("lines", observation, shapes, folder, settings, account).items():
        if (number := meant_by(name, counters)) is None:
            raise unknown("line, or door to a staircase:", name, counters or ["none: add lines to the plan"])
        if counters[number] in found:
            raise InputError(f"{counters[number]} is counted twice under [observation.lines]")
        rows = rows or curve.row_times or ("sampled" if looks_sampled(curve.times, curve.counts) else "exact")
        found[counters[number]] = _plain_counts(curve, rows)
    return found


def _curves_of_exits(
    observation: Values, plan: FloorPlan, folder: Path, settings: Values, account: Account
) -> Curve:
    if not observation["exits"] or observation.keys() & {"file", "times", "counts", *INLINE_KEYS}:
        raise InputError("[observation] needs either a curve of its own, or a table for each exit")
    lines = dict(zip(plan.geometry.get("exit_names", ()), plan.geometry.get("exits", ()), strict=False))
    found = _curves_under("exits", observation, lines, folder, settings, account)
    curves, rows = (
        {name: read[0] for name, read in found.items()},
        {name: read[1] for name, read in found.items()},
    )
    are_exact = all(curve.row_times == "exact" for curve in curves.values())
    total = added_up(curves, "cumulative", None, account, are_exact=are_exact)
    is_exact = all((rows[name] or curve.row_times) == "exact" for name, curve in curves.items())
    row_times = "exact" if is_exact else "sampled"
    by_exit = {name: replace(curve, row_times=rows[name] or row_times) for name, curve in curves.items()}
    tracked = [curve for curve in curves.values() if curve.tracks]
    tracks = max(tracked, key=lambda curve: curve.counts[-1]).tracks if tracked else None
    return Curve(total.times, total.counts, by_exit, row_times=row_times, tracks=tracks)


def _flat(table: Values, prefix: str = "") -> dict[str, Any]:
    """TOML reads the key `staff.delay` as a table within a table."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        inner = value.values() if isinstance(value, dict) else ()
        if inner and all(isinstance(span, dict | list) or ":" in str(span) for span in inner):
            flat |= _flat(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def _take_access(stated: Values, geometry: dict[str, Any]) -> dict[str, Any]:
    """The model's parameters. Those such as `west.penalty` are facts of the place, and go into `geometry`."""
    parameters = {}
    for name, value in stated.items():
        owner, dot, key = name.rpartition(".")
        if dot:
            name, value = owner, {key: value}
        if isinstance(value, str | int | float):
            parameters[name] = value
        elif not isinstance(value, dict) or not value.keys() <= ACCESS.keys():
            raise InputError(
                f"{name} in [parameters] must be one number or word; ranges go under [ranges], and the "
                "numbers of a group or a stair into its own table"
            )
        elif name not in closable_in(geometry):
            raise unknown("exit or staircase in [parameters]:", name, closable_in(geometry))
        elif twice := geometry.setdefault("access", {}).setdefault(name, {}).keys() & value.keys():
            raise InputError(f"{name}.{min(twice)} is given twice: keep one")
        else:
            geometry["access"][name] |= value
    access_of(geometry, {})
    return parameters


def _take_criteria(stated: Values, geometry: Values) -> dict[str, Any]:
    """[assessment], with the rooms' ASETs. Those leave the `geometry`, since no run depends on them."""
    rooms = [room for plan in geometry.get("storeys", [geometry]) for room in plan.get("rooms", ())]
    asets = {room["name"]: room.pop("aset") for room in rooms if "aset" in room}
    return checked_criteria(stated) | ({"rooms": asets} if asets else {})


def _plain_counts(curve: Curve, row_times: str | None) -> Counts:
    counts = tuple(round(count) for count in curve.counts)
    return Counts(tuple(map(float, curve.times)), counts, row_times)


def _note_needless_options(observation: Values, account: Account) -> None:
    """A note, and no refusal: the file was read rightly without them."""
    stated = {
        name
        for table in (
            observation,
            *observation.get("exits", {}).values(),
            *observation.get("lines", {}).values(),
        )
        for name in table
    }
    if needless := sorted(stated.intersection(READING_OPTIONS) - account.options):
        account.note(f"{', '.join(needless)} under [observation] has no part in reading this: remove it")


def _target(
    document: Values, path: Path, settings: Values, account: Account, needs_observation: bool = True
) -> Target:
    _check_keys(document, _TOP, "at the top")
    if not 1 <= document.get("format_version", 1) <= FORMAT_VERSION:
        raise InputError(f"format_version {document['format_version']} is unknown here: upgrade crowdcalib")
    for name, kinds in _TABLES.items():
        _check_keys(document.get(name, {}), kinds, f"in [{name}]")
    curve, observation = _NO_CURVE, document.get("observation", {})
    if document.keys() & {"storeys", "staircases"}:
        if "start" in settings:
            raise InputError("start does not apply to a building: people start at random, or at positions")
        plan, groups, counters = building_in(document, path.parent, account)
    else:
        plan = plan_of(document.get("geometry", {}), path.parent, account)
        members, counters = (
            furnish(document, plan.geometry, path.parent, account),
            tuple(plan.geometry.get("lines", ())),
        )
        groups, stairs = fixtures_of({**document, "groups": members}, path.parent)
        plan.geometry.update({"stairs": stairs} if stairs else {})
        named = [*observation.get("exits", ()), *(group.get("exit", "") for group in groups)]
        if plan.is_labelled and any(
            name.isdigit() and name not in plan.geometry["exit_names"] for name in named
        ):
            del plan.geometry["exit_names"]  # the file knows them by their numbers
    parameters = _take_access(document.get("parameters", {}), plan.geometry)
    if names_a_law(law := parameters.get("model")):
        raise InputError(
            f'a target file cannot name a law, since reading it must run nothing: write model = "custom", '
            f"and give --set model={law}"
        )
    if "exits" in observation:
        curve = _curves_of_exits(observation, plan, path.parent, settings, account)
    elif needs_observation or "observation" in document:
        curve = _curve(document, plan.geometry.get("exits", []), path.parent, settings, account)
    inside = _counts_inside(observation, plan, counters, path.parent, settings, account)
    crowd = document.get("crowd", {}) | ({"start": settings["start"]} if "start" in settings else {})
    if groups:
        crowd["groups"] = groups
    needless = (plan.geometry | crowd).keys() - {*CORRIDOR_KEYS, "diameter", "diameter_sd"} - settings.keys()
    needless |= observation.keys() & {"measures", "fit"}
    if curve.diagram and needless:
        raise InputError(
            f"{min(needless)} does not apply to a fundamental diagram, which has a corridor_width"
        )
    _note_needless_options(observation, account)
    stated = _reading_options(observation | settings)
    of_exits = {name: at_exit.row_times for name, at_exit in curve.exits.items() if "exits" in observation}
    row_times = curve.row_times if of_exits else stated.get("row_times", curve.row_times)
    read_with = {name: value for name, value in stated.items() if name in account.options}
    if "start" in crowd and not curve.diagram:
        read_with["start"] = str(crowd["start"]).lower()
    return Target(
        name=document.get("name", path.stem),
        source=document.get("source", ""),
        **vars(_plain_counts(curve, row_times)),
        exits={
            name: _plain_counts(at_exit, None if of_exits.get(name) == row_times else of_exits.get(name))
            for name, at_exit in curve.exits.items()
        },
        lines=inside,
        diagram=curve.diagram,
        measures=stated_measures(observation.get("measures", {})),
        survey=stated_regions(observation.get("measures", {}), plan.geometry),
        fit=names_to_fit(observation["fit"]) if "fit" in observation else {},
        tracks=curve.tracks,
        geometry=plan.geometry,
        crowd=crowd_of(crowd, curve, plan, path.parent),
        parameters=parameters,
        ranges=Space.read(_flat(document["ranges"])).document() if "ranges" in document else None,
        project=title_block(document.get("project", {})) or None,
        assessment=_take_criteria(document.get("assessment", {}), plan.geometry) or None,
        notes=tuple(account.notes),
        account=tuple(account.entries),
        read_with=read_with,
    )


def load_target(target: TargetLike, *, set: Values | None = None) -> Target:
    """Read a target: an observation, a place with its crowd, or both.

    Args:
        target: A built-in name, a target file, or a sheet or trajectory file.
        set: Options for reading it, such as `{"kind": "interval", "time_unit": "min"}`.

    Returns:
        A target for any job. It has `times` (s), cumulative `counts`, the `exits` that were counted, the
            `notes` on what was inferred, and `scenario()`.

    Examples:
        >>> drill = calib.load_target("barracks")
        >>> drill.counts[-1], drill.times[-1], drill.scenario().people
    """
    found = read_target(target, set or {}, needs_observation=False)
    refuse_unused_options([found], set or {})
    return found


def refuse_unused_options(targets: Sequence[Target], settings: Values) -> None:
    """Each reading option, and `start`, must have had a part in reading one of the targets."""
    start = {"start": str(settings["start"]).lower()} if "start" in settings else {}
    for name, value in (_reading_options(settings) | start).items():
        if not any(target.read_with.get(name) == value for target in targets):
            names = " or ".join(target.name for target in targets)
            raise InputError(f"--set {name} has no part in reading {names}: drop it")


def read_observation(path: Path, options: Values, exits: list[str], people: int | None) -> Target:
    """An evacuation's curve alone.

    A trajectory is counted at the one of `exits`, unless `options` say where.
    """
    document = {"observation": {"file": path.name, **options}, "crowd": {"people": people}}
    curve = _curve(document, exits, path.parent, {}, Account(), is_simulated=True)
    if curve.diagram:
        raise InputError("this is a fundamental diagram, and no count")
    return Target(
        name=path.name,
        **vars(_plain_counts(curve, _reading_options(options).get("row_times", curve.row_times))),
        exits={name: _plain_counts(at_exit, None) for name, at_exit in curve.exits.items()},
        tracks=curve.tracks,
    )


def expanded(targets: Any) -> list[Any]:
    """The targets as a list. A wildcard stands for the built-in names that match, or else the files."""
    found: list[Any] = []
    for target in targets if isinstance(targets, list | tuple) else [targets]:
        if isinstance(target, Target) or not glob.has_magic(str(target)) or os.path.exists(target):  # noqa: PTH110
            found.append(target)
            continue
        built_in = fnmatch.filter(sorted(path.stem for path in BUILT_IN.glob("*.toml")), str(target))
        if not (matches := built_in or sorted(glob.glob(str(target)))):  # noqa: PTH207 (it may be absolute)
            raise InputError(f"{target} matches no built-in target and no file")
        found += matches
    return found


def read_target(
    target: TargetLike, settings: Values, *, needs_observation: bool, account: Account | None = None
) -> Target:
    """A place to predict for needs no observation. An `account` keeps what was read before any refusal."""
    if isinstance(target, Target):
        return target
    built_in = {path.stem: path for path in sorted(BUILT_IN.glob("*.toml"))}
    built_in |= {series: built_in[name] for series, name in _USUAL_WIDTHS.items()}
    path = built_in.get(str(target), Path(target))
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        raise unknown("target (a built-in name or a path)", str(target), built_in)
    found = _target_in(path, settings, account or Account(), needs_observation)
    if str(target) in built_in:
        return found
    options = {name: settings[name] for name in settings.keys() & {*READING_OPTIONS, "start", "people"}}
    document = plain(found.document())
    origin = Origin(str(path.absolute()), options, digest(document["observation"]), digest(document))
    return replace(found, origin=origin)


def _target_in(path: Path, settings: Values, account: Account, needs_observation: bool) -> Target:
    if path.suffix.lower() == ".dxf":
        if needs_observation:
            raise InputError(
                f"{path} is only a plan: name it as walkable_area in a target file (see calib init)"
            )
        unit = _reading_options({name: settings[name] for name in settings.keys() & {"length_unit"}})
        found = _target(
            {"geometry": {"walkable_area": path.name} | unit}, path, settings, account, needs_observation
        )
        return replace(found, read_with=found.read_with | unit)
    if path.suffix.lower() != ".toml":
        return _target({"observation": {"file": path.name}}, path, settings, account)
    with error_source(path):
        try:
            document = tomllib.loads(read_text(path, MAX_TABLE_BYTES))
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"not valid TOML: {error}") from None
        return _target(document, path, settings, account, needs_observation)
