"""calib assess, its measures, and its report."""

import csv
import json
import shutil

import numpy as np
import pedpy
import pytest
import shapely
from test_pages import needs_chromium, report_of

import calib
from calib.cli.main import main
from calib.inputs.templates import __file__ as templates
from calib.measures.crowding import fruin_levels, rset_map
from calib.measures.local_density import Squares
from calib.prediction.precision import rough_estimate
from calib.reporting.wording.comparisons import comparison_headline
from calib.results.findings import restore
from calib.results.predictions import Comparison
from sim_core import Frames, room, simulate
from sim_core.scenario import rectangle

FORMULA, MARKUP = "+1+cmd|' /C calc'!A0", "<b>" + "W" * 70
PLAN = rectangle(0, 0, 12, 6)
CUBICLES = "".join(
    f'[[storeys.rooms]]\nname = "cubicle {n}"\narea = "{rectangle(4 + n / 2, 5, 4.5 + n / 2, 6)}"\n'
    for n in range(8)
)
HOUSE = f"""
[project]
title = "<i>House</i>"
client = "=1+1"
[assessment]
detection = 20
alarm = 10
safety_factor = 1.5
[parameters]
delay = 5
[[storeys]]
name = "ground"
walkable_area = "{PLAN}"
exits.front = "LINESTRING (5 0, 6.2 0)"
people = 4
[[storeys]]
name = "upper"
walkable_area = "{PLAN}"
refuges.wide = "{rectangle(10.8, 5, 12, 6)}"
refuges.narrow = "{rectangle(0, 5, 1.2, 6)}"
[[storeys.rooms]]
name = "{FORMULA}"
area = "{rectangle(0, 0, 6, 5)}"
people = 20
aset = 400
[[storeys.rooms]]
name = "{MARKUP}"
area = "{rectangle(6, 0, 12, 5)}"
people = 20
[[storeys.rooms]]
name = "007"
area = "{rectangle(2, 5, 4, 6)}"
{CUBICLES}
[[storeys.groups]]
name = "wheelchair"
people = 1
diameter = 0.7
takes_stairs = false
[[staircases]]
name = "wide"
doors = ["LINESTRING (12 2, 12 3.5)"]
width = 1.6
storey_height = 3
[[staircases]]
name = "narrow"
doors = ["LINESTRING (0 2, 0 2.9)"]
width = 0.9
storey_height = 3
"""
OVERLAPS = """() => [...document.querySelectorAll("svg")].flatMap((drawing) => {
  const frame = drawing.getBoundingClientRect(), texts = [...drawing.querySelectorAll("text")];
  const boxes = texts.map((text) => text.getBoundingClientRect());
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1;
  return texts.filter((_, i) => boxes.slice(0, i).some((box) => meet(box, boxes[i]))
    || boxes[i].left < frame.left - 1 || boxes[i].right > frame.right + 1).map((text) => text.textContent);
})"""
CLIPPED = """() => [...document.querySelectorAll("table")].filter((table) =>
  table.getBoundingClientRect().right > document.body.getBoundingClientRect().right + 1)
  .map((table) => table.innerText)"""


@pytest.fixture(scope="module")
def house(client, tmp_path_factory):
    """The file, and its assessment against 400 s."""
    path = tmp_path_factory.mktemp("house") / "house.toml"
    path.write_text(HOUSE, "utf-8")
    return path, calib.assess_design(target=path, aset=400, out=path.parent / "out", client=client)


def assessed(house, tmp_path, client, **options):
    """Again, from the runs that are there."""
    return calib.assess_design(
        target=house[0], out=shutil.copytree(house[1]["out"], tmp_path / "out"), client=client, **options
    )


def test_the_worst_loss_leads_and_gets_the_runs(house):
    found = house[1]
    worst, *others = found["scenarios"]
    assert found["governing"] == worst["name"] == "staircase wide lost" and found["meets"] is True
    assert {each["name"] for each in others} == {"as designed", "exit front lost", "staircase narrow lost"}
    assert (
        worst["replicates"] >= 60
        and [(each["replicates"], each["meets"]) for each in others] == [(10, True)] * 3
    )
    assert sum(worst["exits"]["wide"].values()) == 0 and worst["total_time"]["50"] > 40 / (1.01 * 0.6)
    rset, margins = worst["rset"], {margin["name"]: margin for margin in worst["margins"]}
    assert [rset[part] for part in ("detection", "alarm", "pre_movement")] == pytest.approx([20, 10, 5])
    assert (
        rset["total"] == pytest.approx(35 + rset["travel"])
        and rset["total"] >= 30 + worst["total_time"]["95"]
    )
    assert margins["the evacuation"]["margin"] == pytest.approx(400 - 1.5 * rset["total"])
    assert (worst["people"], worst["sheltered"], worst["refuges"]["narrow on upper"]["wheelchair"]) == (
        45,
        1,
        1,
    )
    assert sum(sum(groups.values()) for groups in worst["exits"].values()) == pytest.approx(44)


def test_a_rooms_time_is_when_its_last_person_leaves_it(house):
    worst = house[1]["scenarios"][0]
    times = {room["name"]: room["time"]["50"] for room in worst["rooms"]}
    assert 5 < times[MARKUP] < times[FORMULA] == pytest.approx(worst["clear_times"]["upper"]["50"], abs=1.5)
    door = next(each for each in worst["typical_run"]["doors"] if each["name"] == "door upper to narrow")
    assert (door["people"], door["sfpe_flow"]) == (40, pytest.approx(0.78)) and 25 <= door[
        "longest_queue"
    ] <= 41
    assert 0.4 < door["flow"] < 0.9


def test_the_design_fails_if_any_criterion_does_in_any_scenario(house, tmp_path, client, no_report):
    worst, second = (each["rset"]["total"] for each in house[1]["scenarios"][:2])
    found = assessed(house, tmp_path / "a", client, aset=1.5 * (worst + second) / 2)
    assert [each["meets"] for each in found["scenarios"]] == [False, True, True, True] and found[
        "meets"
    ] is False
    assert assessed(house, tmp_path / "b", client, density_limit=1, replicates=10)["verdict"] == "no"
    assert (
        assessed(house, tmp_path / "c", client, aset=40, replicates=10)["verdict"] == "no"
    )  # before the alarm
    assert assessed(house, tmp_path / "d", client, aset=400, replicates=10)["verdict"] == "undecided"
    (tight := tmp_path / "tight.toml").write_text(HOUSE.replace("aset = 400", "aset = 60"), "utf-8")
    found = assessed((tight, house[1]), tmp_path / "e", client, aset=400, replicates=10)
    assert [each["name"] for each in found["scenarios"][0]["margins"] if each["verdict"] == "no"] == [
        f"room {FORMULA}"
    ]


def test_no_way_out_is_a_finding_with_who_and_where(house, tmp_path, client, capsys):
    (path := tmp_path / "one.toml").write_text(HOUSE.replace("refuges.narrow", "# "), "utf-8")
    where = ["--out", str(tmp_path / "out"), "--scheduler", client.scheduler.address]
    assert (
        main(["assess", "--target", str(path), "--replicates", "2", "--lose", "wide,wide+narrow", *where])
        == 0
    )
    printed, found = (
        capsys.readouterr().out,
        json.loads((tmp_path / "out" / "assess.json").read_text("utf-8")),
    )
    assert printed.startswith(
        "The design fails: with staircase narrow and staircase wide lost, 41 people have no way"
    )
    assert "1 person of wheelchair on upper" in printed and "no smoke" in printed and "in a refuge" in printed
    assert (
        found["meets"] is False
        and [each["total_time"]["50"] for each in found["scenarios"][:2]] == ["inf"] * 2
    )
    assert "<h2>No way out</h2>" in (tmp_path / "out" / "report.html").read_text("utf-8")
    for lose, cause in (("attic", "unknown exit 'attic'"), ("wide,wide", "named twice")):
        with pytest.raises(calib.InputError, match=cause):
            calib.assess_design(target=path, lose=lose, client=client)


def test_both_of_two_like_scenarios_get_their_runs(tmp_path, client, no_report):
    exits = 'exits = ["LINESTRING (0 2, 0 4)", "LINESTRING (12 2, 12 4)"]'
    (path := tmp_path / "hall.toml").write_text(
        f'[geometry]\nwalkable_area = "{PLAN}"\n{exits}\n[crowd]\npeople = 30'
    )
    found = calib.assess_design(
        target=path, set={"delay": 5, "delay_spread": 0.3}, out=tmp_path, client=client
    )
    assert [each["screened"] for each in found["scenarios"]] == [False, False, True]


def test_a_comparison_of_what_is_shut_leads_with_the_worst(house, tmp_path, client, no_report):
    found = calib.compare_designs(
        target=house[0], option={"shut": "none,wide,narrow"}, replicates=2, out=tmp_path, client=client
    )
    worst, refuge = comparison_headline(restore(Comparison, found))
    assert worst.startswith("The worst case is shut=wide") and "in a refuge (wheelchair)" in refuge
    assert any("for calib assess" in text for text in found["warnings"])


def test_a_packed_room_is_congested_and_a_quiet_office_is_not(tmp_path, client, no_report):
    exits = 'exits = ["LINESTRING (2 0, 3.2 0)", "LINESTRING (2 6, 3.2 6)"]'
    (tmp_path / "club.toml").write_text(
        f'[geometry]\nwalkable_area = "{rectangle(0, 0, 6, 6)}"\n{exits}\n[crowd]\npeople = 170'
    )
    found = calib.assess_design(
        target=tmp_path / "club.toml", replicates=2, out=tmp_path / "a", client=client
    )
    assert {each["scenario"] for each in found["congestion"]} == {"as designed", "exit 1 lost", "exit 2 lost"}
    assert (
        found["meets"] is None
        and found["congestion"][0]["place"] == "before exit " + "21"[found["congestion"][0]["y"] < 3]
    )
    office = templates.replace("__init__.py", "building.toml")
    found = calib.assess_design(
        target=office, set={"people": 120}, replicates=2, out=tmp_path / "b", client=client
    )
    assert found["congestion"] == [] and not any("congest" in text for text in found["warnings"])


def mean_densities(floor, region, density):
    """In each square, of a crowd that is spread over a rectangle anew in each frame."""
    low, high = np.reshape(region.bounds, (2, 2))
    points = np.random.default_rng(0).uniform(low, high, (600, round(density * region.area), 2))
    points[~shapely.contains_xy(floor, *np.moveaxis(points, -1, 0))] = np.nan
    found = Squares(floor).densities(Frames(np.arange(600.0), points, points, np.ones(points.shape[1])), 0)
    return found.values.mean(axis=0)


@pytest.mark.parametrize("shift", [0, 0.1, 0.2, 0.3, 0.4])
def test_a_local_density_is_that_of_its_own_side_of_a_wall(shift):
    """A corridor of 1.2 m beside an empty room, however the squares lie."""
    floor = shapely.box(0, 0, 12, 6) - shapely.box(0, 1.2, 11, 1.3) | shapely.box(11, -shift, 12, 1)
    assert np.median(mean_densities(floor, shapely.box(0, 0, 10, 1.2), 4)) == pytest.approx(4, rel=0.03)


def test_an_even_crowd_has_its_density_everywhere_also_at_the_walls():
    room = shapely.box(0, 0, 6.3, 4.2)
    corner, *others = np.sort(mean_densities(room - shapely.box(2.9, 0, 3.1, 3), room, 4))
    assert (
        others == pytest.approx([4] * len(others), rel=0.04) and corner > 3.5
    )  # it has under 1.5 m² about it


def test_an_audience_in_its_seats_is_no_crush():
    floor = shapely.box(0, 0, 9, 9) - shapely.union_all(
        shapely.box(1, 1.4 + 0.9 * np.arange(8), 8, 1.9 + 0.9 * np.arange(8))
    )
    x, y = np.meshgrid(np.arange(1.25, 8, 0.5), 1.2 + 0.9 * np.arange(8))
    points = np.broadcast_to(np.column_stack([x.ravel(), y.ravel()]), (30, x.size, 2))
    found = Squares(floor).densities(Frames(np.arange(30.0), points, points, x.ravel()), 0)
    assert np.median(found.values) == pytest.approx(1 / 0.45, rel=0.15) and not found.congested_shares.any()


def test_fruins_levels():
    densities = 1 / np.array([4, 3, 2, 1, 0.5, 0.4, np.nan])
    assert fruin_levels(densities, False)[:-1].tolist() == [0, 1, 2, 3, 4, 5]
    assert fruin_levels(densities, True)[:-1].tolist() == [0, 0, 0, 2, 4, 4] and np.isnan(
        fruin_levels(densities, True)[-1]
    )


def test_the_rset_map_is_pedpys():
    scenario = room(door_width=1, room_width=7, room_depth=9, people=60)
    frames = simulate(
        scenario, {"model": "orderly", "delay": 5, "delay_spread": 0.5}, frame_interval=0.2
    ).frames
    theirs = pedpy.compute_rset_map(
        traj_data=frames.to_pedpy(), walkable_area=pedpy.WalkableArea(scenario.area), grid_size=0.6
    )
    _, ours = rset_map(frames, 0, np.array([[0, 0], [9, 7]]))
    np.testing.assert_allclose(np.flipud(ours.T), theirs)
    assert np.isfinite(ours).sum() > 100


def test_a_screening_bounds_the_95th_percentile_as_often_as_it_claims():
    samples = np.random.default_rng(0).lognormal(5, 0.06, (400, 10))
    truth = np.exp(5 + 1.645 * 0.06)
    assert np.mean([rough_estimate(times).high >= truth for times in samples]) == pytest.approx(
        0.95, abs=0.03
    )
    assert rough_estimate(np.array([1, 2, np.inf])).high == np.inf


def test_the_tables_are_files_in_which_text_stays_text(house, tmp_path):
    run = shutil.copytree(house[1]["out"], tmp_path / "out")
    with (run / "tables" / "rooms.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["Room"]: row for row in csv.DictReader(file)}
    assert {f"'{FORMULA}", "'007", MARKUP} <= rows.keys() and rows[f"'{FORMULA}"]["Its own ASET (s)"] == "400"
    (run / "tables" / "mine.csv").write_text("kept")
    (run / "assess.json").unlink()
    calib.write_report(run)
    assert [path.name for path in (run / "tables").iterdir()] == ["mine.csv"]


@needs_chromium
@pytest.mark.parametrize(("media", "width"), [("screen", 1100), ("print", 673)])  # A4 less its margins
def test_the_report_is_a_document_with_no_overlapping_label_and_no_clipped_table(house, media, width):
    with report_of(house[0].parent / "out") as page:
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 900})
        titles = page.locator("h2").all_inner_texts()
        assert titles[:2] == ["Summary", "Scenarios"] and "The plan (staircase wide lost)" in titles
        assert titles[-5:] == [
            "Method",
            "Verification and validation",
            "Limits",
            "Appendix: Inputs",
            "Reproduce",
        ]
        assert page.inner_text("h1") == "<i>House</i>" and "=1+1" in page.inner_text(".block")
        labels = page.locator("figure text").all_text_contents()
        assert {"wide: lost", "narrow", "refuge narrow", FORMULA, *(f"cubicle {n}" for n in range(8))} <= {
            *labels
        }
        assert (
            page.evaluate(OVERLAPS) == []
            and page.evaluate(CLIPPED) == []
            and page.locator("b, i").count() == 0
        )
        page.evaluate(
            "document.querySelectorAll('figure text').forEach((text) => text.style.fontSize = '30px')"
        )
        page.add_style_tag(content="table { min-width: 120vw }")
        assert page.evaluate(OVERLAPS) and page.evaluate(CLIPPED)  # so both checks can fail
