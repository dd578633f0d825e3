"""Measures keep their names from the worker to the store, and a new kind needs no edit to the package."""

import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from peak_flow import PeakFlow
from toys import FIXTURES, TOY, in_a_hurry, queue

import calib
import experiments
from calib.execution.progress import Progress
from calib.measures import Measure, Schema
from calib.result_types import CalibrationResult
from sim_core import room


def runs_in(store):
    return xr.open_zarr(store, group="runs").load()


def test_a_schema_unpacks_what_it_packed():
    schema = Schema({"a": Measure(), "b": Measure("m", {"x": 2, "y": 3}), "c": Measure()})
    row = schema.pack({"c": 7, "b": np.arange(6).reshape(2, 3)})
    found = schema.unpack(np.array([row, 2 * row]))
    assert np.isnan(found["a"]).all() and found["b"][1, 1].tolist() == [6, 8, 10]
    assert row[schema.columns(["c"])].tolist() == [7]
    with pytest.raises(calib.InputError, match="two things are named 'a'"):
        Schema.joined([schema, Schema({"a": Measure()})])


def bursts(parameters, seed):
    """Groups of ten leave every 5 s. The curve's rows fall between them, so it cannot tell their `gap`."""
    person = np.arange(60)
    jitter = np.random.default_rng(seed).normal(1, 0.02)
    return 5 * (person // 10 + 1) * parameters["pace"] - parameters["gap"] * jitter * (9 - person % 10)


def test_a_kind_from_outside_is_fitted_sampled_and_reported(client, tmp_path, short_chains):
    observed = PeakFlow(values=(5.0,), window=1.0, uncertainty=0.05)
    target = calib.load_target(FIXTURES / "toy.toml", set={"row_times": "exact"})
    target = replace(target, ranges={}).with_observation(observed)
    options = {"vary": {"pace": "0.7:1.4", "gap": "0.05:0.45:log"}, "simulator": bursts, "client": client}
    fit = calib.calibrate(target, **options, budget=400, check=20, out=tmp_path)
    assert [(each["name"], each["unit"]) for each in fit["targets"]] == [
        ("toy", "s"),
        ("toy: peak_flow", "1/s"),
    ]
    assert fit["model_fits"] and fit["best"]["pace"] == pytest.approx(1, abs=0.02)
    assert 0.19 < fit["best"]["gap"] < 0.26  # five leave within a second

    low, high = calib.infer_posterior(tmp_path, budget=400, simulator=bursts, client=client)["intervals"][
        "gap"
    ]
    assert 0.15 < low < 0.22 < high < 0.3
    assert "toy: peak_flow (fitted): 0.0" in (tmp_path / "report.html").read_text("utf-8")
    assert runs_in(tmp_path / "posterior_runs.zarr").peak_flow.attrs["units"] == "1/s"


def test_stored_runs_have_their_parameters_and_measures_by_name(toy_run):
    runs = runs_in(toy_run / "landscape.zarr")
    assert {*runs.purpose.values} == {"search", "check"} and runs.exits.attrs["units"] == "s"
    for run in (runs.isel(run=index) for index in (0, 100, -1)):
        values = {"a": run.a.item(), "b": run.b.item(), "people": 60, "door_width": 1}
        assert run.exits.sel(count=30) == queue(values, run.seed.item())[29]
        assert (run.measured[: run.sizes["count"]].values == run.exits.values).all()


def test_each_targets_measures_are_stored_under_its_name(client, tmp_path, no_report):
    options = {"set": {"model": "cfsm", "corridor_time": 1}, "replicates": 1, "client": client}
    calib.evaluate_parameters(["barracks", "hermes_corridor"], **options, out=tmp_path)
    runs = runs_in(tmp_path / "landscape.zarr").set_index(run="target")
    door, corridor = (runs.sel(run=name) for name in ("barracks_090", "hermes_corridor"))
    assert door["exits@barracks_090"].notnull().all() and door["speed@hermes_corridor"].isnull().all()
    assert corridor["speed@hermes_corridor"].dims == ("density@hermes_corridor",)


def with_a_taken_name(parameters, seed):
    return np.arange(1, 61) * parameters["seconds"]


def test_a_parameter_may_have_the_name_of_a_column(client, tmp_path, no_report):
    options = {"simulator": with_a_taken_name, "set": {"a": 1, "b": 1}, "vary": {"seconds": "0.4:0.6"}}
    found = calib.map_landscape(TOY["target"], **options, points=3, check=2, out=tmp_path, client=client)
    assert np.unique(runs_in(tmp_path / "landscape.zarr").seconds_) == pytest.approx([0.4, 0.5, 0.6])
    assert found.keys() == CalibrationResult.__required_keys__ | {"points", "out"}


def test_a_predictions_runs_are_labelled(client, tmp_path, no_report):
    design = FIXTURES / "target_v1_storeys.toml"
    found = calib.predict_evacuation(target=design, replicates=3, out=tmp_path, client=client)
    runs = runs_in(tmp_path / found["store"]).sortby("seed")
    runs = runs.isel(run=runs.purpose == "predict")
    assert runs.total_time.values.tolist() == found["run_times"]
    assert [*runs.storey.values] == [*found["clear_times"]]
    assert (runs.exit_use.sum(["group", "exit"]) == found["people"]).all()


def study_of(measures):
    return experiments.Study(
        name="doors",
        scenario=lambda values: room(door_width=1, people=3),
        fixed={"model": "cfsm"},
        sweep=[{"v_d": [1, 2], "exit_choice": ["nearest"]}],
        measures=measures,
        measure=lambda result, values: dict.fromkeys(measures, result.duration),
        replicates=2,
    )


@pytest.mark.parametrize(
    "measures",
    [{"v_d": Measure()}, {"headway": Measure(spread=True), "headway_sd": Measure()}, {"runs": Measure()}],
)
def test_a_study_whose_names_clash_is_refused(measures, client, tmp_path):
    with pytest.raises(calib.InputError, match=f"named '{[*measures][-1]}'"):
        experiments.run_study(study_of(measures), out=tmp_path, client=client)


def test_a_studys_runs_are_labelled(client, tmp_path):
    records = experiments.run_study(
        study_of({"time/s": Measure("s"), "status": Measure()}), out=tmp_path, client=client
    )
    runs = runs_in(tmp_path / "runs.zarr")
    assert runs["time%2Fs"].groupby(runs.v_d).mean().values == pytest.approx(
        [row["time/s"] for row in records]
    )
    assert {*runs.exit_choice.values} == {"nearest"} and {*runs.status.values} == {"finished"}
    assert records[0]["status"] == records[0]["time/s"]


def only_on_workers(parameters, seed, scenario):
    times = parameters["delay"] + np.random.default_rng(seed).exponential(0.5, 60).cumsum()
    return {"west": times[::2], "east": times[1::2]}


def test_a_users_simulator_never_runs_on_the_client(client, tmp_path):
    counts = "{times = [0, 10, 20, 30, 40], counts = [0, 5, 15, 25, 30]}"
    (tmp_path / "drill.toml").write_text(
        f"""observation.exits = {{west = {counts}, east = {counts}}}
        geometry.walkable_area = "POLYGON ((0 0, 10 0, 10 6, 0 6, 0 0))"
        geometry.exits = {{west = "LINESTRING (0 2, 0 3)", east = "LINESTRING (10 2, 10 3)"}}
        crowd.people = 60"""
    )
    calls = []
    options = {"simulator": only_on_workers, "client": client}
    sys.setprofile(lambda frame, *_: frame.f_code is only_on_workers.__code__ and calls.append(frame))
    try:
        with in_a_hurry():
            fit = calib.calibrate(
                tmp_path / "drill.toml", vary={"delay": "1:9"}, budget=24, out=tmp_path / "run", **options
            )
            calib.infer_posterior(tmp_path / "run", budget=200, **options)
    finally:
        sys.setprofile(None)
    assert [*fit["targets"][0]["exits"]] == ["west", "east"] and not calls


def test_without_a_terminal_progress_is_plain_lines(capsys, monkeypatch):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)  # another test may have imported it
    with Progress(3) as bar:
        bar.set_postfix_str("best so far 0.5 s", refresh=False)
        bar.update(3)
    assert capsys.readouterr().err == "0 of 3 runs after 00:00\n3 of 3 runs after 00:00, best so far 0.5 s\n"
