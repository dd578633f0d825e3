"""One person pushing through a crowd: Metivet, Pastorello and Peyla, EPL 121, 54003 (2018).

Equation numbers are theirs. Motion is overdamped with η = 1, so forces are speeds (m/s) and
F₀ = v_d. Person 0 moves, and alone can leave. The others hold their place or, as fans, close in.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..engine import Engine
from ..kernels import world as w
from ..kernels.jit import compile_once, entry, kernel
from ..kernels.links import ZERO, direction, separate, sum_forces
from ..kernels.motion import may_step, move
from ..kernels.steering import steer
from ..kernels.world import World
from ..model import Model
from ..parameters import TIME_STEP, Parameter, Values, table

PARAMETERS = table(
    Parameter("v_d", "m/s", 1.0, "free speed of the moving person", 0.01, 10),
    Parameter("T", "", math.inf, "softness of the crowd, F₀/(2 k_R R)", 0.01, may_be_infinite=True),
    Parameter("stiffness", "", 0.65, "contact stiffness, k_C R/F₀", 0.01, 1000),
    Parameter("strategy", "", "push", "how the moving person steers", choices=("push", "avoid")),
    Parameter("psi", "", 0.0, "speed of fans towards the moving person, over v_d", 0, 1),
    Parameter("noise", "", 0.1, "noise on the moving person, over F₀", 0, 1),
    TIME_STEP,
)

HOME_X, HOME_Y = w.OWN_A, w.OWN_B
# The moving person has no home, and keeps the chosen detour and the time of the next choice there.
DETOUR, NEXT_CHOICE = w.OWN_A, w.OWN_B


class Law(NamedTuple):
    speed: Any
    k_contact: Any
    k_retraction: Any
    fan_speed: Any
    noise: Any
    radius: Any
    avoids: Any


@kernel
def contact_forces(world: World, law: Law) -> None:
    """Eq. 2: k_C · overlap along n, without friction."""
    links = world.links
    nx, ny, reach, fx, fy = links[w.NX], links[w.NY], links[w.REACH], links[w.LINK_FX], links[w.LINK_FY]
    for k in range(world.clock.links):
        n_x, n_y, distance = direction(nx[k], ny[k])
        push = law.k_contact * max(reach[k] - distance, ZERO)
        fx[k], fy[k] = push * n_x, push * n_y


@kernel
def emptiest_detour(world: World, mover: int, radius: float) -> float:
    """The one of 180 directions within ±60° of the aim that has least body on the next two diameters.

    Ties go to the straightest.
    """
    people = world.people
    aim = math.atan2(people[w.AIM_Y, mover], people[w.AIM_X, mover])
    best, least = 0.0, math.inf
    for ray in range(180):
        detour = (ray // 2 + 0.5) * (1 - 2 * (ray % 2)) * math.pi / 3 / 89.5
        along_x, along_y, covered = math.cos(aim + detour), math.sin(aim + detour), 0.0
        for i in range(world.clock.people):
            dx, dy = people[w.X, i] - people[w.X, mover], people[w.Y, i] - people[w.Y, mover]
            half_chord_squared = people[w.RADIUS, i] ** 2 - (dy * along_x - dx * along_y) ** 2
            if half_chord_squared > 0 and i != mover:
                ahead, half = dx * along_x + dy * along_y, math.sqrt(half_chord_squared)
                covered += max(0.0, min(ahead + half, 5 * radius) - max(ahead - half, radius))
        if covered < least:
            best, least = detour, covered
        if least == 0:
            break
    return best


@kernel
def crowd_velocities(world: World, law: Law, mover: int) -> None:
    """Eqs. 1, 3 and 4: contacts, the spring to one's place, and a fan's pull towards the star."""
    people = world.people
    star_x, star_y = people[w.X, mover], people[w.Y, mover]
    ahead_x, ahead_y, star_radius = people[w.AIM_X, mover], people[w.AIM_Y, mover], people[w.RADIUS, mover]
    for i in range(world.clock.people):
        x, y = people[w.X, i], people[w.Y, i]
        to_x, to_y, distance = direction(star_x - x, star_y - y)
        pull = law.fan_speed
        if distance <= people[w.RADIUS, i] + star_radius:
            pull *= max(-(to_x * ahead_x + to_y * ahead_y), ZERO)
        people[w.VX, i] = people[w.FX, i] + pull * to_x - law.k_retraction * (x - people[HOME_X, i])
        people[w.VY, i] = people[w.FY, i] + pull * to_y - law.k_retraction * (y - people[HOME_Y, i])


@entry
def advance(world: World, law: Law, step: float, until: float) -> None:
    """Explicit Euler. The noise is a Wiener process whose unit of time is R/v_d."""
    clock, people, mover = world.clock, world.people, 0
    while may_step(world, until):
        if mover >= clock.people or people[w.ID, mover] != 0:  # sorting has moved them
            mover = 0
            while mover < clock.people and people[w.ID, mover] != 0:
                mover += 1
            if mover == clock.people:
                return
        steer(world)
        separate(world)
        contact_forces(world, law)
        sum_forces(world)
        crowd_velocities(world, law, mover)
        if law.avoids and clock.time >= people[NEXT_CHOICE, mover]:
            people[DETOUR, mover] = emptiest_detour(world, mover, law.radius)
            people[NEXT_CHOICE, mover] += 4 * law.radius / law.speed
        angle = math.atan2(people[w.AIM_Y, mover], people[w.AIM_X, mover]) + people[DETOUR, mover]
        noise = law.noise * math.sqrt(law.speed * law.radius / step)
        people[w.VX, mover] = law.speed * math.cos(angle) + people[w.FX, mover] + np.random.normal(0, noise)
        people[w.VY, mover] = law.speed * math.sin(angle) + people[w.FY, mover] + np.random.normal(0, noise)
        move(world, step)


@entry
def _seed_noise(seed: int) -> None:
    np.random.seed(seed)  # numba's generator, of which each thread has its own


def _begin(world: World, rng: np.random.Generator) -> None:
    world.people[[HOME_X, HOME_Y], 1:] = world.people[[w.X, w.Y], 1:]
    compile_once(_seed_noise, 0)
    _seed_noise(int(rng.integers(2**32)))


def engine(p: Values, radius: float) -> Engine:
    speed = p["v_d"]
    k_contact, k_retraction = p["stiffness"] * speed / radius, speed / (2 * radius * p["T"])
    law = Law(
        speed=np.float32(speed),
        k_contact=np.float32(k_contact),
        k_retraction=np.float32(k_retraction),
        fan_speed=np.float32(p["psi"] * speed),
        noise=np.float32(p["noise"]),
        radius=np.float32(radius),
        avoids=np.float32(p["strategy"] == "avoid"),
    )
    # Euler is stable below 2/(6 k_C + k_R) in a packed crowd.
    step = min(0.05 * radius / speed, 1 / (6 * k_contact + k_retraction), 0.01, p["time_step"] or math.inf)
    return Engine(advance, (law, step), np.float32, max(2 * radius, 0.25), begin=_begin, leavers=1)


MODEL = Model(parameters=PARAMETERS, engine=engine)
