"""One of our scenarios, run by JuPedSim. Its people start as ours would, and it finds their ways itself."""

import inspect
from dataclasses import replace
from typing import Any

import jupedsim as jps
import numpy as np
import shapely

from sim_core.kernels.segments import AX, AY, LENGTH, OUTDOORS, RUN_LEFT, RUN_RIGHT, TX, TY, distances_to
from sim_core.models import resolve
from sim_core.navigation.floor import SNAP, Floor, floor_of
from sim_core.parameters import Parameter, Values
from sim_core.people.crowd import place
from sim_core.people.time_gaps import time_gap_factors
from sim_core.people.traits import draw
from sim_core.result import Array, Frames, Result, Status
from sim_core.scenario import Scenario
from sim_core.simulation import PATIENCE

from ..errors import InputError
from ..measures.tracks import leavers
from .simulator import Request

TIME_GAPS = (0.1, 10.0)  # s; its speed models refuse any other
_STEP = Parameter("dt", "s", None, "", 1e-5, 0.1)
_LOOK_EVERY = 0.1  # s; crossings are interpolated in between
_ELBOW_ROOM = 0.01  # m; JuPedSim refuses bodies that touch
_WALL, _STAGE = 0.1, 0.4  # m: how thick a door's wall is, and how deep the area in which people vanish


def _refuse_what_it_lacks(scenario: Scenario) -> None:
    lacks = {
        "storeys": scenario.storeys,
        "stairs": scenario.stairs,
        "inner doors or exits with a penalty, or that open and close": scenario.access,
        "refuges": scenario.refuges,
        "people who enter during the run": any(scenario.entry_times),
        f"start = {scenario.start}": scenario.start in ("settled", "packed"),
    }
    for what, is_stated in lacks.items():
        if is_stated:
            raise InputError(f"JuPedSim cannot be run here with {what}: remove that, or use a built-in model")


def _strip(row: Array, near: float, far: float, beside: float = 0.0) -> shapely.Polygon:
    """The rectangle along an exit's line, from `near` to `far` on its left (m)."""
    start, along, left = row[[AX, AY]], row[[TX, TY]], np.array([-row[TY], row[TX]])
    corners = [(-beside, near), (row[LENGTH] + beside, near), (row[LENGTH] + beside, far), (-beside, far)]
    return shapely.Polygon([start + x * along + y * left for x, y in corners])


def _with_outdoors(floor: Floor) -> shapely.Polygon:
    """JuPedSim's people cannot leave the floor, so each door gets some open ground behind it."""
    parts, building = [floor.area], floor.area.buffer(_WALL, join_style="mitre")
    for row in floor.exits[floor.exits[:, OUTDOORS] > 0]:
        way = _strip(row, 2 * SNAP, -(depth := row[RUN_RIGHT] + _STAGE + _WALL))
        beside = shapely.get_parts(_strip(row, 0, -depth, beside=1) - building)
        parts += [way, *beside[shapely.intersects(beside, way)]]
    area = shapely.union_all(parts).simplify(1e-6)
    if area.geom_type != "Polygon":
        raise InputError("JuPedSim needs a walkable area in one piece")
    return area


class Evacuation:
    """`of_model` and `of_agents` are JuPedSim's arguments. `crowd` has what we deal out to them."""

    def __init__(
        self,
        scenario: Scenario,
        model: str,
        of_model: Values,
        of_agents: Values,
        crowd: Values,
        step: float,
        seed: int,
    ) -> None:
        _refuse_what_it_lacks(scenario)
        self.floor, self.step = floor_of(scenario), _STEP.check(step)
        self.traits = draw(scenario, resolve({"model": "cfsm", "parameter_set": "jupedsim", **crowd}), seed)
        self.speeds = self.traits.v_d * self.traits.paces
        roomy = replace(scenario, diameter_spread=scenario.diameter_spread + _ELBOW_ROOM)
        self.positions, self.radii = place(roomy, seed).positions.copy(), place(scenario, seed).radii
        ways = distances_to(self.floor.exits, self.positions) + self.traits.v_d * self.traits.starts
        usual_gap = of_agents.get("time_gap", 1.0)  # one that is itself out of range is JuPedSim's to refuse
        gaps = usual_gap * time_gap_factors(crowd.get("gap_growth", 0), ways)
        gaps = np.clip(gaps, min(TIME_GAPS[0], usual_gap), max(TIME_GAPS[1], usual_gap))
        kind, agents = getattr(jps, model), getattr(jps, f"{model}AgentParameters")
        seeded = {"rng_seed": seed} if "rng_seed" in inspect.signature(kind).parameters else {}
        has_radius = "radius" in inspect.signature(agents).parameters
        try:
            area = _with_outdoors(self.floor)
            self.simulation = jps.Simulation(model=kind(**of_model, **seeded), geometry=area, dt=self.step)
            self.people, self.rows, journeys = {}, [], dict[tuple[int, int], dict[str, int]]()
            for person, way in enumerate(self._ways(jps.RoutingEngine(area))):
                if way not in journeys:
                    journeys[way] = self._journey(*way)
                agent: dict[str, Any] = {"position": tuple(self.positions[person]), **journeys[way]}
                agent["desired_speed"] = 0.0 if self.traits.starts[person] else self.speeds[person]
                agent |= {"radius": self.radii[person]} if has_radius else {}
                agent |= {"time_gap": gaps[person]} if "time_gap" in of_agents else {}
                self.people[self.simulation.add_agent(agents(**{**of_agents, **agent}))] = person
                self.rows.append(way[0])
        except RuntimeError as error:
            raise InputError(f"JuPedSim refuses this: {error}") from None

    def _ways(self, router: Any) -> list[tuple[int, int]]:
        """The row of each person's exit, and the side of it that is out: 1 is left."""
        rows, found = self.floor.exits, []
        middles = rows[:, [AX, AY]] + rows[:, [TX, TY]] * rows[:, [LENGTH]] / 2
        for position, route in zip(self.positions, self.traits.routes, strict=True):
            allowed = np.flatnonzero((self.floor.exit_numbers == route - 1) | (route == 0))
            paths = {
                row: np.array(router.compute_waypoints(tuple(position), tuple(middles[row])))
                for row in allowed
            }
            row = min(paths, key=lambda key: np.hypot(*np.diff(paths[key], axis=0).T).sum())
            sides = self._left_of_exits(paths[row])[:, row]
            comes_from_left = next((side > 0 for side in sides[::-1] if abs(side) > 1e-6), True)
            found.append((int(row), -1 if comes_from_left or rows[row, OUTDOORS] else 1))
        return found

    def _journey(self, row: int, side: int) -> dict[str, int]:
        line = self.floor.exits[row]
        run_out = line[RUN_LEFT if side > 0 else RUN_RIGHT]
        stage = self.simulation.add_exit_stage(_strip(line, side * run_out, side * (run_out + _STAGE)))
        return {"stage_id": stage, "journey_id": self.simulation.add_journey(jps.JourneyDescription([stage]))}

    def _left_of_exits(self, points: Array) -> Array:
        """How far each point lies left of each exit (point, exit), in metres."""
        rows = self.floor.exits
        return (points[:, [1]] - rows[:, AY]) * rows[:, TX] - (points[:, [0]] - rows[:, AX]) * rows[:, TY]

    def _crossings(self, before: Array, after: Array) -> tuple[Array, Array, Array]:
        """Who crossed which row of the exits, and at what share of their move."""
        rows, (old, new) = self.floor.exits, map(self._left_of_exits, (before, after))
        who, row = np.nonzero((old > 0) != (new > 0))
        share = old[who, row] / (old[who, row] - new[who, row])
        point = before[who] + share[:, None] * (after - before)[who]
        along = ((point - rows[row][:, [AX, AY]]) * rows[row][:, [TX, TY]]).sum(axis=1)
        within = (along >= 0) & (along <= rows[row, LENGTH])
        return who[within], row[within], share[within]

    def run(self, request: Request) -> Result:
        steps, now = max(round(_LOOK_EVERY / self.step), 1), 0.0
        times, rows = np.full(len(self.people), np.inf), np.array(self.rows)
        waiting, wanted = self.traits.starts > 0, min(request.wanted, len(self.people))
        patience = PATIENCE + 2 * np.hypot(*self.floor.area.bounds[2:]) / max(self.speeds.min(), 0.1)
        looks = [(now, self.positions.copy())]
        while (is_out := np.isfinite(times)).sum() < wanted and now < (request.time_limit or np.inf):
            if now > times[is_out].max(initial=self.traits.starts.max()) + patience or request.is_cancelled():
                break
            self.simulation.iterate(steps)
            earlier, now = now, self.simulation.elapsed_time()
            before, is_gone = self.positions.copy(), np.ones_like(is_out)
            for agent in self.simulation.agents():
                person = self.people[agent.id]
                self.positions[person], is_gone[person] = agent.position, False
                if waiting[person] and self.traits.starts[person] <= now:
                    agent.model.desired_speed, waiting[person] = self.speeds[person], False
            if request.frame_interval:
                looks.append((now, np.where(is_gone[:, None], np.nan, self.positions)))
            times[is_gone & ~is_out] = now  # without a run-out, people vanish before they are seen to cross
            who, row, share = self._crossings(before, self.positions)
            first = ~is_out[who]
            times[who[first]], rows[who[first]] = earlier + share[first] * (now - earlier), row[first]
        people = leavers(np.where(is_out, self.floor.exit_numbers[rows], -1), times)
        status: Status = "finished" if is_out.sum() >= request.needed else "stalled"
        result = Result(status, np.sort(times), now, people=people)
        if not request.frame_interval:
            return result
        moments, positions = (np.array(column) for column in zip(*looks, strict=True))
        frames = Frames(moments, positions + self.floor.origin, positions * np.nan, self.radii)
        return request.with_frames(result, frames)
