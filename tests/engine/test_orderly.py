from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from naive import frames_of

import calib
from sim_core import Scenario, Stair, corridor, room, simulate
from sim_core.engine import populate
from sim_core.kernels import world as w
from sim_core.models import orderly, resolve
from sim_core.scenario import rectangle
from sim_core.settling import prepare
from sim_core.steady_state import corridor_at, steady_speed

ORDERLY = {"model": "orderly"}
PLAIN = ORDERLY | {"noise": 0, "speed_spread": 0}
RADIUS = orderly.DIAMETER / 2
BODIES = {"diameters": ((orderly.DIAMETER, 0),)}


def naive_velocities(x, aims, p, period, half_width):
    """All pairs, no lists, float64."""
    velocities, time_gap, look = np.zeros_like(x), p["time_gap"], p["look_ahead"]
    for i, aim in enumerate(aims):
        apart, opposed = np.delete(x, i, axis=0) - x[i], (1 - np.delete(aims, i, axis=0) @ aim) / 2
        apart[:, 0] -= period * np.rint(apart[:, 0] / period)
        distance, left = np.hypot(*apart.T), np.array([-aim[1], aim[0]])
        ahead, aside, u = apart @ aim, apart @ left, apart / distance[:, None]
        is_seen = (ahead > 0) & (ahead < p["least_headway"] + p["v_d"] * time_gap + 2 * look)
        q = np.maximum(1 - (aside / p["look_aside"]) ** 2, 0) * is_seen
        weight = q * np.exp(-ahead / look)
        headway = look * np.log1p(1 / (((1 - opposed) * q) @ weight + 1e-30))

        e = aim + p["sidestep"] * left * ((opposed * weight) @ np.where(aside > -0.1, -1, 1))
        strength = np.maximum(p["A"] * np.exp((2 * RADIUS - distance) / p["B"]) - 0.1, 0) * (1 - opposed)
        e -= (strength * (1 - p["anisotropy"] + p["anisotropy"] * np.maximum(u @ aim, 0))) @ u
        wall_gaps = {side: half_width - side * x[i, 1] - RADIUS for side in (-1, 1)}
        e[1] -= sum(
            side * max(p["wall_A"] * np.exp(-gap / p["wall_B"]) - 0.1, 0) for side, gap in wall_gaps.items()
        )
        e -= min(e @ aim, 0) * aim
        e /= np.hypot(*e)

        in_the_way = (apart @ e >= 0) & (np.abs(apart @ (-e[1], e[0])) <= 2 * RADIUS)
        gap = (distance[in_the_way] - 2 * RADIUS).min(initial=np.inf)
        way = max(min(headway - p["least_headway"], 3 * gap), p["shuffle"])
        velocities[i] = e * min(p["v_d"], way / time_gap)
        velocities[i, 1] = np.clip(velocities[i, 1], -wall_gaps[-1] / 0.15, wall_gaps[1] / 0.15)
    return velocities


@given(seed=st.integers(0, 999), density=st.floats(0.3, 4), time_gap=st.floats(0.5, 1.5))
def test_a_step_is_the_naive_one_even_on_lists_that_have_aged(seed, density, time_gap):
    p = resolve(PLAIN | {"time_gap": time_gap})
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


def flow(scenario, values=ORDERLY):
    times = simulate(scenario, values).exit_times
    return 0.6 * len(times) / (times[8 * len(times) // 10] - times[2 * len(times) // 10])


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


@pytest.mark.parametrize("name", ["counterflow_360_250", "junction_240_100", "corridor_240_190"])
def test_real_places_that_the_defaults_were_not_fitted_to(name):
    target = calib.load_target(name)
    times = simulate(target.scenario(), ORDERLY).exit_times
    assert times[target.counts[-3] - 1] - times[0] == pytest.approx(target.times[-3], rel=0.18)


def test_a_crush_creeps_forwards():
    assert 0 < steady_speed(corridor_at(6, 4, ORDERLY, **BODIES), ORDERLY, 0, 10) < 0.2
