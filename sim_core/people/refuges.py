"""People who take no stairs, and so go to a refuge. From there on they are in nobody's way."""

import numpy as np

from ..kernels import world as w
from ..kernels.world import World
from ..navigation.signage import Signage
from ..scenario import Scenario
from .traits import Traits

_INTERVAL = 0.25  # s
_NEAR = 0.3  # m from its edge, at which a refuge is reached


class Sheltering:
    """Takes people out of a world as they reach the refuge that they head for, and notes which and when."""

    def __init__(self, scenario: Scenario, traits: Traits, signage: Signage) -> None:
        self._signage, self._classes, self.next = signage, traits.size_classes, 0.0
        self.refuges, self.times = np.full(scenario.people, -1), np.full(scenario.people, np.inf)

    def act(self, world: World) -> None:
        clock, signage = world.clock, self._signage
        people, self.next = world.people[:, : clock.people], clock.time + _INTERVAL
        parts, routes = people[w.PART].astype(int), people[w.ROUTE].astype(int) % clock.routes
        gates = signage.gates_of_part[parts, routes - 1]
        bound = np.flatnonzero((signage.refuge_of[gates] >= 0) & ~signage.is_shut(clock.time)[gates])
        who, (x, y) = people[w.ID, bound].astype(int), people[[w.X, w.Y]][:, bound]
        ways = signage.layout.at(clock.time).ways(parts[bound], x, y, self._classes[who])
        arrived = ways[routes[bound] - 1, np.arange(len(bound))] < _NEAR
        if not arrived.any():
            return
        self.refuges[who[arrived]] = signage.refuge_of[gates[bound[arrived]]]
        self.times[who[arrived]] = clock.time
        others = np.delete(people[: w.CARRIED], bound[arrived], axis=1)
        clock.people, clock.contacts, clock.stale = others.shape[1], 0, True  # contacts go by people's places
        world.people[: w.CARRIED, : clock.people] = others
        clock.wanted = min(clock.wanted, int((self.refuges < 0).sum()))
