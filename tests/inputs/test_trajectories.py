import json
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


def rows_of(template, rows=ROWS):
    return "".join(template.format(id=i, frame=f, t=f / 10, x=x, y=y) + "\n" for i, f, x, y in rows)


def crossing_times(tmp_path, content, **options):
    (tmp_path / "run.txt").write_text(content)
    target = load_target(tmp_path / "run.txt", set=LINE | options)
    counts, times = target.points
    return np.repeat(times[1:], np.diff(counts)).round(3).tolist(), " ".join(target.notes)


PATHFINDER_JSON = {
    str(person): {
        str(f / 10): {
            "position": {"x": x, "y": y, "z": 0},
            "velocity": dict.fromkeys(("x", "y", "z", "magnitude"), 0),
        }
        for i, f, x, y in ROWS
        if i == person
    }
    for person in (1, 2, 3)
}


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (rows_of("{id} {frame} {x} {y} 1.8"), {"length_unit": "m", "frame_rate": 10}),
        ("y,x,frame,PersID\n" + rows_of("{y},{x},{frame},{id}"), {"length_unit": "m", "frame_rate": 10}),
        ("time,pedID,posX,posY\n" + rows_of("{t},{id},{x},{y}"), {}),
        (
            "$VISION\n* Date: today\n$PEDESTRIAN:NO;FRAME;SIMSEC;COORDCENTX;COORDCENTY\n"
            + rows_of("{id};{frame};{t};{x};{y}"),
            {},
        ),
        ('"t","id","name","active","x","y"\n"s","","","","m","m"\n' + rows_of('{t},{id},"p",1,{x},{y}'), {}),
        (json.dumps(PATHFINDER_JSON), {}),
    ],
    ids=["archive", "another order", "crowd:it", "Viswalk", "Pathfinder", "Pathfinder's JSON"],
)
def test_other_programs_files(tmp_path, content, options):
    assert crossing_times(tmp_path, content, **options)[0] == [0.6, 1.1, 1.6]


def test_vaderes_last_footstep_counts(tmp_path):
    header = "pedestrianId simTime endTime-PID1 startX-PID1 startY-PID1 endX-PID1 endY-PID1 targetId-PID2\n"
    steps = "1 1.0 1.5 -1.1 1 -0.4 1 1\n1 1.5 2.0 -0.4 1 0.3 1 1\n2 3.0 3.5 -0.5 1 0.1 1 1\n"
    assert crossing_times(tmp_path, header + steps)[0] == [1.8, 3.44]


def test_pathfinders_upper_storey_is_not_counted_unasked(tmp_path):
    upstairs = {
        time: {"position": state["position"] | {"z": 3.5}} for time, state in PATHFINDER_JSON["1"].items()
    }
    content = json.dumps(PATHFINDER_JSON | {"4": upstairs})
    with pytest.raises(InputError, match="two floors"):
        crossing_times(tmp_path, content)
    assert crossing_times(tmp_path, content, z_range="-1:1")[0] == [0.6, 1.1, 1.6]


@pytest.mark.parametrize("place", [("", ""), ("x/m\ty/m\tz/m\t", "0.5\t1.5\t0\t")])
def test_jpsreports_individual_diagram_is_no_track(tmp_path, place):
    header = f"#Frame\tPersID\t{place[0]}Individual density(m^(-2))\tIndividual velocity(m/s)\n"
    rows = (f"{f}\t{p}\t{place[1]}{0.5 + f / 4}\t{1.3 - f / 10:.1f}\n" for f in range(6) for p in (1, 2, 3))
    (tmp_path / "IFD.dat").write_text(header + "".join(rows))
    assert load_target(tmp_path / "IFD.dat").diagram.values == (1.3, 1.2, 1.1, 1.0, 0.9, 0.8)


def moved(row, x):
    return (*row[:2], x, row[3])


@pytest.mark.parametrize(
    ("rows", "times", "note"),
    [
        ([r for r in ROWS if r[:2] not in ((1, 5), (1, 6))], [0.6, 1.1, 1.6], "hidden"),
        ([r for r in ROWS if r[1] % 5 == 0], [1, 1.5, 2], ""),
        ([r for r in ROWS if r[0] != 1 or r[1] <= 6], [0.6, 1.1, 1.6], ""),
        ([moved(r, min(r[2], 0.8 - r[2])) if r[0] == 1 else r for r in ROWS], [1.1, 1.6], "go back"),
        ([moved(r, -r[2]) if r[0] == 1 else r for r in ROWS], [1.1, 1.6], "walk in"),
        ([moved(r, 3) if r[:2] == (3, 4) else r for r in ROWS], [0.6, 1.1, 1.6], "jump"),
        ([*ROWS, *((1, f + 50, x, y) for i, f, x, y in ROWS if i == 1)], [0.6, 1.1, 1.6, 5.6], "id"),
        ([(9, *r[1:]) if r[0] == 3 and r[1] > 15 else r for r in ROWS], [0.6, 1.1, 1.6], "another id"),
        ([moved(r, -2) if r[0] == 1 else r for r in ROWS], [1.1, 1.6], "never cross"),
    ],
)
def test_flawed_tracks_are_counted_rightly_and_told(tmp_path, rows, times, note):
    content = "# framerate: 10\n# id frame x/m y/m\n" + rows_of("{id} {frame} {x} {y}", rows)
    found, notes = crossing_times(tmp_path, content)
    assert found == times and note in notes


def test_two_floors_are_a_question(tmp_path):
    upstairs = [(i + 10, f, x + 0.2, y) for i, f, x, y in ROWS]
    content = text() + rows_of("{id} {frame} {x} {y} 3.5", upstairs)
    with pytest.raises(InputError, match="z_range"):
        crossing_times(tmp_path, content)
    assert crossing_times(tmp_path, content, z_range="-1:2")[0] == [0.6, 1.1, 1.6]


def test_on_clean_tracks_the_curve_is_pedpys(tmp_path):
    result = simulate(room(door_width=1.2, people=25, room_width=5, room_depth=5), {}, frame_interval=0.04)
    export_trajectories(result.frames, tmp_path / "run.txt")
    line = pedpy.MeasurementLine([(5, 1.9), (5, 3.1)])
    theirs, _ = pedpy.compute_n_t(
        traj_data=pedpy.load_trajectory(trajectory_file=tmp_path / "run.txt"), measurement_line=line
    )
    ours = load_target(tmp_path / "run.txt", set={"line": "5,1.9,5,3.1"})
    assert list(ours.counts) == theirs.cumulative_pedestrians.tolist()


def test_latecomers_are_simulated_from_where_and_when_they_are_first_seen(tmp_path):
    late = [(4, f + 100, x, y) for i, f, x, y in ROWS if i == 3]
    (tmp_path / "run.txt").write_text(text() + rows_of("{id} {frame} {x} {y} 0", late))
    (tmp_path / "t.toml").write_text(
        """observation.file = "run.txt"
        geometry.walkable_area = "POLYGON ((-4 0, 3 0, 3 2, -4 2, -4 0))"
        geometry.exits = ["LINESTRING (0 0, 0 2)"]
        crowd.start = "trajectory"
        """
    )
    scenario = load_target(tmp_path / "t.toml").scenario({"model": "cfsm"})
    result = simulate(scenario, {"model": "cfsm", "v_d": 1, "speed_spread": 0})
    assert scenario.people == 4 and result.exit_times[-1] == pytest.approx(11.55, abs=0.1)
