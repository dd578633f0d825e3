"""Others' simulators: programs, functions that see the scenario, and JuPedSim."""

import json
import shlex
import shutil
import signal
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import shapely
from processes import TESTS, outside_cluster, start, still_running, wait_for
from toys import TOY, in_a_hurry

import calib
from calib.cli.main import main
from calib.inputs.outputs import read_output

PROGRAM = f"{shlex.quote(sys.executable)} -S {shlex.quote(str(TESTS / 'program.py'))} exits.csv"
EXAMPLES = TESTS.parent / "examples"
COUNTS = "observation = {times = [0, 10, 20, 30], counts = [0, 20, 40, 60], row_times = 'exact'}\n"
BY_EXIT = """[observation]
row_times = "exact"
exits.west = {times = [0, 15, 30], counts = [0, 20, 40]}
exits.east = {times = [0, 14, 29], counts = [0, 10, 20]}
"""
HALL = """[geometry]
walkable_area = "POLYGON ((0 0, 12 0, 12 5, 0 5, 0 0))"
exits.west = "LINESTRING (0 2, 0 3.2)"
exits.east = "LINESTRING (12 2, 12 3.2)"
[[groups]]
name = "staff"
people = 20
exit = "east"
[[groups]]
name = "guests"
people = 40
exit = "west"
"""


@pytest.fixture
def target(tmp_path):
    def written(text=COUNTS):
        (tmp_path / "drill.toml").write_text(text)
        return tmp_path / "drill.toml"

    return written


def test_a_program_is_calibrated_and_its_run_predicts(target, client, tmp_path):
    command = calib.Command(f"{PROGRAM} {{gap}} {{seed}}", "exits.csv")
    with in_a_hurry():
        asked = {
            "vary": {"gap": "0.2:1"},
            "budget": 36,
            "check": 6,
            "out": tmp_path / "run",
            "client": client,
        }
        fit = calib.calibrate(target(BY_EXIT), simulator=command, **asked)
        assert fit["best"]["gap"] == pytest.approx(0.5, rel=0.12) and fit["replicates"] == 6
        assert {name: own["people"] for name, own in fit["targets"][0]["exits"].items()} == {
            "west": 40,
            "east": 20,
        }
        calib.infer_posterior(tmp_path / "run", budget=200, client=client)
        with pytest.raises(calib.InputError, match="{door_width} is neither in --command"):
            calib.predict_evacuation(tmp_path / "run", set={"door_width": 2}, client=client)
        slower = calib.predict_evacuation(tmp_path / "run", set={"gap": 1}, replicates=6, client=client)
    assert slower["total_time"]["50"] == pytest.approx(60, rel=0.1)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("hang", "ended after 2 s"),
        ("crash", "by signal 9"),
        ("nothing", "wrote nothing"),
        ("half", "ends early"),
    ],
)
def test_a_fault_costs_only_its_run(target, client, caplog, fault, cause):
    command = calib.Command(
        f"{PROGRAM} {{gap}} {{seed}} {fault}", "exits.csv", time_limit=2 if fault == "hang" else 60
    )
    score = calib.evaluate_parameters(
        target(), simulator=command, set={"gap": 0.5}, replicates=6, client=client
    )
    assert score["replicates"] == 4 and score["error"] < 1
    assert score["warnings"][0].startswith("2 runs failed") and cause in score["warnings"][0]
    assert "| the last words of the program" in caplog.text
    folders = [Path(text.split()[0]) for text in caplog.text.split("its folder is kept: ")[1:]]
    assert len(folders) == 2 and all((folder / "crowdcalib.log").exists() for folder in folders)
    assert not programs("hang")
    for folder in folders:
        shutil.rmtree(folder)


def programs(word):
    found = psutil.process_iter(["cmdline"])
    return still_running(
        own
        for own in found
        if {word, "exits.csv", "-m"} & {*(own.info["cmdline"] or ())} == {word, "exits.csv"}
    )


@pytest.mark.slow
@pytest.mark.parametrize("is_local", [True, False])
def test_an_interrupt_leaves_no_program_running(target, tmp_path, is_local):
    job = ["calib.de", "--target", target(), "--vary", "gap=0.2:1", "--out", tmp_path / "run"]
    job += ["--command", f"{PROGRAM} {{gap}} {{seed}} 'all hang'", "--output", "exits.csv"]
    with outside_cluster(tmp_path / "cluster") as cluster:
        if not is_local:
            cluster.add_worker()
        process = start(*job, *(["--workers", 1] if is_local else ["--scheduler", cluster.address]))
        wait_for(lambda: len(programs("all hang")) == 2)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1] and process.returncode == 130
        wait_for(lambda: not programs("all hang"), seconds=10)


def test_templates_are_filled_and_a_value_stays_one_argument(target, client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("input").mkdir()
    script = """# coding: latin-1
import sys
assert sys.argv[1:] == ["a b; touch x"] and len("{{gap}}") == 5 and len("${gap}") == 6 and ord("é") == 233
open("out.txt", "w").write("\\n".join(str({gap} * n + {seed} * 0) for n in range(1, 61)))
"""
    Path("input/model.py").write_bytes(script.encode("latin-1"))
    line = f"{shlex.quote(sys.executable)} input/model.py {{word}}"
    command = calib.Command(line, "out.txt", templates=["input/model.py"], read={"kind": "exit_times"})
    values = {"gap": 0.5, "word": "a b; touch x"}
    assert (
        calib.evaluate_parameters(target(), simulator=command, set=values, replicates=2, client=client)[
            "error"
        ]
        == 0
    )


def test_the_program_and_its_files_count_towards_the_fingerprint(tmp_path):
    for name in ("program", "template", "data"):
        (tmp_path / name).write_text("1")
    (tmp_path / "program").chmod(0o700)
    prints = set()
    for name in ("program", "template", "data", "data"):
        (tmp_path / name).write_text("2")
        prints.add(
            calib.Command("./program --file=data", "out", templates=["template"], folder=tmp_path).fingerprint
        )
    assert len(prints) == 3


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--command", "no-such-program {gap}", "--output", "a"], "no program on the PATH"),
        (["--command", "echo {gap} > a", "--output", "a"], "without a shell"),
        (["--command", "echo {gap}"], "needs --output"),
        (["--command", "echo {gap}", "--output", "../a"], "within each run's folder"),
        (["--command", "echo {gap} {gapp}", "--output", "a"], "Did you mean 'gap'"),
        (["--command", "echo {seed}", "--output", "a"], "{gap} is neither in --command nor"),
        (["--command", "echo {gap}", "--output", "a", "--template", "missing"], "--template"),
        (["--command", "echo {gap}", "--output", "a", "--read", "colum=1"], "no option for reading"),
        (["--time-limit", "5"], "name it with --command"),
        (["--simulator", "jupedsim"], "unknown parameter of JuPedSim's CollisionFreeSpeedModel: 'gap'"),
        (["--simulator", "jupedsim:SocialForce"], "Did you mean 'SocialForceModel'"),
        (["--jobs", "2"], "name it with --cluster"),
        (["--cluster", "slurn"], "Did you mean 'slurm'"),
        (["--simulator", "toys:steady", "--stage-size", "3"], "stage_size"),
    ],
)
def test_what_cannot_work_is_refused(target, capsys, options, complaint):
    assert main(["de", "--target", str(target()), "--vary", "gap=0.2:1", *options]) == 2
    assert complaint in capsys.readouterr().err


def test_a_target_file_cannot_name_a_command(target):
    with pytest.raises(calib.InputError, match="unknown key"):
        calib.load_target(target(f"command = 'echo'\n{COUNTS}"))


def test_counts_become_exit_times(tmp_path, target):
    (tmp_path / "counts.csv").write_text("time_s,total\n0,0\n1,0\n2,2\n3,3\n4,3\n")
    output = read_output(calib.load_target(target()), None, tmp_path / "counts.csv", {})
    assert output.times.tolist() == [1.25, 1.75, 2.5] and output.last_row == 4


def by_groups(parameters, seed, scenario):
    """Each group files out of its own exit, the quicker the wider that is."""
    widths = dict(zip(scenario.exit_names, shapely.length(shapely.from_wkt(scenario.exits)), strict=True))
    return {
        own.exit: np.arange(1, own.people + 1) * parameters[own.exit] / widths[own.exit]
        for own in scenario.groups
    }


def test_a_function_sees_the_scenario_and_is_fitted_exit_by_exit(target, client, tmp_path):
    with in_a_hurry():
        ranges, run = {"west": "0.3:3", "east": "0.3:3"}, tmp_path / "run"
        fit = calib.calibrate(
            target(BY_EXIT + HALL), simulator=by_groups, vary=ranges, out=run, client=client
        )
        assert fit["best"] == pytest.approx({"west": 0.9, "east": 1.73}, rel=0.03)
        same = {"simulator": by_groups, "client": client}
        calib.infer_posterior(run, budget=200, **same)
        narrow = calib.predict_evacuation(run, set={"west.width": 0.6}, replicates=4, **same)
    assert narrow["total_time"]["50"] == pytest.approx(60, rel=0.05)


def test_a_flat_list_is_fitted_to_the_total(target, client, caplog):
    score = calib.evaluate_parameters(
        target(BY_EXIT), simulator="toys:steady", set={"gap": 0.5}, replicates=2, client=client
    )
    assert score["targets"][0]["exits"] == {} and "counts by exit play no part" in caplog.text


def test_the_check_grows_by_need(client, tmp_path, no_report):
    calm, wild = (
        calib.calibrate(
            TOY["target"], simulator=f"toys:{name}", budget=100, out=tmp_path / name, client=client
        )
        for name in ("queue", "wild")
    )
    assert calm["replicates"] <= 60 and wild["replicates"] == 200


def dear(parameters, seed):
    time.sleep(1)
    return np.arange(1, 61) / 2


def test_dear_runs_tell_their_cost(target, client, caplog):
    calib.evaluate_parameters(target(), simulator=dear, replicates=6, client=client)
    assert caplog.text.count("a run takes about 1") == 1


def test_stages_have_the_size_that_was_asked_for(client, tmp_path, no_report, monkeypatch):
    sizes, stream = [], calib.execution.evaluator.Evaluator.stream
    monkeypatch.setattr(
        calib.execution.evaluator.Evaluator,
        "stream",
        lambda self, runs: sizes.append(len(runs)) or stream(self, runs),
    )
    fit = calib.calibrate(**TOY, stage_size=256, out=tmp_path / "wide", client=client)
    assert set(sizes) - {0} == {256} and fit["error"] < 0.3


@pytest.mark.parametrize(
    "model", ["CollisionFreeSpeedModelV2", "AnticipationVelocityModel", "SocialForceModel"]
)
def test_jupedsim_runs_the_plan_with_its_groups_and_delays(target, client, model):
    counts = BY_EXIT.replace("20, 40]", "4, 8]").replace("10, 20]", "2, 4]")
    hall = (
        HALL.replace("people = 20", f"people = 4\ndelay = 20\nstart_area = '{shapely.box(8, 0, 12, 5)}'")
        .replace("people = 40", "people = 8")
        .replace("3.2", "4")
    )
    score = calib.evaluate_parameters(
        target(counts + hall), simulator=f"jupedsim:{model}", replicates=2, client=client
    )
    west, east = (score["targets"][0]["exits"][name] for name in ("west", "east"))
    assert (west["people"], east["people"]) == (8, 4)
    assert west["mean_times"][1] < 15 and 20 < east["mean_times"][1] < 35


@pytest.mark.parametrize(
    ("more", "what"),
    [("[parameters]\nwest.penalty = 5\n", "a penalty"), ("[crowd]\nstart = 'settled'\n", "start = settled")],
)
def test_jupedsim_refuses_what_it_cannot_do(target, more, what):
    with pytest.raises(calib.InputError, match=f"JuPedSim cannot be run here with .*{what}"):
        calib.calibrate(target(BY_EXIT + HALL + more), simulator="jupedsim")


def test_our_engine_searches_ahead_of_jupedsim(target, client, tmp_path, no_report):
    room = "geometry = {door_width = 1.2, room_width = 5, room_depth = 5}\ncrowd = {people = 20}\n"
    counts = (
        "observation = {times = [0, 3.4, 6.6, 9.8, 13], counts = [0, 5, 10, 15, 20], row_times = 'exact'}\n"
    )
    fixed = {
        "radius": 0.15,
        "desired_speed": 1.2,
        "strength_neighbor_repulsion": 8,
        "range_neighbor_repulsion": 0.1,
    }
    asked = {"simulator": "jupedsim", "set": fixed, "check": 8, "out": tmp_path / "run", "client": client}
    fit = calib.calibrate(target(room + counts), **asked)
    assert fit["error"] < 0.6 and fit["runs"] <= 48 < fit["twin_runs"]
    assert calib.open_landscape(tmp_path / "run").sizes["evaluation"] == fit["runs"] // 8  # JuPedSim's alone
    made = {"geometry": shapely.box(0, 0, 5, 5)}
    exec("\n".join(fit["setup"]), made)
    assert made["agent"].time_gap == pytest.approx(fit["best"]["time_gap"], rel=1e-5)
    assert made["agent"].radius == 0.15
    growth = np.log(made["time_gap"](89.5, 100) / made["time_gap"](9.5, 100))
    assert growth == pytest.approx(fit["best"]["gap_growth"], rel=1e-4)


def test_jupedsims_flow_falls_with_gap_growth(target, client):
    room = "geometry = {door_width = 1.2, room_width = 5, room_depth = 5}\ncrowd = {people = 30}\n"
    counts = "observation = {times = [3, 9, 15], counts = [3, 15, 27], row_times = 'exact'}\n"
    asked = {"simulator": "jupedsim", "replicates": 2, "client": client}
    fits = [
        calib.evaluate_parameters(target(room + counts), set={"gap_growth": g}, **asked) for g in (0, 1.5)
    ]
    even, growing = (np.divide(*np.diff(fit["mean_times"][-3:])[::-1]) for fit in fits)
    assert growing > 1.3 * even


def test_no_growth_deals_jupedsim_a_time_gap_that_it_refuses(target, client):
    room = "geometry = {door_width = 1.2, room_width = 5, room_depth = 5}\ncrowd = {people = 30}\n"
    path = target(room + "observation = {times = [3, 9], counts = [3, 15], row_times = 'exact'}\n")
    asked = {"simulator": "jupedsim", "replicates": 2, "client": client}
    assert (
        calib.evaluate_parameters(path, set={"time_gap": 0.12, "gap_growth": 1.5}, **asked)["status"]
        == "finished"
    )
    with pytest.raises(calib.InputError, match="JuPedSim refuses"):
        calib.evaluate_parameters(path, set={"time_gap": 0.05, "gap_growth": 1.5}, **asked)


def test_the_example_from_the_web_editor(client):
    asked = {"simulator": "examples.web_editor.simulator:evacuate", "replicates": 2, "client": client}
    slim, stout = (
        calib.evaluate_parameters(
            EXAMPLES / "web_editor" / "drill.toml", set={"desired_speed": 1.3, "radius": radius}, **asked
        )
        for radius in (0.12, 0.18)
    )
    assert stout["status"] == "finished" and 4 < slim["mean_times"][-1] < stout["mean_times"][-1] < 25


@pytest.mark.slow
def test_the_example_with_lammps(capsys, monkeypatch):
    monkeypatch.chdir(EXAMPLES / "lammps")
    line = f"{shlex.quote(str(Path(sys.executable).with_name('lmp')))} -in in.room"
    job = ["evaluate", "--target", "drill.toml", "--set", "v_d=1.2", "--set", "tau=0.5", "--replicates", "2"]
    job += ["--command", line, "--template", "in.room", "--output", "exits.csv", "--workers", "1", "--json"]
    assert main(job) == 0
    score = json.loads(capsys.readouterr().out)
    assert score["status"] == "finished" and 8 < score["mean_times"][-1] < 25
