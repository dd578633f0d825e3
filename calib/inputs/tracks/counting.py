"""Trajectories -> the evacuation curve, the crowd that made it, and what was odd in them."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from sim_core.navigation.floor import read_shape
from sim_core.parameters import Values
from sim_core.result import Array

from ...errors import InputError
from ...measures.tracks import INTERVAL, Tracks, frames_of
from ...problem import Range
from ..curve import Account, Curve
from ..options import OF_TRACKS, how_to_set
from .crossings import Line, crossings, exit_frame, net_way, parted_where_id_is_reused
from .formats import MAX_FRAMES, load
from .track_repair import Track, stitched, tracks_in, without_strays

_STOREY = 2.0  # m of z between two points with none between them


def _ends(text: str | None) -> Array:
    if text is None:
        raise InputError(f"trajectories need a counting line: give {how_to_set('line', 'X0,Y0,X1,Y1')}")
    if "(" not in text and len(ends := re.findall(r"[-+.\de]+", text)) == 4:
        text = "LINESTRING ({} {}, {} {})".format(*ends)
    line = read_shape(text, "line", ("LineString",))
    if len(line.coords) != 2:
        raise InputError("line must have two points")
    return np.array(line.coords)


def _one_floor(data: pd.DataFrame, line: Line, options: Values, account: Account) -> pd.DataFrame:
    if "z_range" in options:
        span = Range.read("z_range", options["z_range"])
        if "z" not in data or not (kept := data.z.between(span.low, span.high)).any():
            raise InputError("no point has a z within z_range, which is in metres")
        account.ignore(f"{(~kept).sum():,} points", "outside z_range", tell=True)
        return data[kept]
    if "z" in data:
        for heights in (data.z, data.z[line.distance(data[["x", "y"]].to_numpy()) < 2]):
            levels = np.unique(heights.dropna())
            if len(gaps := np.flatnonzero(np.diff(levels) > _STOREY)):
                middle = levels[gaps[0] : gaps[0] + 2].mean()
                choices = (f"{levels[0] - 1:.3g}:{middle:.3g}", f"{middle:.3g}:{levels[-1] + 1:.3g}")
                raise InputError(
                    f"z spans two floors or more, from {levels[0]:.3g} to {levels[-1]:.3g} m: choose the "
                    f"line's with {how_to_set('z_range', *choices)}"
                )
    return data


def _check(data: pd.DataFrame, frame_rate: float) -> int:
    """Returns the usual number of frames from one point of a track to the next."""
    if (twice := data.duplicated(["id", "frame"])).any():
        person, frame = data.loc[twice, ["id", "frame"]].iloc[0]
        raise InputError(
            f"id {person:g} is given twice in frame {frame:g}: give each person an id of their own"
        )
    if np.ptp(data.frame) > MAX_FRAMES:
        raise InputError(f"the trajectories span more than the limit of {MAX_FRAMES:,} frames: cut them")
    steps = data.sort_values(["id", "frame"]).groupby("id")[["frame", "x", "y"]].diff().dropna()
    if steps.empty:
        raise InputError("no id has more than one point: check the order of the columns")
    if (speed := (np.hypot(steps.x, steps.y) / steps.frame).median() * frame_rate) > 7:
        raise InputError(f"read so, people move at {speed:.3g} m/s: check length_unit and frame_rate")
    return int(steps.frame.mode().iloc[0])


def _facing_out(line: Line, tracks: list[Track], options: Values) -> Line:
    if "way_out" in options:
        return line if options["way_out"] == "left" else line.reversed()
    ways = Counter(net_way(crossings(track, line)) for track in tracks)
    if ways[1] and ways[-1] and max(ways[1], ways[-1]) < 2 * min(ways[1], ways[-1]):
        raise InputError(
            f"{ways[1]} people cross the line to its left and {ways[-1]} to its right, seen from its first "
            f"point: say which is out with {how_to_set('way_out', 'left', 'right')}"
        )
    return line if ways[1] >= ways[-1] else line.reversed()


def _repaired(data: pd.DataFrame, line: Line, options: Values, account: Account) -> tuple[list[Track], Line]:
    cleaned = [without_strays(track, line.frame_rate) for track in tracks_in(data)]
    tracks = [piece for pieces, _ in cleaned for piece in pieces]
    if strays := sum(count for _, count in cleaned):
        account.ignore(f"{strays:,} points", "they jump away from their tracks", tell=True)
    line = _facing_out(line, tracks, options)
    tracks = [part for track in tracks for part in parted_where_id_is_reused(track, line)]
    if shared := len(tracks) - len(cleaned):
        account.note(f"{shared} tracks jump or begin anew under an id that was in use: read as other people")
    joined = stitched(tracks, [net_way(crossings(track, line)) < 1 for track in tracks], line.frame_rate)
    if switched := len(tracks) - len(joined):
        account.note(f"{switched} tracks go on under another id: joined")
    return joined, line


def _start(options: Values, first_frame: int, frame_rate: float, starts_crowd: bool) -> float:
    try:
        return float(options.get("start_time", first_frame / frame_rate if starts_crowd else 0))
    except ValueError:
        raise InputError("for trajectories, start_time is a number of seconds") from None


def _sort_out(
    tracks: list[Track], line: Line, last_frame: int, account: Account
) -> tuple[list[Track], Array]:
    """The crowd, and the frames at which people leave. Those still inside at the end belong to the crowd."""
    crowd, frames, others = [], [], Counter[str]()
    for track in tracks:
        found = crossings(track, line)
        is_waiting = (
            track.frames[-1] > last_frame - line.frame_step and line.coordinates(track.points[-1])[1] < 0
        )
        if net_way(found) > 0:
            crowd.append(track)
            frames.append(exit_frame(track, found, line))
            others["were hidden at the line, and are counted"] += found[-1].unseen > 0
        elif net_way(found) < 0:
            others["walk in, and are not counted"] += 1
        elif found:
            others["cross the line and go back, and are not counted"] += 1
        elif is_waiting:
            crowd.append(track)
            others["never cross the line, and are still inside at the end"] += 1
        else:
            others["never cross the line, and are left out"] += 1
    account.use(f"{len(frames)} tracks", "they cross the line outwards")
    for fate, count in (+others).items():
        account.note(f"{count} of {len(tracks)} people {fate}")
    return crowd, np.sort(frames)


def read_trajectories(path: Path, options: Values, starts_crowd: bool, account: Account) -> Curve:
    """The tracks' N-t curve, as PedPy's. If they start the crowd, time counts from the first frame."""
    account.options |= OF_TRACKS
    ends = _ends(options.get("line"))
    loaded = load(path, options, account)
    rate = loaded.frame_rate
    data = _one_floor(loaded.data, Line(ends[0], ends[1], 1, rate), options, account)
    tracks, line = _repaired(data, Line(ends[0], ends[1], _check(data, rate), rate), options, account)
    frames = np.arange(data.frame.min(), data.frame.max() + 1)
    crowd, exits = _sort_out(tracks, line, frames[-1], account)
    if not len(exits):
        raise InputError(
            f"nobody crosses the line; people stay within x {data.x.min():.1f} to {data.x.max():.1f} m and y "
            f"{data.y.min():.1f} to {data.y.max():.1f} m: check line and length_unit"
        )
    start = _start(options, frames[0], rate, starts_crowd)
    if not start < exits[0] / rate:
        raise InputError("start_time lies after the first crossing of the line: choose an earlier one")
    if start or frames[0]:
        account.note(f"the file starts at frame {frames[0]}; t = 0 is {start:g} s after frame 0")
    frames = frames[frames / rate >= start]

    rows = [np.searchsorted(track.frames, frames[0]) for track in crowd]
    positions = np.array([track.points[row] for track, row in zip(crowd, rows, strict=True)])
    first_seen = np.array([track.frames[row] for track, row in zip(crowd, rows, strict=True)])
    entry_times = np.where(first_seen < frames[0] + line.frame_step, 0, first_seen / rate - start)
    if starts_crowd and entry_times.any():
        account.note(
            f"{np.count_nonzero(entry_times)} of {len(crowd)} people enter the picture later: each is "
            "simulated from where and when they are first seen"
        )
    counts = np.searchsorted(exits, frames, side="right")
    paths = [(track.frames / rate - start, track.points) for track in tracks]
    return Curve(
        frames / rate - start,
        counts,
        people=len(crowd),
        row_times="exact",
        positions=positions,
        entry_times=entry_times,
        tracks=Tracks(
            frames_of(paths, max(INTERVAL, line.frame_step / rate)), np.array([line.start, line.end])
        ),
    )
