"""Designs that must not pass, and inputs that must not pass unremarked."""

import re

import numpy as np
import pytest
from toys import TOY, in_a_hurry

import calib
from calib.cli import commands
from calib.inputs.target_file import read_target
from sim_core import Staircase

BOX = "POLYGON ((0 0, 9 0, 9 7, 0 7, 0 0))"
HALL = f"""
geometry.walkable_area = "{BOX}"
geometry.exits.front = "LINESTRING (0 3, 0 4)"
"""
STAIR = """
[[staircases]]
name = "east"
doors = ["LINESTRING (9 3, 9 4.2)"]
width = 1.2
storey_height = 3
"""
EXIT = 'exits.main = "LINESTRING (4 0, 5 0)"'
CLASSROOM = """
groups = [{name = "class", people = 30, start_area = "POLYGON ((0 0, 6 0, 6 6, 0 6, 0 0))"}]
[geometry]
walkable_area = "POLYGON ((0 0, 6 0, 6 6, 2 6, 2 6.2, 9 6.2, 9 8.2, 0 8.2, 0 6.2, 1.1 6.2, 1.1 6, 0 6, 0 0))"
exits.street = "LINESTRING (9 6.3, 9 8.1)"
"""


def storey(name, people=0, more=""):
    return f'[[storeys]]\nname = "{name}"\nwalkable_area = "{BOX}"\npeople = {people}\n{more}\n'


@pytest.fixture
def written(tmp_path):
    def write(text, name="design.toml"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def where(client, tmp_path, no_report):
    return {"client": client, "out": tmp_path / "out"}


def of_kind(result, kind):
    return [notice for notice in result["notices"] if notice["kind"] == kind]


def meeting(result):
    return [option["meets"] for option in result["options"]]


def test_the_one_who_waits_is_not_rounded_out_of_a_smaller_crowd(written, where):
    groups = 'groups = [{name = "all", people = 59}, {name = "wheelchair", people = 1, delay = 120}]'
    options = {"option": {"people": [10, 60]}, "within": 90, "replicates": 3}
    found = calib.compare_designs(target=written(HALL + groups), **options, **where)
    assert all(option["total_time"]["50"] > 120 for option in found["options"])
    assert [option["verdict"] for option in found["options"]] == ["no", "no"]


def test_no_group_shrinks_as_a_crowd_grows_and_each_storey_keeps_its_own(written):
    groups = 'groups = [{name = "a", people = 33}, {name = "b", people = 1}, {name = "c", people = 8}]'
    text = storey("ground", 5, EXIT) + storey("office", 42, f"copies = 3\n{groups}") + STAIR
    target = read_target(written(text), {}, needs_observation=False)
    totals = range(10, 140)
    sizes = np.array([[group.people for group in target.scenario({"people": n}).groups] for n in totals])
    assert (sizes.sum(axis=1) == totals).all() and (np.diff(sizes, axis=0) >= 0).all()
    assert sizes[0].tolist() == [1, 3, 3, 3] and sizes[131 - 10].tolist() == [5, 99, 3, 24]
    with pytest.raises(calib.InputError, match="give at least 10"):
        target.scenario({"people": 9})


def test_a_longer_delay_does_not_switch_the_hand_rule_off(written, where):
    # By hand 60 people need 66 s, and by this model 27 s.
    options = {"target": written(HALL + "crowd.people = 60"), "set": {"model": "cfsm"}, "replicates": 59}
    found = calib.compare_designs(**options, option={"delay": [0, 30, 45]}, within=80, **where)
    assert meeting(found) == [False] * 3 and all(each["total_time"]["95"] < 80 for each in found["options"])
    by_hand = found["options"][2]["by_sfpe"]
    assert by_hand["flow_time"] == pytest.approx(60 / 1.3 / 0.7)
    assert by_hand["time"] == pytest.approx(45 + 1.25 * 60 / 1.3 / 0.7, abs=2)
    assert (
        meeting(calib.compare_designs(**options, option={"delay": [0, 45]}, within=135, **where))
        == [True] * 2
    )


def test_one_early_starter_does_not_hide_the_delay_of_the_rest(written, where):
    groups = 'groups = [{name = "guests", people = 60, delay = 100}, {name = "porter", people = 1}]'
    options = {"target": written(HALL + groups), "set": {"model": "cfsm"}, "replicates": 2}
    found = calib.predict_evacuation(**options, **where)
    assert found["by_sfpe"]["time"] > 100 + 60 / 1.3 / 0.7 and "by SFPE's flows" in found["objections"][0]


def test_a_narrow_street_door_fails_by_hand_on_design_values(written, where):
    design = written(storey("ground") + storey("upper", 40) + STAIR)
    values = {"delay": 60, "parameter_set": "first_design"}  # which beat the hand rule at so narrow a door
    options = {"set": values, "option": {"east.exit_width": [0.55, 1.2]}, "replicates": 3}
    found = calib.compare_designs(target=design, **options, within=180, **where)
    narrow, wide = found["options"]
    assert narrow["total_time"]["50"] < 180 < 60 + 40 / 1.3 / 0.25 < narrow["by_sfpe"]["time"]
    assert narrow["verdict"] == "no" and of_kind(narrow, "over_the_limit_by_hand")
    assert wide["verdict"] == "undecided" and wide["by_sfpe"]["time"] < 180


def test_too_few_runs_leave_it_undecided(written, where):
    options = {"target": written(HALL + "crowd.people = 5"), "option": {"delay": [1, 2]}, "within": 100}
    found, lines = commands.compare(**options, replicates=58, **where)
    assert meeting(found) == [False, False] and lines[0].startswith("It is undecided")
    assert [option["verdict"] for option in found["options"]] == ["undecided"] * 2
    assert meeting(calib.compare_designs(**options, replicates=59, **where)) == [True, True]


@pytest.fixture(scope="module")
def quick_drill(client, tmp_path_factory):
    folder = tmp_path_factory.mktemp("quick")
    (folder / "quick.csv").write_text("time (s),people out\n4,8\n8,17\n12,26\n14,30\n")
    sizes = {"model": "cfsm", "door_width": 0.9, "people": 30, "room_width": 6, "room_depth": 6}
    options = {"set": sizes | {"v_d": 1.4, "gap_growth": 0}, "budget": 40, "client": client}
    with in_a_hurry():
        calib.calibrate(folder / "quick.csv", **options, out=folder / "run")
        calib.infer_posterior(folder / "run", budget=200, client=client)
    return folder / "run"


def test_a_fit_that_beats_the_hand_rule_says_so_in_its_headline(quick_drill, written, client, no_report):
    design = written(HALL + "parameters.delay = 20\ncrowd.people = 70")
    options = {"run": quick_drill, "target": design, "replicates": 59, "client": client}
    found, lines = commands.compare(**options, option={"people": [70, 80]}, within=85)
    assert meeting(found) == [True, True] and len(of_kind(found, "beats_hand_rule")) == 2
    assert "one small drill (quick: 30 people in 14 s)" in lines[0]
    too_long = float(re.search(r"hand rule fails .*people=80 by ([\d.]+) s", lines[0])[1])
    assert too_long == pytest.approx(20 + 80 / 1.3 / 0.7 - 85, abs=2)
    assert any("beats the hand rule" in line for line in commands.predict(**options)[1])


def test_a_sheet_that_changed_since_the_fit_is_objected_to(quick_drill, client):
    sheet, options = quick_drill.with_name("quick.csv"), {"replicates": 2, "client": client}
    text = sheet.read_text()
    try:
        sheet.write_text(text + "\n")
        assert not calib.predict_evacuation(quick_drill, **options)["objections"]
        sheet.write_text(text.replace("14,30", "41,30"))
        assert "This answer is out of date" in calib.write_report(quick_drill).read_text("utf-8")
        assert "quick.csv has changed" in calib.predict_evacuation(quick_drill, **options)["objections"][0]
    finally:
        sheet.write_text(text)


def test_a_report_drops_the_answers_of_a_file_that_has_changed(written, client, tmp_path):
    design, options = written(HALL + "crowd.people = 4"), {"out": tmp_path / "out", "client": client}
    calib.compare_designs(
        target=design, option={"front.width": [1, 1.5]}, within=30, replicates=59, **options
    )
    page = tmp_path / "out" / "report.html"
    assert "All of these options meet 30 s" in page.read_text("utf-8")
    calib.predict_evacuation(target=written(HALL + "crowd.people = 50"), replicates=2, **options)
    assert "All of these" not in (text := page.read_text("utf-8")) and "design.toml has changed since" in text
    assert "all 50 people" in text and "twice as dense" in text


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (HALL + "crowd.people = 320", "crowded_start"),
        (HALL + "crowd.people = 5\nparameters.v_d = 4.5", "running_speed"),
        (HALL + 'groups = [{name = "a", people = 5, v_d = 4.5}]', "running_speed"),
        (storey("floor", 2, f"copies = 2\n{EXIT}") + STAIR, "input"),
        (
            storey("ground")
            + storey("top", 2)
            + STAIR
            + STAIR.replace("east", "west").replace("9 3, 9 4.2", "9 4.4, 9 5.4"),
            "overlapping_staircases",
        ),
    ],
)
def test_a_doubtful_design_gets_a_warning(written, where, text, kind):
    shown = commands.target(str(written(text)))[0]
    assert [(notice["kind"], notice["severity"]) for notice in shown["notices"]] == [(kind, "warning")]
    assert of_kind(calib.predict_evacuation(target=written(text), replicates=2, **where), kind)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        (HALL + "crowd.people = 5", {"exit": "front", "door_width": 2, "front.width": 0.6}),
        (
            HALL + 'groups = [{name = "a", people = 5}, {name = "b", people = 5}]',
            {"people": 40, "a.people": 9},
        ),
        (
            storey("ground", 5, EXIT) + storey("top", 0, EXIT.replace("main", "roof")) + STAIR,
            {"shut": "east", "east.closes": 90},
        ),
    ],
)
def test_settings_that_contradict_each_other_are_refused(written, where, text, settings):
    with pytest.raises(calib.InputError, match="contradict"):
        calib.predict_evacuation(target=written(text), set=settings, replicates=2, **where)


def test_what_is_set_for_an_exit_holds_in_the_options_that_leave_it_open(written, where):
    design = written(HALL + 'geometry.exits.back = "LINESTRING (9 3, 9 4)"\ncrowd.people = 5')
    options = {"target": design, "replicates": 2, **where}
    found = calib.compare_designs(**options, set={"back.opens": 60}, option={"shut": "none,back,front"})
    assert [option["total_time"]["50"] > 60 for option in found["options"]] == [False, False, True]
    found = calib.predict_evacuation(**options, set={"shut": "back", "back.width": 2})
    assert "back is shut" in of_kind(found, "unused_input")[0]["text"]


@pytest.mark.parametrize(
    "storeys",
    [
        storey("basement", 5) + storey("ground", 5, EXIT),
        storey("second", 5) + storey("first", 5) + storey("hall", 5, EXIT),
        storey("first", 5) + storey("ground", 5),
        storey("cellar", 5) + storey("shop", 5),
    ],
)
def test_an_open_street_level_is_asked_for(written, storeys):
    with pytest.raises(calib.InputError, match="which storey is at street level"):
        read_target(written(storeys + STAIR), {}, needs_observation=False)
    answered = read_target(written(f'{storeys}{STAIR}ends = "street"'), {}, needs_observation=False)
    assert "east" in answered.exit_names


def test_those_who_climb_from_a_basement_load_its_stair(written, where):
    wide_exit = 'exits.main = "LINESTRING (2 0, 6 0)"'
    stair = STAIR.replace("width = 1.2", "width = 0.8") + 'ends = "inside"'
    design = written(storey("basement", 30) + storey("ground", 0, wide_exit) + stair)
    by_hand = calib.predict_evacuation(target=design, replicates=2, **where)["by_sfpe"]
    assert (by_hand["element"], by_hand["people"]) == ("staircase east", 30)


def test_a_staircase_that_serves_nothing_is_refused(written):
    with pytest.raises(calib.InputError, match="serves no storey"):
        commands.target(str(written(storey("ground") + storey("top", 5) + STAIR + "serves = []")))


def test_a_steep_stair_is_the_slower(written, where):
    text = storey("ground") + storey("upper", 60) + STAIR
    easy, steep = (
        written(f"{text}riser = {riser}\ntread = {tread}", f"{riser}.toml")
        for riser, tread in ((0.165, 0.33), (0.22, 0.22))
    )
    found = calib.compare_designs(target=[easy, steep], replicates=4, **where)
    assert found["options"][1]["difference"]["interval"][0] > 0


@pytest.mark.parametrize(
    ("riser", "tread", "flow"), [(7.5, 10, 0.94), (7, 11, 1.01), (6.5, 12, 1.09), (6.5, 13, 1.16)]
)
def test_steps_scale_a_stair_as_in_sfpes_table(riser, tread, flow):
    sizes = {
        "name": "a",
        "doors": ["-"],
        "width": 1,
        "storey_height": 3,
        "riser": riser * 0.0254,
        "tread": tread * 0.0254,
    }
    assert 1.01 * Staircase(**sizes).ease == pytest.approx(flow, abs=0.02)
    assert Staircase(**sizes).speed_down == pytest.approx(0.86 * flow / 1.01, abs=0.02)
    assert Staircase(**sizes, speed_down=0.86).speed_down == 0.86


@pytest.mark.parametrize("delay", [0, 20000])  # after so long a wait the frames are half a minute apart
def test_the_slowest_door_may_be_an_inner_one(written, where, delay):
    found = calib.predict_evacuation(target=written(CLASSROOM), set={"delay": delay}, replicates=2, **where)
    assert found["sfpe"] == pytest.approx(30 / 1.3 / 0.6) and found["imo"] == pytest.approx(30 / 1.3 / 0.9)
    assert found["by_sfpe"]["time"] > delay + found["sfpe"]


def test_a_seatway_is_unrated_and_not_infinite(written, where):
    rows = "(1 2, 7 2, 7 2.5, 1 2.5, 1 2), (1 2.9, 7 2.9, 7 3.4, 1 3.4, 1 2.9)"
    text = HALL.replace("0 7, 0 0)", f"0 7, 0 0), {rows}").replace("0 3, 0 4", "0 5, 0 6.5")
    design = written(
        text + 'crowd = {people = 10, start_area = "POLYGON ((1 2.5, 7 2.5, 7 2.9, 1 2.9, 1 2.5))"}'
    )
    found, lines = commands.compare(
        target=design, option={"people": [5, 10]}, within=150, replicates=59, **where
    )
    assert meeting(found) == [True, True] and of_kind(found, "unrated") and "inf" not in " ".join(lines[:-2])


def test_a_slow_choice_of_exits_is_named_with_its_remedy(written, where):
    hall = """crowd.people = 80
    geometry.walkable_area = "POLYGON ((0 0, 14 0, 14 6, 0 6, 0 0))"
    geometry.exits = {wide = "LINESTRING (0 1.5, 0 4.5)", narrow = "LINESTRING (6 0, 6.8 0)"}"""
    options = {"target": written(hall), "replicates": 4, **where}
    (notice,) = of_kind(calib.predict_evacuation(**options), "exit_choice")
    assert "exit narrow" in notice["text"] and "exit_choice=quickest" in notice["text"]
    for settings in ({"shut": "narrow"}, {"exit_choice": "quickest"}):
        assert not of_kind(calib.predict_evacuation(**options, set=settings), "exit_choice")


def test_the_quickest_is_not_named_against_the_table(written, where):
    design = written(HALL + "crowd.people = 60")
    _, lines = commands.compare(target=design, option={"model": "orderly,cfsm"}, replicates=2, **where)
    (headline,) = (line for line in lines if line.startswith("The quickest"))
    assert "that can be trusted is model=orderly" in headline and "model=cfsm does not count" in headline


def too_quick_and_fragile(parameters, seed):
    if seed % 80 < parameters["failing"]:
        raise RuntimeError("no licence")
    return np.linspace(1, 2, parameters["people"])


def test_failed_runs_neither_outrank_an_objection_nor_are_merged_away(written, where):
    options = {"target": written("geometry.door_width = 1\ncrowd.people = 40"), "replicates": 80}
    options |= {"simulator": too_quick_and_fragile, **where}
    found, lines = commands.predict(**options, set={"failing": 2})
    assert lines[0].startswith("WARNING") and "do not believe it" in lines[0]
    assert found["warnings"][: len(found["objections"])] == found["objections"]
    found = calib.compare_designs(**options, option={"failing": [2, 34]})
    assert [(notice["severity"], notice["text"][:24]) for notice in of_kind(found, "lost_runs")] == [
        ("objection", "at failing=34: 34 of 80 "),
        ("warning", "at failing=2: 2 of 80 ru"),
    ]


def test_a_fitted_target_validates_nothing(client, tmp_path):
    with pytest.raises(calib.InputError, match="would validate nothing"):
        calib.calibrate(**TOY, validate=TOY["target"], budget=20, out=tmp_path, client=client)


def test_the_sensitivity_of_a_run_is_reproduced_with_that_run(quick_drill, client):
    calib.analyse_sensitivity(run=quick_drill, budget=32, client=client)
    assert f"calib.sensitivity {quick_drill} --budget 32" in (quick_drill / "report.html").read_text("utf-8")
