"""Running any model's kernel: set up the world, advance it, watch for the end, take frames."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import world as w
from .arrivals import Arrivals
from .floor import floor_of
from .jit import compile_once
from .parameters import FASTEST, InputError
from .result import Array, Frames, Result, Status
from .routes import routes_of
from .scenario import Scenario
from .world import World

_WATCH_INTERVAL = 5.0  # simulated s between looks for a stall
_TRAIL = 0.2  # s
_NOBODY_LAST = 2**62  # a wanted count that never ends a run


@dataclass(frozen=True)
class Crowd:
    """People at time zero, in the coordinates of the scenario's Floor."""

    positions: Array
    velocities: Array
    radii: Array


@dataclass(frozen=True)
class Engine:
    """A model with its parameters: `advance(world, *arguments, until)` steps it.

    `begin` fills the model's own rows. If `leavers` is set, only so many people ever leave.
    """

    advance: Callable[..., None]
    arguments: tuple[Any, ...]
    dtype: Any
    cutoff: float
    begin: Callable[[World, np.random.Generator], None] | None = None
    leavers: int | None = None
    speed_spread: float = 0.0


@dataclass(frozen=True)
class Limits:
    until_out: float = math.inf
    time_limit: float = math.inf
    patience: float = math.inf
    frame_interval: float | None = None


def populate(
    scenario: Scenario, crowd: Crowd, engine: Engine, *, open_ends: bool, closed: bool = False, room: int = 1
) -> World:
    """A world at time zero. `closed` walls the exits up; `room` multiplies the lists' capacity."""
    floor, routes, count = floor_of(scenario), routes_of(scenario), scenario.people
    links = room * (1024 + int(16 * count * (engine.cutoff + 0.3) ** 2))
    walls, exits = (floor.closed_walls, floor.exits[:0]) if closed else (floor.walls, floor.exits)
    exit_slots = room * count * (64 if scenario.reinject else 1)
    tables = (walls, exits, routes.goals, routes.blockers, routes.signposts)
    world = w.allocate(count, links, exit_slots, engine.dtype, *tables)
    clock, people = world.clock, world.people[:, :count]
    people[[w.X, w.Y]], people[[w.VX, w.VY]] = crowd.positions.T, crowd.velocities.T
    people[w.RADIUS], people[w.ID], people[w.PACE] = crowd.radii, np.arange(count), 1
    people[w.START] = scenario.entry_times or 0
    clock.cutoff, clock.open_ends, clock.wanted = engine.cutoff, open_ends, _NOBODY_LAST
    clock.margin, clock.lookahead = 0.06, 0.1  # m and s; these change the speed, not the forces
    length = 2 * floor.area.bounds[2]
    if scenario.periodic:
        clock.period = length
        if length < 2 * engine.cutoff + 7:
            raise InputError(f"a periodic corridor must be at least {2 * engine.cutoff + 7:g} m long")
        people[w.HEADING_X] = np.where(np.arange(count) < scenario.counterflow * count, -1, 1)
    if scenario.reinject:
        clock.reinjection = length - scenario.widest_body
    return world


def snapshot(world: World, count: int, time: float) -> Array:
    """(person, x y vx vy) at `time`, which lies within the last step."""
    clock = world.clock
    people = world.people[:, : clock.people]
    state = np.full((count, 4), np.nan)
    state[people[w.ID].astype(int)] = people[[w.X, w.Y, w.VX, w.VY]].T
    state[:, :2] -= state[:, 2:] * (clock.time - time)
    if clock.period:
        state[:, 0] -= clock.period * np.rint(state[:, 0] / clock.period)
    return state


def _drive(world: World, engine: Engine, limits: Limits, states: list[Array]) -> Status:
    clock, count = world.clock, world.clock.people
    arrivals = Arrivals(world, world.people[w.START, :count] > 0)
    next_look, next_frame = _WATCH_INTERVAL, 0.0 if limits.frame_interval else math.inf
    compile_once(engine.advance, world, *engine.arguments, 0.0)
    while True:
        engine.advance(
            world, *engine.arguments, float(min(next_look, next_frame, arrivals.next, limits.time_limit))
        )
        if clock.state != w.RUNNING:
            return "unstable"
        while limits.frame_interval and next_frame <= clock.time:
            states.append(snapshot(world, count, next_frame))
            next_frame = len(states) * limits.frame_interval
        if clock.out >= clock.wanted:
            return "finished"
        if clock.time >= limits.time_limit:
            return "stalled" if math.isfinite(limits.until_out) else "finished"
        if clock.time >= arrivals.next:
            arrivals.admit(world)
        if clock.time >= next_look:
            next_look += _WATCH_INTERVAL
            last_exit = world.exit_times[clock.out - 1] if clock.out else 0
            if clock.time - max(last_exit, arrivals.last) >= limits.patience:
                return "stalled"


def _trail(world: World, engine: Engine, interval: float, count: int, states: list[Array]) -> None:
    """Frames for a moment after the end, so that they show the last person crossing."""
    clock, end = world.clock, world.clock.time + _TRAIL
    clock.wanted = _NOBODY_LAST
    while (time := len(states) * interval) <= end:
        engine.advance(world, *engine.arguments, time)
        if clock.time < time:
            return
        states.append(snapshot(world, count, time))


def run(
    scenario: Scenario,
    crowd: Crowd,
    engine: Engine,
    seed: int,
    limits: Limits,
    *,
    open_ends: bool = False,
    closed: bool = False,
) -> Result:
    room = 1
    while True:
        world = populate(scenario, crowd, engine, open_ends=open_ends, closed=closed, room=room)
        world.clock.wanted = int(min(limits.until_out, world.clock.wanted))
        paces = np.clip(np.random.default_rng([seed, 2]).normal(size=scenario.people), -FASTEST, FASTEST)
        world.people[w.PACE, : scenario.people] = 1 + engine.speed_spread * paces
        if engine.begin:
            engine.begin(world, np.random.default_rng([seed, 1]))
        states: list[Array] = []
        status = _drive(world, engine, limits, states)
        if world.clock.state != w.FULL:
            break
        room *= 4  # rare, and the rerun is identical up to here
    exit_times, duration = np.sort(world.exit_times[: world.clock.out]), float(world.clock.time)
    frames = None
    if limits.frame_interval:
        if world.clock.out >= world.clock.wanted:
            _trail(world, engine, limits.frame_interval, scenario.people, states)
        stacked = np.reshape(states, (len(states), scenario.people, 4))
        times = np.arange(len(states)) * limits.frame_interval
        frames = Frames(times, stacked[..., :2] + floor_of(scenario).origin, stacked[..., 2:], crowd.radii)
    return Result(status, exit_times, duration, frames)
