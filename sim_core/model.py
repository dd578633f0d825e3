"""What a model's file declares."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .engine import Engine
from .parameters import Parameter, Values, unknown
from .scenario import SCENARIO_VALUES


@dataclass(frozen=True, kw_only=True)
class Model:
    """`engine(values, radius)` is the kernel with these values, for bodies up to that radius (m).

    `ranges` are what a calibration varies unless told otherwise, and one that fits a measure inside the
    crowd adds `density_ranges`. `sets` are the values behind each choice of the parameter `parameter_set`.
    Those among `earlier_defaults` stand in for the defaults, so a calibration still varies its `ranges`.
    A parameter in `follows` takes another's value unless it is set.
    `derived` gives numbers to show with a fit. `diameter` (m) is that of its bodies, where a
    target states none. A model that is `for_orderly` crowds is advised for those.
    """

    parameters: dict[str, Parameter]
    engine: Callable[[Values, float], Engine]
    ranges: Mapping[str, str] = field(default_factory=dict)
    density_ranges: Mapping[str, str] = field(default_factory=dict)
    sets: Mapping[str, Values] = field(default_factory=dict)
    earlier_defaults: tuple[str, ...] = ()
    follows: Mapping[str, str] = field(default_factory=dict)
    derived: Callable[[Values], dict[str, float]] = lambda values: {}
    diameter: float = SCENARIO_VALUES["diameter"].default
    for_orderly: bool = False

    def expand_set(self, values: Values) -> dict[str, Any]:
        """Replace `parameter_set` by its numbers. Values given beside it win."""
        stated = dict(values)
        if not self.sets or (name := stated.pop("parameter_set", None)) is None:
            return stated
        return {**self.sets[self.parameters["parameter_set"].check(name)], **stated}

    def left_open(self, values: Values) -> set[str]:
        """The names that get a value from the `parameter_set` among `values`, and may yet be varied."""
        is_default = str(values.get("parameter_set")).lower() in self.earlier_defaults
        return {*self.ranges} - {*values} if is_default else set()

    def complete(self, values: Values, model_name: str) -> dict[str, Any]:
        """`values`, checked, with the defaults of all other parameters."""
        completed = {name: parameter.default for name, parameter in self.parameters.items()}
        for name, value in self.expand_set(values).items():
            if name not in self.parameters:
                raise unknown(f"{model_name} parameter", name, self.parameters)
            if value is not None:
                completed[name] = self.parameters[name].check(value)
        for follower, leader in self.follows.items():
            if completed[follower] is None:
                completed[follower] = completed[leader]
        return completed
