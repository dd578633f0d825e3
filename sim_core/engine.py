"""Running any model's kernel: set up the world, advance it, watch for the end, take frames."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .camera import Camera
from .kernels import world as w
from .kernels.jit import compile_once, compile_together
from .kernels.links import separate
from .kernels.motion import MAX_SPEED, move
from .kernels.neighbours import rebuild
from .kernels.segments import distances_to, segment_table
from .kernels.steering import steer
from .kernels.world import World
from .navigation.layout import layout_of
from .parameters import InputError
from .people.behaviours import Behaviour, Queueing, Stairs, next_tick
from .people.crowd import Crowd
from .people.pre_movement import GivingWay, Waiting
from .people.refuges import Sheltering
from .people.traits import Traits
from .people.wayfinding import Wayfinding
from .result import Array, Frames, People, Result, Status
from .scenario import Scenario

_WATCH_INTERVAL = 5.0  # simulated s between looks for a stall
_MARGIN, _LOOKAHEAD = 0.06, 0.1  # m and s, of the neighbour lists; they change the speed, not the forces
_TRAIL = 0.2  # s
_NOBODY_LAST = 2**62  # a wanted count that never ends a run


@dataclass(frozen=True)
class Engine:
    """A model with its parameters: `advance(world, *arguments, until)` steps it.

    `begin` fills the model's own rows. If `leavers` is 1, only the first person ever leaves.
    """

    advance: Callable[..., None]
    arguments: tuple[Any, ...]
    dtype: Any
    cutoff: float
    begin: Callable[[World, np.random.Generator], None] | None = None
    leavers: int | None = None
    slack: float = 0.0  # m, of the neighbour lists


@dataclass(frozen=True)
class Limits:
    until_out: float = math.inf
    time_limit: float = math.inf
    patience: float = math.inf
    frame_interval: float | None = None
    timed: bool = False
    most_positions: float = math.inf  # in all frames


def shortest_period(engine: Engine) -> float:
    """So that no list holds a pair twice, once each way round, even at the top speed (m)."""
    return 2 * (engine.cutoff + 2 * (_MARGIN + _LOOKAHEAD * float(MAX_SPEED)))


def populate(
    scenario: Scenario,
    crowd: Crowd,
    engine: Engine,
    traits: Traits | None = None,
    *,
    open_ends: bool,
    closed: bool = False,
    room: int = 1,
    wayfinding: Wayfinding | None = None,
) -> World:
    """A world at time zero. `closed` walls the exits up; `room` multiplies the lists' capacity.

    It has room for the shutters of a `wayfinding`, which has yet to begin.
    """
    layout, count, traits = layout_of(scenario), scenario.people, traits or Traits.plain(scenario, 1.0)
    field = layout.field(traits.need_each_exit(scenario))
    links = room * (1024 + int(16 * count * (engine.cutoff + 0.3) ** 2))
    walls, exits = ([layout.closed_walls], layout.exits[:0]) if closed else ([layout.walls], layout.exits)
    if traits.routes.any() and not closed:
        walls.append(layout.doors_as_walls)
    shutters = [wayfinding.shutters] if wayfinding else []
    for_waiting = segment_table(np.zeros((np.count_nonzero(traits.starts), 2, 2)))
    lines = np.concatenate(layout.lines)
    world = w.allocate(
        count,
        links,
        room * count * (64 if scenario.reinject else 1),
        engine.dtype,
        walls=np.concatenate([*shutters, *walls, for_waiting]),
        exits=exits,
        **field.for_world,
        parts=layout.part_table(field),
        lines=lines,
        onward=np.zeros((len(scenario.place.classes), len(scenario.exits) + 1, len(lines)), np.int64),
        passages=np.full((len(scenario.counters), count), np.inf),
    )
    clock, people = world.clock, world.people[:, :count]
    people[[w.X, w.Y]], people[[w.VX, w.VY]] = crowd.positions.T, crowd.velocities.T
    people[w.RADIUS], people[w.ID], people[w.PART] = crowd.radii, np.arange(count), traits.parts
    people[w.PACE], people[w.OWN_EXIT], people[w.START] = traits.paces, traits.routes, traits.starts
    people[w.ROUTE] = layout.first_layers(field)[traits.parts] + traits.size_classes * field.routes
    clock.routes = field.routes
    if len(scenario.parts) == 1:
        people[w.ROUTE] += traits.routes
        people[w.WAY] = distances_to(world.exits, people[[w.X, w.Y]].T)  # as the crow flies
    clock.cutoff, clock.open_ends, clock.wanted = engine.cutoff, open_ends, _NOBODY_LAST
    clock.only_first_leaves = engine.leavers == 1
    clock.margin, clock.lookahead, clock.slack = _MARGIN, _LOOKAHEAD, engine.slack
    length = 2 * layout.floors[0].area.bounds[2]
    if scenario.periodic:
        clock.period = length
        if length < (least := shortest_period(engine)):
            raise InputError(f"a periodic corridor must be at least {least:.3g} m long")
        people[w.HEADING_X] = np.where(np.arange(count) < scenario.counterflow * count, -1, 1)
    if scenario.reinject:
        clock.reinjection = length - scenario.widest_body
    return world


class _Run:
    """One world from time zero to its end."""

    def __init__(
        self,
        world: World,
        engine: Engine,
        scenario: Scenario,
        traits: Traits,
        limits: Limits,
        wayfinding: Wayfinding | None,
    ) -> None:
        self.world, self.engine, self.limits, self.count = world, engine, limits, scenario.people
        starts, is_present = traits.starts, np.zeros(self.count) == (scenario.entry_times or 0)
        if engine.slack:  # each start needs new lists
            starts = np.where(is_present & (starts > 0), next_tick(starts), starts)
        self.waiting = Waiting(world, starts, is_present)
        self.queueing = Queueing(traits) if limits.timed else None
        self.behaviours: list[Behaviour] = [GivingWay(self.waiting, self.count)] if self.waiting.last else []
        if scenario.stairs:
            self.behaviours.append(Stairs(scenario, traits))
        self.wayfinding, self.sheltering = wayfinding, None
        if wayfinding:
            self.behaviours.append(wayfinding)
        if wayfinding and scenario.refuge_names and scenario.level_bodies:
            self.sheltering = Sheltering(scenario, traits, wayfinding.signage)
            self.behaviours.append(self.sheltering)
        self.last_hindrance = max(self.waiting.last, wayfinding.last_opening if wayfinding else 0)
        if self.queueing:
            self.behaviours.append(self.queueing)
        self.camera = None
        if limits.frame_interval:
            self.camera = Camera(
                limits.frame_interval, limits.most_positions, self.count, self.waiting, self.queueing
            )

    @property
    def _is_idle(self) -> bool:
        """Nobody is moving, and somebody has yet to start."""
        return not self.world.clock.people and math.isfinite(self.waiting.next)

    def _advance(self, until: float) -> None:
        """Run to the first step at or after `until`. While nobody is moving, time simply passes."""
        clock = self.world.clock
        if clock.people:
            world = self.world._replace(**self.wayfinding.signposts) if self.wayfinding else self.world
            self.engine.advance(world, *self.engine.arguments, float(until))
        else:
            clock.time = max(clock.time, until)

    def _is_stalled(self) -> bool:
        clock = self.world.clock
        last_exit = self.world.departures[w.WHEN, clock.out - 1] if clock.out else 0
        return clock.time - max(last_exit, self.last_hindrance) >= self.limits.patience

    def drive(self) -> Status:
        world, clock, limits = self.world, self.world.clock, self.limits
        compile_together([(rebuild, world), (move, world, 0.0), (separate, world), (steer, world)])
        compile_once(self.engine.advance, world, *self.engine.arguments, 0.0)
        next_look = _WATCH_INTERVAL
        while True:
            events = [self.camera.next if self.camera else math.inf, self.waiting.next, limits.time_limit]
            if not self._is_idle:
                events += [
                    next_look,
                    *(max(behaviour.next, clock.time + 1e-9) for behaviour in self.behaviours),
                ]
            self._advance(min(events))
            time = clock.time
            if clock.state != w.RUNNING:
                return "unstable"
            if self.camera:
                self.camera.look(world, time)
            if clock.out >= clock.wanted:
                return "finished"
            if time >= limits.time_limit:
                return "stalled" if math.isfinite(limits.until_out) else "finished"
            for behaviour in self.behaviours:
                if time >= behaviour.next and not self._is_idle:
                    behaviour.act(world)
            if time >= self.waiting.next:
                self.waiting.act(world)
            if time >= next_look:
                next_look = _WATCH_INTERVAL * (time // _WATCH_INTERVAL + 1)
                if self._is_stalled():
                    return "stalled"

    def frames(self, scenario: Scenario, radii: Array) -> Frames | None:
        """They go on for a moment after the end, so that they show the last person crossing."""
        if not self.camera:
            return None
        clock, end = self.world.clock, self.world.clock.time + _TRAIL
        if clock.out >= clock.wanted:
            clock.wanted = _NOBODY_LAST
            while self.camera.next <= end and clock.state == w.RUNNING:
                self._advance(self.camera.next)
                self.camera.look(self.world, clock.time)
        return self.camera.frames(scenario, radii, clock.period)

    def clear_times(self, scenario: Scenario, people: People) -> dict[str, float]:
        """When each storey is clear, without its staircases. That is never, if anybody is left in it."""
        present = self.world.people[:, : self.world.clock.people]
        occupied = {*present[w.PART, present[w.EXIT] == 0], *self.waiting.yet_to_start[w.PART]}
        refuges = [place.refuges for place in scenario.places]
        found, part_of_refuge = {}, np.append(np.repeat(range(len(refuges)), refuges), -1)
        for number, part in enumerate(scenario.building_parts):
            if not part.staircase:
                exits = [gate.exit for gate in part.gates if gate.exit is not None]
                ends_here = np.isin(people.exit, exits) | (part_of_refuge[people.refuge] == number)
                times = [self.world.parts[number, w.LAST_LEFT], *people.exit_time[ends_here]]
                found[part.storey] = math.inf if number in occupied else float(max(times))
        return found


def _people(
    world: World, scenario: Scenario, traits: Traits, queueing: Array, sheltering: Sheltering | None
) -> People:
    when, who, where = world.departures[:, : world.clock.out]
    exits, refuges, times = *np.full((2, scenario.people), -1), np.full(scenario.people, np.inf)
    if sheltering:
        refuges, times = sheltering.refuges, sheltering.times
    exits[who.astype(int)], times[who.astype(int)] = layout_of(scenario).exit_numbers[where.astype(int)], when
    return People(traits.groups, traits.v_d * traits.paces, traits.starts, queueing, exits, times, refuges)


def run(
    scenario: Scenario,
    crowd: Crowd,
    engine: Engine,
    traits: Traits,
    seed: int,
    limits: Limits,
    *,
    open_ends: bool = False,
    closed: bool = False,
) -> Result:
    room = 1
    while True:
        wayfinding = Wayfinding(scenario, traits) if traits.must_find_ways(scenario) and not closed else None
        world = populate(
            scenario,
            crowd,
            engine,
            traits,
            open_ends=open_ends,
            closed=closed,
            room=room,
            wayfinding=wayfinding,
        )
        if wayfinding:
            wayfinding.begin(world)
        world.clock.wanted = int(min(limits.until_out, world.clock.wanted))
        if engine.begin:
            engine.begin(world, np.random.default_rng([seed, 1]))
        running = _Run(world, engine, scenario, traits, limits, wayfinding)
        status = running.drive()
        if world.clock.state != w.FULL:
            break
        room *= 4  # rare, and the rerun is identical up to here
    exit_times, duration = np.sort(world.departures[w.WHEN, : world.clock.out]), float(world.clock.time)
    queueing = np.maximum(running.queueing.lost, 0) if running.queueing else np.full(scenario.people, np.nan)
    people = _people(world, scenario, traits, queueing, running.sheltering)
    passages = {
        name: np.sort(times[times < np.inf])
        for name, times in zip(scenario.counters, world.passages, strict=True)
    }
    clear_times = running.clear_times(scenario, people)
    frames = running.frames(scenario, crowd.radii)
    return Result(status, exit_times, duration, frames, people, passages, clear_times)
