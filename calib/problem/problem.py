"""What is being fitted: targets, fixed values, ranges and the simulator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from sim_core.models import model_named
from sim_core.parameters import Parameter, Values
from sim_core.scenario import SCENARIO_VALUES, Scenario

from ..errors import InputError
from .parts import groups_of
from .simulator import Simulator, SimulatorLike
from .space import Space
from .target import CUSTOM, Target


def known_names(model: str, targets: Sequence[Target] = ()) -> dict[str, Parameter]:
    """The values that can be checked. A user's simulator may take any others."""
    if model == CUSTOM:
        return dict(SCENARIO_VALUES)
    of_parts = {name: number for target in targets for name, number in target.numbers.items()}
    return model_named(model).parameters | SCENARIO_VALUES | of_parts


def is_of_scenario(name: str) -> bool:
    """Whether a built-in model's value goes into the scenario, and not to the model."""
    return name in SCENARIO_VALUES or "." in name


@dataclass(frozen=True)
class Problem:
    """The first `fitted` of `targets` are fitted together. The rest are only scored."""

    targets: tuple[Target, ...]
    fitted: int
    fixed: dict[str, Any]
    space: Space
    simulator: Simulator | None = None

    @property
    def model(self) -> str:
        return CUSTOM if self.simulator else self.fixed.get("model", self.targets[0].stated_model)

    def values(self, part: int, point: Values) -> dict[str, Any]:
        """Everything that is set for target number `part` at this point of the search."""
        target = self.targets[part]
        own = target.stated_parameters()
        if not target.is_meant_for(self.model):  # only a fact about the crowd carries over to another model
            carries_mass = "mass" in own and "mass" in known_names(self.model)
            own = {"mass": own["mass"]} if carries_mass else {}
        values = own | self.fixed | dict(point)
        if self.simulator:
            return {name: v for name, v in (target.sizes() | values).items() if name != "model"}
        return values | {"model": self.model}

    def physics(self, part: int, point: Values) -> dict[str, Any]:
        return {name: v for name, v in self.values(part, point).items() if not is_of_scenario(name)}

    def scenario(self, part: int, point: Values) -> Scenario:
        return self.targets[part].scenario(self.values(part, point))

    @property
    def has_delays(self) -> bool:
        """Whether anybody may wait before setting off."""
        latest = {name: span.high for name, span in self.space.items()}
        for part, target in enumerate(() if self.simulator else self.targets):
            values = self.values(part, latest)
            groups = groups_of(target.crowd.get("groups", ()), values)
            if values.get("delay") or any(group.delay for group in groups):
                return True
        return False

    def require_varied(self) -> None:
        if not self.space:
            raise InputError("no parameter is varied: add --vary NAME=LO:HI, or [ranges] in the target")

    def units(self) -> dict[str, str]:
        known = known_names(self.model, self.targets)
        return {name: known[name].unit if name in known else "" for name in self.space}

    def document(self) -> dict[str, Any]:
        simulator = self.simulator and {
            "name": self.simulator.name,
            "digest": self.simulator.shipment.fingerprint,
        }
        return {
            "targets": [target.document() for target in self.targets],
            "fitted": self.fitted,
            "fixed": self.fixed,
            "ranges": [{"name": name} | span for name, span in self.space.document().items()],
            "simulator": simulator,
        }

    @classmethod
    def described(cls, job: Values) -> "Problem":
        """A stored job's problem without its simulator, so that no user's code is imported."""
        ranges = {span["name"]: {k: v for k, v in span.items() if k != "name"} for span in job["ranges"]}
        targets = tuple(Target.stored(document).thinned() for document in job["targets"])
        return cls(targets, job["fitted"], job["fixed"], Space.read(ranges))

    @classmethod
    def stored(cls, job: Values, simulator: SimulatorLike | None = None) -> "Problem":
        problem = cls.described(job)
        if not job["simulator"]:
            return problem
        return replace(problem, simulator=Simulator(simulator or job["simulator"]["name"]))
