"""Getting users' functions to the workers, as they are now."""

import importlib
import inspect
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle

from ..errors import InputError
from .fingerprint import Fingerprinter, is_users

_imported_as: dict[str, str] = {}  # on a worker: the fingerprint of each helper module when it was last used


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


@dataclass(frozen=True)
class Shipment:
    """The `fingerprint` of some functions, and those of the user's `modules` that they rest on.

    Helper modules do not travel: workers import them. So a worker that outlives an edit forgets them
    when this arrives. It must be pickled ahead of the functions.
    """

    fingerprint: str
    modules: dict[str, str]

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, (self.fingerprint, self.modules)


def _arrive(fingerprint: str, modules: dict[str, str]) -> Shipment:
    if any(_imported_as.get(name, now) != now for name, now in modules.items()):
        for name in modules:
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
    _imported_as.update(modules)
    return Shipment(fingerprint, modules)


def ship(*functions: Any) -> Shipment:
    """Make these functions, or callable objects, travel to workers without their own files."""
    homes = [inspect.getmodule(f.func if isinstance(f, partial) else f) for f in functions]
    for module in homes:
        if module and module.__name__ != "__main__" and is_users(getattr(module, "__file__", None)):
            cloudpickle.register_pickle_by_value(module)
    fingerprinter = Fingerprinter({module.__name__.partition(".")[0] for module in homes if module})
    return Shipment(fingerprinter.of(functions), fingerprinter.modules)
