import json
import os
import shutil
import warnings

import pytest
import xarray as xr
import zarr
from toys import FIXTURES, TOY

import calib
from calib.execution.files import plain
from calib.execution.store import Store, StoreColumn, StoreTable
from calib.inputs.build_problem import build_problem

TABLES = {"row": StoreTable("", {"key": StoreColumn("i8"), "value": StoreColumn("f8", "s", {"side": 2})})}


def open_store(path):
    return Store(path / "s.zarr", TABLES, {})


def test_a_commit_that_breaks_off_is_invisible_and_then_overwritten(tmp_path, monkeypatch):
    store = open_store(tmp_path)
    store.add("row", {"key": 0, "value": [0, 0]})
    store.commit()
    for key in (7, 8, 9):
        store.add("row", {"key": key, "value": [9, 9]})
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(zarr, "consolidate_metadata", lambda *_, **__: 1 / 0)  # the moment before the commit
        store.commit()
    assert xr.open_zarr(store.path).key.values.tolist() == [0]
    store = open_store(tmp_path)
    for key in (0, 1):
        store.add("row", {"key": key, "value": [1, 2]})
    store.commit()
    assert xr.open_zarr(store.path).value.values.tolist() == [[0, 0], [1, 2]]


def test_many_rows_take_few_files(tmp_path):
    store = open_store(tmp_path)
    for key in range(20_000):
        store.add("row", {"key": key, "value": [key, 1]})
    store.commit()
    assert xr.open_zarr(store.path).value.sum("row").values.tolist() == [19_999 * 10_000, 20_000]
    assert len(list(store.path.rglob("*"))) < 40


def test_plain_xarray_opens_a_landscape_without_a_warning(toy_run):
    with warnings.catch_warnings(action="error"):
        data = xr.open_zarr(toy_run / "landscape.zarr").load()
    assert data.error.units == "s" and data.format_version == 1 and "numba" in data.versions
    assert abs(abs(data.mean_times - data.observed_time).mean("point") - data.error).max() < 1e-12


def test_the_run_stored_by_format_1_opens_whole(tmp_path):
    run = shutil.copytree(FIXTURES / "run_v1", tmp_path / "run")
    data, result = calib.open_landscape(run), json.loads((run / "result.json").read_text())
    assert dict(data.sizes) == {"evaluation": 26, "point": 6, "target": 1}
    assert float(data.error.sum()) == pytest.approx(40.099135)
    assert f"{result['error']:.3f}" in calib.write_report(run).read_text()
    assert xr.open_zarr(run / "landscape.zarr", group="runs").measured.load().shape == (
        result["runs"] + 200,
        6,
    )
    assert calib.load_target(FIXTURES / "target_v1.toml").document() == data.job["targets"][0]


def test_a_stored_drill_with_a_diagram_opens_whole(tmp_path):
    run = shutil.copytree(FIXTURES / "run_v1_drill", tmp_path / "run")
    data, page = calib.open_landscape(run), calib.write_report(run).read_text("utf-8")
    assert dict(data.sizes) == {"evaluation": 24, "point": 14, "bin": 3, "target": 2}
    assert [float(data.error.sum()), float(data.mean_values.sum())] == pytest.approx([2.673654, 66.3662])
    assert set(data.point_exit.values) == {"", "west", "east"}
    fit, posterior, doors, prediction = (
        "east: 0.037",
        "between 0.693 and 0.976",
        "(15.5 s to 19.6 s)",
        "50%: 18.8 s",
    )
    assert [text for text in (fit, posterior, doors, prediction) if text not in page] == []
    assert xr.open_zarr(run / "posterior.zarr", group="posterior").delay.load().shape == (64, 8)
    problem = build_problem([FIXTURES / "target_v1_drill.toml", FIXTURES / "target_v1_diagram.toml"])
    assert plain(problem.document())["targets"] == data.job["targets"]


def test_a_released_building_and_a_comparison_of_designs_open(tmp_path):
    run, design = (
        shutil.copytree(FIXTURES / name, tmp_path / name) for name in ("run_v1_storeys", "run_v1_design")
    )
    data = calib.open_landscape(run)
    assert dict(data.sizes) == {"evaluation": 18, "point": 16, "target": 1}
    assert float(data.error.sum()) == pytest.approx(14.743108)
    assert set(data.point_exit.values) == {"", "main", "east", "upper to east"}
    assert (
        plain(build_problem(FIXTURES / "target_v1_storeys.toml").document())["targets"] == data.job["targets"]
    )
    assert "time_gap = 0.713 s" in calib.write_report(run).read_text("utf-8")
    page = calib.write_report(design).read_text("utf-8")
    assert "39.6 s" in page and "38.3 s" in page and '"verdict">This answer is out of date' in page


def test_released_measures_samples_and_an_assessment_open(tmp_path):
    fit, samples, assessment = (
        shutil.copytree(FIXTURES / f"run_v1_{name}", tmp_path / name)
        for name in ("measures", "samples", "assessment")
    )
    data = calib.open_landscape(fit)
    assert float(data.measure_error.sum()) == pytest.approx(20.013628)
    assert (
        plain(build_problem(FIXTURES / "target_v1_measures.toml").document())["targets"]
        == data.job["targets"]
    )
    assert "2.27" in calib.write_report(fit).read_text("utf-8")
    assert float(xr.open_zarr(samples / "samples.zarr")["density:front"].sum()) == pytest.approx(9.570094)
    assert "least_headway" in calib.write_report(samples).read_text("utf-8")
    page = calib.write_report(assessment).read_text("utf-8")
    assert [
        text for text in ("Two storeys with rooms", "no way out", "exit yard lost") if text not in page
    ] == []
    assert calib.load_target(FIXTURES / "target_v1_rooms.toml").scenario().people == 16


def test_a_newer_format_is_refused(tmp_path):
    run = shutil.copytree(FIXTURES / "run_v1", tmp_path / "run")
    path = run / "landscape.zarr" / ".zmetadata"
    content = json.loads(path.read_text())
    content["metadata"][".zattrs"]["format_version"] = 99
    path.write_text(json.dumps(content))
    with pytest.raises(calib.InputError, match="upgrade"):
        calib.open_landscape(run)


def test_every_chunk_is_written_even_if_it_is_all_zeros(client, tmp_path, no_report):
    calib.map_landscape(**TOY, points=2, replicates=1, out=tmp_path, client=client)
    arrays = [path.parent for path in tmp_path.rglob(".zarray")]
    assert {"point_target", "first_replicate", "message"} <= {array.name for array in arrays}
    assert [array for array in arrays if not any(array.glob("0*"))] == []


def test_a_commit_outlasts_a_reader_that_blocks_it(tmp_path, monkeypatch):
    store, replace, refusals = open_store(tmp_path), os.replace, [PermissionError("in use")] * 2

    def as_on_windows(source, destination):
        if str(destination).endswith(".zmetadata") and refusals:
            raise refusals.pop()
        replace(source, destination)

    monkeypatch.setattr(os, "replace", as_on_windows)
    store.add("row", {"key": 1, "value": [1, 2]})
    store.commit()
    assert not refusals and xr.open_zarr(store.path).key.values.tolist() == [1]


@pytest.mark.parametrize("name", ["what?", "50%25", "a#b [c]", "x::y"])
def test_a_folder_may_have_any_name(client, tmp_path, name, no_report):
    options = TOY | {"searcher": "random", "budget": 20, "out": tmp_path / name, "client": client}
    calib.calibrate(**options)
    (tmp_path / name / "optuna.db.bak").touch()
    calib.calibrate(**options)
    assert calib.open_landscape(tmp_path / name).error.size
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert (tmp_path / name / "optuna.db").stat().st_size and (tmp_path / name / "optuna.db.bak").exists()
