"""The collision-free speed model of Tordeux, Chraibi and Seyfried (2016), with a remedy for deadlocks.

It is of first order: a person takes a direction, and the speed that keeps their time gap to whoever is
ahead. Units are SI. In the formulas d is a distance between centres, l the sum of two radii, and u the
unit vector to the other body or to the wall.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..engine import Engine
from ..kernels import world as w
from ..kernels.cells import column_at, row_at
from ..kernels.jit import entry, kernel
from ..kernels.lanes import WIDTH, append_where, indices, load, store
from ..kernels.links import direction, is_hidden, of_first, of_second, separate, unsigned
from ..kernels.motion import may_step, move
from ..kernels.seams import seen_from, views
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
    is_in_the_way,
    repulsion_range,
    repulsions,
    turn_from_neighbours,
    waver,
)
from ..kernels.steering import steer
from ..kernels.world import World
from ..model import Model
from ..parameters import Parameter, Values, of_people, table
from ..people.time_gaps import deal_time_gaps

PARAMETERS = table(
    Parameter("v_d", "m/s", 1.4, "mean desired speed", 0, 10),
    *of_people(speed_spread=0.15),
    Parameter("time_gap", "s", 0.5, "time kept to the person ahead, in the middle of the queue", 0.05, 3),
    Parameter("gap_growth", "", 0.0, "log of the time gap at 90% of the queue over that at 10%", -2, 2),
    Parameter("A", "", 3.0, "repulsion of a neighbour at contact", 0, 100),
    Parameter("B", "m", 0.12, "fall-off length of that repulsion", 0.01, 0.5),
    Parameter("wall_A", "", 0.7, "repulsion of a wall at contact", 0, 100),
    Parameter("wall_B", "m", 0.1, "fall-off length of that repulsion", 0.01, 0.5),
    Parameter("anisotropy", "", 0.5, "share of the repulsion that is not felt from behind", 0, 1),
    Parameter("noise", "", 0.1, "standard deviation of the wavering in direction", 0, 1),
    Parameter("least_speed", "m/s", 0.02, "speed at which the blocked still shuffle", 0, 0.2),
    Parameter("time_step", "s", None, "shortens the automatic time step", 1e-6, 0.05),
    Parameter("parameter_set", "", None, "a published set", choices=("jupedsim",)),
)
RANGES = {"time_gap": "0.1:1.5:log", "gap_growth": "-0.2:1.5", "v_d": "1.1:1.7"}
DENSITY_RANGES = {"B": "0.02:0.4:log"}
DIAMETER = 0.36  # m

# The defaults of JuPedSim 1.4, which has none of our additions. Its bodies are 0.4 m across.
PUBLISHED_SETS = {
    "jupedsim": {"v_d": 1.2, "time_gap": 1.0, "A": 8.0, "B": 0.1, "wall_A": 5.0, "wall_B": 0.02}
    | dict.fromkeys(("speed_spread", "gap_growth", "anisotropy", "noise", "least_speed"), 0.0)
}

LONGEST_STEP = 0.03  # s


class Law(NamedTuple):
    v_d: Any
    A: Any
    B: Any
    wall_A: Any
    wall_B: Any
    anisotropy: Any
    noise: Any
    least_speed: Any
    diameter: Any  # of the widest body


@kernel
def choose_directions(world: World, law: Law) -> None:
    """e = unit(e₀ + noise - Σ repulsion · w · u), with w = 1 for walls."""
    clock, people, links = world.clock, world.people, world.links
    first = world.ends[w.FIRST]
    aim_x, aim_y, ex, ey = people[w.AIM_X], people[w.AIM_Y], people[DIRECTION_X], people[DIRECTION_Y]
    nx, ny, repulsion = links[w.NX], links[w.NY], links[REPULSION]
    draw = int(clock.time / WAVERING + 1e-6)
    for i in range(clock.people):
        waver_x, waver_y = waver(people[NOISE_KEY, i], draw)
        ex[i], ey[i] = aim_x[i] + law.noise * waver_x, aim_y[i] + law.noise * waver_y
    for k in range(0, clock.pairs, WIDTH):
        on_first, on_second = felt_shares(law.anisotropy, aims_of_pairs(world, k), load(nx, k), load(ny, k))
        store(links[ON_FIRST], k, load(repulsion, k) * on_first)
        store(links[ON_SECOND], k, load(repulsion, k) * on_second)
    turn_from_neighbours(world)
    for k in range(np.uint32(clock.pairs), np.uint32(clock.links)):
        ex[first[k]] += repulsion[k] * nx[k]
        ey[first[k]] += repulsion[k] * ny[k]
    for i in range(clock.people):
        ex[i], ey[i], _ = direction(ex[i], ey[i])


@kernel
def list_pairs_in_the_way(world: World) -> Any:
    """List the pairs of whom one is in the other's way, and return how many they are."""
    clock, links, ends = world.clock, world.links, world.ends
    ex, ey, count = world.people[DIRECTION_X], world.people[DIRECTION_Y], unsigned(0)
    for k in range(0, clock.pairs, WIDTH):
        n_x, n_y = load(links[w.NX], k), load(links[w.NY], k)
        gap, reach = -load(links[w.OVERLAP], k), load(links[w.REACH], k)
        stops_first = is_in_the_way(of_first(world, ex, k), of_first(world, ey, k), -n_x, -n_y, gap, reach)
        stops_second = is_in_the_way(of_second(world, ex, k), of_second(world, ey, k), n_x, n_y, gap, reach)
        is_pair = (indices(k) < clock.pairs) & (load(ends[w.SECOND], k) != clock.people)
        count = append_where(is_pair & (stops_first | stops_second), k, ends[CANDIDATES], count)
    return count


@kernel
def find_gaps(world: World, count: Any) -> None:
    """s, the least gap along e, among the first `count` pairs that CANDIDATES lists."""
    people, links, ends = world.people, world.links, world.ends
    ex, ey, gaps = people[DIRECTION_X], people[DIRECTION_Y], people[GAP]
    nx, ny, reach, overlaps = links[w.NX], links[w.NY], links[w.REACH], links[w.OVERLAP]
    for i in range(world.clock.people):
        gaps[i] = w.FAR
    for n in range(count):
        k = ends[CANDIDATES, n]
        i, j, gap = ends[w.FIRST, k], ends[w.SECOND, k], -overlaps[k]
        gaps[i] = min(gaps[i], gap_along(ex[i], ey[i], -nx[k], -ny[k], gap, reach[k]))
        gaps[j] = min(gaps[j], gap_along(ex[j], ey[j], nx[k], ny[k], gap, reach[k]))


@kernel
def look_further(world: World, i: int, gap: Any, diameter: Any) -> Any:
    """Person i's gap, if it is less than `gap`, from the cells ahead and not from the lists."""
    clock, people, cells = world.clock, world.people, world.cells
    x, y, radius = people[w.X], people[w.Y], people[w.RADIUS]
    e_x, e_y = people[DIRECTION_X, i], people[DIRECTION_Y, i]
    ahead_x, ahead_y = e_x * (gap + diameter), e_y * (gap + diameter)
    aside = diameter + clock.drift  # the cells hold people where they were listed
    for view in range(views(world, i, gap + diameter + aside)):
        here_x, here_y = seen_from(world, i, view)
        low = column_at(world, here_x + min(ahead_x, 0) - aside)
        high = column_at(world, here_x + max(ahead_x, 0) + aside)
        low_row = row_at(world, here_y + min(ahead_y, 0) - aside)
        for row in range(low_row, row_at(world, here_y + max(ahead_y, 0) + aside) + 1):
            for j in range(cells[row * clock.columns + low], cells[row * clock.columns + high + 1]):
                u_x, u_y, distance = direction(x[j] - here_x, y[j] - here_y)
                found = gap_along(e_x, e_y, u_x, u_y, distance - radius[i] - radius[j], radius[i] + radius[j])
                if found < gap and j != i and not is_hidden(world, i, j, view):
                    gap = found
    return gap


@kernel
def choose_speeds(world: World, law: Law) -> None:
    """v = min(v_d, max(least speed, s/T)).

    In a queue the lists hold whoever is in the way. Lists that reached as far as a free walker looks
    would be three times as long, so the few who need to look further do that themselves.
    """
    people, listed = world.people, np.float32(world.clock.cutoff) - law.diameter
    for i in range(world.clock.people):
        time_gap = people[TIME_GAP, i]
        gap = min(people[GAP, i], law.v_d * people[w.PACE, i] * time_gap)
        if gap > listed:
            gap = look_further(world, i, gap, law.diameter)
        speed = max(min(law.least_speed, law.v_d * people[w.PACE, i]), gap / time_gap)
        people[w.VX, i], people[w.VY, i] = speed * people[DIRECTION_X, i], speed * people[DIRECTION_Y, i]


@entry
def advance(world: World, law: Law, step: float, until: float) -> None:
    """Explicit Euler. All move at once."""
    while may_step(world, until):
        steer(world)
        separate(world)
        repulsions(world, law)
        choose_directions(world, law)
        find_gaps(world, list_pairs_in_the_way(world))
        choose_speeds(world, law)
        move(world, step)


def engine(p: Values, radius: float) -> Engine:
    law = Law(*(np.float32({**p, "diameter": 2 * radius}[name]) for name in Law._fields))
    step = min(LONGEST_STEP, p["time_gap"] / 12, p["time_step"] or math.inf)
    cutoff = 2 * radius + max(repulsion_range(p["A"], p["B"]), repulsion_range(p["wall_A"], p["wall_B"]), 0.3)
    return Engine(advance, (law, step), np.float32, cutoff, begin=partial(deal_time_gaps, p))


MODEL = Model(
    parameters=PARAMETERS,
    engine=engine,
    ranges=RANGES,
    density_ranges=DENSITY_RANGES,
    sets=PUBLISHED_SETS,
    diameter=DIAMETER,
    for_orderly=True,
)
