"""Users' own simulators: any function (parameters, seed) -> exit times."""

from collections.abc import Callable
from typing import Any

import numpy as np

from sim_core.parameters import Values
from sim_core.result import Result

from ..errors import InputError
from ..user_code import import_named, shippable_digest

SimulatorLike = str | Callable[[dict[str, Any], int], Any]


class Simulator:
    def __init__(self, given: SimulatorLike) -> None:
        self.function = import_named(given) if isinstance(given, str) else given
        own_name = ":".join(
            getattr(self.function, part, "unnamed") for part in ("__module__", "__qualname__")
        )
        self.name = given if isinstance(given, str) else own_name
        if not callable(self.function):
            raise InputError(f"--simulator {self.name} is not a function")
        self.digest = shippable_digest(self.function)

    def run(self, values: Values, seed: int, wanted: int, least_duration: float) -> Result:
        times = np.asarray(self.function(dict(values), seed), dtype=float)
        if times.ndim != 1 or np.isnan(times).any() or (times < 0).any():
            raise ValueError("the simulator must return a flat list of exit times, none negative or NaN")
        times = np.sort(times[np.isfinite(times)])
        if len(times) >= wanted:
            return Result("finished", times, float(times[-1]))
        return Result("stalled", times, float(times.max(initial=least_duration)))
