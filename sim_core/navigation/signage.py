"""The time from each gate until one is out, by the quickest way on through the building.

Within a part the navigation field leads to a gate. Which gate is decided here, anew for each run, so speeds,
penalties and closing times can change at no cost.
"""

import numpy as np

from ..kernels.segments import TO
from ..parts import Access, Gate, Part
from ..result import Array
from ..scenario import Scenario
from .layout import layout_of
from .navigation_field import NO_LONGER, NOT_YET

_LAST_RESORT = 1e4  # s; the cost of a refuge, so that any exit on the level comes first
_STAYING = 3.0  # s; people do not leave a staircase for another that is about as good


def walking_times(ways: Array, speed: Array | float) -> Array:
    """The seconds for these ways (m). One through a shut door keeps its toll at any speed."""
    return np.where(ways < NOT_YET, ways / speed, ways)


class Signage:
    """Arrays of gates have one more entry, which costs infinitely much, and stands for none."""

    def __init__(self, scenario: Scenario, v_d: float) -> None:
        self.layout = layout = layout_of(scenario)
        self._speed, self._exits = max(v_d, 0.01), len(scenario.exits)
        self._takes_stairs = [True] * len(scenario.body_sizes) + [False] * len(scenario.level_bodies)
        gates = [(part, gate) for part in scenario.parts for gate in part.gates]
        within = np.arange(max(len(part.gates) for part in scenario.parts))
        self.gates_of_part = layout.first_gates[:-1, None] + within
        self.gates_of_part[self.gates_of_part >= layout.first_gates[1:, None]] = len(gates)
        self._exit_of = np.array([0 if gate.exit is None else gate.exit + 1 for _, gate in gates] + [0])
        self._is_flight = np.array([bool(gate.flight) for _, gate in gates] + [False])
        is_refuge = np.array([gate.is_refuge for _, gate in gates] + [False])
        self.refuge_of = np.where(is_refuge, is_refuge.cumsum() - 1, -1)
        self.widths = np.array([*(width for floor in layout.floors for width in floor.widths), 1])

        stated = {access.name: access for access in scenario.access}
        rules = [self._rule(part, gate, stated.get(gate.name)) for part, gate in gates]
        self._tolls, self.opens, self.closes = np.transpose([*rules, (np.inf, 0, np.inf)])

        self._seams = np.array([number for number, (_, gate) in enumerate(gates) if gate.partner], int)
        self._parts_beyond, self._partners = np.reshape(
            [gate.partner for _, gate in gates if gate.partner], (-1, 2)
        ).T.astype(int)

    def _rule(self, part: Part, gate: Gate, access: Access | None) -> tuple[float, float, float]:
        """What the gate costs, and when it opens and closes. Whoever is in a staircase can always go on."""
        if gate.flight:
            speed = part.stairs[0].speed_up if gate.flight > 0 else part.stairs[0].speed_down
            return abs(gate.flight) * (1 / speed - 1 / self._speed), 0, np.inf
        if part.staircase and gate.partner:
            return _STAYING, 0, np.inf
        access = access or Access(name=gate.name)
        toll = _LAST_RESORT * gate.is_refuge + (0 if part.staircase else access.penalty)
        return toll, access.opens, access.closes

    def _walks_beyond(self, size: int, time: float) -> Array:
        """The walks from each seam to each gate of the next part, but not straight back (s)."""
        walks = walking_times(self.layout.at(time).walks_from_seams[size], self._speed)
        walks[np.arange(len(walks)), self._partners] = np.inf
        return walks

    def is_shut(self, time: float) -> Array:
        return (time < self.opens) | (time >= self.closes)

    def solve(self, time: float, own_exits: Array) -> tuple[Array, Array]:
        """The seconds (size of body, OWN_EXIT, gate) that remain, and World.onward. For these `own_exits`."""
        shut = np.where(time >= self.closes, NO_LONGER, (time < self.opens) * (NOT_YET + self.opens))
        beyond, lines = self.gates_of_part[self._parts_beyond], np.concatenate(self.layout.lines)
        remaining = np.full((len(self._takes_stairs), self._exits + 1, len(shut)), np.inf)
        onward = np.zeros((*remaining.shape[:2], len(lines)), np.int64)
        for size, takes_stairs in enumerate(self._takes_stairs):
            walks, is_barred = (
                self._walks_beyond(size, time),
                self.refuge_of >= 0 if takes_stairs else self._is_flight,
            )
            tolls = np.where(is_barred, np.inf, self._tolls + shut)
            for sent_to in {0, *own_exits.tolist()}:
                is_end = (
                    (self._exit_of == sent_to) if sent_to else (self._exit_of > 0) | (self.refuge_of >= 0)
                )
                left = np.where(is_end, tolls, np.inf)
                while True:  # Bellman and Ford's search
                    options = walks + left[beyond]
                    through = np.maximum(tolls[self._seams] + options.min(axis=1), 0)
                    if np.array_equal(through, left[self._seams]):
                        break
                    left[self._seams] = through
                remaining[size, sent_to] = left
                onward[size, sent_to, lines[:, TO] >= 0] = 1 + options.argmin(axis=1)
        return remaining, onward
