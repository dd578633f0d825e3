from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from naive import frames_of
from scipy.spatial import KDTree

import calib
from sim_core import Scenario, Stair, corridor, room, simulate
from sim_core.engine import populate
from sim_core.kernels import world as w
from sim_core.models import orderly, resolve
from sim_core.scenario import rectangle
from sim_core.settling import prepare
from sim_core.steady_state import corridor_at, steady_speed

ORDERLY = {"model": "orderly"}
PLAIN = ORDERLY | {"noise": 0, "dodge": 0, "speed_spread": 0}
RADIUS = orderly.DIAMETER / 2
BODIES = {"diameters": ((orderly.DIAMETER, 0),)}


def naive_velocities(x, aims, p, period, half_width):
    """All pairs, no lists, float64. Aims along the walls ask for no berth."""
    velocities, time_gap, look = np.zeros_like(x), p["time_gap"], p["look_ahead"]
    apart, opposed = x - x[:, None], (1 - aims @ aims.T) / 2
    apart[..., 0] -= period * np.rint(apart[..., 0] / period)
    distance, lefts = np.hypot(*apart.T) + np.diag(np.full(len(x), np.inf)), aims[:, ::-1] * [-1, 1]
    ahead, aside = np.einsum("ijk,ik->ij", apart, aims), np.einsum("ijk,ik->ij", apart, lefts)
    is_seen = (ahead > 0) & (ahead < p["least_headway"] + p["v_d"] * time_gap + 2 * look)
    q = np.maximum(1 - (aside / p["look_aside"]) ** 2, 0) * is_seen
    weight = q * np.exp(-ahead / look)
    headway = look * np.log1p(1 / (((1 - opposed) * q * weight).sum(axis=1) + 1e-30))
    stream = np.clip((headway - p["least_headway"]) / time_gap, 0, p["v_d"])
    for i, (aim, left) in enumerate(zip(aims, lefts, strict=True)):
        u, gaps = apart[i] / distance[i][:, None], distance[i] - 2 * RADIUS
        e = aim + p["sidestep"] * left * ((opposed[i] * weight[i]) @ np.where(aside[i] > -0.1, -1, 1))
        strength = np.maximum(p["A"] * np.exp(-gaps / p["B"]) - 0.1, 0) * (1 - opposed[i])
        strength *= 1 - p["anisotropy"] + p["anisotropy"] * np.maximum(u @ aim, 0)
        push = (strength * (1 + p["make_way"] * (stream - stream[i]) / p["v_d"])) @ u
        e -= (push @ left) * left + p["hold_back"] * (push @ aim) * aim
        wall_gaps = {side: half_width - side * x[i, 1] - RADIUS for side in (-1, 1)}
        e[1] -= sum(
            side * max(p["wall_A"] * np.exp(-gap / p["wall_B"]) - 0.1, 0) for side, gap in wall_gaps.items()
        )
        e -= min(e @ aim, 0) * aim
        e /= np.hypot(*e)

        in_the_way = (apart[i] @ e >= 0) & (np.abs(apart[i] @ (-e[1], e[0])) <= 2 * RADIUS)
        has_to_wait = (ahead[i] >= 0) | (opposed[i] > 0) | (not p["right_of_way"])
        gap = gaps[in_the_way & has_to_wait].min(initial=np.inf)
        shuffle = p["shuffle"] * (1 - p["patience"] * (1 - stream[i] / p["v_d"]))
        velocities[i] = e * max(min(stream[i], 3 * gap / time_gap), shuffle / time_gap)
        velocities[i] += p["firmness"] * np.minimum(gaps, 0) @ u
        velocities[i, 1] = np.clip(velocities[i, 1], -wall_gaps[-1] / 0.15, wall_gaps[1] / 0.15)
    return velocities


@given(
    seed=st.integers(0, 999),
    density=st.floats(0.3, 4),
    time_gap=st.floats(0.5, 1.5),
    law=st.sampled_from([None, "first"]),
)
def test_a_step_is_the_naive_one_even_on_lists_that_have_aged(seed, density, time_gap, law):
    p = resolve(PLAIN | {"time_gap": time_gap, "parameter_set": law})
    scenario = corridor(density=density, width=3, length=12, counterflow=0.3, **BODIES)
    engine = orderly.engine(p, RADIUS)
    world = populate(scenario, prepare(scenario, seed), engine, open_ends=False)
    engine.begin(world, np.random.default_rng(0))

    def rows(*which):
        people = world.people[:, : scenario.people]
        return people[list(which)].T[np.argsort(people[w.ID])].astype(float)

    engine.advance(world, *engine.arguments, 16 * orderly.LOOK_INTERVAL - 1e-3)
    expected = naive_velocities(rows(w.X, w.Y), rows(w.HEADING_X, w.HEADING_Y), p, period=12, half_width=1.5)
    engine.advance(world, *engine.arguments, world.clock.time + 1e-9)
    np.testing.assert_allclose(rows(w.VX, w.VY), expected, atol=5e-3)


def test_an_endless_file_keeps_the_time_gap():
    scenario, places = corridor(density=0.1, width=10, length=20), [(x, 5) for x in range(20)]
    p = resolve(PLAIN | {"time_gap": 2, "A": 0})
    frames = frames_of(scenario, p, places, np.zeros((20, 2)), 5, radius=RADIUS)
    assert frames.velocities[-1, :, 0] == pytest.approx((1 - p["least_headway"]) / 2, rel=0.01)


def flow_of(run):
    times = run.exit_times
    return 0.6 * len(times) / (times[8 * len(times) // 10] - times[2 * len(times) // 10])


def flow(scenario, values=ORDERLY):
    return flow_of(simulate(scenario, values))


def test_a_corridor_passes_fewer_than_a_door_and_a_stair_fewer_still():
    door = room(door_width=1.8, people=200, room_width=10, room_depth=10, **BODIES)
    area = shapely.box(0, 0, 10, 10) | shapely.box(10, 4.1, 20, 5.9)
    place = {
        "area": area.wkt,
        "exits": ("LINESTRING (20 4.1, 20 5.9)",),
        "start_area": rectangle(0, 0, 10, 10),
    }
    stair = Stair(area=rectangle(11, 4, 19, 6), up=(-1, 0), speed_up=1.4, speed_down=1.4)
    level, down = (Scenario(**place, people=200, stairs=own, **BODIES) for own in ((), (stair,)))
    assert flow(door) > 1.2 * flow(level) > 1.2 * 1.4 * flow(down, ORDERLY | {"stair_gap": 2})


def test_a_crowd_behind_a_wall_slows_nobody():
    area = shapely.box(0, 0, 20, 6) - shapely.box(0, 3, 18, 3.02)
    scenario = Scenario(area=area.wkt, exits=("LINESTRING (20 0, 20 6)",), people=4)
    places = [(5, 2.84), *((x, 3.18) for x in (5.2, 5.6, 6))]
    frames = frames_of(
        scenario, PLAIN | {"wall_A": 0, "time_gap": 2}, places, np.zeros((4, 2)), 0.02, radius=RADIUS
    )
    assert np.hypot(*frames.velocities[-1, 0]) == pytest.approx(1.4)


@pytest.mark.parametrize(("beside", "is_hidden"), [(0, True), (5, False)])
def test_a_wall_hides_the_stream_however_far_it_is_from_both(beside, is_hidden):
    area = shapely.box(0, 0, 20, 10) - shapely.box(10, 1, 10.02, 4)
    scenario = Scenario(area=area.wkt, exits=("LINESTRING (20 0, 20 10)",), people=2, **BODIES)
    p = resolve(PLAIN | {"time_gap": 4})
    engine, crowd = orderly.engine(p, RADIUS), prepare(scenario, 0)
    positions = np.array([(-2, beside - 2.5), (2, beside - 2.5)])  # from the plan's middle
    world = populate(scenario, replace(crowd, positions=positions), engine, open_ends=False)
    engine.begin(world, np.random.default_rng(0))
    world.people[w.HEADING_X, :2] = 1
    engine.advance(world, *engine.arguments, 1e-9)
    speed = 1.4 if is_hidden else (4 - p["least_headway"]) / 4
    assert world.people[w.VX, 0] == pytest.approx(speed, rel=0.01)


@given(seed=st.integers(0, 10**6), width=st.floats(0.45, 0.8), length=st.sampled_from([0, 0.2, 2]))
def test_narrow_doors_never_deadlock_and_bodies_keep_out_of_walls(seed, width, length):
    scenario = room(door_width=width, door_length=length, people=30, room_width=5, room_depth=5, **BODIES)
    result = simulate(scenario, ORDERLY, seed, frame_interval=0.5)
    inside = result.frames.positions[result.frames.positions[..., 0] < 5]
    walls = shapely.from_wkt(scenario.area).boundary - shapely.from_wkt(scenario.exits[0]).buffer(1e-3)
    assert (
        result.status == "finished" and shapely.distance(walls, shapely.points(inside)).min() > RADIUS - 0.02
    )


@pytest.mark.parametrize("name", ["counterflow_360_250", "junction_240_050", "corridor_240_190"])
def test_real_places_that_the_defaults_were_not_fitted_to(name):
    target, of_crowd = calib.load_target(name), {"time_gap": 0.7, "least_headway": 0.4, "gap_growth": 0.24}
    runs = [simulate(target.scenario(), ORDERLY | of_crowd, seed).exit_times for seed in range(4)]
    time = np.mean([times[target.counts[-3] - 1] - times[0] for times in runs])
    assert time == pytest.approx(target.times[-3], rel=0.18)


def test_a_crush_creeps_forwards():
    assert 0 < steady_speed(corridor_at(6, 4, ORDERLY, **BODIES), ORDERLY, 0, 10) < 0.2


def test_the_first_law_keeps_the_digits_of_its_release():
    scenario = calib.load_target("barracks").scenario(ORDERLY)
    for name, last_out in (("first", 119.10186990157511), ("first_design", 261.86318938633923)):
        assert simulate(scenario, ORDERLY | {"parameter_set": name}, 1).exit_times[-1] == last_out


def first_direction(area, exit_line, start, values):
    """The velocity with which a lone walker sets off, as an angle from the x axis (degrees)."""
    scenario = Scenario(area=area.wkt, exits=(exit_line,), people=1, **BODIES)
    frames = frames_of(scenario, PLAIN | values, [start], np.zeros((1, 2)), 0.02, radius=RADIUS)
    return np.degrees(np.arctan2(*frames.velocities[-1, 0, ::-1]))


def test_a_wall_ahead_turns_the_aim_by_the_berth_however_it_is_drawn():
    hall, door = shapely.box(0, 0, 10, 10), "LINESTRING (10 4.5, 10 5.5)"
    start, goal = np.array([8.5, 7.5]), np.array([10, 5.2])
    aim = (goal - start) / np.hypot(*(goal - start))
    straight = np.degrees(np.arctan2(*aim[::-1]))
    turn = np.degrees(np.arctan(resolve(ORDERLY)["berth"] * (1 - 1.5 / 2.6) * aim[0]))
    assert first_direction(hall, door, start, {"berth": 0}) == pytest.approx(straight, abs=0.1)
    for area in (hall, shapely.segmentize(hall, 0.25)):
        assert first_direction(area, door, start, {}) == pytest.approx(straight - turn, abs=0.1)


def test_an_eager_crowd_stands_closer_and_its_bodies_stay_apart():
    def nearest_neighbours(least_headway):
        scenario = calib.load_target("entrance_560_low").scenario()
        run = simulate(scenario, ORDERLY | {"least_headway": least_headway}, frame_interval=5)
        crowds = [points[np.isfinite(points[:, 0])] for points in run.frames.positions[2:8]]
        return np.concatenate([KDTree(points).query(points, 2)[0][:, 1] for points in crowds])

    eager, calm = nearest_neighbours(0.05), nearest_neighbours(0.5)
    assert np.median(eager) < 0.85 * np.median(calm) and eager.min() > 0.6 * orderly.DIAMETER


def test_halving_the_step_leaves_the_flow_at_the_narrowest_entrance():
    scenario = calib.load_target("corner_240_050").scenario()
    usual, fine = (
        np.mean([flow_of(simulate(scenario, ORDERLY | {"time_step": step}, seed)) for seed in range(30)])
        for step in (orderly.LONGEST_STEP, orderly.LONGEST_STEP / 2)
    )
    assert fine == pytest.approx(usual, rel=0.02)
