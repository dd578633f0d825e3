"""The discrete element crowd model of Lin, Ma and Lo (2016).

Equation numbers are theirs. Units are SI. Bodies are spheres that move in a plane, and walls act
by contact alone.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..engine import Engine
from ..kernels import world as w
from ..kernels.jit import entry, inline, kernel
from ..kernels.links import ONE, ZERO, direction, exp, find_contacts, separate
from ..kernels.motion import may_step, move
from ..kernels.steering import steer
from ..kernels.world import World
from ..model import Model
from ..parameters import FASTEST, TAU, TIME_STEP, WALL_ENDS, Parameter, Values, of_people, table

PARAMETERS = table(
    Parameter("v_d", "m/s", 1.0, "desired speed", 0, 10),
    *of_people(),
    Parameter("A", "N", 300.0, "social force at contact", 0, 1e5),
    Parameter("B", "m", 0.05, "fall-off length of the social force", 0.005, 2),
    Parameter("anisotropy", "", 0.3, "extra weight of people ahead", 0, 1),
    TAU,
    Parameter("mass", "kg", 70.0, "mean body mass", 5, 500),
    Parameter("mass_spread", "", 0.0, "masses are uniform within ± this share", 0, 0.9),
    Parameter("youngs_modulus", "Pa", 5e6, "stiffness of bodies", 1e4, 1e9),
    Parameter("poisson_ratio", "", 0.25, "Poisson ratio of bodies", 0, 0.5),
    Parameter("gamma_n", "1/(m s)", 0.8, "normal damping", 0, 1000),
    Parameter("gamma_t", "1/(m s)", 0.8, "tangential damping", 0, 1000),
    Parameter("friction", "", 0.5, "Coulomb coefficient", 0, 5),
    Parameter("rotation", "", "on", "whether bodies turn", choices=("on", "off")),
    Parameter("cutoff", "m", 1.0, "distance from the centre at which forces end", 0.2, 5),
    WALL_ENDS,
    TIME_STEP,
)
RANGES = {"v_d": "0.6:5", "A": "100:3000:log", "friction": "0:0.6"}

MASS, SPIN, TORQUE = w.OWN_A, w.OWN_B, w.EXTRA_X


class Law(NamedTuple):
    k_n: Any
    k_t: Any
    rotation: Any
    A: Any
    B: Any
    anisotropy: Any
    gamma_n: Any
    gamma_t: Any
    friction: Any
    v_d: Any
    tau: Any
    cutoff: Any


@kernel
def social_forces(world: World, law: Law) -> None:
    """Eq. 2: A e^(overlap/B) (1 + φ cos β), β being the angle from one's aim to the other person."""
    clock, people, links = world.clock, world.people, world.links
    nx, ny, reach, overlap = links[w.NX], links[w.NY], links[w.REACH], links[w.OVERLAP]
    strength, memory = links[w.LINK_FX], links[w.MEMORY]
    for k in range(clock.links):
        nx[k], ny[k], distance = direction(nx[k], ny[k])
        overlap[k] = reach[k] - distance
        strength[k] = law.A * exp(overlap[k] / law.B) if distance < law.cutoff else ZERO
        memory[k] *= np.float32(overlap[k] > 0)
    fx, fy, aim_x, aim_y = people[w.FX], people[w.FY], people[w.AIM_X], people[w.AIM_Y]
    for i in range(clock.people + 1):
        fx[i] = fy[i] = people[TORQUE, i] = 0
    for i in range(clock.people):
        sum_x = sum_y = ZERO
        for k in range(world.places[w.PAIRS_FROM, i], world.places[w.PAIRS_FROM, i + 1]):
            j, n_x, n_y = world.ends[w.SECOND, k], nx[k], ny[k]
            on_i = strength[k] * (ONE - law.anisotropy * (aim_x[i] * n_x + aim_y[i] * n_y))
            on_j = strength[k] * (ONE + law.anisotropy * (aim_x[j] * n_x + aim_y[j] * n_y))
            sum_x, sum_y = sum_x + on_i * n_x, sum_y + on_i * n_y
            fx[j] -= on_j * n_x
            fy[j] -= on_j * n_y
        fx[i] += sum_x
        fy[i] += sum_y


@inline
def _reduced(first: float, other: float) -> float:
    """ab/(a + b). A wall's mass and radius are infinite, which the ghost stores as 0."""
    return first * other / (first + other) if other > 0 else first


@kernel
def contact_forces(world: World, law: Law, dt: Any) -> None:
    """Eqs. 3, 4 and 6: Hertz contact, a tangential spring within the Coulomb limit, and its torque."""
    people, links = world.people, world.links
    vx, vy, radius = people[w.VX], people[w.VY], people[w.RADIUS]
    for c in range(world.clock.contacts):
        k = world.ends[w.CONTACT, c]
        i, j = world.ends[w.FIRST, k], world.ends[w.SECOND, k]
        nx, ny, overlap = links[w.NX, k], links[w.NY, k], links[w.OVERLAP, k]
        alpha = math.sqrt(overlap * _reduced(radius[i], radius[j]))
        mass = _reduced(people[MASS, i], people[MASS, j])
        dvx, dvy = vx[i] - vx[j], vy[i] - vy[j]
        normal = alpha * (law.k_n * overlap - mass * law.gamma_n * (dvx * nx + dvy * ny))

        slip = dvy * nx - dvx * ny - people[SPIN, i] * radius[i] - people[SPIN, j] * radius[j]
        stretch = links[w.MEMORY, k] + slip * dt
        damping = mass * law.gamma_t * slip
        tangential, limit = -alpha * (law.k_t * stretch + damping), law.friction * abs(normal)
        if abs(tangential) > limit:
            tangential = math.copysign(limit, tangential)
            stretch = (-tangential / alpha - damping) / law.k_t
        links[w.MEMORY, k] = stretch

        force_x, force_y = normal * nx - tangential * ny, normal * ny + tangential * nx
        people[w.FX, i] += force_x
        people[w.FY, i] += force_y
        people[w.FX, j] -= force_x
        people[w.FY, j] -= force_y
        people[TORQUE, i] -= radius[i] * tangential
        people[TORQUE, j] -= radius[j] * tangential


@kernel
def accelerate(world: World, law: Law, dt: Any) -> None:
    """Eqs. 1 and 5, with the inertia 2/5 m r² of a sphere."""
    people, mass, pace, count = world.people, world.people[MASS], world.people[w.PACE], world.clock.people
    for axis in range(2):
        v, aim, force = people[w.VX + axis], people[w.AIM_X + axis], people[w.FX + axis]
        for i in range(count):
            v[i] += dt * ((law.v_d * pace[i] * aim[i] - v[i]) / law.tau + force[i] / mass[i])
    spin, torque, radius = people[SPIN], people[TORQUE], people[w.RADIUS]
    for i in range(count):
        spin[i] += law.rotation * dt * torque[i] / (np.float32(0.4) * mass[i] * radius[i] * radius[i])


@entry
def advance(world: World, law: Law, longest_step: float, spring_rate: float, until: float) -> None:
    """Velocity Verlet (Eqs. 7 to 11). The step shortens with the stiffest contact."""
    clock = world.clock
    while may_step(world, until):
        steer(world)
        separate(world)
        social_forces(world, law)
        deepest = find_contacts(world)
        contact_forces(world, law, np.float32(clock.step))
        step = min(longest_step, 0.4 / math.sqrt(spring_rate * math.sqrt(deepest)))
        accelerate(world, law, np.float32((clock.step + step) / 2))
        move(world, step)


def _begin(p: Values, world: World, rng: np.random.Generator) -> None:
    count = world.clock.people
    world.people[MASS, :count] = p["mass"] * (1 + p["mass_spread"] * rng.uniform(-1, 1, count))


def engine(p: Values, radius: float) -> Engine:
    modulus, poisson = p["youngs_modulus"], p["poisson_ratio"]
    k_n = 2 * modulus / (3 * (1 + poisson) * (1 - poisson))
    k_t = 2 * modulus / ((1 + poisson) * (2 - poisson))
    numbers = {**p, "k_n": k_n, "k_t": k_t, "rotation": p["rotation"] == "on"}
    law = Law(*(np.float32(numbers[name]) for name in Law._fields))
    # ω² of the tangential spring, which is the fastest, is spring_rate · √overlap.
    spring_rate = 3.5 * k_t * math.sqrt(radius) / (p["mass"] * (1 - p["mass_spread"]))
    social = 0.1 * math.sqrt(p["mass"] * p["B"] / max(p["A"], 1))
    fastest = p["v_d"] * (1 + FASTEST * p["speed_spread"])
    step = min(0.001, social, 0.2 * p["B"] / max(fastest, 1), p["time_step"] or math.inf)
    return Engine(advance, (law, step, spring_rate), np.float32, p["cutoff"], begin=partial(_begin, p))


MODEL = Model(parameters=PARAMETERS, engine=engine, ranges=RANGES)
