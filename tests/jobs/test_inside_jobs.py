"""Fitting, checking and predicting what happens inside a crowd."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from own_measures import file_of
from toys import in_a_hurry

import calib
from calib.cli.main import main
from sim_core import simulate

PLACE = """
geometry.walkable_area = "POLYGON ((-20 0, 8 0, 8 6, -20 6, -20 0))"
geometry.exits = ["LINESTRING (8 2.6, 8 3.4)"]
geometry.areas.front = "POLYGON ((6 2, 7.5 2, 7.5 4, 6 4, 6 2))"
crowd.start_area = "POLYGON ((3 0, 8 0, 8 6, 3 6, 3 0))"
"""
ORDERLY = PLACE + 'crowd.people = 80\nparameters.model = "orderly"\n'
BOTH, DENSITY = "exits,density:front", "density:front"
FILE = {"gap": 0.8, "spacing": 0.5}  # so 1 person for each m² of the area
OF_FILE = {"gap": "0.5:1.2", "spacing": "0.3:0.9"}


def written(folder, text, frames):
    calib.export_trajectories(frames, folder / "tracks.txt")
    (folder / "t.toml").write_text('observation.file = "tracks.txt"\n' + text)
    return folder / "t.toml"


@pytest.fixture(scope="module")
def dense(tmp_path_factory):
    """A target whose crowd is far denser than the model's defaults give."""
    folder = tmp_path_factory.mktemp("dense")
    place = calib.load_target(written(folder, ORDERLY, file_of(FILE, 0))).scenario()
    run = simulate(
        place, {"model": "orderly", "least_headway": 0.12, "time_gap": 1.8}, 10**6, frame_interval=0.04
    )
    return written(folder, ORDERLY + "parameters.v_d = 1.4\nparameters.gap_growth = 0", run.frames)


@pytest.fixture(scope="module")
def fitted(dense, client):
    return calib.calibrate(dense, fit=BOTH, check=40, out=dense.parent / "run", client=client)


@pytest.fixture
def in_file(tmp_path):
    return written(tmp_path, PLACE, file_of(FILE, 10**6))


def kinds(result):
    return [notice["kind"] for notice in result["notices"]]


def test_a_fit_of_the_curve_alone_says_that_the_density_is_missed(dense, client, tmp_path):
    fit = calib.calibrate(dense, budget=96, check=40, out=tmp_path, client=client)
    assert (fit["model_fits"], fit["exits_fit"], fit["crowd_fits"]) == (True, True, False)
    density = fit["measures"][DENSITY]
    assert density["simulated"] < 0.8 * density["observed"] and not density["fitted"] and not density["fits"]
    assert len(fit["targets"]) == 1 and fit["error"] == fit["joint_error"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "The exits fit, but the crowd does not" in page and "density:front is missed" in page
    assert "Map of density" in page and "from person to person" in page
    runs = xr.open_zarr(tmp_path / "landscape.zarr", group="runs").load()
    assert (runs[DENSITY].notnull() == (runs.purpose == "check")).all()  # the search took no frames
    with in_a_hurry():
        assert "crowd_misfit" in kinds(calib.predict_evacuation(tmp_path, replicates=4, client=client))


def test_a_density_is_fitted_and_the_curve_stays_the_headline(fitted):
    density, curve = fitted["measures"][DENSITY], fitted["measures"]["exits"]
    assert density["simulated"] == pytest.approx(density["observed"], rel=0.05) and density["fitted"]
    assert 0.05 < fitted["best"]["least_headway"] < 0.2 and fitted["crowd_fits"]
    assert (fitted["error"], fitted["unit"]) == (curve["error"], "s") and curve["error"] < 0.7
    landscape = calib.open_landscape(fitted["out"])
    misses = np.abs(landscape.mean_values.isel(bin=0) - density["observed"])
    assert landscape.measure_error.sel(measure=DENSITY).values == pytest.approx(misses.values)
    assert (landscape.measure_error.sel(measure="exits") == landscape.target_error.isel(target=0)).all()


def test_the_posterior_and_a_prediction_know_the_density(fitted, client):
    with in_a_hurry():
        low, high = calib.infer_posterior(fitted["out"], client=client)["intervals"]["least_headway"]
        found = calib.predict_evacuation(fitted["out"], replicates=40, client=client)
    assert 0.05 < low < 0.12 < high < 0.3
    band = found["measures"][DENSITY]
    assert band["5"] < fitted["measures"][DENSITY]["observed"] < band["95"]
    both, of_model = np.log(band["95"] / band["5"]), 2 * found["model_error_inside"][DENSITY]["spread"]
    assert of_model < both < np.hypot(of_model, np.log(1.5))
    assert found["measures"][f"{DENSITY}.highest"]["50"] > band["50"]


def test_a_fit_is_checked_against_another_observation(fitted, dense, client, tmp_path, capsys):
    published = f'observation.measures."{DENSITY}" = {{value = 2, uncertainty = 0.2}}\n'
    counts = "observation.times = [0, 15, 30]\nobservation.counts = [0, 40, 80]\n"
    (tmp_path / "other.toml").write_text(counts + published + ORDERLY)
    before = Path(fitted["out"], "result.json").read_text()
    words = ["check", fitted["out"], "--replicates", "20", "--scheduler", client.scheduler.address, "--json"]
    assert main([*words, "--target", str(tmp_path / "other.toml")]) == 0
    found = json.loads(capsys.readouterr().out)
    density = found["measures"][DENSITY]
    assert (found["exits_fit"], density["observed"], density["fits"], density["fitted"]) == (
        False,
        2,
        False,
        False,
    )
    assert density["simulated"] == pytest.approx(fitted["measures"][DENSITY]["simulated"], rel=0.05)
    assert found["measures"]["speed:front"]["observed"] is found["measures"]["speed:front"]["fits"] is None
    assert "Check against other" in Path(fitted["out"], "report.html").read_text("utf-8")
    with in_a_hurry():
        same = calib.check_fit(fitted["out"], target=dense, replicates=20, client=client)["measures"]
    assert [name for name in same if same[name]["fitted"]] == ["exits", DENSITY] and same[DENSITY]["fits"]
    assert Path(fitted["out"], "result.json").read_text() == before


@pytest.mark.parametrize("simulator", ["own_measures:file_of", "own_measures:as_pedpy"])
def test_a_function_may_return_tracks(simulator, in_file, client, tmp_path, no_report):
    options = {"simulator": simulator, "vary": OF_FILE, "fit": BOTH, "client": client}
    fit = calib.calibrate(in_file, searcher="cmaes", **options, budget=300, check=4, out=tmp_path / "run")
    assert fit["best"] == pytest.approx(FILE, rel=0.04) and fit["crowd_fits"]
    assert fit["measures"][DENSITY]["observed"] == pytest.approx(1, rel=0.02)


def test_the_other_jobs_take_measures(in_file, client, tmp_path, monkeypatch):
    monkeypatch.setattr("calib.search.front._FINALISTS", 3)
    options = {"simulator": "own_measures:file_of", "vary": OF_FILE, "fit": BOTH, "client": client}
    calib.map_landscape(in_file, **options, points=3, replicates=1, check=2, out=tmp_path / "grid")
    errors = xr.open_zarr(tmp_path / "grid" / "grid.zarr").measure_error.load()
    assert errors.sel(measure=DENSITY, spacing=0.9, gap=0.85).item() == pytest.approx(4 / 9, abs=0.03)
    front = calib.trace_front(in_file, **options, budget=128, check=2, out=tmp_path / "front")["front"]
    assert {len(point["errors"]) for point in front} == {2}
    found = calib.analyse_sensitivity(run=tmp_path / "grid", budget=160, client=client)
    assert (
        found["measures"][DENSITY]["total_order"]["spacing"]
        > 0.7
        > found["evacuation_time"]["total_order"]["spacing"]
    )


def test_a_curve_that_is_left_out_is_still_judged(in_file, client, tmp_path, no_report):
    options = {"simulator": "own_measures:file_of", "set": {"gap": 0.5}, "vary": {"spacing": "0.3:0.9"}}
    fit = calib.calibrate(
        in_file, **options, fit=DENSITY, budget=48, check=4, out=tmp_path / "run", client=client
    )
    assert fit["measures"][DENSITY]["fits"] and not fit["model_fits"] and fit["error"] > 4
    assert "--fit leaves out exits" in fit["warnings"][0]


def test_a_simulator_without_tracks_is_told_so(in_file, client):
    options = {"simulator": "own_measures:as_times", "set": FILE, "replicates": 2, "client": client}
    found = calib.evaluate_parameters(in_file, **options)
    assert [*found["measures"]] == ["exits", "headways"] and found["crowd_fits"] is None
    assert "not_measured" in kinds(found)
    with pytest.raises(calib.InputError, match="gives no tracks"):
        calib.evaluate_parameters(in_file, **options, fit=BOTH)


def test_a_program_may_write_tracks(in_file, client, tmp_path):
    calib.export_trajectories(file_of(FILE | {"spacing": 0.75}, 0), tmp_path / "theirs.txt")
    program = calib.Command(f"cp {tmp_path / 'theirs.txt'} out.txt", "out.txt")
    found = calib.evaluate_parameters(in_file, simulator=program, replicates=1, client=client)["measures"]
    assert found[DENSITY]["simulated"] == pytest.approx(2 / 3, rel=0.02) and found["exits"]["fits"]
    assert found["travel:front"]["simulated"] == pytest.approx(
        2 / 3 * found["travel:front"]["observed"], rel=0.02
    )


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        (
            {"simulator": "jupedsim", "set": {"radius": 0.15}},
            {"model": "cfsm", "parameter_set": "jupedsim", "diameter": 0.3},
        ),
        ({"simulator": "own_measures:as_result", "set": {"A": 1, "diameter": 0.31}}, {"A": 1}),
    ],
)
def test_the_same_model_elsewhere_gives_the_same_measures(theirs, ours, dense, client):
    found = [
        calib.evaluate_parameters(dense, **each, replicates=3, client=client)
        for each in (theirs, {"set": ours})
    ]
    for name in (DENSITY, "speed:front", "travel:front"):
        assert found[0]["measures"][name]["simulated"] == pytest.approx(
            found[1]["measures"][name]["simulated"], rel=0.2
        )


def test_a_users_measure_is_fitted(in_file, client, tmp_path, short_chains):
    options = {"simulator": "own_measures:file_of", "vary": OF_FILE, "measure": "own_measures:centre"}
    fit = calib.calibrate(
        in_file, **options, fit="exits,centre,pace", budget=300, check=4, out=tmp_path / "run", client=client
    )
    assert fit["measures"]["pace"]["observed"] == pytest.approx(0.5 / 0.8, rel=1e-3)
    assert fit["measures"]["centre"]["observed"] < 0 and fit["best"] == pytest.approx(FILE, rel=0.04)
    low, high = calib.infer_posterior(tmp_path / "run", budget=400, client=client)["intervals"]["spacing"]
    assert 0.4 < low < 0.5 < high < 0.6


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        ("gives_nan", "gave NaN for 'x'"),
        ("gives_an_array", r"gave the shape \(3,\) for 'x'"),
        ("gives_another_name", "gave no 'x'"),
        ("raises", "raised ZeroDivisionError in"),
    ],
)
def test_a_measure_that_fails_is_named_with_its_run(function, cause, dense, client, caplog):
    with pytest.raises(calib.JobError, match=f"the measure own_measures:{function} {cause}"):
        calib.evaluate_parameters(dense, measure=f"own_measures:{function}", replicates=2, client=client)
    assert "a run failed (seed " in caplog.text
    with pytest.raises(
        calib.InputError, match="on the real tracks, the measure own_measures:gives_a_number must"
    ):
        calib.evaluate_parameters(dense, measure="own_measures:gives_a_number", client=client)


def test_an_edited_measure_outdates_the_runs(in_file, client, tmp_path, monkeypatch, no_report):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    options = {
        "simulator": "own_measures:file_of",
        "vary": OF_FILE,
        "measure": "edited:measure",
        "client": client,
    }

    def edit(value):
        sys.modules.pop("edited", None)
        (tmp_path / "edited.py").write_text(f"def measure(frames):\n    return {{'x': {value}}}\n")

    for value in (1, 22):
        edit(value)
        fit = calib.calibrate(in_file, **options, budget=12, check=2, out=tmp_path / "run")
        assert fit["measures"]["x"]["observed"] == fit["measures"]["x"]["simulated"] == value
    edit(333)
    with pytest.raises(calib.InputError, match="edited:measure has changed since the fit"):
        calib.infer_posterior(tmp_path / "run", client=client)


def test_each_storey_has_its_own_areas(client, tmp_path, no_report):
    (tmp_path / "office.toml").write_text(
        """staircases = [{name = "east", doors = ["LINESTRING (6 2, 6 3)"], width = 1.2, storey_height = 3}]
        [[storeys]]
        name = "ground"
        walkable_area = "POLYGON ((0 0, 6 0, 6 5, 0 5, 0 0))"
        areas.lobby = "POLYGON ((4 1.5, 6 1.5, 6 3.5, 4 3.5, 4 1.5))"
        [[storeys]]
        name = "floor"
        copies = 2
        people = 30
        walkable_area = "POLYGON ((0 0, 6 0, 6 5, 0 5, 0 0))"
        areas.door = "POLYGON ((4 1.5, 6 1.5, 6 3.5, 4 3.5, 4 1.5))"
        """
    )
    found = calib.predict_evacuation(
        target=tmp_path / "office.toml", replicates=3, out=tmp_path / "run", client=client
    )
    lobby, *doors = (found["measures"][f"density:{name}"]["50"] for name in ("lobby", "door 1", "door 2"))
    assert lobby == 0 and all(1 < density < 4 for density in doors) and "crowd_unchecked" in kinds(found)
