"""Whole buildings with the speed model: what a run costs, how that grows, and what waiting adds."""

import math
from typing import Any

import numpy as np
import shapely

from sim_core import Scenario, room, simulate
from sim_core.models.collision_free_speed import DIAMETER, LONGEST_STEP
from sim_core.settling import prepare
from sim_core.simulation import simulate_from

from .common import header, row, timed

CFSM = {"model": "cfsm"}
ROOM, WALL, CORRIDOR, DOOR = 5.0, 0.2, 2.0, 0.8  # m


def offices(wings: int, people: int, rooms_a_side: int = 10) -> Scenario:
    """Each wing is a corridor with rooms on both sides and an exit at one end. A spine joins their others."""
    length, pitch = rooms_a_side * (ROOM + WALL), 2 * ROOM + 3 * WALL + CORRIDOR
    rooms, ways, exits = [], [], []
    for wing in range(wings):
        side, y = 1 - 2 * (wing % 2), wing // 2 * pitch
        ways.append(shapely.box(0, y, side * (length + 2), y + CORRIDOR))
        exits.append(shapely.LineString([(side * (length + 2), y + end) for end in (0.2, 1.8)]).wkt)
        for x in side * (2 + (ROOM + WALL) * np.arange(rooms_a_side)):
            rooms.append(shapely.box(x, y + CORRIDOR + WALL, x + side * ROOM, y + CORRIDOR + WALL + ROOM))
            rooms.append(shapely.box(x, y - WALL - ROOM, x + side * ROOM, y - WALL))
            ways.append(shapely.box(x + side, y - 1, x + side * (1 + DOOR), y + CORRIDOR + 1))
    ways.append(shapely.box(-1, 0, 1, (wings - 1) // 2 * pitch + CORRIDOR))
    area, start_area = shapely.union_all(rooms + ways, grid_size=1e-3).simplify(0), shapely.union_all(rooms)
    crowd: dict[str, Any] = {"people": people, "start_area": start_area.wkt, "diameters": ((DIAMETER, 0),)}
    return Scenario(area=area.wkt, exits=tuple(exits), **crowd)


def cost(scenario: Scenario, values: dict[str, Any], seed: int) -> tuple[float, float]:
    """Of one run: its seconds, and its nanoseconds for each step of a person who is on the move."""
    crowd = prepare(scenario, seed)
    seconds, result = timed(lambda: simulate_from(crowd, scenario, values, seed))
    if result.status != "finished":
        return math.inf, math.inf
    return seconds, 1e9 * seconds * LONGEST_STEP / (result.people.exit_time - result.people.waiting).sum()


def sizes() -> None:
    buildings = [offices(4, 1_000), offices(40, 10_000)]
    simulate(offices(2, 2, 1), CFSM)
    setting_up = [timed(lambda each=each: simulate(each, CFSM, time_limit=0.01))[0] for each in buildings]
    costs = np.median([[cost(each, CFSM, seed) for each in buildings] for seed in range(3)], axis=0)
    header("Rooms", "People", "Routes, once (s)", "A run (s)", "ns for each person and step", "Ratio")
    for rooms, each, once, (seconds, steps) in zip((80, 800), buildings, setting_up, costs, strict=True):
        figures = (f"{once:.1f}", f"{seconds:.2f}", f"{steps:.0f}", f"{steps / costs[0, 1]:.2f}")
        row(rooms, f"{each.people:,}", *figures)


def waiting() -> None:
    scenario = room(door_width=1.07, people=281, start="random", diameters=((DIAMETER, 0),))
    cases = [{}, {"delay": 3600}, {"delay": 173, "delay_spread": 0.3}, {"delay": 1800, "delay_spread": 0.3}]
    runs = [[cost(scenario, CFSM | case, seed)[0] for case in cases] for seed in range(7)]
    header("Median delay (s)", "Spread", "A run (s)", "Over no delay")
    for case, seconds in zip(cases, medians := np.median(runs, axis=0), strict=True):
        row(
            case.get("delay", 0), case.get("delay_spread", 0), f"{seconds:.3f}", f"{seconds / medians[0]:.2f}"
        )


def main() -> None:
    sizes()
    waiting()
