"""What is being fitted: targets, fixed values, ranges and the simulator."""

import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from sim_core.importing import import_named
from sim_core.models import FOR_QUEUES, MODEL, model_named, names_a_law
from sim_core.parameters import Parameter, Values
from sim_core.scenario import SCENARIO_VALUES, Scenario

from ..errors import InputError
from ..observations.error import ErrorFunction
from ..observations.observation import Observation, Setting
from ..simulators import JuPedSim, Shipment, Simulator, SimulatorLike, simulator_of, stored_simulator
from ..simulators.laws import ship_law
from ..simulators.shipping import ship
from .first_law import FIRST_LAW, LAW, PRESENT_LAW, is_first_law, with_first_law
from .fixtures import groups_of
from .space import Space
from .target import CUSTOM, Target

OWN = "@"  # as in v_d@jamarat, which is that target's own v_d


def base_name(name: str) -> str:
    return name.partition(OWN)[0]


def labels_for(targets: Sequence[Target]) -> tuple[str, ...]:
    """Their names, made distinct and fit to stand in a parameter's name."""
    plain = [re.sub(r"\W+", "_", target.name)[:40] for target in targets]
    return tuple(
        f"{name}_{target_index + 1}" if plain.count(name) > 1 else name
        for target_index, name in enumerate(plain)
    )


def known_names(model: str, targets: Sequence[Target] = ()) -> dict[str, Parameter]:
    """The values that can be checked. A user's simulator may take any others."""
    of_fixtures = {name: number for target in targets for name, number in target.numbers.items()}
    return ({} if model == CUSTOM else model_named(model).parameters) | SCENARIO_VALUES | of_fixtures


def is_of_scenario(name: str) -> bool:
    """Whether a built-in model's value goes into the scenario, and not to the model."""
    return base_name(name) in SCENARIO_VALUES or "." in name


@dataclass(frozen=True)
class Problem:
    """The first `fitted` of `targets` are fitted together. The rest are only scored.

    Where targets have values of their own, each has one of `labels`. `weights`, if any, are the fitted ones'.
    """

    targets: tuple[Target, ...]
    fitted: int
    fixed: dict[str, Any]
    space: Space
    simulator: Simulator | None = None
    labels: tuple[str, ...] = ()
    weights: tuple[float, ...] = ()

    @property
    def model(self) -> str:
        return CUSTOM if self.simulator else self.fixed.get("model", self.targets[0].stated_model)

    @property
    def law(self) -> str:
        """The model's name in the evidence on real crowds."""
        return FIRST_LAW if is_first_law(self.values(0, {})) else self.model

    @property
    def has_scenario(self) -> bool:
        """Whether its runs see the plan and the groups."""
        return self.simulator is None or self.simulator.takes_scenario

    @property
    def knows_effects(self) -> bool:
        """Whether values mean what they do to our models. Others' code may make anything of them."""
        return self.simulator is None or isinstance(self.simulator, JuPedSim)

    def _stated(self, target_index: int, point: Values) -> dict[str, Any]:
        values = self.targets[target_index].parameters_for(self.model) | self.fixed | dict(point)
        if self.labels:
            ending = OWN + self.labels[target_index]
            mine = {base_name(name): v for name, v in values.items() if name.endswith(ending)}
            values = {name: v for name, v in values.items() if OWN not in name} | mine
        return values

    def values(self, target_index: int, point: Values) -> dict[str, Any]:
        """Everything that is set for the target with this index at this point of the search."""
        target, values = self.targets[target_index], self._stated(target_index, point)
        if self.simulator:
            return {name: v for name, v in (target.sizes() | values).items() if name != "model"}
        return values | {"model": self.model}

    def physics(self, target_index: int, point: Values) -> dict[str, Any]:
        return {name: v for name, v in self.values(target_index, point).items() if not is_of_scenario(name)}

    def scenario(self, target_index: int, point: Values) -> Scenario:
        target, values = self.targets[target_index], self._stated(target_index, point) | {"model": self.model}
        if isinstance(self.simulator, JuPedSim):
            diameter = self.simulator.diameter(values, is_stated="diameter" in target.crowd | values)
            values |= {"diameter": diameter} if diameter else {}
        return target.scenario(values)

    def stand_in(self, target_index: int, point: Values) -> dict[str, Any] | None:
        """The parameters with which our engine stands in for the simulator, if it has the same model."""
        return self.simulator.stand_in(self.values(target_index, point)) if self.simulator else None

    def setting(self, target_index: int, point: Values, seed: int = 0, in_full: bool = False) -> Setting:
        target, values = self.targets[target_index], self._stated(target_index, point) | {"model": self.model}
        physics = self.physics(target_index, point)
        return Setting(physics, target.sizes_with(values), target.diameters(values), seed, in_full)

    def with_first(self, index: int) -> "Problem":
        """This problem, with the target of this index and its label ahead of the others."""
        order = [index, *(other for other in range(len(self.targets)) if other != index)]
        labels = tuple(self.labels[index] for index in order if self.labels)
        return replace(self, targets=tuple(self.targets[index] for index in order), labels=labels)

    def title_of(self, index: int, observation: Observation) -> str:
        """The target's name, and the measure's unless that is the curve or the diagram."""
        target = self.targets[index]
        return target.name if observation is target.observations[0] else f"{target.name}: {observation.name}"

    def key_of(self, index: int, observation: Observation) -> str:
        """The measure's name in results. Unless it is of the only fitted target, it ends in @TARGET."""
        is_plain = self.fitted == 1 and index == 0
        return observation.name if is_plain else f"{observation.name}{OWN}{labels_for(self.targets)[index]}"

    @property
    def fitted_observations(self) -> list[tuple[int, Observation]]:
        """Each with the index of its target."""
        return [(index, each) for index in range(self.fitted) for each in self.targets[index].fitted]

    @property
    def fitted_measures(self) -> list[str]:
        """Their names in results. Empty where only curves and diagrams are fitted."""
        is_plain = not any(target.fit or target.added for target in self.targets[: self.fitted])
        return [] if is_plain else [self.key_of(*each) for each in self.fitted_observations]

    def error_function(self) -> ErrorFunction:
        """What a search minimises. A target's fitted measures share its weight in proportion to their own."""
        if designs := [target.name for target in self.targets if not target.observations]:
            raise InputError(f"{designs[0]} has no observation to fit: predict for it, or add one")
        weights = []
        for target, weight in zip(self.targets, self.weights or [1.0] * self.fitted, strict=False):
            shares = [target.fit.get(each.name, 1.0) for each in target.fitted]
            weights += [weight * share / sum(shares) for share in shares]
        return ErrorFunction([each.bounds() for _, each in self.fitted_observations], weights)

    def headline_function(self) -> ErrorFunction:
        """The error of the fitted targets' curves and diagrams alone."""
        return ErrorFunction(
            [each.observations[0].bounds() for each in self.targets[: self.fitted]], self.weights
        )

    @cached_property
    def unit(self) -> str:
        """That of the error which a search minimises. Where measures differ it has none."""
        return self.error_function().unit

    @property
    def shipment(self) -> Shipment | None:
        """What takes the kinds of observation that a user has added to the workers."""
        kinds = [import_named(added["kind"]) for target in self.targets for added in target.added]
        return ship(*kinds) if kinds else None

    @property
    def law_shipment(self) -> Shipment | None:
        return ship_law(self.model)

    @property
    def is_slow(self) -> bool:
        return any(observation.is_slow for target in self.targets for observation in target.observations)

    @property
    def evacuations(self) -> list[int]:
        """The indices of the fitted targets that are evacuations."""
        return [index for index in range(self.fitted) if self.targets[index].is_evacuation]

    @property
    def has_delays(self) -> bool:
        """Whether anybody may wait before setting off."""
        latest = {name: span.high for name, span in self.space.items()}
        for target_index, target in enumerate(self.targets if self.has_scenario else ()):
            values = self.values(target_index, latest)
            groups = groups_of(target.crowd.get("groups", ()), values)
            if values.get("delay") or any(group.delay for group in groups):
                return True
        return False

    def require_varied(self) -> None:
        if not self.space:
            raise InputError("no parameter is varied: add --vary NAME=LO:HI, or [ranges] in the target")

    def units(self) -> dict[str, str]:
        known = known_names(self.model, self.targets)
        return {name: known[base_name(name)].unit if base_name(name) in known else "" for name in self.space}

    def document(self) -> dict[str, Any]:
        optional = {"labels": self.labels, "weights": self.weights}
        law = {LAW: PRESENT_LAW} if self.model == FOR_QUEUES else {}
        return {key: list(values) for key, values in optional.items() if values} | {
            **law,
            "targets": [target.document() for target in self.targets],
            "fitted": self.fitted,
            "fixed": self.fixed,
            "ranges": [{"name": name} | span for name, span in self.space.document().items()],
            "simulator": self.simulator and self.simulator.document(),
        }

    @classmethod
    def _of_job(cls, job: Values, fixed: dict[str, Any], simulator: Simulator | None = None) -> "Problem":
        ranges = {span["name"]: {k: v for k, v in span.items() if k != "name"} for span in job["ranges"]}
        targets = tuple(Target.stored(document).thinned() for document in job["targets"])
        labels, weights = (tuple(job.get(key, ())) for key in ("labels", "weights"))
        problem = cls(targets, job["fitted"], fixed, Space.read(ranges), simulator, labels, weights)
        if problem.model == FOR_QUEUES and LAW not in job:
            return replace(problem, targets=tuple(map(with_first_law, targets)))
        return problem

    @classmethod
    def described(cls, job: Values) -> "Problem":
        """A stored job's problem. No user's code is imported: a simulator is only marked, and so is a law
        unless its module is there already.
        """
        model = CUSTOM if job["simulator"] else job["fixed"].get("model")
        if names_a_law(name := model):
            model = CUSTOM
            with suppress(InputError):
                model = MODEL.check(name) if str(name).partition(":")[0] in sys.modules else CUSTOM
        return cls._of_job(job, job["fixed"] | ({"model": model} if model else {}))

    @classmethod
    def stored(cls, job: Values, simulator: SimulatorLike | None = None) -> "Problem":
        """A stored job's problem, ready to run."""
        if simulator and not job["simulator"]:
            raise InputError("this run is of a built-in model, so it takes no simulator")
        loaded = job["simulator"] and (
            simulator_of(simulator) if simulator else stored_simulator(job["simulator"])
        )
        fixed = {
            name: MODEL.check(v) if name == "model" and names_a_law(v) else v
            for name, v in job["fixed"].items()
        }
        return cls._of_job(job, fixed, loaded)
