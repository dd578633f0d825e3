"""Measuring the real evacuation: all that its tracks, or its list of exit times, can tell."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from sim_core import Frames, Result
from sim_core.navigation.floor import read_shape
from sim_core.parameters import Values
from sim_core.result import Array
from sim_core.scenario import SCENARIO_VALUES

from ..errors import InputError
from ..execution.files import plain
from ..measures import inside
from ..measures.tracks import Tracks, interval_of, leavers_in
from ..observations.checks import SPREADS
from ..observations.probes import InsideProbe, Travel
from ..observations.users_measure import numbers_from
from ..problem import Problem, Target
from ..problem.inside import Survey, is_built_in
from ..problem.problem import base_name
from ..simulators import RunFailed
from ..simulators.python_function import ShippedFunction

FRONT = "front"  # the name of the area and of the line, where the user names none
_NEAR, _FAR, _LEAST_WIDTH = 0.5, 2.0, 1.6  # m, of that area
_ON_EXIT = 0.5  # m between a counting line and the exit that it stands for
_LONGEST_INTERVAL = 1.0  # s
_FEWEST = 10  # people, for travel times and headways
_MOST_CUT = 0.25  # of the tracks through an area may begin or end in it
_MOST_SQUARES, _MOST_TIMES = 600, 24
_TAKEN = (
    "exits",
    "people",
    "clear_times",
    "count",
    "storey",
    "status",
    "run",
    "total_time",
)  # by every run's own


class _Untold(Exception):
    """Why the tracks do not tell something."""


def _placed(problem: Problem, index: int, tracks: Tracks) -> tuple[Tracks, Any]:
    """The tracks in the place's coordinates, and its floor if it has one. A room has its own coordinates."""
    target = problem.targets[index]
    if target.storeys:
        raise _Untold("tracks are measured only in a plan on one level")
    if (interval := interval_of(tracks.frames)) > _LONGEST_INTERVAL:
        raise _Untold(f"the tracks are so sparse or so long that their frames are {interval:.3g} s apart")
    if "walkable_area" in target.geometry:
        exits = [read_shape(text, "an exit", ("LineString", "Polygon")) for text in target.geometry["exits"]]
        if shapely.distance(shapely.Point(tracks.line.mean(axis=0)), exits).min() > _ON_EXIT:
            raise _Untold("the counting line lies on no exit of the plan: draw both in the same coordinates")
        return tracks, read_shape(
            target.geometry["walkable_area"], "walkable_area", ("Polygon", "MultiPolygon")
        )
    if not problem.has_scenario:
        return tracks, None
    if any(name.startswith(("room_width", "room_depth")) for name in problem.space):
        raise _Untold("the size of the room is varied, and so the tracks have no place in it")
    sizes = target.sizes_with(problem.values(index, {}))
    depth, width = (sizes.get(name, SCENARIO_VALUES[name].default) for name in ("room_depth", "room_width"))
    return tracks.moved_to(np.array([[depth, width], [depth, 0]])), shapely.box(0, 0, depth, width)


def _before_the_exit(line: Array, floor: Any) -> tuple[str, str]:
    """The area from 0.5 to 2 m before this line, and the line that runs 2 m before it, on the floor."""
    middle, length = line.mean(axis=0), float(np.hypot(*(line[1] - line[0])))
    along = (line[1] - line[0]) / length
    inwards = np.array([along[1], -along[0]])

    def box(width: float, near: float, far: float) -> Any:
        corners = [(-width / 2, near), (width / 2, near), (width / 2, far), (-width / 2, far)]
        shape = shapely.Polygon([middle + x * along + y * inwards for x, y in corners])
        return shape if floor is None else shape & floor

    area = box(max(length, _LEAST_WIDTH), _NEAR, _FAR).buffer(0)
    arc = shapely.LineString(line).buffer(_FAR, quad_segs=4).boundary & box(length + 3 * _FAR, 0, 2 * _FAR)
    return shapely.to_wkt(area, 3), shapely.to_wkt(shapely.line_merge(arc), 3)


def _squares(frames: Frames) -> list[list[float]]:
    """The edges of squares of 0.5 m or a multiple, over all that the tracks cover."""
    low, high = np.nanmin(frames.positions, axis=(0, 1)), np.nanmax(frames.positions, axis=(0, 1)) + 1e-9
    side = 0.5
    while np.prod(np.ceil(high / side) - np.floor(low / side)) > _MOST_SQUARES:
        side += 0.5
    ends = zip(np.floor(low / side), np.ceil(high / side), strict=True)
    return [(side * np.arange(first, last + 1)).tolist() for first, last in ends]


def _survey(target: Target, tracks: Tracks, floor: Any, exit_times: Array) -> Survey:
    area, arc = _before_the_exit(tracks.line, floor)
    span = max(float(np.ptp(exit_times)), _LONGEST_INTERVAL)
    areas, lines = target.survey.areas, target.survey.lines
    return Survey(
        interval=round(interval_of(tracks.frames), 9),
        line=tracks.line.tolist(),
        areas=areas if areas or target.geometry.get("areas") or "EMPTY" in area else {FRONT: area},
        lines=lines if lines or target.geometry.get("lines") or "EMPTY" in arc else {FRONT: arc},
        time_edges=np.linspace(0, span, min(_MOST_TIMES, math.floor(span)) + 1).round(3).tolist(),
        squares=_squares(tracks.frames),
    )


def _check_view(probe: InsideProbe, real: Result) -> None:
    """The camera may not have seen all of an area, and the density would then be too low."""
    assert real.frames and probe.region
    if isinstance(probe, Travel):
        if len(inside.travel_times(real, probe.region, probe.counted)) < min(_FEWEST, probe.counted):
            raise _Untold(f"fewer than {_FEWEST} tracks cross its line before they leave")
        return
    frame, person = inside.present_in(real.frames, probe.region)
    if not probe.take(real, in_full=False)["value"]:
        raise _Untold("no track moves in its area while people leave")
    is_seen = np.pad(np.isfinite(real.frames.positions[..., 0]), ((1, 1), (0, 0)), constant_values=True)
    is_end = ~is_seen[frame, person] | ~is_seen[frame + 2, person]
    if (share := len(np.unique(person[is_end])) / len(np.unique(person))) > _MOST_CUT:
        raise _Untold(f"{share:.0%} of the tracks in its area begin or end there, so they do not cover it")


def _taken(probe: InsideProbe, real: Result) -> dict[str, Any]:
    return plain({key: np.round(value, 6) for key, value in probe.take(real, in_full=True).items()})


def _from_tracks(target: Target, real: Result) -> Target:
    """`target`, with the built-in measures that the tracks tell. A chosen area that they miss is dropped."""
    site, measures, notes = target.site, {}, []
    names = [f"{kind}:{area}" for area in site.regions("areas") for kind in ("density", "speed")]
    for name in [*names, *(f"travel:{line}" for line in site.regions("lines"))]:
        try:
            _check_view(site.probe(name), real)
        except _Untold as why:
            notes += [f"{name} is not taken from the tracks: {why}"] * (
                "value" not in target.measures.get(name, {})
            )
            continue
        if name.startswith("density:") and not site.survey.mapped:
            site = replace(site, survey=replace(site.survey, mapped=name))
        measures[name] = _taken(site.probe(name), real)
    areas = {name: shape for name, shape in site.survey.areas.items() if f"density:{name}" in measures}
    lines = {name: shape for name, shape in site.survey.lines.items() if f"travel:{name}" in measures}
    return replace(
        target, measures=measures, survey=replace(site.survey, areas=areas, lines=lines, notes=notes)
    )


def entries_of(function: ShippedFunction, values: Values, taken: Collection[str]) -> dict[str, Any]:
    """What a target keeps of each of a function's numbers. A value that is not known is None."""
    for name in values:
        if name in (*taken, *_TAKEN) or is_built_in(name) or not re.fullmatch(r"\w+( \w+)*", name):
            raise InputError(
                f"the measure {function.name} gives {name!r}: choose a name of letters, digits and _ that no "
                "other measure has"
            )
    source = {"function": function.name, "fingerprint": function.fingerprint}
    return {name: source | ({} if value is None else {"value": value}) for name, value in values.items()}


def _by_users(
    functions: Sequence[ShippedFunction], frames: Frames | None, stated: Sequence[str]
) -> dict[str, Any]:
    """Without tracks, a function is taken to give the values that are `stated` under names of their own."""
    found: dict[str, Any] = {}
    if frames is None and stated and len(functions) > 1:
        raise InputError(
            "without tracks, nothing tells which --measure gives which value: join them into one"
        )
    for function in functions:
        try:
            values = numbers_from(function, frames) if frames else dict.fromkeys(stated)
        except RunFailed as failure:
            raise InputError(f"on the real tracks, {failure}") from None
        found |= entries_of(function, values, found)
    return found


def _with_stated(taken: Target, read: Target) -> Target:
    """A stated value takes the place of all that the tracks say of that measure's size."""
    measures, notes = dict(taken.measures), list(taken.survey.notes)
    for name, table in read.measures.items():
        found = measures.get(name, {})
        if not is_built_in(name) and not found:
            notes.append(f"the value of {name} is not used, since no --measure gives one under that name")
            continue
        if "value" not in found | table:
            raise InputError(f"the measure {name} needs a value, since no tracks tell it")
        if "value" in found.keys() & table:
            notes.append(
                f"{name} is taken as the stated {table['value']:g}, and the input tells {found['value']:.3g}"
            )
            found = {key: value for key, value in found.items() if key not in SPREADS}
        measures[name] = found | table
    areas, lines = taken.survey.areas | read.survey.areas, taken.survey.lines | read.survey.lines
    return replace(
        taken, measures=measures, survey=replace(taken.survey, areas=areas, lines=lines, notes=notes)
    )


def _in_this_room(problem: Problem, read: Target) -> Target:
    """`read`, less the measures whose `where` lies in a room of another size than the problem's."""
    regions, sizes = (
        {*read.survey.areas, *read.survey.lines},
        {*map(base_name, [*problem.fixed, *problem.space])},
    )
    if not regions or sizes.isdisjoint(("room_width", "room_depth")):
        return read
    lost = [name for name in read.measures if name.partition(":")[2] in regions]
    note = f"the room's size is changed, so {', '.join(lost)} cannot be compared"
    measures = {name: table for name, table in read.measures.items() if name not in lost}
    return replace(read, measures=measures, survey=Survey(notes=[note]))


def surveyed(problem: Problem, index: int, read: Target, functions: Sequence[ShippedFunction]) -> Target:
    """The problem's target, with the observed value of each measure. `read` still has every row and track."""
    if not problem.targets[index].counts:
        return problem.targets[index]
    read, frames = _in_this_room(problem, read), None
    target = replace(problem.targets[index], measures={}, survey=read.survey)
    exit_times = read.total.exit_times
    real = Result("finished", exit_times, float(exit_times[-1]))
    if read.tracks:
        try:
            tracks, floor = _placed(problem, index, read.tracks)
        except _Untold as why:
            target = replace(target, survey=Survey(notes=[f"nothing inside is taken from the tracks: {why}"]))
        else:
            frames, exits = (
                tracks.frames,
                [shapely.LineString(tracks.line).wkt, *target.geometry.get("exits", ())],
            )
            real = replace(real, frames=frames, people=leavers_in(frames, exits))
            target = _from_tracks(replace(target, survey=_survey(target, tracks, floor, exit_times)), real)
    if (read.tracks or read.total.times_everybody) and len(exit_times) >= _FEWEST:
        target = replace(target, survey=replace(target.survey, tick=inside.tick_of(exit_times)))
        if (headways := _taken(target.site.probe("headways"), real))["value"]:
            target = replace(target, measures=target.measures | {"headways": headways})
    stated = [name for name in read.measures if not is_built_in(name)]
    return _with_stated(
        replace(target, measures=target.measures | _by_users(functions, frames, stated)), read
    )
