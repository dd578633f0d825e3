"""The kernel of a user's law: hand each person their surroundings, call the law, and move them. Units are SI.

The law is called through its address. So this kernel is compiled and cached once, for all laws.
"""

import math
import random
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import extending, types

from ..result import Array
from . import world as w
from .cells import GONE
from .jit import entry, inline, kernel
from .lanes import WIDTH, append_where, indices, load, store
from .links import ZERO, separate, unsigned
from .motion import MAX_SPEED, may_step, move
from .segments import BODY
from .steering import steer
from .world import World

_numba: Any = extending  # it has no type stubs


def _record(names: str) -> np.dtype[Any]:
    return np.dtype([(name, np.float32) for name in names.split()])


# What a law sees. The kernel writes them as plain rows, in this order.
PERSON = _record("aim_x aim_y vx vy radius speed rank draw")
NEIGHBOUR = _record("x y distance radius vx vy aim_x aim_y")
WALL = _record("x y distance")
# (person, neighbours, their number, walls, their number, parameters, answer) -> whether it raised
SIGNATURE = types.intp(
    types.voidptr, types.voidptr, types.intp, types.voidptr, types.intp, types.voidptr, types.voidptr
)

FINE, RAISED, NOT_FINITE, TOO_FAST, THROUGH_WALL = range(5)
RANK, DRAW = w.OWN_A, w.OWN_B
_HELD = w.OWN_C  # the way that a wall has kept somebody from making, without a break
_DISTANCE, _NEAR_PAIRS = w.OVERLAP, w.CONTACT


class Call(NamedTuple):
    """A law with its values, and the memory that it is shown. `mass` is 0 if it gives a velocity."""

    address: int
    parameters: Array
    mass: float
    step: float
    person: Array
    bodies: Array  # a NEIGHBOUR for each person, and a spare one; its eight fields are copied at once
    neighbours: Array  # so many `slots` of those for each person
    slots: int
    counts: Array  # of each person's neighbours, and last of the walls that were shown
    walls: Array
    answer: Array


@_numba.intrinsic
def _call(_: Any, *kinds: Any) -> Any:
    """Calls the function at an address with seven words, which are addresses or counts."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, *words = (builder.extract_value(arguments[0], n) for n in range(8))
        function = ir.FunctionType(address.type, [address.type] * len(words))
        return builder.call(builder.inttoptr(address, function.as_pointer()), words)

    return types.intp(types.StarArgTuple.from_types(kinds)), generate


@entry
def seed_generators(seed: int) -> None:
    """numba keeps them apart for each thread, so a law may draw from either."""
    np.random.seed(seed)
    random.seed(seed)


@inline
def _show(call: Call, i: Any, j: Any, x: Any, y: Any, distance: Any) -> None:
    """Add j to the neighbours of i. The last slot is a spare one, which shows an overflow."""
    slot = unsigned(call.counts[i])
    at = (unsigned(i) * unsigned(call.slots) + slot) * unsigned(WIDTH)
    store(call.neighbours, at, load(call.bodies, unsigned(j) * unsigned(WIDTH)))
    call.neighbours[at], call.neighbours[at + unsigned(1)], call.neighbours[at + unsigned(2)] = x, y, distance
    call.counts[i] = min(slot + unsigned(1), unsigned(call.slots - 1))


@inline
def _describe(call: Call, i: int, radius: Any, vx: Any, vy: Any, aim_x: Any, aim_y: Any) -> None:
    """Set what others see of i, wherever they stand."""
    row = call.bodies[unsigned(WIDTH * i) :]
    row[3], row[4], row[5], row[6], row[7] = radius, vx, vy, aim_x, aim_y


@kernel
def gather_neighbours(world: World, call: Call) -> None:
    clock, people, ends, cutoff = world.clock, world.people, world.ends, np.float32(world.clock.cutoff)
    nx, ny, distances = world.links[w.NX], world.links[w.NY], world.links[_DISTANCE]
    for k in range(clock.links):
        distances[k] = math.sqrt(nx[k] * nx[k] + ny[k] * ny[k])
    for i in range(clock.people):
        call.counts[i] = 0
        _describe(
            call,
            i,
            people[w.RADIUS, i],
            people[w.VX, i],
            people[w.VY, i],
            people[w.AIM_X, i],
            people[w.AIM_Y, i],
        )
    near = unsigned(0)
    for k in range(0, clock.pairs, WIDTH):
        is_pair = (indices(k) < clock.pairs) & (load(ends[w.SECOND], k) != clock.people)
        near = append_where(is_pair & (load(distances, k) < cutoff), k, ends[_NEAR_PAIRS], near)
    for n in range(near):
        k = ends[_NEAR_PAIRS, n]
        i, j, x, y, distance = ends[w.FIRST, k], ends[w.SECOND, k], nx[k], ny[k], distances[k]
        _show(call, i, j, -x, -y, distance)
        _show(call, j, i, x, y, distance)


@inline
def _gather_walls(world: World, call: Call, i: int) -> int:
    """Somebody who waits is a wall to the engine, and is shown as a neighbour who stands."""
    links, count, k = world.links, 0, world.places[w.FIRST_WALL_LINK, i]
    while k != GONE:
        x, y, distance = -links[w.NX, k], -links[w.NY, k], links[_DISTANCE, k]
        if distance < world.clock.cutoff:
            radius = world.walls[world.ends[w.WALL, k], BODY]
            if radius > 0:
                _describe(call, world.clock.people, radius, ZERO, ZERO, ZERO, ZERO)
                _show(call, i, world.clock.people, x, y, distance)
            else:
                call.walls[count, 0], call.walls[count, 1], call.walls[count, 2] = x, y, distance
                count += 1
        k = world.ends[w.NEXT, k]
    return count


@kernel
def ask_everybody(world: World, call: Call, v_d: float) -> tuple[int, int]:
    """v = the law's velocity, or v += F/m · dt. Returns what went wrong, and for whom."""
    people, person, answer = world.people, call.person, call.answer
    first, each = np.intp(call.neighbours.ctypes.data), call.slots * WIDTH * call.neighbours.itemsize
    own, walls_at = np.intp(person.ctypes.data), np.intp(call.walls.ctypes.data)
    parameters, answer_at = np.intp(call.parameters.ctypes.data), np.intp(answer.ctypes.data)
    for i in range(world.clock.people):
        call.counts[-1] = walls = _gather_walls(world, call, i)
        if call.counts[i] == call.slots - 1:
            world.clock.state = w.FULL
            break
        person[0], person[1] = people[w.AIM_X, i], people[w.AIM_Y, i]
        person[2], person[3], person[4] = people[w.VX, i], people[w.VY, i], people[w.RADIUS, i]
        person[5], person[6], person[7] = v_d * people[w.PACE, i], people[RANK, i], people[DRAW, i]
        if _call(
            call.address,
            own,
            first + i * each,
            np.intp(call.counts[i]),
            walls_at,
            walls,
            parameters,
            answer_at,
        ):
            return RAISED, i
        vx, vy = answer[0], answer[1]
        if call.mass > 0:
            vx, vy = person[2] + vx * call.step / call.mass, person[3] + vy * call.step / call.mass
        if not vx * vx + vy * vy <= MAX_SPEED * MAX_SPEED:
            return TOO_FAST if math.isfinite(vx + vy) else NOT_FINITE, i
        people[w.VX, i] = people[w.FX, i] = vx
        people[w.VY, i] = people[w.FY, i] = vy
    return FINE, 0


@kernel
def find_leap(world: World, step: float) -> int:
    """Somebody whom the law would by now have taken wholly through a wall, or -1. `move` has held them."""
    people = world.people
    for i in range(world.clock.people):
        dx, dy = people[w.FX, i] - people[w.VX, i], people[w.FY, i] - people[w.VY, i]
        people[_HELD, i] = people[_HELD, i] + math.sqrt(dx * dx + dy * dy) * step if dx or dy else ZERO
        if people[_HELD, i] > people[w.RADIUS, i]:
            return i
    return -1


@entry
def advance(world: World, call: Call, v_d: float, until: float) -> tuple[int, int]:
    """Explicit Euler, in which all move at once. Returns what went wrong, and for whom."""
    while may_step(world, until):
        steer(world)
        separate(world)
        gather_neighbours(world, call)
        fault, person = ask_everybody(world, call, v_d)
        if fault != FINE or world.clock.state != w.RUNNING:
            return fault, person
        move(world, call.step)
        person = find_leap(world, call.step)
        if person >= 0:
            return THROUGH_WALL, person
    return FINE, 0
