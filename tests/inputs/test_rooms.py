"""Rooms, seats, scaled crowds, and the other tables of a design that is to be assessed."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from shapely.affinity import rotate

from calib import InputError
from calib.prediction.changes import design
from calib.problem.inside import rooms_in
from calib.provenance import of_problem
from sim_core import simulate
from sim_core.people.crowd import place
from sim_core.people.traits import draw
from sim_core.scenario import rectangle

EXAMPLES = Path(__file__).parent.parent.parent / "examples"
FLOOR = rectangle(0, 0, 12, 10)
PLAN = f'[geometry]\nwalkable_area = "{FLOOR}"\nexits.door = "LINESTRING (0 0.2, 0 1.7)"\n'
ROOM = f'{PLAN}[[rooms]]\nname = "hall"\narea = "{FLOOR}"\n'


@pytest.fixture
def read(tmp_path):
    def change(text, **settings):
        (tmp_path / "design.toml").write_text(text, "utf-8")
        return design(tmp_path / "design.toml", settings, None)

    return change


def scenario_of(change):
    return change.problem.scenario(0, {})


def test_a_room_is_filled_by_a_number_or_by_its_floor_and_takes_a_groups_keys(read):
    assert scenario_of(read(ROOM + "people = 7\ndelay = 20")).groups[0].delay == 20
    assert scenario_of(read(ROOM + "area_per_person = 7")).people == 18  # 17.1, rounded up
    beyond = ROOM.replace(f'area = "{FLOOR}"\n', "", 2).replace("walkable_", f'walkable_area = "{FLOOR}"\n')
    assert scenario_of(read(f'{beyond}area = "{rectangle(6, 0, 30, 10)}"\narea_per_person = 6')).people == 10
    assert scenario_of(read(ROOM + "people = 7", **{"hall.people": 9})).people == 9


@pytest.mark.parametrize("angle", [0, 30, 90])
def test_rows_of_seats_follow_the_first_side_of_their_room(read, angle):
    floor, door = (
        rotate(shapely.from_wkt(text), angle, (0, 0)) for text in (FLOOR, "LINESTRING (0 0.2, 0 1.7)")
    )
    text = ROOM.replace(FLOOR, floor.wkt).replace("LINESTRING (0 0.2, 0 1.7)", door.wkt)
    scenario = scenario_of(read(text + "seats = {rows = 5, per_row = 16, seatway = 0.45}"))
    assert floor.area - shapely.from_wkt(scenario.area).area == pytest.approx(80 * 0.5 * 0.45, rel=0.01)
    seats = shapely.get_coordinates(
        rotate(shapely.multipoints(scenario.groups[0].positions), -angle, (0, 0))
    ).round(3)
    assert np.diff(np.unique(seats[:, 1])) == pytest.approx([0.9] * 4)
    assert sorted(np.diff(np.unique(seats[:, 0]))) == pytest.approx([0.5] * 14 + [1.7])


def test_a_bare_number_of_seats_is_laid_out_and_the_layout_is_told(read):
    change = read(ROOM + "seats = 100")
    assert scenario_of(change).people == 100
    assert any("rows = 7, per_row = 16" in notice.text for notice in change.notices)


@pytest.mark.parametrize("seatway", [0.35, 0.5])
def test_a_seated_hall_empties_and_nobody_enters_anothers_seatway(read, seatway):
    text = (EXAMPLES / "hall.toml").read_text("utf-8")
    problem = read(text.replace("seatway = 0.4", f"seatway = {seatway}")).problem
    run = simulate(scenario := problem.scenario(0, {}), problem.physics(0, {}), frame_interval=0.5)
    assert len(text.splitlines()) < 25 and len(run.exit_times) == 400
    rows = [shapely.Polygon(ring).bounds for ring in shapely.from_wkt(scenario.area).interiors]
    front, back = min(row[1] for row in rows), max(row[3] for row in rows)
    x, y = np.moveaxis(run.frames.positions, -1, 0)
    for left, right in {(row[0], row[2]) for row in rows}:
        within = (x > left + 0.4) & (x < right - 0.4) & (y > front) & (y < back)
        assert not (within.any(axis=0) & ~((x[0] > left) & (x[0] < right))).any()


def test_a_crowd_with_given_positions_can_be_scaled(read):
    given = [[x, 5.0] for x in range(1, 11)]
    text = f"{PLAN}[crowd]\npositions = {given}"
    for people, on_their_places in ((4, 4), (10, 10), (25, 10)):
        points = place(scenario_of(change := read(text, people=people)), 1).positions + (6, 5)
        assert len(points) == people
        assert (
            shapely.dwithin(shapely.points(points), shapely.multipoints(given), 0.01).sum() == on_their_places
        )
        assert any(notice.kind == "standing" for notice in change.notices) == (people > 10)
    with pytest.raises(InputError, match="enter one by one"):
        read(f"{text}\nentry_times = {list(range(10))}", people=5)
    storey = f'[[storeys]]\nname = "s"\ncopies = 2\nwalkable_area = "{FLOOR}"\npositions = {given}\n'
    stair = '[[staircases]]\nname = "a"\ndoors = ["LINESTRING (0 1, 0 2)"]\nwidth = 1\nstorey_height = 3'
    assert len(place(scenario_of(read(storey + stair, people=6)), 0).positions) == 6


def test_rooms_of_one_name_are_told_apart_by_their_storeys(read):
    room = f'walkable_area = "{FLOOR}"\n[[storeys.rooms]]\nname = "office"\narea = "{FLOOR}"\npeople = 3\n'
    text = f'[[storeys]]\nname = "low"\n{room}aset = 90\n[[storeys]]\nname = "high"\ncopies = 2\n{room}'
    text += '[[storeys.groups]]\nname = "guests"\npeople = 1\nstart_area = "office"\n'
    text += '[[staircases]]\nname = "a"\ndoors = ["LINESTRING (0 1, 0 2)"]\nwidth = 1\nstorey_height = 3'
    change = read(text, delay="pd7974_shop_m1")
    target = change.problem.targets[0]
    assert [room.label for room in rooms_in(target.geometry)] == [
        "low office",
        "high office on high 1",
        "high office on high 2",
    ]
    assert target.assessment == {"rooms": {"low office": 90}} and scenario_of(change).people == 11
    assert any("pd7974_shop_m1_b2" in notice.text for notice in change.notices)


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [("office_m1", 30, 90), ("office_m2_b3", 90, 210), ("shop_m1_b2", 60, 180), ("shop_m2_b3", 120, 300)],
)
def test_pd7974s_rows_have_their_additions(read, name, first, last):
    problem = read(f"{PLAN}[crowd]\npeople = 200", delay=f"pd7974_{name}").problem
    values = problem.physics(0, {})
    starts = [draw(problem.scenario(0, {}), values, seed).starts for seed in range(200)]
    assert np.percentile(starts, [1, 99]) == pytest.approx([first, last], rel=0.03)


def test_no_run_depends_on_the_title_block_or_on_an_aset(read):
    plain = read(ROOM + "people = 5").problem
    titled = read(
        f'{ROOM}people = 5\naset = 60\n[project]\ndate = 2026-01-02\n[assessment]\nlose = "none"'
    ).problem
    assert of_problem(plain) == of_problem(titled) != of_problem(read(ROOM + "people = 6").problem)
    assert titled.targets[0].project == [["date", "2026-01-02"]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ROOM + "people = 5\nseats = 5", "room hall: people and seats each say"),
        (ROOM + "delay = 5", "delay is for its people"),
        (ROOM + "peple = 5", "Did you mean 'people'"),
        (ROOM + "seats = 500", r"only \d+ of 500 seats fit"),
        (ROOM + "seats = {rows = 20, per_row = 5}", "18 m from it"),
        (ROOM + "seats = {rows = 2}", "rows and per_row"),
        (ROOM + "seats = {rows = 2, per_row = 4, seatway = 0.9}", "leaves no seat"),
        (ROOM + "seats = {rows = 3, per_row = 9, seatway = 0.25}", "unreachable"),
        (ROOM + "people = 5\naset = -1", "aset = -1"),
        (ROOM + 'people = 5\nprofile = "imo_impaired_men_1"\nv_d = 1', "a profile has its own speeds"),
        (ROOM + 'people = 5\ntakes_stairs = "no"', "true or false"),
        (f'{PLAN}[[rooms]]\nname = "out"\narea = "{rectangle(20, 0, 30, 5)}"', "outside the walkable area"),
        (f'[geometry]\ndoor_width = 1\n[[rooms]]\nname = "a"\narea = "{FLOOR}"', "rooms lie in a plan"),
        (ROOM + "people = 5\n[assessment]\nsafety_factor = 0.5", "safety_factor = 0.5"),
        (ROOM + "people = 5\n[assessment]\nrooms = 3", "unknown key in"),
        (ROOM + "people = 5\n[project]\nteam = [1]", "team in"),
        (f'{PLAN}refuges.a = "LINESTRING (1 1, 2 2)"\n[crowd]\npeople = 3', "refuge a must be a POLYGON"),
    ],
)
def test_a_flawed_design_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
