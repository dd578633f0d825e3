from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely.affinity import rotate

from benchmarks.buildings import BODIES, DESIGN, ORDERLY, generated_and_flat, office, steady_flow
from sim_core import Access, Group, InputError, Scenario, Staircase, Storey, building, simulate
from sim_core.navigation.door_width import with_inner_width
from sim_core.navigation.layout import layout_of
from sim_core.scenario import rectangle
from sim_core.simulation import check_pairing

HALL = {"area": rectangle(0, 0, 20, 6), "exits": ("LINESTRING (0 2, 0 3)", "LINESTRING (20 2, 20 3)")}
HALL |= {"exit_names": ("west", "east"), "people": 60, "diameters": BODIES}


def users(scenario, values=ORDERLY):
    result = simulate(scenario, values, 1)
    assert result.status == "finished"
    return {
        name: result.people.exit_time[result.people.exit == n] for n, name in enumerate(scenario.exit_names)
    }


@pytest.mark.parametrize("model", ["orderly", "cfsm", "sfm"])
def test_an_office_empties_and_everybody_is_counted_once(model):
    result = simulate(office(4, people=20), {"model": model}, 3)
    assert result.status == "finished" and len(result.exit_times) == 80
    for storey in ("office 1", "office 2", "office 3"):
        doors = np.concatenate([result.passages[f"{storey} to {name}"] for name in ("east", "west")])
        assert len(doors) == 20 and result.clear_times[storey] == pytest.approx(doors.max(), abs=1.5)
    assert max(result.clear_times.values()) < result.exit_times[-1]


@pytest.mark.slow
@settings(max_examples=12)
@given(
    copies=st.integers(1, 4),
    widths=st.lists(st.floats(0.8, 2.2), min_size=1, max_size=3),
    angle=st.floats(0, 360),
    ends=st.sampled_from(["street", "inside"]),
    values=st.sampled_from([ORDERLY, DESIGN | {"exit_choice": "quickest", "delay": 5, "delay_spread": 0.5}]),
)
def test_random_buildings_empty(copies, widths, angle, ends, values):
    def turned(text):
        return rotate(shapely.from_wkt(text), angle, (0, 0)).wkt

    plan = turned("POLYGON ((0 0, 16 0, 16 10, 0 10, 0 0), (6 3, 9 3, 9 6, 6 6, 6 3))")
    doors = ("LINESTRING (16 4, 16 5)", "LINESTRING (0 5, 0 4)", "LINESTRING (7 10, 8 10)")
    storeys = [
        Storey(
            name="ground", walkable_area=plan, people=5, exits={"main": turned("LINESTRING (7 0, 8.5 0)")}
        ),
        Storey(name="upper", walkable_area=plan, people=25, copies=copies),
    ]
    staircases = [
        Staircase(name=f"stair {n}", doors=(turned(doors[n]),), width=width, storey_height=3, ends=ends)
        for n, width in enumerate(widths)
    ]
    assert simulate(building(storeys, staircases, diameters=BODIES), values, copies).status == "finished"


def test_seams_neither_speed_nor_slow_a_queue():
    both = generated_and_flat(1.2, 120)
    generated, flat = (np.mean([steady_flow(own, ORDERLY, seed) for seed in range(6)]) for own in both)
    assert generated == pytest.approx(flat, rel=0.03)


def test_shortcuts_are_for_buildings_and_large_crowds_unless_stated():
    def takes_them(scenario, values):
        return check_pairing(scenario, ORDERLY | values, None).slack > 0

    small, large = (Scenario(**HALL | {"people": people}) for people in (60, 500))
    assert [takes_them(each, {}) for each in (small, large, office(2, people=5))] == [False, True, True]
    assert takes_them(small, {"shortcuts": 1}) and not takes_them(office(2), {"shortcuts": 0})
    assert not takes_them(office(2), {"parameter_set": "first"})


@pytest.mark.parametrize("values", [ORDERLY, DESIGN])
def test_shortcuts_leave_the_flow_down_a_staircase(values):
    generated, _ = generated_and_flat(1.2, 120)
    without, with_them = (
        np.mean([steady_flow(generated, values | {"shortcuts": choice}, seed) for seed in range(6)])
        for choice in (0, 1)
    )
    assert with_them == pytest.approx(without, rel=0.02) and with_them != without


def test_with_shortcuts_nobody_leaves_the_floor_jumps_or_starts_early():
    scenario, values = office(3, people=60), DESIGN | {"delay": 5, "delay_spread": 0.5}
    result = simulate(scenario, values, 1, frame_interval=0.1, timed=True)
    frames, outlines = result.frames, layout_of(scenario).outlines
    assert (result.exit_times == simulate(scenario, values, 1).exit_times).all()
    is_inside = frames.times[:, None] < result.people.exit_time
    assert shapely.contains_xy(shapely.union_all(outlines).buffer(0.01), frames.positions[is_inside]).all()
    strides = np.linalg.norm(np.diff(frames.positions, axis=0), axis=-1)
    assert np.nanmax(strides) < 0.25
    set_off = frames.times[(strides > 1e-4).argmax(axis=0) + 1] - result.people.waiting
    assert set_off.min() > 0 and np.median(set_off) < 0.3


def test_a_lone_walker_takes_the_time_of_the_flights():
    def time_down(speed):
        staircase = Staircase(
            name="s", doors=("LINESTRING (4 1, 4 2)",), width=1.2, storey_height=3, speed_down=speed
        )
        plan = rectangle(0, 0, 4, 4)
        storeys = [
            Storey(name="low", walkable_area=plan, copies=3),
            Storey(name="top", walkable_area=plan, positions=[(2, 2)]),
        ]
        run = simulate(
            building(storeys, [staircase], diameters=BODIES), ORDERLY | {"speed_spread": 0, "noise": 0}
        )
        return run.exit_times[0], 6 * staircase.flight + 0.3

    (slow, length), (quick, _) = time_down(0.4), time_down(0.8)
    assert slow - quick == pytest.approx(length * (1 / 0.4 - 1 / 0.8), rel=0.05)


def test_a_penalty_moves_the_divide_by_half_its_walk():
    """At 1.4 m/s, 5 s are 7 m: the divide moves from 10 m to 6.5 m."""
    places = [(x + 0.25, 2.5) for x in range(20)]
    hall = Scenario(
        **HALL | {"people": 20}, start="given", positions=places, access=(Access(name="west", penalty=5),)
    )
    assert len(users(hall, ORDERLY | {"speed_spread": 0})["west"]) == 7


def test_an_exit_is_used_only_while_it_is_open():
    closing = users(Scenario(**HALL, access=(Access(name="west", closes=5),)))
    assert 0 < len(closing["west"]) < 20 and closing["west"].max() < 5.1
    late = users(Scenario(**HALL, access=(Access(name="west", opens=200), Access(name="east", closes=0))))
    assert len(late["west"]) == 60 and 200 < late["west"].min() < 202
    shut = tuple(Access(name=name, closes=3) for name in ("west", "east"))
    assert simulate(Scenario(**HALL, access=shut), ORDERLY).status == "stalled"


@pytest.mark.parametrize("access", [{"penalty": 60}, {"closes": 0}])
def test_a_staircase_is_penalised_or_shut_like_an_exit(access):
    found = users(office(3, people=20, access=(Access(name="west", **access),)))
    assert len(found["west"]) == 0 and len(found["east"]) >= 40


def test_routes_go_by_time_so_a_slow_staircase_is_avoided():
    plan, doors = rectangle(0, 0, 10, 6), {"west": "LINESTRING (0 2, 0 3)", "east": "LINESTRING (10 2, 10 3)"}
    storeys = [Storey(name="ground", walkable_area=plan), Storey(name="top", walkable_area=plan, people=20)]
    staircases = [
        Staircase(name=name, doors=(doors[name],), width=1.2, storey_height=4, speed_down=speed)
        for name, speed in (("west", 0.25), ("east", 0.9))
    ]
    assert len(users(building(storeys, staircases, diameters=BODIES))["east"]) == 20


def test_a_group_is_sent_to_its_own_staircase():
    scenario = office(3, people=20)
    sent = replace(scenario, groups=(scenario.groups[0], Group(name="office", people=40, exit="west")))
    assert len(users(sent)["west"]) >= 40


def test_what_cannot_be_built_is_refused():
    plan, door = rectangle(0, 0, 8, 8), "LINESTRING (8 2, 8 3)"
    two = [Storey(name="ground", walkable_area=plan), Storey(name="top", walkable_area=plan, people=3)]
    stair = Staircase(name="s", doors=(door,), width=1, storey_height=3)
    for storeys, staircases, cause in (
        ([replace(two[1], copies=100), two[0]], [stair], "from 1 to 100"),
        (two, [], "neither an exit nor a door"),
        (two, [replace(stair, doors=("LINESTRING (4 2, 4 3)",))], "none of the doors lies in a wall"),
        (two, [replace(stair, serves=("attic",))], "attic"),
        (two, [stair, stair], "named 's'"),
    ):
        with pytest.raises(InputError, match=cause):
            building(storeys, staircases)


@pytest.mark.parametrize("width", [0.6, 1.0, 2.4])
def test_an_inner_door_takes_any_width(width):
    rooms = shapely.union_all([shapely.box(0, 0, 5, 6), shapely.box(5.2, 0, 9, 6), shapely.box(4, 2, 6, 3)])
    area, line = map(shapely.from_wkt, with_inner_width(rooms.wkt, "LINESTRING (5.1 2, 5.1 3)", width))
    assert area.area == pytest.approx(rooms.area + 0.2 * (width - 1)) and line.length == pytest.approx(width)
    with pytest.raises(InputError, match="jamb to jamb"):
        with_inner_width(rooms.wkt, "LINESTRING (2 2, 2 3)", width)


def test_a_field_covers_only_the_floor_that_it_serves():
    plan = "POLYGON ((0 0, 60 0, 60 40, 0 40, 0 0))"
    stairs = [
        Staircase(name=str(x), doors=(f"LINESTRING ({x} 0, {x + 1} 0)",), width=1.2, storey_height=3)
        for x in (5, 25, 45)
    ]
    scenario = building([Storey(name="floor", walkable_area=plan, copies=6, people=1)], stairs)
    one_storey = (1 + len(stairs)) * 600 * 400  # a grid for each route
    assert one_storey < layout_of(scenario).field(True).signs.size < 1.3 * one_storey


def test_a_staircase_may_have_its_doors_by_storey():
    east, west = "LINESTRING (10 2, 10 3)", "LINESTRING (0 4, 0 5)"
    plan = "POLYGON ((0 0, 10 0, 10 6, 0 6, 0 0))"
    storeys = [
        Storey(name="ground", walkable_area=plan, exits={"main": "LINESTRING (4 0, 6 0)"}),
        Storey(name="upper", walkable_area=plan, copies=2, people=10),
    ]
    sizes = {"name": "stair", "width": 1.2, "storey_height": 3, "ends": "inside"}
    stair = Staircase(doors={"ground": [west], "upper": [east]}, **sizes)
    run = simulate(building(storeys, [stair]), {"model": "orderly"})
    assert run.status == "finished" and len(run.passages["upper 2 to stair"]) == 10

    beyond = Storey(name="upper", walkable_area="POLYGON ((10 0, 20 0, 20 6, 10 6, 10 0))", people=10)
    with pytest.raises(InputError, match="not on the same side"):
        building([storeys[0], beyond], [Staircase(doors=[east], **sizes)])
