"""Getting users' functions to the workers, as they are now."""

import importlib
import inspect
import os
import pickle
import socket
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle

from sim_core.sources import short_hash

from .fingerprint import Fingerprinter, is_users, source_print
from .libraries import version_of
from .pickling import dumps

_LARGEST_VALUE = 2**20  # bytes; it goes with every task
# On a worker, by module: the print of the source that was imported, and the fingerprint that it now matches.
_imported_as: dict[str, str] = {}
_matched: dict[str, str] = {}
_lock = threading.RLock()


@dataclass(frozen=True)
class _Value:
    """A module's or a class's attribute, as it is on the client. A large one does not travel."""

    digest: str
    pickled: bytes | None

    @classmethod
    def of(cls, value: Any) -> "_Value | None":
        try:
            pickled = dumps(value)
        except Exception:  # a lock, a connection or the like, which stays in its module
            return None
        return cls(short_hash(pickled), pickled if len(pickled) <= _LARGEST_VALUE else None)


@dataclass(frozen=True)
class Shipment:
    """The `fingerprint` of some functions, and what a worker must have to run just these.

    The functions travel, with what they use of the modules in `homes`. Workers import the user's other
    `modules` and the `libraries`. It must be pickled ahead of the functions.
    """

    fingerprint: str
    modules: dict[str, str]
    libraries: dict[str, str]
    values: dict[str, dict[str, _Value]]
    homes: frozenset[str]
    client: tuple[str, int]

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrive, tuple(vars(self).values())

    def enforce(self) -> None:
        """Give a worker's helpers the client's values, or raise ImportError if any code differs.

        Call it before and after a run, since the run may import more.
        """
        if self.client == _process():
            return
        with _lock:
            for name in self.values.keys() - self.homes:
                importlib.import_module(name)
            for name in [name for name in (*self.libraries, *self.modules) if name in sys.modules]:
                if _matched.get(name) != self.fingerprint:
                    self._match(name)
                    _matched[name] = self.fingerprint

    def _match(self, name: str) -> None:
        if name in self.libraries:
            if (version := version_of(name)) != self.libraries[name]:
                raise ImportError(f"it has {name} {version}, and this machine has {self.libraries[name]}")
            return
        module = sys.modules[name]
        if module.__file__ and source_print(Path(module.__file__)) != self.modules[name]:
            raise ImportError(f"its {module.__file__} is not this machine's {name}")
        _imported_as[name] = self.modules[name]
        for path, value in self.values.get(name, {}).items():
            *owners, attribute = path.split(".")
            owner: Any = module
            for inner in owners:
                owner = getattr(owner, inner, None)
            if owner is None or _Value.of(vars(owner).get(attribute)) == value:
                continue
            if value.pickled is None:
                raise ImportError(f"its {name}.{path} differs from this machine's, and is too large to send")
            with suppress(AttributeError):  # an enumeration's members
                setattr(owner, attribute, pickle.loads(value.pickled))


def _process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


def _arrive(*fields: Any) -> Shipment:
    """A worker that outlives an edit forgets the user's modules."""
    shipment = Shipment(*fields)
    if shipment.client != _process():
        with _lock:
            loaded = shipment.modules.keys() & sys.modules.keys()
            if any(_imported_as.get(name) != shipment.modules[name] for name in loaded):
                for name in shipment.modules:
                    sys.modules.pop(name, None)
                    _matched.pop(name, None)
                    _imported_as[name] = shipment.modules[name]
                importlib.invalidate_caches()
    return shipment


def ship(*functions: Any) -> Shipment:
    """Make these functions, or callable objects, travel to workers without their own files."""
    found = (inspect.getmodule(f.func if isinstance(f, partial) else f) for f in functions)
    homes = {module.__name__: module for module in found if module}
    by_value = {name for name, module in homes.items() if is_users(getattr(module, "__file__", None))}
    for name in by_value - {"__main__"}:
        cloudpickle.register_pickle_by_value(homes[name])
    fingerprinter = Fingerprinter({*homes, "__main__"})
    fingerprint, values = fingerprinter.of(functions), {}
    for name in fingerprinter.values.keys() & fingerprinter.modules.keys():
        used = {path: _Value.of(value) for path, value in fingerprinter.values[name].items()}
        values[name] = {path: value for path, value in sorted(used.items()) if value}
    modules, libraries = fingerprinter.modules, fingerprinter.libraries
    return Shipment(fingerprint, modules, libraries, values, frozenset(by_value), _process())
