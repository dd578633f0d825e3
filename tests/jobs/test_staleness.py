"""A stored run answers only for the very code and input that produced it."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
import xarray as xr
from toys import FIXTURES, TOY, without_reports

import calib
from calib import provenance, sources
from calib.simulators import ship

SCRIPT = """
import functools, threading
from dataclasses import dataclass
import numpy as np
import helper
from calib.simulators import ship

LOCK, NAMES = threading.Lock(), {"north", "south", "east"}

@dataclass
class Queue:
    gap: float
    @property
    def pace(self):
        return self.gap * 1.0
    def __call__(self, parameters, seed):
        return np.arange(60) * self.pace * helper.factor()

@functools.cache
def head_start():
    return 0.25

def evacuate(parameters, seed, scale=7):
    import late_helper
    with LOCK:
        return Queue(GAP)(parameters, seed) * scale + head_start() + len(NAMES) + late_helper.SHIFT

GAP, BUDGET = 0.5, 100
print(ship(evacuate, Queue(gap=3), functools.partial(evacuate, scale=9)).fingerprint)
"""
PROGRAM = {
    "script.py": SCRIPT,
    "helper.py": "from deeper import FACTOR\ndef factor():\n    return FACTOR + 0\n",
    "deeper.py": "FACTOR = 2\n",
    "late_helper.py": "SHIFT = 1\n",
}


def fingerprint(folder, old="", new=""):
    assert not old or any(old in text for text in PROGRAM.values())
    for name, text in PROGRAM.items():
        (folder / name).write_text(text.replace(old, new))
    return subprocess.check_output([sys.executable, "-B", "script.py"], cwd=folder)


@pytest.fixture(scope="module")
def unedited(tmp_path_factory):
    return fingerprint(tmp_path_factory.mktemp("unedited"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "decides"),
    [
        ("", "", False),
        ("GAP, BUDGET = 0.5, 100", "GAP, BUDGET = 0.5, 200  # more", False),
        ("def factor():\n", "def factor():\n    # why\n\n", False),
        ("def head_start():\n", "\ndef head_start():  # why\n", False),
        ("GAP, BUDGET = 0.5", "GAP, BUDGET = 0.6", True),
        ("gap=3", "gap=4", True),
        ("self.gap * 1.0", "self.gap * 1.1", True),
        ("return 0.25", "return 0.5", True),
        ("scale=7", "scale=8", True),
        ("scale=9", "scale=8", True),
        ("FACTOR + 0", "FACTOR + 1", True),
        ("FACTOR = 2", "FACTOR = 3", True),
        ("SHIFT = 1", "SHIFT = 2", True),
    ],
)
def test_a_simulators_fingerprint_follows_what_decides_its_runs(unedited, tmp_path, old, new, decides):
    assert (unedited != fingerprint(tmp_path, old, new)) == decides


def test_our_own_fingerprint_follows_code_but_not_comments(tmp_path, monkeypatch):
    def of(text):
        name = f"kernel_{len([*tmp_path.iterdir()])}.py"  # a process reads each of our files once
        (tmp_path / name).write_text(text)
        return sources.fingerprint_of_sources([name])

    monkeypatch.setattr(sources, "ROOT", tmp_path)
    assert (
        of("def f():\n  return 1")
        == of('"""A."""\ndef f():\n    "B."\n    return 1  # c')
        != of("def f():\n  return 2")
    )


class Queue:
    def __init__(self, gap):
        self.gap = gap

    def __call__(self, parameters, seed):
        return [n * self.gap * parameters["a"] for n in range(1, 61)]


@pytest.mark.slow
def test_a_programs_fingerprint_follows_the_readers_of_its_output(tmp_path):
    for package in ("calib", "sim_core"):
        shutil.copytree(sources.ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__py*"))
    script = "import calib, sys; print(calib.Command(sys.executable, 'exits.csv').fingerprint)"

    def fingerprint_now():
        return subprocess.check_output([sys.executable, "-B", "-c", script], cwd=tmp_path)

    before = fingerprint_now()
    assert before.decode().strip() == calib.Command(sys.executable, "exits.csv").fingerprint
    with (tmp_path / "calib/inputs/sheets/files/workbooks.py").open("a") as reader:
        reader.write("_MAX_CELLS = 1\n")
    assert fingerprint_now() != before


def test_an_objects_state_is_part_of_the_job(client, tmp_path, no_report):
    options = {"target": TOY["target"], "set": {"b": 1}, "budget": 60, "out": tmp_path}
    assert ship(Queue(1)) == ship(Queue(1))
    for gap in (1, 2):
        fit = calib.calibrate(simulator=Queue(gap), client=client, **options)
        assert fit["best"]["a"] == pytest.approx(0.5 / gap, rel=0.03)
    assert calib.calibrate(simulator=Queue(2), client=object(), **options)["best"] == fit["best"]


def test_workers_that_outlive_an_edit_run_the_new_helper(client, tmp_path, monkeypatch):
    (tmp_path / "my_model.py").write_text("import my_gap\ndef run(p, seed):\n    return [my_gap.GAP] * 60")
    monkeypatch.syspath_prepend(tmp_path)
    client.run(lambda folder: sys.path.append(folder), str(tmp_path))
    for gap in ("1.0", "2.25"):
        (tmp_path / "my_gap.py").write_text(f"GAP = {gap}")
        for name in ("my_model", "my_gap"):
            monkeypatch.delitem(sys.modules, name, raising=False)
        fit = calib.evaluate_parameters(
            TOY["target"], simulator="my_model:run", out=tmp_path / "run", client=client
        )
        assert fit["mean_times"][-1] == float(gap)


def test_after_the_engine_changes_nothing_old_passes_for_new(
    toy_run, client, tmp_path, monkeypatch, caplog, short_chains
):
    run, quick = shutil.copytree(toy_run, tmp_path / "run"), {"replicates": 4, "client": client}
    with without_reports():
        calib.infer_posterior(run, budget=200, client=client)
        old = calib.predict_evacuation(run, set={"door_width": 2}, **quick)
    calib.predict_evacuation(run, set={"door_width": 2}, replicates=4, client=object())  # starts no worker
    assert "out of date" not in (run / "report.html").read_text()

    edited = provenance.engine() | {"crowdcalib": "edited"}
    monkeypatch.setattr(provenance, "engine", lambda: edited)
    assert calib.write_report(run).read_text().count("may be out of date") == 3
    new = calib.predict_evacuation(run, set={"door_width": 3}, **quick)
    assert new["samples_id"] != old["samples_id"] and "sampling it again" in caplog.text
    assert "The posterior has been replaced since" in (run / "report.html").read_text()

    with pytest.raises(calib.JobError):  # it needs a cluster again
        calib.calibrate(**TOY, budget=300, out=run, client=ClosedClient())
    assert calib.calibrate(**TOY, budget=100, out=run, client=client)["computed_by"]["crowdcalib"] == "edited"
    xr.testing.assert_equal(calib.open_landscape(run / "superseded" / "1"), calib.open_landscape(toy_run))
    assert (run / "superseded" / "1" / "posterior.json").exists()
    assert xr.open_zarr(run / "landscape.zarr", group="runs").sizes["run"] <= 300


class ClosedClient:
    status = "closed"


def test_a_folder_of_the_first_release_is_renewed_and_kept(client, tmp_path, no_report):
    run = shutil.copytree(FIXTURES / "run_v1", tmp_path / "run")
    stored = calib.open_landscape(run)
    options = {"budget": stored.settings["budget"], "seed": stored.job["seed"], "out": run}
    fit = calib.calibrate(FIXTURES / "target_v1.toml", **options, client=client)
    assert fit["computed_by"] == calib.open_landscape(run).computed_by
    xr.testing.assert_identical(calib.open_landscape(run / "superseded" / "1"), stored)


def test_taking_the_rows_otherwise_gives_another_answer(client, tmp_path):
    target = calib.load_target(TOY["target"])
    options = {"simulator": "toys:steady", "set": {"gap": 0.4}, "out": tmp_path, "client": client}
    errors = [
        calib.evaluate_parameters(replace(target, row_times=r), **options)["error"]
        for r in ("exact", "sampled")
    ]
    assert errors == pytest.approx([21 / 7, (15 - 5 * 0.4) / 7])


def test_failed_runs_are_tried_again(client, tmp_path, no_report):
    options = TOY | {
        "simulator": "toys:needs_a_file",
        "set": {"file": str(tmp_path / "needed")},
        "budget": 60,
    }
    assert (
        "FileNotFoundError" in calib.calibrate(**options, out=tmp_path / "run", client=client)["warnings"][0]
    )
    (tmp_path / "needed").touch()
    mended, fresh = (
        calib.calibrate(**options, out=tmp_path / name, client=client) for name in ("run", "fresh")
    )
    assert (mended["best"], mended["warnings"]) == (fresh["best"], fresh["warnings"])
    assert calib.calibrate(**options, out=tmp_path / "run", client=object())["best"] == fresh["best"]


def test_a_long_curve_is_stored_without_its_unscored_rows(client, tmp_path, no_report):
    rows = range(100_000)
    long = replace(
        calib.load_target(TOY["target"]),
        times=tuple(row / 3000 for row in rows),
        counts=tuple(row // 1650 for row in rows),
    )
    fit = calib.evaluate_parameters(
        long, simulator="toys:steady", set={"gap": 0.55}, out=tmp_path, client=client
    )
    assert fit["error"] < 1e-9 and fit["counts"] == list(range(61))
    assert len(json.dumps(calib.open_landscape(tmp_path).job)) < 10_000
