import json
import re

import numpy as np
import pytest
from scipy import stats
from toys import in_a_hurry

import calib
from calib.cli.main import main
from calib.inputs.target_file import read_target
from calib.prediction.changes import design
from calib.prediction.precision import estimate, even_picks, is_precise, stages
from calib.problem import Target
from calib.reporting.inputs import inputs_table
from sim_core import room, simulate

BUILDING = """
name = "small office"
[[storeys]]
name = "ground"
walkable_area = "POLYGON ((0 0, 12 0, 12 6, 0 6, 0 0))"
[[storeys]]
name = "office"
copies = 2
people = 30
walkable_area = "POLYGON ((0 0, 12 0, 12 6, 0 6, 0 0))"
lines.middle = "LINESTRING (9 0, 9 6)"
[[staircases]]
name = "east"
doors = ["LINESTRING (12 2, 12 3)"]
width = 0.9
storey_height = 3
[[staircases]]
name = "west"
doors = ["LINESTRING (0 2, 0 3)"]
width = 0.9
storey_height = 3
"""
TWO_ROOMS = """
crowd = {people = 50, start_area = "POLYGON ((0 0, 6 0, 6 6, 0 6, 0 0))"}
[geometry]
walkable_area = '''POLYGON ((0 0, 6 0, 6 2.6, 6.2 2.6, 6.2 0, 12 0, 12 6,
    6.2 6, 6.2 3.4, 6 3.4, 6 6, 0 6, 0 0))'''
exits.street = "LINESTRING (12 2, 12 4)"
"""
ANYWHERE = Target(name="anywhere", times=(), counts=(), crowd={"people": 1})


def written(folder, text, name="design.toml"):
    (folder / name).write_text(text, "utf-8")
    return folder / name


def by_width(parameters, seed):
    return np.full(
        parameters["people"], 60 / parameters["door_width"] * np.random.default_rng(seed).normal(1, 0.01)
    )


def test_a_design_needs_no_run_and_its_report_opens_with_the_answer(client, tmp_path):
    design = written(tmp_path, BUILDING)
    found = calib.predict_evacuation(
        target=design, set={"delay": 5}, replicates=6, out=tmp_path / "out", client=client
    )
    assert (
        not found["calibrated"]
        and found["from_fit"] == []
        and "nothing was calibrated" in str(found["warnings"])
    )
    assert [*found["clear_times"]] == ["ground", "office 1", "office 2"]
    assert 10 < found["clear_times"]["office 2"]["50"] < found["total_time"]["50"]
    limit = found["typical_run"]["elements"][0]
    assert limit["limits"] and limit["kind"] == "stair"
    assert limit["sfpe"] == pytest.approx(limit["people"] / 1.01 / 0.6) and limit["queue_stands"] > 20
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert (titles := re.findall("<h2>(.*?)</h2>", page))[0] == "Summary" and titles[1].startswith(
        "Prediction"
    )
    assert titles[-5:] == ["Method", "Verification and validation", "Limits", "Appendix: Inputs", "Reproduce"]
    for cells in (
        ("delay", "5 s", "stated"),
        ("time_gap", "0.965 s", "default (design set)"),
        ("east.riser", "0.178 m", "default"),
    ):
        assert "".join(f"<td>{cell}</td>" for cell in cells) in page
    assert "python -m calib.predict --target" in page


def test_the_inputs_are_those_of_the_changed_design(tmp_path):
    asked = design(written(tmp_path, BUILDING), {"office.people": 45, "delay": "imo_day"}, None)
    values = {name: value for name, value, *_ in inputs_table(asked.problem, 0, {})}
    assert (values["office.people"], values["people"]) == ("45", "90") and "delay_spread" not in values


def test_a_designs_own_parameters_hold_and_too_quick_ones_do_not_pass(client, tmp_path, no_report):
    careful = written(tmp_path, TWO_ROOMS, "careful.toml")
    bold = written(tmp_path, TWO_ROOMS + "[parameters]\ntime_gap = 0.3\ndelay = 20", "bold.toml")
    found = calib.compare_designs(
        target=[careful, bold], within=114, replicates=59, out=tmp_path / "out", client=client
    )
    first, second = found["options"]
    assert [first["name"], first["meets"], second["name"], second["meets"]] == [
        "careful",
        True,
        "bold",
        False,
    ]
    assert second["difference"]["interval"][1] < -10 and "by SFPE's flows" in second["objections"][0]
    assert re.match(r"door at \(6.\d, 3.0\)", first["typical_run"]["elements"][0]["name"])
    assert "not yet an RSET" in str(found["warnings"])


def test_a_named_inner_door_a_staircase_and_a_shut_exit_are_compared(client, tmp_path, no_report):
    rooms = written(tmp_path, TWO_ROOMS + 'lines.inner = "LINESTRING (6.1 2.6, 6.1 3.4)"', "rooms.toml")
    for target, option, ratio in (
        (rooms, {"inner.width": [0.8, 1.3]}, (0.45, 0.7)),
        (written(tmp_path, BUILDING), {"east.width+west.width": "0.9,1.5"}, (0.5, 0.85)),
        (written(tmp_path, BUILDING), {"shut": "none,west"}, (1.4, 2.1)),
    ):
        found = calib.compare_designs(
            target=target, option=option, replicates=2, out=tmp_path / "out", client=client
        )
        before, after = (own["total_time"]["50"] for own in found["options"])
        assert ratio[0] < after / before < ratio[1], option


def test_the_least_is_found_between_the_listed_values(client, tmp_path):
    found = calib.compare_designs(
        target=ANYWHERE,
        option={"door_width": [1, 3]},
        within=40,
        simulator=by_width,
        out=tmp_path,
        client=client,
    )
    assert [own["meets"] for own in found["options"]] == [False, True]
    assert found["least"] == 1.55  # 60 s · 1.016 / 40 s is 1.52 m
    gap = found["options"][1]["difference"]
    assert [each["replicates"] for each in found["options"]] == [20, 60]
    narrow = np.array(found["options"][0]["run_times"])
    assert gap["mean"] == pytest.approx(-narrow.mean() * 2 / 3)
    assert np.ptp(gap["interval"]) == pytest.approx(2 * stats.t.ppf(0.95, 19) * stats.sem(narrow * 2 / 3))
    assert "The least door_width that meets 40 s in 95% of cases: 1.55" in (
        tmp_path / "report.html"
    ).read_text("utf-8")


def widely_scattered(parameters, seed):
    return [parameters["median"] * np.random.default_rng(seed).lognormal(0, 0.15)]


def test_an_option_gets_no_more_runs_once_its_verdict_is_clear(client, tmp_path, no_report):
    """The 95th percentile is 1.28 times the median."""
    choices = {"median": [50, 130], "people": [1]}  # with two names, no values between are tried
    options = {"target": ANYWHERE, "option": choices, "simulator": widely_scattered}
    quick, slow = calib.compare_designs(**options, within=100, out=tmp_path, client=client)["options"]
    assert [(each["verdict"], each["replicates"]) for each in (quick, slow)] == [("yes", 60), ("no", 20)]
    for each in (quick, slow):
        assert each["interval_95"][0] <= each["total_time"]["95"] <= each["interval_95"][1]
        assert {"clear_verdict"} == {"clear_verdict", "too_few_runs"} & {n["kind"] for n in each["notices"]}
    near = calib.compare_designs(**options, within=65, out=tmp_path, client=client)["options"][0]
    assert near["replicates"] > 200


def test_draws_cover_the_posterior_more_evenly_than_random_ones():
    samples = np.random.default_rng(0).multivariate_normal([0, 0, 0], np.eye(3) + 0.5, 2000)
    times, picks = samples @ [1, 0.5, -0.2], np.array([even_picks(samples, 60, seed) for seed in range(200)])
    assert times[picks].mean(axis=1).std() < 0.6 * times.std() / np.sqrt(60)
    assert (times[picks] > np.percentile(times, 95)).mean() == pytest.approx(0.05, abs=0.005)
    assert (even_picks(samples, 200, 7)[:60] == picks[7]).all()


@pytest.mark.parametrize("law", [stats.norm(100, 3), stats.lognorm(0.08, scale=100), stats.expon(100, 4)])
def test_stopping_by_need_keeps_the_interval_honest(law):
    holds = 0
    for times in law.rvs((200, 4000), random_state=1):
        found = next(filter(is_precise, (estimate(times[:runs]) for runs in stages())))
        holds += found.low <= law.ppf(0.95) <= found.high
    assert holds >= 175


def test_a_published_delay_has_its_percentiles():
    hall = room(door_width=10, room_width=60, room_depth=60, people=3000, start="random")
    waits = simulate(hall, {"model": "orderly", "delay": "pd7974_office_m1"}, time_limit=0.1).people.waiting
    assert np.percentile(waits, [1, 99]) == pytest.approx([30, 90], rel=0.05)
    night = simulate(hall, {"model": "orderly", "delay": "imo_night"}, time_limit=0.1).people.waiting
    assert 400 < night.min() < night.max() <= 700


def test_the_template_is_a_design_of_under_30_lines(tmp_path, capsys):
    assert main(["init", str(path := tmp_path / "office.toml"), "--building"]) == 0
    assert len(path.read_text("utf-8").splitlines()) < 30
    capsys.readouterr()
    assert main(["target", str(path), "--json", "--plot", str(tmp_path / "plan.png")]) == 0
    shown = json.loads(capsys.readouterr().out)
    assert (shown["people"], shown["fixed"]["model"], shown["fixed"]["time_gap"]) == (600, "orderly", 0.965)


def test_the_sensitivity_of_a_design(client, tmp_path):
    vary = {"delay": "0:100", "anisotropy": "0.4:0.6"}
    design = written(tmp_path, "geometry.door_width = 2\ncrowd.people = 5")
    found = calib.analyse_sensitivity(design, vary=vary, budget=40, out=tmp_path / "out", client=client)
    shares = found["evacuation_time"]["total_order"]
    assert found["error"] is None and shares["delay"] > 0.6 and shares["anisotropy"] < 0.05


def test_counts_inside_are_fitted_beside_the_exits(client, tmp_path):
    place = read_target(written(tmp_path, BUILDING), {}, needs_observation=False)
    truth = simulate(place.scenario({"west.penalty": 4}), {"model": "orderly"}, 99)

    def table(name, times):
        return (
            f"[observation{name}]\ntimes = {times[::4].round(2).tolist()}\ncounts = "
            f"{[*range(1, len(times) + 1, 4)]}\n"
        )

    counts = table("", truth.exit_times) + table(
        '.lines."Office 2 to east"', truth.passages["office 2 to east"]
    )
    counts += table('.lines."middle 1"', truth.passages["middle 1"])
    drill = written(tmp_path, f'{BUILDING}{counts}[ranges]\nwest.penalty = "0:12"')
    with in_a_hurry():
        found = calib.calibrate(drill, budget=60, out=tmp_path / "run", client=client)
    fit = found["targets"][0]
    assert [*fit["lines"]] == ["office 2 to east", "middle 1"] and 2 < found["best"]["west.penalty"] < 7
    assert fit["clear_times"]["office 2"] == pytest.approx(truth.clear_times["office 2"], rel=0.35)
    assert {*calib.open_landscape(tmp_path / "run").point_exit.values} == {"", "office 2 to east", "middle 1"}


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("[parameters]\nnorth.penalty = 3", "unknown exit or staircase"),
        ("[parameters]\nwest.penalty = -3", "penalty = -3"),
        ("penalty = 2\n[parameters]\nwest.penalty = 3", "given twice"),
        ("[geometry]\ndoor_width = 1", "put it into"),
        ("[crowd]\npeople = 5", "60 people in all"),
        ("tread = 'long'", "tread = long"),
        ("landings = 2", "Did you mean 'landing'"),
        (
            "[observation]\ntimes = [0, 9]\ncounts = [0, 9]\nlines.roof = {times = [0, 1], counts = [0, 1]}",
            "roof",
        ),
    ],
)
def test_a_flawed_building_is_refused(tmp_path, more, cause):
    with pytest.raises(calib.InputError, match=cause):
        read_target(written(tmp_path, BUILDING + more), {}, needs_observation=False)
