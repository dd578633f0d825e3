"""Where compiled kernels are kept, and for which code each one answers.

numba's own cache goes by a function's file alone. It would miss an edit to a callee, and take a changed
comment for a new kernel.
"""

import re
import sys
from collections.abc import Callable
from importlib.util import resolve_name
from numbers import Number
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numba
import platformdirs

from ..sources import code_of, short_hash

_numba: Any = numba  # its type stubs lack the options used here
_COMPILED = ("sim_core.kernels.", "sim_core.models.")  # the packages whose code a kernel may call


def _writable(*folders: Path) -> Path | None:
    for folder in folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


CACHE = _writable(
    Path(_numba.config.CACHE_DIR or platformdirs.user_cache_dir("crowdcalib")) / "kernels",
    Path(__file__).with_name("__pycache__"),
)


def fingerprint_of(module: str) -> str:
    """That of a module's code, of the compiled modules that it imports, and of the numbers in all of them."""
    modules, parts = [module], []
    for name in modules:
        code, loaded = code_of(Path(str(sys.modules[name].__file__))), vars(sys.modules[name])
        parts += [code, repr([item for item in loaded.items() if isinstance(item[1], Number)])]
        for source, names in re.findall(r"(?m)^from (\.[\w.]*) import (.*)", code):
            package = resolve_name(source, loaded["__package__"])
            for imported in (package, *(f"{package}.{each.split()[0]}" for each in names.split(", "))):
                if imported.startswith(_COMPILED) and imported in sys.modules and imported not in modules:
                    modules.append(imported)
    return short_hash("".join(parts).encode())


class Locator:
    """Tells numba where a function's compiled code lies, and when that is out of date."""

    def __init__(self, fingerprint: str) -> None:
        self._fingerprint = fingerprint

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "Locator":
        return cls(fingerprint_of(function.__module__))

    def get_cache_path(self) -> str:
        return str(CACHE)

    def ensure_cache_path(self) -> None:
        Path(self.get_cache_path()).mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return self._fingerprint

    def get_disambiguator(self) -> str:
        """So that several versions keep their kernels side by side."""
        return f"{self._fingerprint}-numba{numba.__version__}"
