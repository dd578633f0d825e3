"""Users' own code: finding it by name, and sending it to workers."""

import hashlib
import importlib
import inspect
import sys
import sysconfig
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle

from .errors import InputError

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
