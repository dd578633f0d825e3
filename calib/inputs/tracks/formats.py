"""Files of trajectories -> one table of id, frame, x and y in metres, and perhaps z."""

import gzip
import io
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sim_core.parameters import Values

from ...errors import InputError
from ..curve import Account
from ..options import MAX_TRAJECTORY_BYTES, METRES_IN, how_to_set, metres_in
from ..text import check_file, decode, read_text

_HDF5, _SQLITE, _GZIP = b"\x89HDF", b"SQLite format", b"\x1f\x8b"
MAX_FRAMES = 5_000_000
VADERE_FRAME_RATE = 25.0  # Vadere stores footsteps, which are resampled
_NAMES = {
    "id": r"(pers(on)?|ped(estrian)?|agent|track|occupant)?_?id|no|person|pedestrian|agent|track",
    "frame": r"fr|frame(_?(id|no|nr|number))?",
    "time": r"t|time|timestamp|sim(sec|time)",
    "x": r"(pos_?|coordcent)?x(_?pos)?",
    "y": r"(pos_?|coordcent)?y(_?pos)?",
    "z": r"(pos_?|coordcent)?z(_?pos)?",
}
_IN_METRES = re.compile(r"coordcentx|pedid\W+(time\W+)?posx|\bactive\b")  # Viswalk, crowd:it and Pathfinder
_NUMBER = r"[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class TrackTable:
    data: pd.DataFrame
    frame_rate: float


@dataclass(frozen=True)
class _TextLayout:
    start: int  # of the first row of numbers
    separator: str
    header: str
    columns: dict[str, int]  # empty if no header names them


def _plain(text: str) -> str:
    """The text without quotes, and with Viswalk's column of three coordinates as three columns."""
    text = text.replace('"', "")
    if not (header := re.search(r"(?m)^\$PEDESTRIAN:.*\bCOORDCENT\b.*$", text[:200_000])):
        return text
    columns = re.sub(r"\bCOORD(CENT|FRONT|REAR)\b", r"COORD\1X;COORD\1Y;COORD\1Z", header[0])
    rows = re.sub(r"(?<![^;\n])(-?[\d.]+) (-?[\d.]+) (-?[\d.]+)(?![^;\n])", r"\1;\2;\3", text[header.end() :])
    return text[: header.start()] + columns + rows


def _split(line: str, separator: str) -> list[str]:
    return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]


def _named_columns(line: str, separator: str, width: int) -> dict[str, int]:
    bare = re.sub(
        r"^\W*(pedestrian:)?|\s*[(\[][^)\]]*[)\]]|(?<=\w)\s*/\s*\w+|_(c?m|mm|s)\b", "", line.lower()
    )
    if (
        line.lstrip("#").startswith(separator)
        and separator != " "
        and len(_split(bare, separator)) == width - 1
    ):
        # The first column is an index without a name.
        bare = separator + bare
    for names in (_split(bare, separator), re.split(r"[\s,;]+", bare.strip())):
        found: dict[str, int] = {}
        for role, pattern in _NAMES.items():
            if places := [place for place, name in enumerate(names) if re.fullmatch(pattern, name)]:
                found[role] = places[0]
        if {"id", "x", "y"} <= found.keys() and {"frame", "time"} & found.keys():
            return found
    return {}


def _layout(text: str) -> _TextLayout | None:
    """The first row of numbers is the first that is no comment and has four or more."""
    start = 0
    for line in text[:200_000].split("\n"):
        separator = next(
            (mark for mark in ";\t" if mark in line.strip()),
            " " if len(line.split()) > 3 and ", " not in line else ",",
        )
        separator = " " if separator == "\t" and " " in line.strip() else separator
        numbers = sum(bool(re.fullmatch(_NUMBER, cell)) for cell in _split(line, separator))
        if numbers >= 4 and re.match(r"\s*[-+]?\d", line):
            header = text[:start]
            named = (
                _named_columns(above, separator, len(_split(line, separator)))
                for above in reversed(header.split("\n"))
            )
            return _TextLayout(start, separator, header.lower(), next(filter(None, named), {}))
        start += len(line) + 1
    return None


def _rows(text: str, layout: _TextLayout) -> pd.DataFrame:
    body = text[layout.start :]
    if layout.separator != ",":
        body = body.replace(",", ".")
    separator = r"\s+" if layout.separator == " " else layout.separator
    rows = pd.read_csv(
        io.StringIO(body), sep=separator, header=None, comment="#", skipinitialspace=True, index_col=False
    )
    return rows.dropna(how="all")


def _looks_like_the_archives(rows: pd.DataFrame) -> bool:
    """Whether two columns of whole numbers, one of which repeats, are followed by coordinates."""
    if rows.shape[1] < 4 or not all(kind.kind in "if" for kind in rows.dtypes[:4]):
        return False
    values = rows.iloc[:, :4].to_numpy(float)
    repeats = min(len(np.unique(column)) for column in values[:, :2].T) <= len(values) / 3
    return bool((values[:, :2] % 1 == 0).all() and repeats and (values[:, 2:] % 1 != 0).any())


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(100_000)


def looks_like_trajectories(path: Path, options: Values, has_line: bool) -> bool:
    """jpsreport's individual diagrams have frames and ids too. They are tracks only with a counting line."""
    if not path.is_file() or options.get("kind") == "fundamental_diagram":
        return False
    head = _head(path)
    if head.startswith((_HDF5, _SQLITE, _GZIP)):
        return True
    text = _plain(decode(head))
    if re.search(r"(?im)^#.*density.*velocity", text) and not (
        has_line and re.search(r"(?im)^#.*\bx\b", text)
    ):
        return False
    if re.search(r"(?i)\b(id\W+fr\w*|fr\w*\W+id)\W+x\b|pedestrianId\W+simTime", text) or re.match(
        r"\s*\{[\s\S]*position", text
    ):
        return True
    if (layout := _layout(text)) is None:
        return False
    if layout.columns:
        return True
    try:
        rows = _rows(text.rpartition("\n")[0], layout)
    except ValueError:
        return False
    is_bare = all(line.lstrip()[:1] in "#" for line in layout.header.split("\n"))
    return is_bare and ("line" in options or _looks_like_the_archives(rows))


def _agreed(name: str, in_file: set[Any], options: Values, *choices: str) -> Any:
    values = in_file | ({options[name]} if name in options else set())
    if len(values) > 1:
        raise InputError(f"{name} is stated as {' and '.join(sorted(map(str, values)))}: keep one")
    if not values:
        raise InputError(
            f"these trajectories do not state their {name}: give it with {how_to_set(name, *choices)}"
        )
    return values.pop()


def _archive_columns(rows: pd.DataFrame, account: Account) -> dict[str, int]:
    """id, frame, x, y and z. If people move less from row to row with the first two swapped, they are."""

    def median_step(person: int, frame: int) -> float:
        ordered = rows.sort_values([person, frame])
        steps = ordered.groupby(person)[[2, 3]].diff().dropna()
        return float(np.hypot(steps[2], steps[3]).median()) if len(steps) else np.inf

    order = ["frame", "id"] if median_step(1, 0) < 0.5 * median_step(0, 1) else ["id", "frame"]
    names = [*order, "x", "y", "z"][: rows.shape[1]]
    account.note(f"no header names the columns: read as {' '.join(names)}")
    return {name: place for place, name in enumerate(names)}


def _frames_from_times(data: pd.DataFrame, header: str) -> float:
    """Adds the frames, and returns their rate: that of the usual step, or 100 if the times keep to none."""
    if re.search(r"\bt\w*\s*[/(\[_]\s*ms\b", header):
        data["time"] /= 1000
    steps = data.sort_values("time").groupby("id").time.diff()
    rate = float(f"{1 / steps[steps > 0].median():.6g}")
    if not np.allclose(data.time * rate, (data.time * rate).round(), atol=0.05):
        rate = max(100.0, rate)
    data["frame"] = (data.time * rate).round()
    return rate


def _length_unit(header: str, options: Values) -> str | float:
    units = set(re.findall(r"(?:(?:\b|pos)x ?[/(\[_] ?|\bin )(mm|cm|m|ft)(?:\b|et)", header))
    units |= set(re.findall(r"(?m)^[^a-z]*s[,;](mm|cm|m|ft)[,;]\1\b", header))  # a row of units
    if not units and "length_unit" not in options and _IN_METRES.search(header):
        return "m"
    return _agreed("length_unit", units, options, *METRES_IN)


def _load_text(text: str, options: Values, account: Account) -> TrackTable:
    text = _plain(text)
    if (layout := _layout(text)) is None:
        raise InputError("found no rows of 'id frame x y'")
    rows = _rows(text, layout)
    columns = layout.columns or _archive_columns(rows, account)
    columns = {role: place for role, place in columns.items() if place < rows.shape[1]}
    rates = re.findall(r"(?:frame ?rate|fps)\W*(\d+(?:[.,]\d+)?)", layout.header)
    if columns.keys() >= {"frame", "time"}:
        has_rate = (rates or "frame_rate" in options) and "simsec" not in layout.header
        del columns["time" if has_rate else "frame"]
    for place in range(rows.shape[1]):
        role = next((role for role, column in columns.items() if column == place), None)
        if role:
            account.use(f"column {place + 1}", role)
        else:
            account.ignore(f"column {place + 1}", "neither id, frame, time nor position")
    data = pd.DataFrame(
        {role: pd.to_numeric(rows[place], errors="coerce") for role, place in columns.items()}
    )
    if "frame" in data:
        rate = _agreed("frame_rate", {float(rate.replace(",", ".")) for rate in rates}, options, "FPS")
    else:
        rate = _frames_from_times(data, layout.header)
    data[[axis for axis in "xyz" if axis in data]] *= metres_in(_length_unit(layout.header, options))
    return TrackTable(data, rate)


def _by_pedpy(loader: str, path: Path) -> TrackTable:
    import pedpy

    loaded = getattr(pedpy, f"load_trajectory_from_{loader}")(trajectory_file=path)
    return TrackTable(pd.DataFrame(loaded.data[["id", "frame", "x", "y"]]), loaded.frame_rate)


def _of_pathfinder(text: str) -> TrackTable:
    """Its JSON has each occupant's states by time. Unlike PedPy's reader, this keeps the height."""
    data = pd.DataFrame(
        {"id": int(person), "time": float(time)}
        | {axis: float(state["position"].get(axis, "nan")) for axis in "xyz"}
        for person, states in json.loads(text).items()
        if isinstance(states, dict)
        for time, state in states.items()
        if isinstance(state, dict) and isinstance(state.get("position"), dict)
    )
    if data.empty:
        raise InputError("this JSON has no occupant with a position")
    return TrackTable(data, _frames_from_times(data, ""))


def _of_vadere(text: str, rate: float) -> TrackTable:
    """Each row is a footstep. A track runs through their starts, to the end of the last."""
    steps = pd.read_csv(io.StringIO(text), sep=r"\s+", comment="#").rename(
        columns=lambda name: name.partition("-")[0]
    )
    if steps.empty or steps.simTime.max() * rate > MAX_FRAMES:
        raise InputError(f"the footsteps must span from 1 to {MAX_FRAMES:,} frames")
    tracks = []
    for person, own in steps.sort_values("simTime").groupby("pedestrianId", dropna=False):
        points = own[["simTime", "startX", "startY"]].to_numpy(float)
        if {"endTime", "endX", "endY"} <= {*own}:
            points = np.vstack([points, own[["endTime", "endX", "endY"]].to_numpy(float)[-1]])
        times, x, y = points.T
        first, last = np.ceil((times[[0, -1]] * rate).round(9))
        frames = np.arange(first, min(last, MAX_FRAMES) + 1)
        at_frames = {"x": np.interp(frames / rate, times, x), "y": np.interp(frames / rate, times, y)}
        tracks.append(pd.DataFrame({"id": person, "frame": frames} | at_frames))
    return TrackTable(pd.concat(tracks, ignore_index=True), rate)


def _unzipped(path: Path) -> str:
    with gzip.open(path) as file:
        raw = file.read(MAX_TRAJECTORY_BYTES + 1)
    if len(raw) > MAX_TRAJECTORY_BYTES:
        raise InputError("the file unpacks to more than the limit of 1,024 MB: thin it out")
    return decode(raw)


def _load(path: Path, options: Values, account: Account) -> TrackTable:
    head = _head(path)
    if head.startswith((_HDF5, _SQLITE)):
        _agreed("length_unit", {"m"}, options, "m")
        return _by_pedpy("ped_data_archive_hdf5" if head.startswith(_HDF5) else "jupedsim_sqlite", path)
    text = _unzipped(path) if head.startswith(_GZIP) else read_text(path, MAX_TRAJECTORY_BYTES)
    is_json = text.lstrip().startswith("{")
    if not is_json and not re.search(r"pedestrianId\W+simTime", text[:8192]):
        return _load_text(text, options, account)
    _agreed("length_unit", {"m"}, options, "m")
    return _of_pathfinder(text) if is_json else _of_vadere(text, options.get("frame_rate", VADERE_FRAME_RATE))


def load(path: Path, options: Values, account: Account) -> TrackTable:
    check_file(path, MAX_TRAJECTORY_BYTES)
    try:
        tracks = _load(path, options, account)
    except InputError:
        raise
    except Exception as error:  # pandas, h5py and sqlite each have their own
        raise InputError(f"these trajectories cannot be read: {error}") from None
    if not np.isclose(options.get("frame_rate", tracks.frame_rate), tracks.frame_rate, rtol=1e-3):
        raise InputError(f"the file states a frame rate of {tracks.frame_rate:g}: drop frame_rate")
    needed = tracks.data.reindex(columns=["id", "frame", "x", "y"])
    if (is_damaged := ~np.isfinite(needed).all(axis=1) | (needed.frame % 1 != 0)).any():
        raise InputError(
            f"row {is_damaged.argmax() + 1} of the data lacks an id, a whole frame or a position: mend it"
        )
    return TrackTable(tracks.data.astype({"frame": int}), tracks.frame_rate)
