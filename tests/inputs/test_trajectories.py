import sqlite3
from contextlib import closing

import h5py
import numpy as np
import pedpy
import pytest

from calib import InputError, export_trajectories, load_target
from sim_core import room, simulate

# Three walk along x at 1 m/s, at 10 frames a second, and pass x = 0 after 0.55, 1.05 and 1.55 s.
ROWS = [(i, frame, round(frame / 10 - 0.05 - i / 2, 3), i / 2) for i in (1, 2, 3) for frame in range(30)]
LINE = {"line": "0,0,0,2"}


def text(unit="m", scale=1):
    rows = "".join(f"{i} {frame} {x * scale:g} {y * scale:g} 0\n" for i, frame, x, y in ROWS)
    return f"# framerate: 10 fps\n# id frame x/{unit} y/{unit} z/{unit}\n{rows}"


def hdf5(path):
    with h5py.File(path, "w") as file:
        file["trajectory"] = np.array(ROWS, [("id", int), ("frame", int), ("x", float), ("y", float)])
        file["trajectory"].attrs["fps"] = 10


def jupedsim(path):
    with closing(sqlite3.connect(path)) as base, base:
        base.executescript(
            "create table trajectory_data (id, frame, pos_x, pos_y); create table metadata (key, value)"
        )
        base.executemany("insert into trajectory_data values (?, ?, ?, ?)", ROWS)
        base.execute("insert into metadata values ('fps', '10')")


def vadere(path):
    path.write_text(
        "pedestrianId simTime startX startY\n" + "".join(f"{i} {f / 10} {x} {y}\n" for i, f, x, y in ROWS)
    )


@pytest.mark.parametrize(
    "write",
    [
        lambda path: path.write_text(text()),
        lambda path: path.write_text(text("cm", 100), "utf-16"),
        lambda path: path.write_text(text("mm", 1000)),
        lambda path: path.write_text(text().replace(" ", ";").replace(".", ",")),
        hdf5,
        jupedsim,
        vadere,
    ],
)
def test_formats_and_units(tmp_path, write):
    write(tmp_path / "run.dat")
    counts, times = load_target(tmp_path / "run.dat", set=LINE | {"frame_rate": 10}).points
    assert counts.tolist() == [0, 1, 2, 3] and times == pytest.approx([0, 0.6, 1.1, 1.6])


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (text(), {}, "counting line"),
        (text(), {"line": "50,0,50,2"}, "nobody crosses"),
        (text().replace("/m", ""), LINE, "length_unit"),
        (text(), LINE | {"frame_rate": 25}, "frame_rate is stated as"),
        (text() + "3 29 0 0 0\n", LINE, "twice"),
    ],
)
def test_refusals(tmp_path, content, options, cause):
    (tmp_path / "run.txt").write_text(content)
    with pytest.raises(InputError, match=cause):
        load_target(tmp_path / "run.txt", set=options)


def test_whoever_stops_on_the_line_counts_once(tmp_path):
    rows = "".join(f"1 {frame} {x} 1 0\n" for frame, x in enumerate([-0.2, -0.1, 0, 0, 0, 0.1, 0.2, 0.3]))
    (tmp_path / "run.txt").write_text("# framerate: 10\n# id frame x/m y/m z/m\n" + rows)
    assert load_target(tmp_path / "run.txt", set=LINE).counts[-1] == 1


def test_an_export_loads_in_pedpy_and_serves_as_a_target(tmp_path):
    result = simulate(room(door_width=1.2, people=15, room_width=5, room_depth=5), {}, frame_interval=0.04)
    export_trajectories(result.frames, tmp_path / "run.txt")
    loaded = pedpy.load_trajectory(trajectory_file=tmp_path / "run.txt")
    assert (loaded.frame_rate, loaded.data.id.nunique()) == (25, 15)
    (tmp_path / "t.toml").write_text(
        """observation.file = "run.txt"
        geometry.walkable_area = "POLYGON ((0 0, 5 0, 5 5, 0 5, 0 0))"
        geometry.exits = ["LINESTRING (5 1.9, 5 3.1)"]
        crowd.start = "trajectory"
        """
    )
    target = load_target(tmp_path / "t.toml")
    np.testing.assert_allclose(target.scenario().positions, result.frames.positions[0], atol=1e-4)
    counts, times = target.points
    assert counts[-1] == 15
    np.testing.assert_allclose(times[1:], result.exit_times[counts[1:] - 1], atol=0.041)
