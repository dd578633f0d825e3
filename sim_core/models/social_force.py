"""The escape-panic social force model (Helbing, Farkas and Vicsek, Nature 407, 2000).

Equation numbers are those of Sticco, Frank and Dorso, arXiv:2007.06651. Units are SI.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..engine import Engine
from ..kernels import world as w
from ..kernels.jit import entry, inline, kernel
from ..kernels.links import ONE, ZERO, direction, exp, find_contacts, separate, sum_forces
from ..kernels.motion import may_step, move
from ..kernels.steering import steer
from ..kernels.world import World
from ..model import Model
from ..parameters import FASTEST, TAU, TIME_STEP, WALL_ENDS, Parameter, Values, of_people, table

PARAMETERS = table(
    Parameter("k_n", "kg/s²", 1.2e5, "body stiffness", 0, 1e8),
    Parameter("k_t", "kg/(m s)", 2.4e5, "sliding friction", 0, 1e8),
    Parameter("v_d", "m/s", 1.34, "desired speed", 0, 10),
    *of_people(),
    Parameter("A", "N", 2000.0, "social force at contact", 0, 1e5),
    Parameter("B", "m", 0.08, "fall-off length of the social force", 0.005, 2),
    TAU,
    Parameter("mass", "kg", 80.0, "body mass", 5, 500),
    Parameter("cutoff", "m", 0.88, "distance from the centre at which forces end", 0.2, 5),
    Parameter("wall_k_n", "kg/s²", None, "stiffness against walls; unset: k_n", 0, 1e8),
    Parameter("wall_k_t", "kg/(m s)", None, "friction on walls; unset: k_t", 0, 1e8),
    WALL_ENDS,
    Parameter("integrator", "", "fast", "time stepping", choices=("fast", "reference")),
    TIME_STEP,
    Parameter(
        "parameter_set",
        "",
        None,
        "a published set",
        choices=("helbing", "li", "haghani", "lee", "frank", "tang", "sticco"),
    ),
)
RANGES = {"k_n": "1e3:3e5:log", "k_t": "3e4:3e6:log", "v_d": "0.5:5"}
DENSITY_RANGES = {"A": "200:6000:log"}

# Table 1 of arXiv:2007.06651.
PUBLISHED_SETS = {
    "helbing": {"A": 2000.0, "B": 0.08, "k_n": 1.2e5, "k_t": 2.4e5, "tau": 0.5},
    "li": {"A": 998.0, "B": 0.08, "k_n": 819.0, "k_t": 510.0, "tau": 0.5},
    "haghani": {"A": 2000.0, "B": 0.08, "k_n": 1.2e5, "k_t": 5500.0, "tau": 0.12},
    "lee": {"A": 2600.0, "B": 0.012, "k_n": 750.0, "k_t": 3000.0, "tau": 0.5},
    "frank": {"A": 2000.0, "B": 0.08, "k_n": 0.0, "k_t": 2.4e5, "tau": 0.5},
    "tang": {"A": 729.0, "B": 0.10, "k_n": 1.2e5, "k_t": 2.4e5, "tau": 0.6},
    "sticco": {"A": 2000.0, "B": 0.08, "k_n": 1.2e5, "k_t": 1.2e6, "tau": 0.5},
}

REFERENCE_STEP = 1e-4  # s


class Law(NamedTuple):
    A: Any
    B: Any
    k_n: Any
    k_t: Any
    wall_k_n: Any
    wall_k_t: Any
    v_d: Any
    tau: Any
    mass: Any
    cutoff: Any


@inline
def repulsion(overlap: float, A: float, B: float, k_n: float) -> float:
    """Eq. 3 and the body force of Eq. 4, along n (N): A e^(overlap/B) + k_n g(overlap)."""
    return A * exp(overlap * (ONE / B)) + k_n * max(overlap, ZERO)


@inline
def drag(world: World, law: Law, k: int) -> float:
    """The friction of Eq. 4 is -drag · slip, with drag = k_t g(overlap) (kg/s)."""
    return (law.k_t if k < world.clock.pairs else law.wall_k_t) * world.links[w.OVERLAP, k]


@inline
def slip(world: World, k: int) -> float:
    """Δv · t of Eq. 4 (m/s), with t = (-n_y, n_x)."""
    i, j, vx, vy = world.ends[w.FIRST, k], world.ends[w.SECOND, k], world.people[w.VX], world.people[w.VY]
    return (vy[i] - vy[j]) * world.links[w.NX, k] - (vx[i] - vx[j]) * world.links[w.NY, k]


@kernel
def link_forces(world: World, law: Law) -> None:
    """Repulsion, plus the friction force that a lasting contact had in the last step."""
    links = world.links
    nx, ny, reach, overlaps = links[w.NX], links[w.NY], links[w.REACH], links[w.OVERLAP]
    fx, fy, memory = links[w.LINK_FX], links[w.LINK_FY], links[w.MEMORY]
    pairs = world.clock.pairs
    for k in range(world.clock.links):
        k_n = law.k_n if k < pairs else law.wall_k_n
        n_x, n_y, distance = direction(nx[k], ny[k])
        overlap = reach[k] - distance
        normal = repulsion(overlap, law.A, law.B, k_n) if distance < law.cutoff else ZERO
        friction = memory[k] * np.float32(overlap > 0)  # an `if` makes a masked load, 5 times slower
        nx[k], ny[k], overlaps[k], memory[k] = n_x, n_y, overlap, friction
        fx[k], fy[k] = normal * n_x - friction * n_y, normal * n_y + friction * n_x


@kernel
def forces(world: World, law: Law) -> float:
    """Fill FX, FY and AIM. Returns the spring constant of the stiffest contact (kg/s²)."""
    separate(world)
    link_forces(world, law)
    sum_forces(world)
    steer(world)
    return max(law.k_n, law.wall_k_n) + law.A / law.B * exp(find_contacts(world) / law.B)


@kernel
def accelerate(world: World, law: Law, dt: Any) -> None:
    """Eqs. 1 and 2: dv/dt = (v_d e - v)/τ + F/m."""
    rate, mobility, pace = dt / law.tau, dt / law.mass, world.people[w.PACE]
    for axis in range(2):
        v, aim, force = world.people[w.VX + axis], world.people[w.AIM_X + axis], world.people[w.FX + axis]
        for i in range(world.clock.people):
            v[i] += rate * (law.v_d * pace[i] * aim[i] - v[i]) + mobility * force[i]


@kernel
def relax_friction(world: World, law: Law, dt: Any) -> None:
    """One Gauss-Seidel sweep towards backward Euler: friction = -drag · (slip after the step)."""
    ends, links, vx, vy = world.ends, world.links, world.people[w.VX], world.people[w.VY]
    mobility = dt / law.mass
    for c in range(world.clock.contacts):
        k = ends[w.CONTACT, c]
        i, j, damping = ends[w.FIRST, k], ends[w.SECOND, k], drag(world, law, k)
        other_mobility = mobility if k < world.clock.pairs else ZERO
        softness = ONE / (ONE + damping * (mobility + other_mobility))
        change = -(links[w.MEMORY, k] + damping * slip(world, k)) * softness
        tx, ty = -links[w.NY, k], links[w.NX, k]
        links[w.MEMORY, k] += change
        vx[i] += change * (mobility * tx)
        vy[i] += change * (mobility * ty)
        vx[j] -= change * (other_mobility * tx)
        vy[j] -= change * (other_mobility * ty)


@entry
def advance_fast(world: World, law: Law, longest_step: float, sweeps: int, until: float) -> None:
    """Leapfrog with implicit friction. The step shortens while any contact is unusually stiff."""
    while may_step(world, until):
        stiffness = forces(world, law)
        # A lattice of such springs turns unstable at 0.82 √(m/k).
        step = min(longest_step, 0.7 * math.sqrt(law.mass / stiffness))
        # This length of kick makes the relaxation of Eq. 2 exact.
        kick = np.float32(-law.tau * math.expm1(-(world.clock.step + step) / (2 * law.tau)))
        accelerate(world, law, kick)
        for _ in range(sweeps):
            relax_friction(world, law, kick)
        move(world, step)


@kernel
def add_explicit_friction(world: World, law: Law, dt: Any) -> bool:
    """Add Eq. 4's friction to FX, FY. False if it would add energy, which only instability does."""
    people, ends, links = world.people, world.ends, world.links
    friction_x, friction_y = people[w.EXTRA_X], people[w.EXTRA_Y]
    for i in range(world.clock.people + 1):
        friction_x[i] = friction_y[i] = 0
    power = 0.0
    for c in range(world.clock.contacts):
        k = ends[w.CONTACT, c]
        i, j, sliding = ends[w.FIRST, k], ends[w.SECOND, k], slip(world, k)
        friction = -drag(world, law, k) * sliding
        power += friction * sliding
        friction_x[i] -= friction * links[w.NY, k]
        friction_y[i] += friction * links[w.NX, k]
        friction_x[j] += friction * links[w.NY, k]
        friction_y[j] -= friction * links[w.NX, k]
    for i in range(world.clock.people):
        people[w.FX, i] += friction_x[i]
        people[w.FY, i] += friction_y[i]
        power += dt * (friction_x[i] ** 2 + friction_y[i] ** 2) / (2 * law.mass)
    return power <= 1e-6


@entry
def advance_reference(world: World, law: Law, step: float, until: float) -> None:
    """Velocity Verlet, its two half kicks joined into one, with every force explicit."""
    while may_step(world, until):
        stiffness = forces(world, law)
        if not add_explicit_friction(world, law, step) or stiffness * step**2 > 2 * law.mass:
            world.clock.state = w.UNSTABLE
            return
        accelerate(world, law, (world.clock.step + step) / 2)
        move(world, step)


def fast_step(p: Values) -> float:
    """The longest step (s) that resolves a collision, a crossing of the range B, and τ."""
    stiffness = p["k_n"] + p["A"] / p["B"]
    collision = 0.3 * math.sqrt(p["mass"] / max(stiffness, p["wall_k_n"] / 2, 1))
    crossing = 0.65 * min(p["B"], 0.08) / max(p["v_d"] * (1 + FASTEST * p["speed_spread"]), 1)
    return min(0.01, collision, crossing, p["tau"] / 20)


def friction_sweeps(p: Values, step: float) -> int:
    """More sweeps where friction locks a typical contact, 3 cm deep, within one step."""
    locking = max(p["k_t"], p["wall_k_t"]) * 0.03 * step / p["mass"]
    return min(1 + int(math.sqrt(locking / 1.5)), 8)


def engine(p: Values, radius: float) -> Engine:
    longest = p["time_step"] or math.inf
    if p["integrator"] == "reference":
        law = Law(*(np.float64(p[name]) for name in Law._fields))
        return Engine(advance_reference, (law, min(REFERENCE_STEP, longest)), np.float64, p["cutoff"])
    law = Law(*(np.float32(p[name]) for name in Law._fields))
    step = min(fast_step(p), longest)
    return Engine(advance_fast, (law, step, friction_sweeps(p, step)), np.float32, p["cutoff"])


def dimensionless(p: Values) -> dict[str, float]:
    """𝒜, 𝒦 and 𝒦c: Eq. A.3 of Sticco, Frank and Dorso, Safety Science 129 (2020)."""
    if p["v_d"] == 0:
        return {}
    mobility = p["tau"] / p["mass"]
    return {
        "A": p["A"] * mobility / p["v_d"],
        "K": p["k_t"] * p["B"] * mobility,
        "Kc": p["k_n"] * p["B"] * mobility / p["v_d"],
    }


MODEL = Model(
    parameters=PARAMETERS,
    engine=engine,
    ranges=RANGES,
    density_ranges=DENSITY_RANGES,
    sets=PUBLISHED_SETS,
    follows={"wall_k_n": "k_n", "wall_k_t": "k_t"},
    derived=dimensionless,
)
