"""Which exit or staircase each person heads for, and the shutting of those that cannot be used."""

import math

import numpy as np

from ..kernels import world as w
from ..kernels.segments import DOOR_OF, OPEN, OUTDOORS, SHUT, ends_of, segment_table
from ..kernels.world import World
from ..navigation.navigation_field import NEAREST, NO_LONGER, NOT_YET
from ..navigation.signage import Signage, walking_times
from ..parameters import InputError
from ..result import Array
from ..scenario import Scenario
from .traits import Traits

_TURNS = 4  # a second has so many, so that not all change their minds at once
_DOOR_FLOW = 1.3  # 1/(m s), as people reckon it
_LOYALTY = 0.9  # the time to the present gate is multiplied by this
_LONGEST_WAY = 1e5  # m


class Wayfinding:
    """People take the way of least time and penalty, and think again when a gate opens or closes.

    Those who look for the quickest exit add the queue ahead, as in FDS+Evac, and think again once a second.
    """

    def __init__(self, scenario: Scenario, traits: Traits) -> None:
        self.signage = signage = Signage(scenario, traits.v_d)
        self._layout, self._traits, self._scenario = signage.layout, traits, scenario
        self._speeds = np.maximum(traits.v_d * traits.paces, 0.01)
        self._is_stair = np.array([bool(part.staircase) for part in scenario.parts])
        self._choosers = np.zeros(scenario.people, bool) if traits.choosers is None else traits.choosers
        self._must_choose = np.zeros(scenario.people, bool)
        inner_doors, door_times = self._layout.inner_doors
        times = {*signage.opens, *signage.closes, *door_times.ravel()}
        self._changes = sorted(time for time in times if 0 < time < math.inf)
        self._has_shut_gates = bool(self._changes or len(inner_doors) or signage.is_shut(0).any())
        self.last_opening = float(max([*signage.opens, *door_times[:, 0]]))
        self._turn, self.next = 0, 0.0 if self._has_shut_gates or traits.choosers is not None else math.inf

        # A door is shut from within, and a line from both sides.
        rows, gates = self._layout.gate_rows, self._layout.gate_of_row
        may_shut = (((signage.opens > 0) | np.isfinite(signage.closes)) & (signage.refuge_of < 0))[gates]
        two_sided = may_shut & (rows[:, OUTDOORS] == 0)
        lines = [
            ends_of(rows[may_shut]),
            ends_of(rows[two_sided])[:, ::-1],
            inner_doors,
            inner_doors[:, ::-1],
        ]
        self.shutters = segment_table(np.concatenate(lines))
        gate_times = np.column_stack([signage.opens, signage.closes])[gates]
        self._shutter_times = np.concatenate(
            [gate_times[may_shut], gate_times[two_sided], door_times, door_times]
        )
        self._gate_of_exit = gates[rows[:, DOOR_OF] > 0]

    def _put_up_signs(self, world: World) -> None:
        """The shutters are the world's first rows of walls. `signposts` replace its navigation field."""
        time = world.clock.time
        self._remaining, world.onward[:] = self.signage.solve(time, self._traits.routes)
        self._is_shut, doors_of = self.signage.is_shut(time), self._layout.exit_numbers + 1
        self._is_closed_for_good = np.zeros(len(self._scenario.exits) + 1, bool)
        self._is_closed_for_good[doors_of] = time >= self.signage.closes[self._gate_of_exit]
        self._layout = self.signage.layout.at(time)
        self.signposts = self._layout.field(True).for_world
        if self._has_shut_gates:
            opens, closes = self._shutter_times.T
            world.walls[: len(opens), DOOR_OF] = np.where((time < opens) | (time >= closes), SHUT, OPEN)
            world.exits[:, DOOR_OF] = np.where(self._is_shut[self._gate_of_exit], SHUT, doors_of)
            world.clock.stale = True

    def _options(self, people: Array) -> tuple[Array, Array, Array]:
        """Each is (gate of their part, person): its number, the way to it (m), and the time beyond it (s)."""
        parts, sizes = people[w.PART].astype(int), self._traits.size_classes[people[w.ID].astype(int)]
        people[w.OWN_EXIT] *= ~self._is_closed_for_good[people[w.OWN_EXIT].astype(int)]
        gates, ways = (
            self.signage.gates_of_part[parts].T,
            self._layout.ways(parts, people[w.X], people[w.Y], sizes),
        )
        return gates, ways, self._remaining[sizes, people[w.OWN_EXIT].astype(int), gates]

    def _costs_at_start(self, world: World) -> Array:
        """The seconds (gate of their part, person) until each is safe."""
        self._put_up_signs(world)
        _, ways, beyond = self._options(world.people[:, : world.clock.people])
        return walking_times(ways, self._speeds) + beyond

    def stranded(self, world: World) -> Array:
        """Whether each person has no way out at the start, but through what is shut for good."""
        return self._costs_at_start(world).min(axis=0) >= NO_LONGER

    def _no_way(self, person: Array) -> InputError:
        scenario, part, sent_to = self._scenario, int(person[w.PART]), int(person[w.OWN_EXIT])
        x, y = person[[w.X, w.Y]] + self._layout.shifts[part]
        which = f"exit {scenario.exit_names[sent_to - 1]}" if sent_to else "every exit"
        advice = (
            "check which storeys the staircases serve, where they end, and that they are wider than a body"
        )
        if not (group := scenario.members[self._traits.groups[int(person[w.ID])]][0]).takes_stairs:
            advice = f"the group {group.name} takes no stairs, so draw a refuge for it, as refuges.NAME"
        where = f"{label}: " if (label := scenario.parts[part].label) else ""
        return InputError(f"{where}{which} is unreachable from ({x:.1f}, {y:.1f}): {advice}")

    def begin(self, world: World) -> None:
        costs, people = self._costs_at_start(world), world.people[:, : world.clock.people]
        if not self._scenario.needs_signs:
            return
        if len(lost := np.flatnonzero(np.isinf(costs).all(axis=0))):
            raise self._no_way(people[:, lost[0]])
        people[w.ROUTE] += 1 + costs.argmin(axis=0) - people[w.ROUTE] % world.clock.routes
        if len(self._scenario.parts) > 1:
            people[w.WAY] = self._speeds * (costs.min(axis=0) % NOT_YET)

    def act(self, world: World) -> None:
        time, people = world.clock.time, world.people[:, : world.clock.people]
        if self._changes and time >= self._changes[0]:
            self._changes = [later for later in self._changes if later > time]
            self._must_choose[:] = True
            self._put_up_signs(world)
        who, everybody = people[w.ID].astype(int), np.arange(world.clock.people)
        gates, ways, beyond = self._options(people)
        routes = people[w.ROUTE] % world.clock.routes
        present = np.where(routes == NEAREST, ways.argmin(axis=0), routes - 1).astype(int)
        costs = walking_times(ways, self._speeds[who])

        weighs_queues = self._choosers[who] & ~self._is_stair[people[w.PART].astype(int)]
        if weighs_queues.any():
            ranks = gates * _LONGEST_WAY + np.minimum(ways, _LONGEST_WAY - 1)
            queues = np.sort(ranks[present, everybody][people[w.EXIT] == 0])
            ahead = queues.searchsorted(ranks) - queues.searchsorted(gates * _LONGEST_WAY)
            costs += weighs_queues * ahead / (_DOOR_FLOW * self.signage.widths[gates])
            costs[present, everybody] *= np.where(weighs_queues, _LOYALTY, 1)
        chooses = self._must_choose[who] | self._is_shut[gates[present, everybody]]
        chooses |= weighs_queues & (who % _TURNS == self._turn)
        # Others keep the gate that was nearest at first, or a long queue would carry them to the next.
        is_undecided = (routes == NEAREST) & self._choosers[who] & ~chooses
        costs += beyond
        chosen = np.where(chooses & np.isfinite(costs).any(axis=0), costs.argmin(axis=0), present)
        people[w.ROUTE] += np.where(is_undecided, 0, 1 + chosen - routes)
        self._must_choose[who] = False
        self._turn = (self._turn + 1) % _TURNS
        self.next = min([time + 1 / _TURNS, *self._changes[:1]])
