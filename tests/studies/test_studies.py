import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from calib.job import Job
from calib.judging.held_out import Budgets, Contender
from calib.problem import Space, Target
from calib.uncertainty.training import Waves
from experiments import Measure, Study, run_study
from experiments.__main__ import main
from experiments.cases import crowd_study, crowd_transfers, league
from experiments.cases.joint_fit import best_of, responses
from experiments.cases.place_transfers import with_bands_of_other_kinds
from experiments.cases.real_crowds import CROWDS, SET_ASIDE, RealCrowd
from experiments.cases.transfer_cases import Transfer, with_held_out_bands
from experiments.catalogue import STUDIES
from experiments.custom_study import StudyOptions
from experiments.running import find
from experiments.studies import structure
from sim_core import room

SMALL = {
    "parameter-sets": ({"parameter_set": ["li", "frank"], "v_d": [5]}, "specific_flow", (4, 30)),
    "room": ({"k_n": [1.2e5], "k_t": [2.4e5], "v_d": [2]}, "evacuation_time", (33, 44)),
    "room-contacts": ({"k_n": [0], "v_d": [5], "duration": [40]}, "mean_degree", (1.5, 2.1)),
    "corridor": (
        {"k_n": [0], "k_t": [2.4e5], "wall_k_t": [2.4e5], "width": [4], "density": [2]},
        "speed",
        (0.98, 1.02),
    ),
    "corridor-structure": (
        {"k_n": [0], "k_t": [2.4e5], "width": [4], "density": [6], "counterflow": [0], "duration": [33]},
        "clustered_fraction",
        (0.95, 1.01),
    ),
    "dem-exit": ({"people": [20], "A": [500], "v_d": [1], "rotation": ["on"]}, "flow", (0.5, 1.1)),
    "push": ({"phi": [0.2], "T": ["inf"], "stiffness": [0.5], "strategy": ["push"]}, "speed_ratio", (0.8, 1)),
    "push-gap": ({"gap": [0.1], "T": [0.6], "stiffness": [10]}, "passed", (0.5, 1.5)),
    "star": ({"fans": [5], "psi": [0.1], "stiffness": [10]}, "limit_speed", (0.9, 1.1)),
}


SWEEPS = [name for name in STUDIES if isinstance(find(name), Study)]


@pytest.mark.parametrize("name", SWEEPS)
def test_each_study_runs_and_writes_its_files(name, client, tmp_path):
    values, measure, (low, high) = SMALL[name]
    records = run_study(name, set=values, replicates=2, out=tmp_path, client=client)
    assert all(low < record[measure] < high and record["runs"] == 2 for record in records)
    assert xr.open_zarr(tmp_path / "study.zarr")[measure].values.tolist() == [r[measure] for r in records]
    assert list(tmp_path.glob("*.png")) and "All points" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("name", [name for name in SWEEPS if find(name).full_sweep])
def test_a_full_sweep_is_valid_and_larger(name):
    assert len(find(name).points(True, {})) > len(find(name).points(False, {}))


def test_a_users_own_study_and_a_reference(client, tmp_path, caplog):
    study = Study(
        name="doors",
        scenario=lambda values: room(door_width=values["door_width"], people=20, room_width=5, room_depth=5),
        scene=["door_width"],
        fixed={"v_d": 1.5},
        sweep=[{"door_width": [1.0, 2.0], "v_d": [1.5, 3]}],
        measures={"time": Measure("s", spread=True)},
        measure=lambda result, values: {"time": result.duration},
    )
    narrow, _, wide, _ = run_study(study, out=tmp_path / "run", client=client)
    assert narrow["time"] > wide["time"] and narrow["time_sd"] > 0
    (tmp_path / "theirs.csv").write_text(
        f"door_width,time\n1,{narrow['time'] / 1.1}\n2,{wide['time'] / 0.7}\n3,5\n"
    )
    run_study(study, out=tmp_path / "run", reference=tmp_path / "theirs.csv", client=object())
    assert "over 2 rows (mean 20.0%" in caplog.text


def test_reordering_the_measures_swaps_nothing(client, tmp_path):
    study = Study(
        name="order",
        scenario=lambda values: room(door_width=1, people=2, room_width=3, room_depth=3),
        sweep=[{"v_d": [1]}],
        replicates=1,
        measures={"one": Measure(), "two": Measure()},
        measure=lambda result, values: {"one": 1, "two": 2},
    )
    for declared in (study, replace(study, measures=dict(reversed(study.measures.items())))):
        (record,) = run_study(declared, out=tmp_path, client=client)
        assert (record["one"], record["two"]) == (1, 2)


def test_without_a_name_the_studies_are_listed(capsys):
    assert main(["--json"]) == 0 and json.loads(capsys.readouterr().out) == STUDIES


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rom", "'room'"),
        ("room --set vd=1", "'v_d'"),
        ("room --set v_d=1,-2", "-2"),
        ("room --reference no.csv", "no.csv"),
    ],
)
def test_bad_input_is_refused(capsys, line, cause):
    assert main(line.split()) == 2 and cause in capsys.readouterr().err


def test_verification_reports_passes_and_fails(client, tmp_path):
    records = run_study("verification", set={"imo": [1, 4, 10]}, replicates=1, out=tmp_path, client=client)
    assert [(each["imo"], each["passed"]) for each in records[::4]] == [
        ("1", True),
        ("4", False),
        ("10", True),
    ]
    assert "no claim of conformity" in (tmp_path / "report.html").read_text("utf-8")


def test_transfer_judges_each_series_by_the_others(client, tmp_path, short_chains, monkeypatch):
    monkeypatch.setattr("experiments.studies.transfer.BUDGETS", Budgets(24, 200, 4))
    chosen = {"model": ["cfsm"], "series": ["kretz"]}
    records = run_study("transfer", set=chosen, out=tmp_path, client=client)
    assert len(records) == 6 and all(0.75 < each["predicted"] / each["observed"] < 1.25 for each in records)
    cases = [Transfer(**each | {"model": "mine:LAW"}) for each in records]
    table = league.section({"mine:LAW": league.row_of("mine:LAW", cases)}, cases).table
    rows = {row[0]: row for row in table}
    assert {"orderly (stored)", "cfsm (stored)", "sfm (stored)", "by hand"} < rows.keys()
    error = np.mean([abs(each["predicted"] / each["observed"] - 1) for each in records])
    assert rows["mine:LAW"][1] == f"{error:.0%}"

    rows = [Transfer(**each | {"series": name}) for name in "abc" for each in records]
    spoiled = [replace(row, observed=3 * row.observed) if row.series == "a" else row for row in rows]
    honest, flattered = with_held_out_bands(rows), with_held_out_bands(spoiled)
    assert honest[0].high == flattered[0].high and honest[-1].high < flattered[-1].high


def test_the_joint_fit_finds_the_shared_number_and_each_crowds_own():
    joint = Space.read({"A": "1:2", "time_gap@a": "0.5:1", "time_gap@b": "0.5:1"})
    target, rng, every = Target(name="run", times=(0.0, 50.0), counts=(1, 100)), np.random.default_rng(0), []
    for crowd, gap, sign in (("a", 0.7, 1), ("a", 0.7, -1), ("b", 0.85, 1)):
        repulsion, time_gap = rng.uniform(1, 2, 60), rng.uniform(0.5, 1, 60)
        times = 50 * time_gap / gap * np.exp(sign * (repulsion - 1.7))
        samples = xr.Dataset(
            {"A": ("point", repulsion), "time_gap": ("point", time_gap)}
            | {"exits": (("point", "replicate", "count"), np.outer(times, [0, 1])[:, None])}
            | {"status": (("point", "replicate"), [["finished"]] * 60)}
        )
        every += responses(target, samples, joint, crowd, 3)
    assert best_of(every, joint) == pytest.approx({"A": 1.7, "time_gap@a": 0.7, "time_gap@b": 0.85}, rel=0.01)


def test_no_run_that_was_set_aside_shapes_the_law(tmp_path, monkeypatch):
    sampled = []

    def sample(target, **options):
        sampled.append(target.name)
        xr.Dataset().to_zarr(store := tmp_path / target.name, zarr_format=2)
        return {"store": store}

    monkeypatch.setattr(structure, "sample_parameters", sample)
    monkeypatch.setattr(structure, "responses", lambda *arguments: [])
    structure._joint_fit(StudyOptions({}, None, False, tmp_path, Job(0, {})))
    runs = {name for crowd in CROWDS for name in crowd.runs}
    assert set(sampled) == runs - set(SET_ASIDE) and len(runs & set(SET_ASIDE)) >= len(runs) / 3


def test_crowds_are_judged_inside_and_against_each_other(client, tmp_path, short_chains, monkeypatch):
    few = [RealCrowd("eager", "entrance_120_high", ("entrance_450_high", "entrance_560_low"))]
    few += [RealCrowd("calm", "entrance_450_low", ("entrance_120_low", "corner_240_050"))]
    few += [RealCrowd("kretz", "kretz_080", ("kretz_060",))]
    for module in (crowd_study, crowd_transfers):
        monkeypatch.setattr(module, "CROWDS", few)
    monkeypatch.setattr(crowd_transfers, "_FOR_OTHERS", 2)
    monkeypatch.setattr(
        Waves, "spending", lambda runs: Waves(thin=12, points=10, replicates=3, most=2, seeds=20)
    )
    own = dict.fromkeys(("predicted", "model_low", "model_high", "hand_rule", "sfpe", "imo"), 50)
    own |= {"model": "orderly", "orderly": True, "fitted_width": 1, "width": 2, "count": 90}
    doors = [Transfer(**own, series=name, observed=time) for name, time in (("a", 45), ("b", 55))]
    with (job := Job(0, {"client": client})).cluster:
        found = crowd_study.judge_crowds(Contender.of("orderly"), doors, Budgets(48, 200, 4), tmp_path, job)
    densities = {row.target: row for row in found.with_density if row.series == "density"}
    assert densities["entrance_560_low"].predicted > 1.5 * densities["entrance_120_low"].predicted
    assert [name for name, row in densities.items() if row.held_out] == ["entrance_450_high"]
    assert len(found.of_others) == 6 and found.evidence()["crowds"].keys() == {"eager", "calm", "kretz"}
    assert crowd_study.sections(found)[0].image


def test_a_places_band_comes_from_other_kinds():
    def rows(corner):
        own = dict.fromkeys(("predicted", "model_low", "model_high", "hand_rule", "sfpe", "imo"), 50)
        own |= {"model": "orderly", "orderly": True, "fitted_width": 1, "width": 2, "count": 90}
        seen = {"corner": corner, "junction": 55, "corridor": 52}
        return [Transfer(**own, series=kind, observed=time) for kind, time in seen.items()]

    honest, spoiled = with_bands_of_other_kinds(rows(51)), with_bands_of_other_kinds(rows(80))
    assert honest[0].high == spoiled[0].high == pytest.approx(55, rel=0.01) and spoiled[
        -1
    ].high == pytest.approx(80, rel=0.01)
