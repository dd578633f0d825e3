"""Observations that say less than they seem to: counts by the clock, and several drills."""

import numpy as np
import pytest
import xarray as xr
from toys import in_a_hurry, scattered

import calib
from calib.problem import Target

pytestmark = pytest.mark.usefixtures("no_report", "short_chains")


def sheet(rows, **more):
    times, counts = zip(*rows.items(), strict=True)
    return Target(name="sheet", times=times, counts=counts, **more)


EVERY_10_S = sheet({10: 18, 20: 38, 30: 57, 40: 60})


def posterior(client, folder, targets, **settings):
    options = {"simulator": "toys:scattered", "set": settings, "vary": {"gap": "0.3:1.2:log"}}
    fit = calib.calibrate(targets, **options, budget=100, out=folder, client=client)
    return fit, calib.infer_posterior(folder, budget=600, client=client)


@pytest.mark.parametrize(
    ("rows", "is_sampled"),
    [
        ({10: 18, 20: 38, 30: 57, 40: 60}, True),
        ({0: 0, 10: 18, 20: 38, 30: 57, 33: 60}, True),
        ({0: 0, 66: 1, 178: 80, 211: 100, 224: 103}, True),
        ({4.1: 10, 9.3: 10, 13.9: 20}, True),
        ({0: 0, 30: 60}, True),
        ({0: 0, 33.2: 60}, False),
        ({0: 0, 4.1: 10, 9.3: 20, 13.9: 30, 15.2: 33}, False),
        ({1.2: 1, 1.9: 2, 3.4: 3, 3.8: 4}, False),
    ],
)
def test_whether_the_clock_chose_the_rows(rows, is_sampled):
    assert sheet(rows).is_sampled == is_sampled


@pytest.mark.parametrize(
    ("rows", "values", "error"),
    [
        ({10: 18, 20: 36, 30: 54, 40: 60}, {"gap": 0.55}, 0),
        ({10: 18, 20: 36, 30: 54, 40: 60, 50: 60}, {"gap": 0.55}, 0),
        ({10: 18, 20: 18, 30: 18, 40: 27}, {"gap": 0.55, "lull": 25}, 0),
        ({10: 18, 20: 18, 30: 18}, {"gap": 0.55}, 30 - 19 * 0.55),  # the 19th leaves during the lull
        ({10: 18, 40: 60}, {"gap": 0.7}, (2.6 + 2) / 2),  # both are late
        ({40: 60}, {"gap": 0.55, "crowd": 100}, 40 - 61 * 0.55),  # a 61st is out too
    ],
)
def test_a_sampled_row_is_missed_only_by_what_it_rules_out(client, rows, values, error):
    fit = calib.evaluate_parameters(
        sheet(rows), simulator="toys:steady", set=values, replicates=2, client=client
    )
    assert fit["error"] == pytest.approx(error) and fit["status"] == "finished"


def test_black_friday_keeps_the_papers_error(client):
    fit = calib.evaluate_parameters("blackfriday", set={"v_d": 5}, replicates=2, client=client)
    assert fit["error"] == pytest.approx(np.abs(np.array(fit["mean_times"]) - np.arange(0, 41, 2)).mean())


def test_a_built_in_model_that_has_emptied_the_room_early_misses_nothing(client):
    late = sheet({0: 0, 60: 10}, geometry={"door_width": 1.5}, crowd={"people": 10})
    fit = calib.evaluate_parameters(late, replicates=2, client=client)
    assert fit["error"] == 0 and "row_times=exact" in fit["warnings"][0]


def test_counts_until_the_room_is_empty(client, tmp_path):
    """57.5 gaps of Gamma(8) in 30 s give the gap as 0.52 s, to 1/√460."""
    fit, found = posterior(client, tmp_path, EVERY_10_S)
    assert fit["best"]["gap"] == pytest.approx(0.525, rel=0.03) and found["model_fits"]
    assert found["intervals"]["gap"] == pytest.approx(
        0.522 * np.exp([-1.645, 1.645] / np.sqrt(460)), rel=0.03
    )
    assert calib.predict_evacuation(tmp_path, client=client)["total_time"]["50"] == pytest.approx(
        31.4, rel=0.04
    )


def test_a_room_that_is_empty_at_the_first_count_bounds_the_gap_from_one_side(client, tmp_path):
    _, found = posterior(client, tmp_path, sheet({30: 60, 60: 60}))
    assert found["intervals"]["gap"] == pytest.approx([0.308, 0.5], rel=0.05) and found["model_fits"]


def test_two_drills_are_independent(client, tmp_path):
    drills = [scattered({"gap": 0.55}, seed)[4::5] for seed in (1, 2)]
    _, found = posterior(
        client, tmp_path, [sheet(dict(zip(d, range(5, 61, 5), strict=True))) for d in drills]
    )
    gap = np.log(xr.open_zarr(tmp_path / "posterior.zarr", group="posterior").gap.values)
    assert gap.mean() == pytest.approx(np.log(np.mean(drills, axis=0)[-1] / 60), abs=0.02)
    assert gap.std() == pytest.approx(960**-0.5, rel=0.25) and found["model_fits"]


@pytest.fixture(scope="module")
def crowd_of_100(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hundred")
    target = sheet({10: 18, 20: 38, 30: 57, 32: 60}, crowd={"people": 60})
    with in_a_hurry():
        posterior(client, folder, target, crowd=100)
    return folder


def test_a_prediction_is_for_everybody_that_the_simulator_has(crowd_of_100, client):
    found = calib.predict_evacuation(crowd_of_100, replicates=40, client=client)
    assert found["people"] == 100 and found["total_time"]["50"] == pytest.approx(52.5, rel=0.06)


def test_a_change_that_does_not_act_is_not_claimed(crowd_of_100, client):
    options = {"replicates": 8, "client": client}
    with pytest.raises(calib.InputError, match="crwd has no effect.*'crowd'"):
        calib.predict_evacuation(crowd_of_100, set={"crwd": 200}, **options)
    found = calib.predict_evacuation(crowd_of_100, set={"doors": 2, "door_width": 3}, **options)
    assert found["changes"] == {"doors": 2} and "door_width = 3.0 has no effect" in str(found["warnings"])
