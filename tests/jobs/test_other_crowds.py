"""Bands for other people and for the measures inside, and fits that rest on the first law of `orderly`."""

import json
import math
import shutil

import numpy as np
import pytest
from toys import FIXTURES, in_a_hurry

import calib
from calib import provenance
from calib.cli import commands
from calib.execution.store import read_attrs
from calib.execution.work import Run
from calib.inputs.build_problem import build_problem
from calib.prediction.basis import Basis
from calib.prediction.changes import change
from calib.prediction.model_error import evidence_for
from calib.prediction.other_crowd import CrowdEvidence, trial_time
from calib.problem import Problem
from sim_core.models import orderly, resolve


@pytest.fixture(scope="module")
def calm(client, tmp_path_factory):
    run = tmp_path_factory.mktemp("calm") / "run"
    with in_a_hurry():
        fit = calib.calibrate(
            "entrance_450_low", fit="exits,density:front", budget=160, out=run, client=client
        )
        calib.infer_posterior(run, budget=200, client=client)
    assert "least_headway" in fit["best"] and fit["measures"]["density:front"]["fits"]
    return run


def test_a_prediction_has_both_bands_and_leads_with_the_one_asked_for(calm, client):
    found, lines = commands.predict(run=calm, crowd="other", replicates=60, client=client)
    same, other = found["total_time"], found["other_crowd"]["total_time"]
    assert other["5"] < same["5"] < same["95"] < 0.85 * other["95"] and found["crowd"] == "other"
    assert found["other_crowd"]["interval_95"][0] <= other["95"] <= found["other_crowd"]["interval_95"][1]
    bands = [line.partition(":")[0] for line in lines if line.startswith("For ")]
    assert bands == ["For other people", "For the people who were observed"]
    assert "for other people than the observed" in (calm / "report.html").read_text("utf-8")


def test_a_door_that_serves_the_observed_people_may_fail_others(calm, client, no_report):
    options = {"option": {"people": "41,42"}, "replicates": 60, "client": client}
    slowest = calib.compare_designs(calm, **options)["options"][1]["interval_95"][1]
    for crowd, verdict in ((None, "yes"), ("same", "yes"), ("other", "no")):
        found, lines = commands.compare(run=calm, within=1.1 * slowest, crowd=crowd, **options)
        assert found["options"][1]["verdict"] == verdict
        assert any("for other people than the observed" in line for line in lines) == (crowd == "other")


def test_doors_are_judged_and_shown_for_the_crowd_that_was_asked_for(toy_run, client, tmp_path, no_report):
    options = {"widths": "0.8", "within": 500, "crowd": "other", "replicates": 2, "client": client}
    with in_a_hurry():
        found, lines = commands.doors(run=shutil.copytree(toy_run, tmp_path / "run"), **options)
    (times,) = found["runs"][0]["other_crowd"]
    assert times == found["options"][0]["other_crowd"]["total_time"] != found["options"][0]["total_time"]
    assert f"{times['95']:.3g} s" in next(line for line in lines if line.startswith("0.8 m"))


def test_the_band_of_a_real_density_holds_it_at_another_place(calm, client, no_report, tmp_path):
    text = (calib.inputs.target_file.BUILT_IN / "entrance_120_low.toml").read_text("utf-8")
    area = 'areas.box = "POLYGON ((-0.6 0.5, 0.6 0.5, 0.6 2, -0.6 2, -0.6 0.5))"'
    (place := tmp_path / "place.toml").write_text(text.replace("[geometry]", f"[geometry]\n{area}"), "utf-8")
    found = calib.predict_evacuation(calm, target=place, replicates=20, client=client)
    band, error = found["measures"]["density:box"], found["model_error_inside"]["density:box"]
    assert band["5"] < 2.38 < band["95"] and band["95"] >= band["50"] * math.exp(error["spread"])
    assert not [notice for notice in found["notices"] if notice["kind"] == "crowd_unchecked"]


def test_the_trial_door_leaves_out_delays_and_stops_no_prediction():
    plain, delayed, too_wide = (
        trial_time(build_problem("barracks", set={"model": "orderly", **values}), [Run({}, 0)])
        for values in ({}, {"delay": 60, "delay_spread": 1}, {"diameter": 1})
    )
    assert 15 < plain == delayed < 45 and too_wide is None


def test_other_people_need_observed_ones():
    with pytest.raises(calib.InputError, match="needs a calibration"):
        calib.predict_evacuation(target="barracks", crowd="other")
    with pytest.raises(calib.InputError, match="crowd"):
        Basis.of(None, None, None, "", "others")


@pytest.mark.parametrize("is_known", [True, False])
def test_the_band_for_other_people_holds_nine_of_ten_next_crowds(is_known):
    rng, held = np.random.default_rng(0), []
    for *known, observed, following in 50 * np.exp(rng.normal(0, 0.2, (3000, 10))):
        error = CrowdEvidence(dict(enumerate(known))).error(observed if is_known else None)
        held.append(abs(math.log(following / observed) - error.bias) <= error.spread)
    assert np.mean(held) == pytest.approx(0.9, abs=0.02)


def test_a_released_fit_is_run_with_the_first_law_and_judged_by_its_evidence(tmp_path):
    run = shutil.copytree(FIXTURES / "run_v1_storeys", tmp_path / "run")
    stored = read_attrs(run / "landscape.zarr")["job"]
    fitted = Problem.stored(stored)
    again = Problem.stored(json.loads(json.dumps(fitted.document())))
    for problem in (fitted, again, change(fitted, "barracks", {}).problem):
        values = resolve(problem.physics(0, {}))
        assert (values["hold_back"], values["berth"], values["A"], values["B"]) == (1, 0, 1.7, 0.45)
        assert evidence_for(problem.law, True).spread == 0.271
    assert provenance.essence(stored | {"law": 2}) == provenance.essence(stored)


@pytest.mark.parametrize(
    ("stated", "look_ahead"),
    [({}, 0.67), ({"parameter_set": "design"}, 0.26), ({"parameter_set": "Design"}, 0.26)],
)
def test_what_a_released_target_stated_holds_over_the_first_law(stated, look_ahead):
    job = build_problem("barracks", set={"model": "orderly", "B": 0.2}).document()
    assert resolve(Problem.stored(job).physics(0, {}))["berth"] > 0
    job["targets"][0]["parameters"] = {"model": "orderly", "A": 3.0} | stated
    values = resolve(Problem.stored({key: job[key] for key in job if key != "law"}).physics(0, {}))
    assert (values["A"], values["B"], values["look_ahead"], values["berth"]) == (3, 0.2, look_ahead, 0)


def test_a_fit_with_the_first_law_varies_what_it_always_did():
    problem = build_problem("barracks", set={"model": "orderly", "parameter_set": "first"})
    assert [*problem.space] == [*orderly.RANGES] and problem.law == "orderly (first)"
    held = build_problem("barracks", set={"model": "orderly", "parameter_set": "first", "time_gap": 1})
    assert "time_gap" not in held.space
