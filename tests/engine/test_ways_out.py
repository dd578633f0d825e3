"""Inner doors, refuges, profiles, seats, and storeys of unequal height."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from sim_core import Access, Group, InputError, Scenario, Stair, Staircase, Storey, building, simulate
from sim_core.people.crowd import place
from sim_core.scenario import rectangle
from sim_core.stalls import stranded_in

ORDERLY, BODIES = {"model": "orderly", "speed_spread": 0}, ((0.31, 0),)
# Two rooms, with a near and a far door in the wall between them. The exit is in the left one.
ROOMS = "POLYGON ((0 0, 12 0, 12 12, 0 12, 0 0), (5.9 2, 6.1 2, 6.1 10, 5.9 10, 5.9 2))"
DOORS = (("near", "LINESTRING (6 0, 6 2)"), ("far", "LINESTRING (6 10, 6 12)"))
PLAN, DOOR = rectangle(0, 0, 10, 8), "LINESTRING (10 3, 10 4.5)"
WHEELCHAIR = Group(name="wheelchair", people=1, diameter=0.7, v_d=0.7, takes_stairs=False)
REFUGE = rectangle(8.5, 6.8, 10, 8)


def two_rooms(*access):
    place = {"area": ROOMS, "exits": ("LINESTRING (0 0.5, 0 2)",), "start_area": rectangle(8, 0, 12, 3)}
    return Scenario(**place, people=12, lines=DOORS, access=access, diameters=BODIES)


def two_storeys(groups=(WHEELCHAIR,), on_ground=(), access=(), **upper):
    storeys = [
        Storey(name="ground", walkable_area=PLAN, groups=on_ground),
        Storey(name="upper", walkable_area=PLAN, groups=groups, **upper),
    ]
    staircase = Staircase(name="stair", doors=(DOOR,), width=1.2, storey_height=3.6)
    return building(storeys, [staircase], diameters=BODIES, access=access)


def users(run):
    return {name: len(times) for name, times in run.passages.items()}


@pytest.mark.parametrize("model", ["orderly", "cfsm", "sfm"])
def test_people_walk_round_a_shut_inner_door(model):
    assert users(simulate(two_rooms(), {"model": model})) == {"near": 12, "far": 0}
    assert users(simulate(two_rooms(Access(name="near", closes=0)), {"model": model})) == {
        "near": 0,
        "far": 12,
    }


def test_those_who_are_too_late_for_an_inner_door_turn_to_another():
    run = simulate(two_rooms(Access(name="near", closes=4)), ORDERLY)
    assert run.status == "finished" and 0 < users(run)["near"] < 12 == sum(users(run).values())
    assert run.passages["near"].max() <= 4.1


def test_people_wait_at_the_door_that_opens_first_and_not_at_one_that_never_does():
    for near in (Access(name="near", closes=0), Access(name="near", opens=200)):
        run = simulate(
            two_rooms(near, Access(name="far", opens=30)), ORDERLY | {"delay": 3, "delay_spread": 0.5}
        )
        assert users(run) == {"near": 0, "far": 12} and 30 < run.passages["far"][0] < 32


def test_a_shut_inner_door_sends_people_to_the_other_staircase():
    area = (
        "POLYGON ((0 0, 14.9 0, 14.9 3, 15.1 3, 15.1 0, 20 0, 20 8, 15.1 8, 15.1 4, 14.9 4, 14.9 8, 0 8, 0 "
        "0))"
    )
    lobby = {"lobby": "LINESTRING (15 3, 15 4)"}
    floors = Storey(
        name="floor", walkable_area=area, copies=3, people=4, lines=lobby, start_area=rectangle(12, 0, 14, 8)
    )
    stairs = [
        Staircase(name=name, doors=(f"LINESTRING ({x} 3, {x} 4)",), width=1.2, storey_height=3)
        for name, x in (("east", 20), ("west", 0))
    ]
    run = simulate(
        building([floors], stairs, diameters=BODIES, access=[Access(name="lobby 2", closes=0)]), ORDERLY
    )
    assert [users(run)[f"floor {number} to west"] for number in (1, 2, 3)] == [0, 4, 0]


def test_an_inner_door_has_no_penalty():
    with pytest.raises(InputError, match="only exits and staircases have a penalty"):
        two_rooms(Access(name="near", penalty=5))


def test_who_is_shut_in_is_named_with_their_place():
    assert stranded_in(two_rooms(Access(name="near", closes=0), Access(name="far", opens=99)), ORDERLY) == []
    (group,) = stranded_in(two_rooms(Access(name="near", closes=0), Access(name="far", closes=0)), ORDERLY)
    assert group.people == 12 and group.positions[:, 0].min() > 8


def test_who_takes_no_stairs_goes_to_a_refuge_and_is_not_counted_as_out():
    scenario = two_storeys([Group(name="others", people=15), WHEELCHAIR], refuges={"lobby": REFUGE})
    run = simulate(scenario, ORDERLY, frame_interval=0.2)
    assert run.status == "finished" and len(run.exit_times) == 15 == users(run)["upper to stair"]
    assert run.people.refuge.tolist() == [-1] * 15 + [0] and run.people.exit[-1] == -1
    track = run.frames.positions[:, -1]
    assert shapely.from_wkt(REFUGE).distance(shapely.Point(track[np.isfinite(track[:, 0])][-1])) < 0.5
    assert run.people.exit_time[-1] <= run.clear_times["upper"] and scenario.refuge_names == (
        "lobby on upper",
    )


def test_a_run_waits_for_the_last_to_reach_a_refuge():
    late = replace(WHEELCHAIR, delay=200)
    run = simulate(two_storeys([Group(name="others", people=3), late], refuges={"lobby": REFUGE}), ORDERLY)
    assert run.status == "finished" and run.exit_times[-1] < 60 and 200 < run.clear_times["upper"] < 220


def test_on_the_ground_they_leave_by_the_street_door():
    below = replace(WHEELCHAIR, name="below")
    run = simulate(two_storeys(on_ground=[below], refuges={"lobby": REFUGE}), ORDERLY)
    assert run.people.exit.tolist() == [0, -1]


def test_without_a_refuge_they_are_refused_and_a_refuge_is_lost_with_its_staircase():
    with pytest.raises(InputError, match="wheelchair takes no stairs, so draw a refuge"):
        simulate(two_storeys(), ORDERLY)
    shut = [Access(name="stair", closes=0)]
    assert not stranded_in(two_storeys(refuges={"lobby": REFUGE}, access=shut), ORDERLY)
    (group,) = stranded_in(scenario := two_storeys(refuges={"stair": REFUGE}, access=shut), ORDERLY)
    assert (group.group, group.storey) == ("wheelchair", "upper")
    assert simulate(scenario, ORDERLY).status == "stalled"


def test_within_a_plan_they_keep_off_steps_but_take_a_ramp():
    steps = Stair(area=rectangle(5.5, 0, 6.5, 2), up=(1, 0), speed_up=0.6, speed_down=0.8)
    scenario = replace(two_rooms(), people=1, groups=(WHEELCHAIR,), stairs=(steps,))
    assert users(simulate(scenario, ORDERLY)) == {"near": 0, "far": 1}
    assert users(simulate(replace(scenario, stairs=(replace(steps, ramp=True),)), ORDERLY)) == {
        "near": 1,
        "far": 0,
    }
    both = (steps, replace(steps, area=rectangle(5.5, 10, 6.5, 12)))
    with pytest.raises(InputError, match="has steps"):
        simulate(replace(scenario, stairs=both), ORDERLY)
    run = simulate(replace(scenario, stairs=both, refuges={"corner": rectangle(10, 10, 12, 12)}), ORDERLY)
    assert run.status == "finished" and run.people.refuge.tolist() == [0]


@pytest.mark.parametrize(("up", "span"), [(None, (0.64, 1.06)), (-1, (0.38, 0.64)), (1, (0.29, 0.49))])
def test_a_profile_has_imos_speeds_on_the_level_and_down_and_up(up, span):
    stairs = (Stair(area=rectangle(0, 0, 21, 2), up=(up, 0), speed_up=0.63, speed_down=0.86),) if up else ()
    walker = {
        "people": 1,
        "groups": (Group(name="man", people=1, profile="imo_impaired_men_1", positions=((1, 1),)),),
    }
    scenario = Scenario(
        area=rectangle(0, 0, 21, 2), exits=("LINESTRING (21 0, 21 2)",), stairs=stairs, **walker
    )
    runs = [simulate(scenario, ORDERLY, seed) for seed in range(12)]
    shares = [(run.people.speed[0] - 0.64) / (1.06 - 0.64) for run in runs]
    assert [20 / run.exit_times[0] for run in runs] == pytest.approx(
        np.interp(shares, (0, 1), span), rel=0.04
    )
    assert np.ptp(shares) > 0.5


def test_each_storey_has_flights_of_its_own_height():
    def time_from(storey, heights):
        storeys = [
            Storey(name=str(n), walkable_area=PLAN, positions=[(9, 3.7)] * (n == storey)) for n in range(4)
        ]
        staircase = Staircase(name="stair", doors=(DOOR,), width=1.2, storey_height=heights)
        return simulate(building(storeys, [staircase], diameters=BODIES), ORDERLY).exit_times[0]

    two_metres = 2 * np.hypot(1, 0.279 / 0.178) / 0.86
    assert time_from(1, [3, 5]) == pytest.approx(time_from(1, 3), abs=0.2)
    assert time_from(1, [5, 3]) - time_from(1, 3) == pytest.approx(two_metres, abs=0.4)
    assert time_from(3, [3, 5]) - time_from(3, 3) == pytest.approx(2 * two_metres, abs=0.8)
    with pytest.raises(InputError, match="4 heights, but the staircase climbs only 3"):
        time_from(1, [3, 3, 3, 3])


def test_seats_are_taken_first_and_any_more_people_stand_clear_of_them():
    seats = tuple((x, 1.0) for x in np.arange(0.5, 5, 0.5))

    def crowd(people):
        groups = (Group(name="standing", people=20), Group(name="seated", people=people, positions=seats))
        scenario = Scenario(
            area=rectangle(0, 0, 5, 3),
            exits=("LINESTRING (5 2, 5 3)",),
            people=20 + people,
            groups=groups,
            diameters=BODIES,
        )
        return shapely.points(place(scenario, 0).positions + (2.5, 1.5))

    for people, seated in ((4, 4), (14, 9)):
        assert shapely.dwithin(points := crowd(people), shapely.multipoints(seats), 1e-6).sum() == seated
        assert shapely.minimum_clearance(shapely.multipoints(points)) > 0.3
