"""Trajectories in and out, through PedPy's formats."""

import re
import tempfile
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from sim_core.floor import read_shape
from sim_core.parameters import Values
from sim_core.result import Frames

from ..errors import InputError, blaming
from .curves import Curve
from .options import MAX_TRAJECTORY_BYTES, METRES_IN, how_to_set
from .text import check_file, read_text

_HDF5, _SQLITE = b"\x89HDF", b"SQLite format"
VADERE_FRAME_RATE = 25.0  # Vadere stores footsteps, which PedPy resamples


def looks_like_trajectories(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(8192).replace(b"\0", b"")
    header = re.search(rb"(?i)\bid\W+fr\w*\W+x\b|pedestrianId\W+simTime", head)
    return bool(header) or head.startswith((_HDF5, _SQLITE))


def _agreed(name: str, in_file: set[Any], options: Values, *choices: str) -> Any:
    values = in_file | ({options[name]} if name in options else set())
    if len(values) > 1:
        raise InputError(f"{name} is stated as {' and '.join(sorted(map(str, values)))}: keep one")
    if not values:
        raise InputError(f"the file does not state its {name}: give it with {how_to_set(name, *choices)}")
    return values.pop()


def _load_text(path: Path, options: Values) -> Any:
    """PedPy reads a UTF-8 copy without the header, since it takes 'x/mm' for metres."""
    import pedpy

    text = read_text(path, MAX_TRAJECTORY_BYTES)
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "trajectories.txt"
        if "pedestrianId" in text[:8192]:
            copy.write_text(text, "utf-8")
            rate = options.get("frame_rate", VADERE_FRAME_RATE)
            return pedpy.load_trajectory_from_vadere(trajectory_file=copy, frame_rate=rate)
        text = text.replace('"', "")
        first_row = re.search(r"(?m)^[ \t]*\d+(?:\.0*)?([ \t,;])\s*\d+(?:\.0*)?[ \t,;]", text)
        if not first_row:
            raise InputError("found no rows of 'id frame x y'")
        header, rows = text[: first_row.start()].lower(), text[first_row.start() :]
        rates = re.findall(r"frame ?rate\W*(\d+(?:[.,]\d+)?)", header)
        units = re.findall(r"(?:\bx ?[/(\[] ?|\bin )(mm|cm|m)(?:\b|et)", header)
        rate = _agreed("frame_rate", {float(rate.replace(",", ".")) for rate in rates}, options, "FPS")
        unit = _agreed("length_unit", set(units), options, *METRES_IN)
        copy.write_text(rows.replace(first_row[1], " ").replace(",", "."), "utf-8")
        loaded = pedpy.load_trajectory_from_txt(
            trajectory_file=copy, default_frame_rate=rate, default_unit=pedpy.TrajectoryUnit.METER
        )
    data = loaded.data[["id", "frame", "x", "y"]].copy()
    data[["x", "y"]] *= METRES_IN[unit]
    return pedpy.TrajectoryData(data=data, frame_rate=rate)


def _load(path: Path, options: Values) -> Any:
    import pedpy

    check_file(path, MAX_TRAJECTORY_BYTES)
    with path.open("rb") as file:
        head = file.read(16)
    try:
        if head.startswith(_HDF5):
            return pedpy.load_trajectory_from_ped_data_archive_hdf5(trajectory_file=path)
        if head.startswith(_SQLITE):
            return pedpy.load_trajectory_from_jupedsim_sqlite(trajectory_file=path)
        return _load_text(path, options)
    except InputError:
        raise
    except Exception as error:  # PedPy lets the errors of pandas, h5py and sqlite through
        raise InputError(f"PedPy cannot read these trajectories: {error}") from None


def _counting_line(text: str | None) -> Any:
    if text is None:
        raise InputError(f"trajectories need a counting line: give {how_to_set('line', 'X0,Y0,X1,Y1')}")
    if "(" not in text and len(ends := re.findall(r"[-+.\de]+", text)) == 4:
        text = "LINESTRING ({} {}, {} {})".format(*ends)
    line = read_shape(text, "line", ("LineString",))
    if len(line.coords) != 2:
        raise InputError("line must have two points")
    return line


def read_trajectories(path: Path, options: Values, starts_crowd: bool) -> Curve:
    """PedPy's N-t curve. If the first frame starts the crowd, time counts from that frame."""
    import pedpy

    line = _counting_line(options.get("line"))
    trajectories = _load(path, options)
    data, notes = trajectories.data.sort_values("frame"), []
    if not np.isfinite(data[["x", "y"]]).all(axis=None) or data.duplicated(["id", "frame"]).any():
        raise InputError("a position is missing, or given twice for one person and frame: mend the file")
    first_frame = data.frame.iloc[0]
    if data.frame.iloc[-1] - first_frame > 5e6:
        raise InputError("the trajectories span more than the limit of 5,000,000 frames: cut them")
    n_t, crossings = pedpy.compute_n_t(traj_data=trajectories, measurement_line=pedpy.MeasurementLine(line))
    if crossings.empty:
        x0, y0, x1, y1 = trajectories.bounds
        raise InputError(
            f"nobody crosses the line; people stay within x {x0:.1f} to {x1:.1f} m and y {y0:.1f} to "
            f"{y1:.1f} m: check line and length_unit"
        )
    try:
        start = float(options.get("start_time", first_frame / trajectories.frame_rate * starts_crowd))
    except ValueError:
        raise InputError("for trajectories, start_time is a number of seconds") from None
    if not start < crossings.frame.min() / trajectories.frame_rate:
        raise InputError("start_time lies after the first crossing of the line: choose an earlier one")
    if start or first_frame:
        notes.append(f"the file starts at frame {first_frame}; t = 0 is {start:g} s after frame 0")
    n_t = n_t[n_t.time >= start]

    present = data[data.frame == n_t.frame.iloc[0]].set_index("id").sort_index()
    ends = data.groupby("id").last().loc[present.index]
    receding = shapely.distance(ends.point.to_numpy(), line) > shapely.distance(
        present.point.to_numpy(), line
    )
    past = receding & ~present.index.isin(crossings.id)
    if past.any() and starts_crowd:
        notes.append(f"left out {past.sum()} people of the first frame who only move away from the line")
    positions = present.loc[~past, ["x", "y"]].to_numpy()
    times, counts = n_t.time.to_numpy() - start, n_t.cumulative_pedestrians.to_numpy()
    return Curve(times, counts, notes, data.id.nunique() - int(past.sum()), positions, row_times="exact")


def export_trajectories(frames: Frames, path: str | PathLike[str]) -> None:
    """Write simulated frames as a Jülich text file, which `pedpy.load_trajectory` reads."""
    if len(frames.times) < 2:
        raise InputError("a trajectory needs at least two frames: shorten frame_interval")
    person, frame = np.nonzero(np.isfinite(frames.positions[..., 0].T))
    rows = np.column_stack([person + 1, frame, frames.positions[frame, person], np.zeros(len(frame))])
    header = f"simulated by crowdcalib\nframerate: {1 / frames.times[1]:.10g} fps\nid frame x/m y/m z/m"
    with blaming(path):
        np.savetxt(path, rows, fmt="%d\t%d\t%.4f\t%.4f\t%g", header=header)
