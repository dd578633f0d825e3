"""Users' own simulators: any function (parameters, seed) -> exit times."""

import hashlib
import importlib
import inspect
import os
import sys
import sysconfig
from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np

from sim_core.parameters import Values
from sim_core.result import Result

from .errors import InputError

SimulatorLike = str | Callable[[dict[str, Any], int], Any]


def _import(name: str) -> Any:
    module_name, _, function_name = name.partition(":")
    if not module_name or not function_name:
        raise InputError(f"--simulator {name}: give it as package.module:function")
    if os.getcwd() not in sys.path:  # as `python -m` does, and the `calib` script does not
        sys.path.append(os.getcwd())
    try:
        return getattr(importlib.import_module(module_name), function_name)
    except Exception as error:  # the user's module may raise anything
        raise InputError(f"--simulator {name} cannot be imported: {type(error).__name__}: {error}") from None


class Simulator:
    def __init__(self, given: SimulatorLike) -> None:
        self.function = _import(given) if isinstance(given, str) else given
        module = inspect.getmodule(self.function)
        own_name = f"{getattr(module, '__name__', '')}:{getattr(self.function, '__qualname__', 'simulator')}"
        self.name = given if isinstance(given, str) else own_name
        if not callable(self.function):
            raise InputError(f"--simulator {self.name} is not a function")
        file = getattr(module, "__file__", None) or ""
        is_script = module is None or module.__name__ == "__main__" or not file
        if module and not is_script and not file.startswith(sysconfig.get_path("purelib")):
            cloudpickle.register_pickle_by_value(module)  # workers need not have the user's file
        try:
            code = inspect.getsource(self.function if is_script or module is None else module).encode()
        except (OSError, TypeError):
            code = cloudpickle.dumps(self.function)
        # Part of a job's identity: stored runs must not answer for code that has since changed.
        bound = [cell.cell_contents for cell in getattr(self.function, "__closure__", None) or ()]
        bound += [getattr(self.function, name, None) for name in ("args", "keywords")]
        self.digest = hashlib.sha256(code + cloudpickle.dumps(bound)).hexdigest()[:12]

    def run(self, values: Values, seed: int, wanted: int, least_duration: float) -> Result:
        times = np.asarray(self.function(dict(values), seed), dtype=float)
        if times.ndim != 1 or np.isnan(times).any() or (times < 0).any():
            raise ValueError("the simulator must return a flat list of exit times, none negative or NaN")
        times = np.sort(times[np.isfinite(times)])
        if len(times) >= wanted:
            return Result("finished", times, float(times[-1]))
        return Result("stalled", times, float(times.max(initial=least_duration)))
