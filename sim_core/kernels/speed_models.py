"""What the first-order speed models share: repulsions that turn a person, noise, and the gap ahead.

Units are SI. In the formulas d is a distance between centres, l the sum of two radii, u the unit vector to
the other body or to the wall, e₀ a person's aim and e their direction. `law` is the model's own tuple.
"""

import math
from typing import Any

import numpy as np

from ..result import Array
from . import world as w
from .jit import inline, kernel
from .links import ONE, ZERO, direction, exp, of_first, of_second, unsigned
from .world import World

WAVERING = 0.4  # s for which a draw of the noise holds, so that it does not depend on the step
FAINTEST = 0.01  # a repulsion below this is none

TIME_GAP, NOISE_KEY = w.OWN_A, w.OWN_B
DIRECTION_X, DIRECTION_Y, GAP = w.FX, w.FY, w.EXTRA_X
REPULSION, CANDIDATES = w.LINK_FX, w.CONTACT
ON_FIRST, ON_SECOND = w.LINK_FY, w.MEMORY


def repulsion_range(strength: float, fall_off: float, faintest: float = FAINTEST) -> float:
    """How far beyond contact a repulsion is felt (m)."""
    return fall_off * math.log(max(strength / faintest, 1))


@kernel
def _repel(links: Array, first: Any, stop: Any, at_contact: Any, steepness: Any) -> None:
    nx, ny, reach = links[w.NX], links[w.NY], links[w.REACH]
    overlaps, repulsion = links[w.OVERLAP], links[REPULSION]
    for k in range(first, stop):
        nx[k], ny[k], distance = direction(nx[k], ny[k])
        overlaps[k] = reach[k] - distance
    for k in range(first, stop):  # apart, as the processor overlaps short chains better
        strength = at_contact * exp(overlaps[k] * steepness)
        repulsion[k] = strength if strength > np.float32(FAINTEST) else ZERO


@kernel
def repulsions(world: World, law: Any) -> None:
    """A e^((l - d)/B) for each link. Also turns N into -u, and sets OVERLAP to l - d."""
    clock = world.clock
    _repel(world.links, unsigned(0), unsigned(clock.pairs), law.A, ONE / law.B)
    _repel(world.links, unsigned(clock.pairs), unsigned(clock.links), law.wall_A, ONE / law.wall_B)


@inline
def waver(key: Any, draw: int) -> tuple[Any, Any]:
    """Two uniform numbers of mean 0 and variance 1, by hashing a person's key and the number of the draw."""
    bits = unsigned(key) * unsigned(0x9E3779B97F4A7C15) + unsigned(draw) * unsigned(0xD1B54A32D192ED03)
    bits = (bits ^ (bits >> unsigned(31))) * unsigned(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> unsigned(29))) * unsigned(0x94D049BB133111EB)
    scale, middle = np.float32(12**0.5 / 2**16), np.float32(2**15 - 0.5)
    first, second = np.int32(bits >> unsigned(48)), np.int32((bits >> unsigned(32)) & unsigned(0xFFFF))
    return (np.float32(first) - middle) * scale, (np.float32(second) - middle) * scale


@inline
def opposition(aim_x: Any, aim_y: Any, other_x: Any, other_y: Any) -> Any:
    """o = (1 - e₀ᵢ·e₀ⱼ)/2, which is 0 if two people go the same way and 1 if they meet head on."""
    return np.float32(0.5) * (ONE - aim_x * other_x - aim_y * other_y)


@inline
def felt_shares(anisotropy: Any, aims: Any, n_x: Any, n_y: Any) -> tuple[Any, Any]:
    """w = 1 - λ + λ max(0, e₀·u) for both people of some pairs. `aims` are x and y of each in turn."""
    own_x, own_y, other_x, other_y = aims
    return (
        ONE - anisotropy + anisotropy * max(-own_x * n_x - own_y * n_y, ZERO),
        ONE - anisotropy + anisotropy * max(other_x * n_x + other_y * n_y, ZERO),
    )


@inline
def aims_of_pairs(world: World, k: Any) -> tuple[Any, Any, Any, Any]:
    aim_x, aim_y = world.people[w.AIM_X], world.people[w.AIM_Y]
    own_x, own_y = of_first(world, aim_x, k), of_first(world, aim_y, k)
    return own_x, own_y, of_second(world, aim_x, k), of_second(world, aim_y, k)


@kernel
def turn_from_neighbours(world: World) -> None:
    """e -= Σ repulsion · u over people, with the repulsions as they are felt ON_FIRST and ON_SECOND."""
    links, first, second = world.links, world.ends[w.FIRST], world.ends[w.SECOND]
    ex, ey = world.people[DIRECTION_X], world.people[DIRECTION_Y]
    nx, ny, on_first, on_second = links[w.NX], links[w.NY], links[ON_FIRST], links[ON_SECOND]
    for block in range(world.clock.pairs // w.BLOCK):
        i, sum_x, sum_y = first[unsigned(w.BLOCK * block)], ZERO, ZERO
        for lane in range(w.BLOCK):
            k = unsigned(w.BLOCK * block + lane)
            j, n_x, n_y, on_i, on_j = second[k], nx[k], ny[k], on_first[k], on_second[k]
            sum_x, sum_y = sum_x + on_i * n_x, sum_y + on_i * n_y
            ex[j] -= on_j * n_x
            ey[j] -= on_j * n_y
        ex[i] += sum_x
        ey[i] += sum_y


@inline
def is_in_the_way(e_x: Any, e_y: Any, u_x: Any, u_y: Any, gap: Any, reach: Any) -> Any:
    """Whether the other is ahead, and within l of the line along e. `gap` is d - l."""
    return (e_x * u_x + e_y * u_y >= 0) & (abs(e_x * u_y - e_y * u_x) * (gap + reach) <= reach)


@inline
def gap_along(e_x: Any, e_y: Any, u_x: Any, u_y: Any, gap: Any, reach: Any) -> Any:
    return gap + np.float32(w.FAR) * np.float32(not is_in_the_way(e_x, e_y, u_x, u_y, gap, reach))
