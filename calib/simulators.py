"""Users' own simulators: any function (parameters, seed) -> exit times."""

import hashlib
import importlib
import inspect
import sys
import sysconfig
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np

from sim_core.parameters import Values
from sim_core.result import Result

from .errors import InputError

SimulatorLike = str | Callable[[dict[str, Any], int], Any]
_OURS = ("sim_core", "calib", "experiments")


def import_named(name: str) -> Any:
    module_name, _, attribute = name.partition(":")
    if not module_name or not attribute:
        raise InputError(f"{name!r} must be written as package.module:function")
    if (here := str(Path.cwd())) not in sys.path:  # as `python -m` does, and the `calib` script does not
        sys.path.append(here)
    try:
        return getattr(importlib.import_module(module_name), attribute)
    except Exception as error:  # the user's module may raise anything
        raise InputError(f"{name} cannot be imported: {type(error).__name__}: {error}") from None


def shippable_digest(function: Any) -> str:
    """Make a user's function travel to workers without its file, and fingerprint its code.

    The fingerprint is part of a job's identity: stored runs must not answer for changed code.
    """
    bound = [cell.cell_contents for cell in getattr(function, "__closure__", None) or ()]
    if isinstance(function, partial):
        function, bound = function.func, [function.args, function.keywords]
    module = inspect.getmodule(function)
    file = getattr(module, "__file__", None)
    if module and file and module.__name__ != "__main__":
        if not file.startswith(sysconfig.get_path("purelib")) and module.__name__.split(".")[0] not in _OURS:
            cloudpickle.register_pickle_by_value(module)
        code = Path(file).read_bytes()
    else:  # a script or notebook: the function with the globals that it uses
        code = cloudpickle.dumps(function)
    return hashlib.sha256(code + cloudpickle.dumps(bound)).hexdigest()[:12]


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
