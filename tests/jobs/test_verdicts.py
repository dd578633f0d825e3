"""No headline is safer than its evidence."""

import json
import math
import shutil
from dataclasses import replace

import numpy as np
import pytest
from toys import TOY, in_a_hurry

import calib
from calib.cli import commands
from calib.inputs.build_problem import build_problem
from calib.prediction.changes import change
from calib.prediction.reliability import reliability_of
from calib.problem.passage import DoorUse
from calib.reporting import figures
from calib.results.findings import restore
from calib.results.fits import Fit

CFSM = {"model": "cfsm"}
ROOM = """
observation = {times = [0, 6.5, 13, 19.5], counts = [1, 14, 27, 40], row_times = "exact"}
geometry = {door_width = 0.9, room_width = 7, room_depth = 7}
crowd.people = 40
parameters.model = "cfsm"
ranges.time_gap = "0.2:1.2:log"
"""
FOUR_EXITS = """
observation = {times = [0, 8, 16, 24], counts = [0, 60, 110, 130]}
crowd.people = 130
parameters.model = "cfsm"
[geometry]
walkable_area = "POLYGON ((0 0, 24 0, 24 10, 0 10, 0 0))"
exits.small = "LINESTRING (0 4, 0 4.8)"
exits."east+1" = "LINESTRING (24 3, 24 6)"
exits.south = "LINESTRING (18 0, 21 0)"
exits.north = "LINESTRING (18 10, 21 10)"
"""
WRONG_SPLIT = """
observation.exits.west = {times = [0, 8, 16, 24], counts = [0, 10, 20, 30]}
observation.exits.east = {times = [0, 8, 16, 24], counts = [0, 10, 15, 15]}
geometry.walkable_area = "POLYGON ((0 0, 10 0, 10 6, 0 6, 0 0))"
geometry.exits = {west = "LINESTRING (0 2.6, 0 3.4)", east = "LINESTRING (10 2, 10 4)"}
groups = [{name = "a", people = 15, exit = "west"}, {name = "b", people = 30, exit = "east"}]
parameters.model = "cfsm"
ranges.time_gap = "0.3:1"
"""


def written(folder, text, name="target.toml"):
    (folder / name).write_text(text, "utf-8")
    return folder / name


@pytest.fixture(scope="module")
def room(client, tmp_path_factory):
    """A fit whose clock starts at the first exit."""
    folder = tmp_path_factory.mktemp("room")
    with in_a_hurry():
        calib.calibrate(written(folder, ROOM), budget=60, out=folder / "run", client=client)
        calib.infer_posterior(folder / "run", budget=200, client=client)
    return folder / "run"


def test_a_limit_counts_from_the_alarm(room, client, no_report):
    late = {"set": {"delay": 120, "delay_spread": 0.1}, "replicates": 10, "client": client}
    found, lines = commands.doors(run=[room], widths="1.2", within=110, **late)
    assert found["narrowest"] is None and found["runs"][0]["total_time"][0]["5"] > 120
    assert json.loads((room / "doors.json").read_text())["changes"] == late["set"]
    assert any("delay = 120" in line for line in lines)
    assert calib.predict_evacuation(room, **late)["total_time"]["5"] > 120


def test_a_flow_that_we_disbelieve_sizes_no_door(client, tmp_path, no_report, short_chains):
    calib.calibrate(TOY["target"], simulator="toys:arching", budget=60, out=tmp_path, client=client)
    calib.infer_posterior(tmp_path, budget=200, client=client)
    options = {"run": [tmp_path], "replicates": 59, "client": client}
    found, lines = commands.doors(widths="1,5", within=10, **options)
    assert found["runs"][0]["total_time"][1]["95"] < 3 and found["narrowest"] is None
    assert "not believe" in lines[0] and lines[2].startswith("None of these") and "for 5 m" in lines[3]
    found = calib.compare_doors(widths="1,2", within=12, **options)
    assert found["narrowest"] is None and "at the drill's flow" in found["warnings"][0]
    late = calib.compare_doors(widths="2", within=12, set={"delay": 1}, **options)
    assert late["options"][0]["verdict"] == "no"
    assert calib.compare_doors(widths="1,2", within=20, **options)["narrowest"] == 2


def test_a_door_limits_while_any_wider_one_gains(toy_run, client, tmp_path, no_report, short_chains):
    calib.calibrate(TOY["target"], simulator="toys:levelling_off", budget=60, out=tmp_path, client=client)
    calib.infer_posterior(tmp_path, budget=200, client=client)
    found = calib.compare_doors(tmp_path, widths="1.1,1.5,8", replicates=10, client=client)
    assert found["runs"][0]["door_limits_below"] == 1.5


def test_wild_scatter_excuses_no_misfit_and_a_misfit_sizes_no_door(client, tmp_path, no_report, short_chains):
    rows = "".join(f"{20 + n / 6:.2f}\n" for n in range(120))
    options = {"set": {"people": 120, "door_width": 1}, "vary": {"a": "0.1:1", "b": "0.5:2"}, "budget": 60}
    target, run = written(tmp_path, f"time (s)\n{rows}", "late.csv"), tmp_path / "run"
    fit = calib.calibrate(target, simulator="toys:wild", **options, out=run, client=client)
    assert 4 < fit["error"] < fit["targets"][0]["scatter"] and not fit["model_fits"]
    assert not calib.infer_posterior(run, budget=200, client=client)["model_fits"]
    assert calib.compare_doors(run, widths="2", within=900, replicates=10, client=client)["narrowest"] is None


def test_a_wrong_split_costs_shows_and_is_named(client, tmp_path):
    with in_a_hurry():
        fit = calib.calibrate(written(tmp_path, WRONG_SPLIT), budget=20, out=tmp_path / "run", client=client)
    west = fit["targets"][0]["exits"]["west"]
    assert west["error"] > 4 and west["people"] == 15 and west["mean_times"][2:] == [None, None]
    assert not fit["model_fits"] and "15 use west, where 30 were counted" in fit["warnings"][0]
    simulated = figures.fit(restore(Fit, fit).targets).axes[2].lines[0].get_xydata()
    assert simulated[np.isfinite(simulated[:, 0]), 1].max() <= 15


@pytest.fixture(scope="module")
def hall(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hall")
    with in_a_hurry():
        options = {"set": {"gap_growth": 0, "v_d": 1.4}, "budget": 20, "client": client}
        calib.calibrate(written(folder, FOUR_EXITS), **options, out=folder / "run")
        calib.infer_posterior(folder / "run", budget=200, client=client)
    return folder / "run"


def test_the_band_and_the_rules_are_those_of_the_door_that_limits(hall, client, no_report):
    small, south = (
        calib.predict_evacuation(hall, set={"exit": name, "door_width": width}, replicates=6, client=client)
        for name, width in (("small", 1.2), ("south", 2.5))
    )
    assert small["model_error"]["spread"] == pytest.approx(0.388 * math.log(1.5), rel=0.01)
    assert small["imo"] == pytest.approx(small["exits"]["small"]["all"] / 1.3 / 1.2)
    assert south["model_error"] is None


def test_an_exit_with_a_plus_in_its_name_can_be_shut(hall, client, no_report):
    found = calib.predict_evacuation(hall, set={"shut": "east+1+north"}, replicates=2, client=client)
    assert [*found["exits"]] == ["small", "south"]


def trust_in(problem, doors, target=None, **changes):
    uses = [DoorUse(name, width, 170, 0, 60, 60) for name, width in doors.items()]
    return reliability_of(change(problem, target, changes), uses, 170, 60)


def test_a_targets_own_values_have_met_only_its_own_door():
    both = ["barracks_090", "barracks_200"]
    assert trust_in(build_problem(both, set=CFSM), {"1": 2}, door_width=2).error is None
    assert trust_in(build_problem(both, set=CFSM, own="time_gap"), {"1": 2}, door_width=2).error.spread > 0.2


def test_exits_that_were_not_counted_are_no_change(tmp_path):
    text = FOUR_EXITS.replace("observation =", "observation.exits.small =")
    doors = {"small": 0.8, "east+1": 3, "south": 3, "north": 3}
    assert trust_in(build_problem(written(tmp_path, text)), doors).error is None


def test_another_room_with_a_door_is_no_other_kind_of_place(tmp_path):
    fitted = build_problem("barracks", set=CFSM)
    assert not any(change(fitted, name, {}).is_elsewhere for name in ("barracks_200", "hermes", "juelich"))
    bend = """crowd.people = 20
    geometry.walkable_area = "POLYGON ((0 0, 12 0, 12 12, 10 12, 10 2, 0 2, 0 0))"
    geometry.exits = ["LINESTRING (10.5 12, 11.5 12)"]"""
    assert change(fitted, written(tmp_path, bend), {}).is_elsewhere


def test_no_percentile_is_printed_that_the_runs_cannot_tell(room, client, no_report):
    few, lines = commands.predict(run=room, replicates=10, client=client)
    assert "50%" in lines[1] and "99%" not in lines[1] and "too few" in lines[4]
    many, lines = commands.predict(run=room, replicates=200, client=client)
    assert "99%" in lines[1] and many["warnings"] == [] and few["extrapolated"] == ["5", "95", "99"]


DESIGN = "geometry.door_width = 1\ncrowd.people = 20\n[parameters]\ndelay = 600\n"


def test_what_a_design_states_holds(room, client, tmp_path, no_report):
    options = {"run": room, "replicates": 2, "client": client}
    found, lines = commands.predict(target=written(tmp_path, DESIGN), **options)
    assert found["total_time"]["50"] > 600 and {
        "From the fit: time_gap",
        "From the design: delay = 600.0",
    } < {*lines}
    assert (
        calib.predict_evacuation(target=written(tmp_path, DESIGN), set={"delay": 5}, **options)["total_time"][
            "50"
        ]
        < 60
    )
    found = calib.predict_evacuation(target=written(tmp_path, f'{DESIGN}model = "sfm"\nk_n = 9'), **options)
    assert found["total_time"]["50"] > 600 and any(
        "fit's cfsm, without its k_n" in w for w in found["warnings"]
    )
    with pytest.raises(calib.InputError, match="Did you mean 'delay'"):
        calib.predict_evacuation(target=written(tmp_path, DESIGN.replace("delay", "dealy")), **options)


def test_a_designs_bodies_and_groups_hold_unless_they_are_the_fitted_files(tmp_path):
    fitted = build_problem(written(tmp_path, WRONG_SPLIT), set={"diameter": 0.3}, vary={"a.delay": "1:9"})
    same = fitted.targets[0]
    groups = [same.crowd["groups"][0] | {"delay": 300}, same.crowd["groups"][1]]
    for design, delay, body in (
        (same, 5, 0.3),
        (replace(same, crowd={"groups": groups, "diameter": 0.4}), 300, 0.4),
    ):
        problem = change(fitted, design, {}).problem
        scenario = problem.scenario(0, problem.space.middle)
        assert (scenario.groups[0].delay, scenario.widest_body) == pytest.approx((delay, body))


def test_a_run_of_a_built_in_model_takes_no_simulator(room, tmp_path):
    with pytest.raises(calib.InputError, match="no simulator"):
        calib.predict_evacuation(shutil.copytree(room, tmp_path / "run"), simulator="toys:queue")
