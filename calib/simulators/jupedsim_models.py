"""JuPedSim's own models as simulators, with its own names for their parameters."""

import inspect
import math
import re
from collections.abc import Collection
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from sim_core.models import collision_free_speed
from sim_core.parameters import Values, unknown
from sim_core.result import Result
from sim_core.scenario import Scenario

from ..errors import InputError
from .simulator import Request, RunFailed, Simulator

NAME, USUAL_MODEL = "jupedsim", "CollisionFreeSpeedModel"
# Ours, dealt out to JuPedSim's agents one by one.
_THROUGH_SPEED = ("speed_spread", "delay", "delay_spread")
OF_CROWD = (*_THROUGH_SPEED, "gap_growth")
STEP = 0.01  # s, JuPedSim's own dt
_NOT_PHYSICS = {"journey_id", "stage_id", "rng_seed", "speed"}
_RANGES = {"time_gap": "0.1:2:log", "gap_growth": "-0.2:1.5", "desired_speed": "1.1:1.7", "radius": "0.1:0.2"}
_DENSITY_RANGES = {"range_neighbor_repulsion": "0.02:0.4:log", "force_distance": "0.03:0.3:log"}
# The models that our `cfsm` computes too, and what it calls their parameters.
_WITH_A_STAND_IN = (USUAL_MODEL, f"{USUAL_MODEL}V2")
_IN_CFSM = {
    "desired_speed": "v_d",
    "time_gap": "time_gap",
    "strength_neighbor_repulsion": "A",
    "range_neighbor_repulsion": "B",
    "strength_geometry_repulsion": "wall_A",
    "range_geometry_repulsion": "wall_B",
} | {name: name for name in OF_CROWD}


def _defaults_of(kind: type) -> dict[str, float]:
    arguments = inspect.signature(kind).parameters.values()
    numbers = {each.name: each.default for each in arguments if isinstance(each.default, int | float)}
    return {name: value for name, value in numbers.items() if name not in _NOT_PHYSICS}


def _arguments(values: Values) -> str:
    return ", ".join(f"{name}={value:.6g}" for name, value in values.items())


class JuPedSim(Simulator):
    """`name` is `jupedsim`, or `jupedsim:MODEL` with the name of a model's class."""

    takes_scenario = knows_names = True

    def __init__(self, name: str) -> None:
        try:
            release = version(NAME)
        except PackageNotFoundError:
            raise InputError(
                'JuPedSim is not installed. In the folder of crowdcalib, run: pip install ".[jupedsim]"'
            ) from None
        if not (1, 4) <= tuple(map(int, re.findall(r"\d+", release)[:2])) < (2, 0):
            raise InputError(f"JuPedSim {release} cannot be used: pip install 'jupedsim>=1.4,<2'")
        import jupedsim

        models = [
            name.removesuffix("AgentParameters") for name in dir(jupedsim) if name.endswith("AgentParameters")
        ]
        self.name, self.model = name, name.partition(":")[2] or USUAL_MODEL
        if self.model not in models:
            raise unknown("model of JuPedSim", self.model, models)
        self.release, self.fingerprint = release, f"{self.model} {release}"
        self.of_model = _defaults_of(getattr(jupedsim, self.model))
        self.of_agents = _defaults_of(getattr(jupedsim, f"{self.model}AgentParameters"))

    @cached_property
    def names(self) -> list[str]:
        return [
            *self.of_agents,
            *self.of_model,
            "dt",
            *(OF_CROWD if "time_gap" in self.of_agents else _THROUGH_SPEED),
        ]

    def usual_ranges(self, stated: Collection[str], for_crowd: bool = False) -> dict[str, str]:
        settled = {*stated, *(["radius"] if "diameter" in stated else [])}
        ranges = _RANGES | (_DENSITY_RANGES if for_crowd else {})
        return {name: span for name, span in ranges.items() if name in self.names and name not in settled}

    def check_names(self, stated: Collection[str], known: Collection[str]) -> None:
        if strangers := set(stated) - set(self.names):
            raise unknown(f"parameter of JuPedSim's {self.model}:", min(strangers), self.names)
        if "radius" in stated and "diameter" in known:
            raise InputError("radius and diameter say the same: keep one")

    def diameter(self, values: Values, is_stated: bool) -> float | None:
        """The diameter of the scenario's bodies, unless the target's own hold.

        Ellipses start as far apart as they are wide.
        """
        if "radius" in values or not is_stated:
            usual = self.of_agents.get("radius") or values.get("b_max", self.of_agents["b_max"])
            return 2 * values.get("radius", usual)
        return None

    def stand_in(self, values: Values) -> dict[str, Any] | None:
        """The parameters with which our engine computes the same model, if it can."""
        if self.model not in _WITH_A_STAND_IN:
            return None
        renamed = {ours: values[theirs] for theirs, ours in _IN_CFSM.items() if theirs in values}
        try:
            checked = {
                name: collision_free_speed.PARAMETERS[name].check(value) for name, value in renamed.items()
            }
        except InputError:
            return None
        return {"model": "cfsm", "parameter_set": "jupedsim"} | checked

    def _split(self, values: Values) -> tuple[dict[str, Any], dict[str, Any]]:
        """The model's arguments, and the agents'."""
        of_model, of_agents = (
            {n: values[n] for n in names if n in values} for names in (self.of_model, self.of_agents)
        )
        if words := [name for name, value in (of_model | of_agents).items() if isinstance(value, str)]:
            raise InputError(f"{words[0]} = {values[words[0]]} is not valid: give a number")
        return of_model, of_agents

    def start(self, scenario: Scenario, values: Values, seed: int) -> Any:
        """An evacuation that is ready to run. Raises InputError for what JuPedSim cannot do."""
        from .jupedsim_evacuation import Evacuation  # late, as JuPedSim is an extra

        of_model, of_agents = self._split(values)
        crowd = {name: values[name] for name in OF_CROWD if name in values}
        crowd["v_d"] = values.get("desired_speed", self.of_agents["desired_speed"])
        if "gap_growth" in values:
            of_agents.setdefault("time_gap", self.of_agents["time_gap"])
        return Evacuation(scenario, self.model, of_model, of_agents, crowd, values.get("dt", STEP), seed)

    def run(self, request: Request) -> Result:
        if version(NAME) != self.release:
            raise ImportError(f"it has {NAME} {version(NAME)}, and this machine has {self.release}")
        assert request.scenario
        try:
            return self.start(request.scenario, request.values, request.seed).run(request)
        except (InputError, RuntimeError) as error:
            raise RunFailed(str(error)) from None

    def setup(self, values: Values, scenario: Scenario) -> list[str]:
        """The lines of Python that set these values up in JuPedSim."""
        from .jupedsim_evacuation import TIME_GAPS

        of_model, of_agents = self._split(values)
        if "radius" in self.of_agents:
            of_agents["radius"] = sum(mean for mean, _ in scenario.diameters) / len(scenario.diameters) / 2
        lines = [
            "import jupedsim as jps",
            f"model = jps.{self.model}({_arguments(of_model)})",
            f"simulation = jps.Simulation(model=model, geometry=geometry, dt={values.get('dt', STEP):g})",
            f"agent = jps.{self.model}AgentParameters({_arguments(of_agents)})",
        ]
        if growth := values.get("gap_growth"):
            gap = values.get("time_gap", self.of_agents["time_gap"])
            lines += [
                "def time_gap(rank, agents):  # for each agent, ranked from 0 by their distance to an exit",
                "    place = min(max((rank + 0.5) / agents, 0.005), 0.995)",
                f"    gap = {gap:.6g} * (place / (1 - place)) ** {growth / math.log(81):.6g}",
                f"    return min(max(gap, {TIME_GAPS[0]:g}), {TIME_GAPS[1]:g})",
            ]
        if dealt := [f"{name} = {values[name]}" for name in _THROUGH_SPEED if values.get(name)]:
            lines.append(f"# Dealt out agent by agent, through desired_speed: {', '.join(dealt)}")
        return lines
