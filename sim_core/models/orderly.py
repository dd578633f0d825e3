"""A speed model for people who do not push, for doors, corridors, junctions, counterflow and stairs.

As in the collision-free speed model, a person turns away from others and keeps a time gap. But they keep it
to the stream ahead, and not just to the nearest body. So they close up where the stream thins out, as it does
behind a door, and a corridor passes fewer than a door of its width.

Units are SI. The symbols are those of kernels/speed_models.py.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..engine import Engine
from ..kernels import world as w
from ..kernels.berth import give_berth, look_at_walls
from ..kernels.jit import entry, inline, kernel
from ..kernels.lanes import WIDTH, append_where, indices, load, store
from ..kernels.links import ONE, ZERO, direction, exp, of_first, of_second, separate, settle_links, unsigned
from ..kernels.motion import may_step, move
from ..kernels.speed_models import (
    CANDIDATES,
    DIRECTION_X,
    DIRECTION_Y,
    GAP,
    NOISE_KEY,
    ON_FIRST,
    ON_SECOND,
    REPULSION,
    TIME_GAP,
    WAVERING,
    aims_of_pairs,
    felt_shares,
    gap_along,
    opposition,
    repulsion_range,
    repulsions,
    turn_from_neighbours,
    waver,
)
from ..kernels.steering import steer
from ..kernels.streams import CROWDING, SIDESTEP, SIGHT, look_at_streams
from ..kernels.world import World
from ..model import Model
from ..parameters import Parameter, Values, of_people, table
from ..people.time_gaps import deal_time_gaps

PARAMETERS = table(
    Parameter("v_d", "m/s", 1.4, "mean desired speed", 0, 10),
    *of_people(speed_spread=0.15),
    Parameter("time_gap", "s", 0.72, "time kept to the stream ahead, in the middle of the queue", 0.05, 5),
    Parameter("least_headway", "m", 0.38, "headway at which the stream stands; eager crowds keep less", 0, 1),
    Parameter("gap_growth", "", 0.0, "log of the time gap at 90% of the queue over that at 10%", -2, 2),
    Parameter("stair_gap", "", 1.3, "time gap on a stair over that on the level", 0.2, 5),
    Parameter("wall_gap", "", 0.0, "share by which the time gap grows beside a wall", 0, 10),
    Parameter("look_ahead", "m", 0.723, "length over which people ahead cease to count", 0.05, 2),
    Parameter("look_aside", "m", 0.419, "distance to each side at which they cease to count", 0.1, 1.5),
    Parameter("berth", "", 1.26, "turn of the aim away from a wall ahead", 0, 3),
    Parameter("sidestep", "", 3.81, "turn away from somebody who comes head on", 0, 10),
    Parameter("dodge", "", 1.1, "standard deviation of the wavering of somebody who meets another", 0, 3),
    Parameter("A", "", 1.49, "repulsion of a neighbour at contact", 0, 100),
    Parameter("B", "m", 0.355, "fall-off length of that repulsion", 0.01, 0.6),
    Parameter("wall_A", "", 1.05, "repulsion of a wall at contact", 0, 100),
    Parameter("wall_B", "m", 0.229, "fall-off length of that repulsion", 0.01, 0.6),
    Parameter("anisotropy", "", 0.5, "share of the repulsion that is not felt from behind", 0, 1),
    Parameter("make_way", "", 1.26, "growth of the repulsion with the neighbour's lead in speed", 0, 3),
    Parameter("hold_back", "", 0.0, "share of the repulsion that also acts along the aim", 0, 1),
    Parameter("noise", "", 0.655, "standard deviation of the wavering of somebody who is held up", 0, 2),
    Parameter("least_noise", "", 0.645, "share of that for somebody who is hardly held up", 0, 1),
    Parameter("shuffle", "m", 0.11, "way that the blocked still make in one time gap", 0, 0.3),
    Parameter("patience", "", 1.0, "share of that way which is given up where the stream stands", 0, 1),
    Parameter("right_of_way", "", 1, "1 if of two who converge only the one behind waits", 0, 1, whole=True),
    Parameter("firmness", "1/s", 4.0, "speed at which bodies part, over their overlap", 0, 6),
    Parameter(
        "shortcuts", "", None, "1 to compute slow changes less often, as in buildings", 0, 1, whole=True
    ),
    Parameter("time_step", "s", None, "shortens the automatic time step", 1e-6, 0.05),
    Parameter(
        "parameter_set",
        "",
        None,
        "SFPE's design flows; or the first release's law, with its defaults or its design values",
        choices=("design", "first", "first_design"),
    ),
)
RANGES = {"time_gap": "0.2:2.5:log", "gap_growth": "-0.2:1.5", "v_d": "1.1:1.7"}
DENSITY_RANGES = {"least_headway": "0.05:0.6"}
DIAMETER = 0.31  # m

# The law as it was first released, whose crowds were half as dense as real ones. Stored fits rest on it.
_FIRST = (
    dict.fromkeys(("berth", "dodge", "make_way", "patience", "right_of_way", "firmness", "shortcuts"), 0)
    | {"hold_back": 1.0, "least_headway": 0.25, "look_ahead": 0.67, "look_aside": 0.6, "sidestep": 1.8}
    | {"A": 1.7, "B": 0.45, "wall_A": 1.8, "wall_B": 0.3, "noise": 0.74, "least_noise": 0.2}
)
SETS = {
    # Searched for SFPE's flows at doors and on stairs of 0.9 to 2.4 m, and for a standing queue near
    # Weidmann's 5.4 people/m². SFPE's boundary layer is `wall_gap`.
    "design": {name: PARAMETERS[name].default for name in _FIRST}
    | {"v_d": 1.2, "time_gap": 0.965, "least_headway": 0.22, "gap_growth": 0.0, "stair_gap": 1.0}
    | {"wall_gap": 0.66, "look_ahead": 0.42, "look_aside": 0.76, "wall_A": 0.35, "wall_B": 0.35}
    | {"A": 1.9, "noise": 0.42, "least_noise": 0.34, "choosers": 0.3},
    "first": _FIRST | {"time_gap": 0.57},
    "first_design": _FIRST
    | {"v_d": 1.2, "time_gap": 0.89, "gap_growth": 0.0, "stair_gap": 1.11, "wall_gap": 0.8}
    | {"look_ahead": 0.26, "look_aside": 0.56, "wall_A": 0.75, "wall_B": 0.38, "choosers": 0.3},
}

LONGEST_STEP = 0.04  # s; with a longer one, people pass the narrowest doors more quickly
LOOK_INTERVAL = 0.12  # s between two looks at the stream
CALM_GAP = 0.9  # s; a crowd that keeps this gap moves so gently that two steps for each look will do
CREEPING: Any = np.float32(
    0.1
)  # m/s on the level; quicker people at a door would miss the one ahead walking off
FAINT: Any = np.float32(0.1)  # repulsions are lowered by this, so that they end without a jump
CONTACT_GAP: Any = np.float32(1 / 3)  # of the time gap; so much is always kept to the nearest body
FREE_NOISE: Any = np.float32(0.2)  # share of the noise that is left to a free walker
ONSET: Any = np.float32(4)  # how steeply that share rises to least_noise, as they are held up
HEAD_ON: Any = np.float32(0.75)  # from this opposition on, neither of two has the right of way
WALL_TIME: Any = np.float32(0.15)  # s; nobody nears a wall faster than their gap over this

STREAM_SPEED, KEPT_GAP = w.EXTRA_Y, w.SPARE
_ADDED_BY_WALL = w.LINK_FY  # that row is free until directions are chosen
_FORWARDS = GAP  # and that one until gaps are found


class Law(NamedTuple):
    v_d: Any
    stair_gap: Any
    wall_gap: Any
    look_ahead: Any
    look_aside: Any
    least_headway: Any
    berth: Any
    sidestep: Any
    dodge: Any
    A: Any
    B: Any
    wall_A: Any
    wall_B: Any
    anisotropy: Any
    make_way: Any
    hold_back: Any
    noise: Any
    least_noise: Any
    shuffle: Any
    patience: Any
    right_of_way: Any
    firmness: Any
    shortcuts: Any


@kernel
def adapt_time_gaps(world: World, law: Law) -> None:
    """T = time gap · (stair_gap · steepness, on a stair) · (1 + wall_gap · Σ_walls e^((r - d)/wall_B))."""
    clock, people = world.clock, world.people
    overlaps, added = world.links[w.OVERLAP], world.links[_ADDED_BY_WALL]
    walls = range(np.uint32(clock.pairs), np.uint32(clock.links if law.wall_gap > 0 else 0))
    for i in range(clock.people):
        people[KEPT_GAP, i] = ONE
    for k in walls:  # apart, so that this loop vectorises
        added[k] = law.wall_gap * max(exp(overlaps[k] / law.wall_B) - FAINT, ZERO)
    for k in walls:
        people[KEPT_GAP, world.ends[w.FIRST, k]] += added[k]
    for i in range(clock.people):
        on_stair = people[w.STEEPNESS, i] * law.stair_gap
        people[KEPT_GAP, i] *= people[TIME_GAP, i] * (on_stair if on_stair > 0 else ONE)


@kernel
def set_sights(world: World, law: Law) -> None:
    """People look 2 look_ahead beyond the headway at which they would walk freely."""
    people = world.people
    for i in range(world.clock.people):
        free_headway = law.least_headway + law.v_d * people[w.PACE, i] * people[KEPT_GAP, i]
        people[SIGHT, i] = free_headway + np.float32(2) * law.look_ahead


@kernel
def rest_eyes(world: World, look: int) -> None:
    """Where the stream changes slowly, people skip looks in turn, and then have no SIGHT.

    A creeping queue halves the looks, and so do steps, on which all keep one pace.
    """
    people = world.people
    for i in range(world.clock.people):
        is_on_steps = people[w.STEEPNESS, i] > 0
        is_creeping = people[STREAM_SPEED, i] < CREEPING * (1 + is_on_steps)
        if (look + int(people[w.ID, i])) & ((1 << (is_on_steps + is_creeping)) - 1):
            people[SIGHT, i] = ZERO


@kernel
def follow_streams(world: World, law: Law) -> None:
    """min(v_d, (h - least_headway)/T), with the headway h = R ln(1 + 1/crowding).

    In an endless file h is the distance between people. Where the file ends, it is more.
    """
    people = world.people
    for i in range(world.clock.people):
        headway = law.look_ahead * math.log(ONE + ONE / (people[CROWDING, i] + np.float32(1e-30)))
        speed = (headway - law.least_headway) / people[KEPT_GAP, i]
        people[STREAM_SPEED, i] = min(law.v_d * people[w.PACE, i], max(speed, ZERO))


@inline
def _held_up(world: World, law: Law, i: int) -> Any:
    """From 0 for a free walker to 1 where the stream stands."""
    return ONE - world.people[STREAM_SPEED, i] / (law.v_d * world.people[w.PACE, i] + np.float32(1e-9))


@kernel
def weigh_repulsions(world: World, law: Law) -> None:
    """What i feels of j is repulsion · (1 - o) · w · (1 + make_way (vⱼ - vᵢ)/v_d), by the streams' speeds.

    So people make room for whoever is quicker, and close up to a queue that is slower than they are.
    """
    links, speeds = world.links, world.people[STREAM_SPEED]
    steepness = law.make_way / (law.v_d + np.float32(1e-9))
    for k in range(0, world.clock.pairs, WIDTH):
        aims = aims_of_pairs(world, k)
        strength = load(links[REPULSION], k) * (ONE - opposition(aims[0], aims[1], aims[2], aims[3]))
        on_first, on_second = felt_shares(law.anisotropy, aims, load(links[w.NX], k), load(links[w.NY], k))
        lead = steepness * (of_second(world, speeds, k) - of_first(world, speeds, k))
        store(links[ON_FIRST], k, strength * on_first * (ONE + lead))
        store(links[ON_SECOND], k, strength * on_second * (ONE - lead))


@kernel
def choose_directions(world: World, law: Law) -> None:
    """e = unit(e₀ + noise + sidestep - Σ repulsion · u), less any part against e₀.

    Repulsions act across e₀, and only the stream slows. Were they to cancel e₀, what is left of e would
    flip from side to side with each step, and the flow through a narrow door would depend on the step.
    """
    clock, people, links = world.clock, world.people, world.links
    aim_x, aim_y, ex, ey = people[w.AIM_X], people[w.AIM_Y], people[DIRECTION_X], people[DIRECTION_Y]
    first, repulsion, draw = world.ends[w.FIRST], links[REPULSION], int(clock.time / WAVERING + 1e-6)
    for i in range(clock.people):
        held_up = _held_up(world, law, i)
        noise = law.noise * max(held_up, min(law.least_noise, FREE_NOISE + ONSET * held_up))
        noise += law.dodge * min(abs(people[SIDESTEP, i]), ONE)
        left, (waver_x, waver_y) = law.sidestep * people[SIDESTEP, i], waver(people[NOISE_KEY, i], draw)
        ex[i], ey[i] = (
            aim_x[i] + noise * waver_x - left * aim_y[i],
            aim_y[i] + noise * waver_y + left * aim_x[i],
        )
        people[_FORWARDS, i] = ex[i] * aim_x[i] + ey[i] * aim_y[i]
    for k in range(clock.links):
        repulsion[k] = max(repulsion[k] - FAINT, ZERO)
    weigh_repulsions(world, law)
    turn_from_neighbours(world)
    for k in range(np.uint32(clock.pairs), np.uint32(clock.links)):
        i = first[k]
        left = repulsion[k] * (links[w.NY, k] * aim_x[i] - links[w.NX, k] * aim_y[i])
        ex[i] -= left * aim_y[i]
        ey[i] += left * aim_x[i]
    for i in range(clock.people):
        forwards = ex[i] * aim_x[i] + ey[i] * aim_y[i]
        excess = min(forwards, (ONE - law.hold_back) * (forwards - people[_FORWARDS, i]))
        ex[i], ey[i], _ = direction(ex[i] - excess * aim_x[i], ey[i] - excess * aim_y[i])


@kernel
def list_near_pairs(world: World) -> Any:
    """The few whose gap is small enough to slow anybody. Returns how many they are."""
    clock, people = world.clock, world.people
    widest, count = ZERO, unsigned(0)
    for i in range(clock.people):
        widest = max(widest, people[STREAM_SPEED, i] * people[KEPT_GAP, i])
    widest *= np.float32(1.01) * CONTACT_GAP  # with room for rounding
    for k in range(0, clock.pairs, WIDTH):
        is_near = (-load(world.links[w.OVERLAP], k) < widest) & (indices(k) < clock.pairs)
        count = append_where(is_near, k, world.ends[CANDIDATES], count)
    return count


@kernel
def mind_bodies(world: World, law: Law, count: Any) -> None:
    """Find s, the least gap along e, among the first `count` pairs that CANDIDATES lists.

    Of two people, the one who is ahead along the sum of their aims does not wait for the other, so no arch
    forms. Bodies that overlap part at the speed firmness · (l - d), with which v begins.
    """
    people, links, ends = world.people, world.links, world.ends
    ex, ey, gaps, vx, vy = people[DIRECTION_X], people[DIRECTION_Y], people[GAP], people[w.VX], people[w.VY]
    aim_x, aim_y = people[w.AIM_X], people[w.AIM_Y]
    for i in range(world.clock.people):
        gaps[i], vx[i], vy[i] = w.FAR, ZERO, ZERO
    for n in range(count):
        k = ends[CANDIDATES, n]
        i, j, gap, reach = ends[w.FIRST, k], ends[w.SECOND, k], -links[w.OVERLAP, k], links[w.REACH, k]
        n_x, n_y = links[w.NX, k], links[w.NY, k]
        lead = law.right_of_way * ((aim_x[i] + aim_x[j]) * n_x + (aim_y[i] + aim_y[j]) * n_y)
        lead *= np.float32(opposition(aim_x[i], aim_y[i], aim_x[j], aim_y[j]) < HEAD_ON)
        i_leads, j_leads = np.float32(w.FAR) * np.float32(lead > 0), np.float32(w.FAR) * np.float32(lead < 0)
        gaps[i] = min(gaps[i], gap_along(ex[i], ey[i], -n_x, -n_y, gap, reach) + i_leads)
        gaps[j] = min(gaps[j], gap_along(ex[j], ey[j], n_x, n_y, gap, reach) + j_leads)
        if gap < 0:
            push_x, push_y = -law.firmness * gap * n_x, -law.firmness * gap * n_y
            vx[i], vy[i], vx[j], vy[j] = vx[i] + push_x, vy[i] + push_y, vx[j] - push_x, vy[j] - push_y


@kernel
def choose_speeds(world: World, law: Law) -> None:
    """v += e · max(shuffle (1 - patience · held up)/T, min(the stream's speed, s/(CONTACT_GAP · T)))."""
    people = world.people
    for i in range(world.clock.people):
        time_gap, shuffle = people[KEPT_GAP, i], law.shuffle * (ONE - law.patience * _held_up(world, law, i))
        speed = min(people[STREAM_SPEED, i], people[GAP, i] / (CONTACT_GAP * time_gap))
        speed = max(speed, min(shuffle / time_gap, law.v_d * people[w.PACE, i]))
        people[w.VX, i] += speed * people[DIRECTION_X, i]
        people[w.VY, i] += speed * people[DIRECTION_Y, i]


@kernel
def keep_off_walls(world: World) -> None:
    """v·u ≤ (d - r)/WALL_TIME, so that bodies slide along a wall, and leave one that they overlap."""
    clock, links, vx, vy = world.clock, world.links, world.people[w.VX], world.people[w.VY]
    for k in range(np.uint32(clock.pairs), np.uint32(clock.links)):
        i, n_x, n_y = world.ends[w.FIRST, k], links[w.NX, k], links[w.NY, k]
        excess = max(links[w.OVERLAP, k] / WALL_TIME - vx[i] * n_x - vy[i] * n_y, ZERO)
        vx[i] += excess * n_x
        vy[i] += excess * n_y


@entry
def advance(world: World, law: Law, step: float, look_interval: float, until: float) -> None:
    """Explicit Euler. All move at once. With shortcuts, the lists and their links hold for two looks."""
    clock = world.clock
    while may_step(world, until):
        steer(world)
        look, since_look = divmod(clock.time + 1e-6, look_interval)
        is_looking = since_look < step
        if law.berth > 0:
            if is_looking:
                look_at_walls(world)
            give_berth(world, law.berth)
        separate(world)
        if law.shortcuts and not clock.links_are_settled:
            settle_links(world)
        repulsions(world, law)
        adapt_time_gaps(world, law)
        if is_looking:
            set_sights(world, law)
            if law.shortcuts:
                follow_streams(world, law)
                rest_eyes(world, int(look))
            look_at_streams(world, law)
        follow_streams(world, law)
        choose_directions(world, law)
        mind_bodies(world, law, list_near_pairs(world))
        choose_speeds(world, law)
        keep_off_walls(world)
        move(world, step)
        if law.shortcuts and clock.time + 1e-6 >= clock.listed_at + 2 * look_interval:
            clock.stale = True


def engine(p: Values, radius: float) -> Engine:
    law = Law(*(np.float32(p[name] or 0) for name in Law._fields))
    usual = min(LONGEST_STEP, p["time_gap"] / 12)
    look_interval = LOOK_INTERVAL * usual / LONGEST_STEP
    if law.shortcuts and p["time_gap"] * math.exp(-abs(p["gap_growth"]) / 2) >= CALM_GAP:
        usual = look_interval / 2
    step = min(usual, p["time_step"] or math.inf)
    reaches = (p["A"], p["B"]), (max(p["wall_A"], 1), p["wall_B"])
    ranges = (repulsion_range(*reach, float(FAINT)) for reach in reaches)
    cutoff = 2 * radius + max(*ranges, 0.5)
    slack, begin = (cutoff - 2 * radius) / 4 if law.shortcuts else 0.0, partial(deal_time_gaps, p)
    return Engine(advance, (law, step, look_interval), np.float32, cutoff, begin=begin, slack=slack)


MODEL = Model(
    parameters=PARAMETERS,
    engine=engine,
    ranges=RANGES,
    density_ranges=DENSITY_RANGES,
    sets=SETS,
    earlier_defaults=("first",),
    diameter=DIAMETER,
    for_orderly=True,
)
