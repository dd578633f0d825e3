"""What people do besides walking, for all models alike. Each behaviour acts between steps, when it is due."""

from functools import lru_cache
from typing import Any, Protocol

import numpy as np
import shapely

from ..kernels.between_steps import add_lost_time, set_paces_on_stairs
from ..kernels.world import CELL, World
from ..navigation.floor import floor_at
from ..navigation.grids import cells_at, end_to_end, grid_shape
from ..navigation.layout import layout_of
from ..parts import Place
from ..result import Array
from ..scenario import Scenario
from .traits import Traits

_INTERVAL = 0.25  # s


def next_tick(time: Any) -> Any:
    """The middle of the next interval. Behaviours share these times, as each pause of the kernel costs."""
    return _INTERVAL * ((time + 1e-9 + _INTERVAL / 2) // _INTERVAL + 0.5)


class Behaviour(Protocol):
    next: float  # s

    def act(self, world: World) -> None: ...


@lru_cache(maxsize=64)
def _terrain(place: Place) -> Array:
    """Each cell's stair, by its number from 1, or 0."""
    terrain = np.zeros(grid_shape(place) if place.flights else (1, 1), np.uint16)
    for number, (text, _) in enumerate(place.flights, 1):
        area = floor_at(place).polygon(text, f"stair {number}")
        (left, right), (bottom, top) = cells_at(terrain.shape, *np.reshape(area.bounds, (2, 2)).T)
        cells = np.mgrid[left : right + 1, bottom : top + 1].reshape(2, -1)
        centres = (cells.T + 0.5 - np.array(terrain.shape) / 2) * CELL
        terrain[*cells[:, shapely.intersects_xy(area, centres)]] = number
    return terrain


@lru_cache(maxsize=8)
def _terrains(places: tuple[Place, ...]) -> tuple[Array, Array]:
    return end_to_end([_terrain(place) for place in dict.fromkeys(places)])


class Stairs:
    """On a stair, each person's pace is scaled by its speed up or down, by where they aim."""

    def __init__(self, scenario: Scenario, traits: Traits) -> None:
        stairs, layout = [stair for part in scenario.parts for stair in part.stairs], layout_of(scenario)
        self._paces, self.next = traits.all_paces, 0.0
        stairs_before = np.cumsum([0, *(len(part.stairs) for part in scenario.parts[:-1])])
        self._terrain, self._parts = (
            _terrains(scenario.places),
            np.column_stack([layout.middles, layout.kinds, stairs_before]),
        )
        v_d = max(traits.v_d, 1e-9)
        self._stairs = np.array(
            [
                (0, 0, 1, 1, 0),
                *(
                    (*stair.up, stair.speed_down / v_d, stair.speed_up / v_d, 1 / stair.ease)
                    for stair in stairs
                ),
            ]
        )

    def act(self, world: World) -> None:
        set_paces_on_stairs(
            world.people, world.clock.people, self._parts, *self._terrain, self._stairs, self._paces
        )
        self.next = next_tick(world.clock.time)


class Queueing:
    """Adds up the time that each person loses against walking freely. It alters nothing."""

    def __init__(self, traits: Traits) -> None:
        self._v_d, self.lost, self.next = traits.v_d, np.zeros(len(traits.paces)), _INTERVAL / 2

    def act(self, world: World) -> None:
        add_lost_time(world.people, world.clock.people, float(self._v_d), _INTERVAL, self.lost)
        self.next = next_tick(world.clock.time)
