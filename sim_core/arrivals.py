"""People who enter the scene after time zero, as most do in a camera's picture."""

import math

import numpy as np

from . import world as w
from .world import World

_RETRY = 0.2  # s, while somebody's place is taken
_SQUEEZE = 0.8  # of two radii; real people come nearer to each other than a model's discs


class Arrivals:
    """Takes those whose START is later out of a world, and puts each back when it is due."""

    def __init__(self, world: World, is_late: np.ndarray) -> None:
        clock = world.clock
        everybody = world.people[: w.CARRIED, : clock.people].copy()
        late = np.flatnonzero(is_late)
        self._waiting = everybody[:, late[np.argsort(everybody[w.START, late], kind="stable")]]
        self.last = float(self._waiting[w.START].max(initial=0))
        self.next = float(self._waiting[w.START].min(initial=math.inf))
        if len(late):
            clock.people -= len(late)
            world.people[: w.CARRIED, : clock.people] = everybody[:, ~is_late]

    def admit(self, world: World) -> None:
        clock, people = world.clock, world.people
        stays = np.ones(self._waiting.shape[1], bool)
        for index in np.flatnonzero(self._waiting[w.START] <= clock.time):
            person, others = self._waiting[:, index], people[:, : clock.people]
            distances = np.hypot(others[w.X] - person[w.X], others[w.Y] - person[w.Y])
            if (distances >= _SQUEEZE * (others[w.RADIUS] + person[w.RADIUS])).all():
                people[: w.CARRIED, clock.people] = person
                clock.people, clock.stale, stays[index] = clock.people + 1, True, False
        self._waiting = self._waiting[:, stays]
        due = self._waiting[w.START].astype(float)
        self.next = float(np.where(due > clock.time, due, clock.time + _RETRY).min(initial=math.inf))
