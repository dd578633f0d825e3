"""A fingerprint of everything in Python that decides what a user's function or object computes.

State is pickled. Code, which pickle only names, is followed instead: through the globals that it uses,
its classes and the user's modules that it imports. A library counts by its name and version. The same
program gives the same fingerprint in every process.
"""

import ast
import dis
import functools
import importlib.util
import io
import pickle
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from sim_core.sources import short_hash, syntax_of

from ..errors import InputError
from ..sources import ROOT
from .libraries import version_of
from .pickling import name_of_generator

_OURS = {"sim_core", "calib", "experiments"}
_NOT_USERS = [Path(sysconfig.get_path("stdlib")), *(ROOT / package for package in _OURS)]
_CACHED_FUNCTION = type(functools.cache(len))


def is_users(file: str | None) -> bool:
    """Whether this file is neither installed nor ours."""
    if not file or {"site-packages", "dist-packages"} & set(Path(file).parts):
        return False
    return not any(Path(file).is_relative_to(folder) for folder in _NOT_USERS)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imports_in_tree(tree: ast.Module, package: str) -> Iterator[str]:
    """The names of whatever may be a module that this one imports."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):
                parent = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (parent, *(f"{parent}.{alias.name}" for alias in node.names))


def _imports_in_code(code: CodeType) -> Iterator[str]:
    parent = ""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            yield (parent := instruction.argval)
        elif instruction.opname == "IMPORT_FROM":
            yield f"{parent}.{instruction.argval}"


def _file_of(name: str) -> str | None:
    if name in sys.modules:
        return getattr(sys.modules[name], "__file__", None)
    try:
        spec = importlib.util.find_spec(name)
    except Exception:  # finding a submodule imports its parents, which may raise anything
        return None
    return spec.origin if spec and spec.has_location else None


def source_print(path: Path) -> str:
    return short_hash(ast.unparse(syntax_of(path)).encode() if path.suffix == ".py" else path.read_bytes())


def _instructions(code: CodeType) -> tuple[Any, ...]:
    """What it does, wherever in its file it stands. The first constant may be a docstring."""
    constants = [_instructions(item) if isinstance(item, CodeType) else item for item in code.co_consts[1:]]
    return code.co_qualname, code.co_code, code.co_names, *constants


@functools.lru_cache(maxsize=64)
def _compiled(source: bytes) -> set[tuple[Any, ...]]:
    return {*map(_instructions, _nested(compile(source, "", "exec", dont_inherit=True)))}


def _refuse_if_edited(function: FunctionType) -> None:
    """Workers import its module from the file, and would run that."""
    file = function.__globals__.get("__file__")
    with suppress(OSError, SyntaxError):
        if file == function.__code__.co_filename and _instructions(function.__code__) not in _compiled(
            Path(file).read_bytes()
        ):
            raise InputError(f"{file} has changed since it was imported: reload it, or restart Python")


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, stand_in: Callable[[Any], str | None]) -> None:
        super().__init__(file, protocol=4)
        self._stand_in = stand_in

    def persistent_id(self, value: Any) -> str | None:
        return self._stand_in(value)


class Fingerprinter:
    """The packages of the modules in `homes` count as the user's even if they are installed.

    It gathers the prints of the user's `modules`, the `values` that are used in each, and the `libraries`'
    versions.
    """

    def __init__(self, homes: set[str]) -> None:
        self._homes = homes
        self._packages = {name.partition(".")[0] for name in homes} - _OURS - sys.stdlib_module_names
        self.values: dict[str, dict[str, Any]] = defaultdict(dict)
        self.libraries: dict[str, str] = {}
        self._met: dict[Any, str] = {}
        self.modules: dict[str, str] = {}

    def of(self, value: Any) -> str:
        """The fingerprint of `value`, and of all the modules and libraries that were met on the way."""
        return self._pickled([self._pickled(value), sorted((self.modules | self.libraries).items())])

    def _pickled(self, value: Any) -> str:
        buffer = io.BytesIO()
        _Pickler(buffer, self._stand_in).dump(value)
        return short_hash(buffer.getvalue())

    def _each(self, named: dict[str, Any]) -> list[str]:
        found = []
        for name, value in sorted(named.items()):
            try:
                found.append(f"{name} {self._pickled(value)}")
            except InputError:
                raise
            except Exception:  # a lock, a connection or the like, which stays in its module
                found.append(f"{name} {type(value).__name__}")
        return found

    def _stand_in(self, value: Any) -> str | None:
        """Text for what pickle would only name, or would write differently in another process."""
        if isinstance(value, str):
            return value  # else it would matter which equal strings are one object
        if generator := name_of_generator(value):
            return generator
        if isinstance(value, set | frozenset):
            return str(sorted(map(self._pickled, value)))
        if isinstance(value, CodeType):
            return self._pickled((value.co_code, value.co_consts, value.co_names, value.co_varnames))
        if isinstance(value, ModuleType):
            self._follow(value.__name__)
            return value.__name__
        if isinstance(value, property):
            return self._pickled((value.fget, value.fset))
        if isinstance(value, functools.cached_property):
            return self._pickled(value.func)
        if isinstance(value, staticmethod | classmethod | _CACHED_FUNCTION):
            return self._pickled(value.__wrapped__)
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            return self._pickled(value.py_func)
        if isinstance(value, FunctionType | type):
            if value not in self._met:
                self._met[value] = value.__qualname__  # what it is to itself, should it refer to itself
                self._met[value] = self._class(value) if isinstance(value, type) else self._function(value)
            return self._met[value]
        return None

    def _is_users(self, name: str) -> bool:
        package = name.partition(".")[0]
        return package in ("__main__", *self._packages) or is_users(_file_of(package) or _file_of(name))

    def _follow(self, name: str) -> bool:
        """Whether a module is the user's. If so, note its source and that of the modules it imports.

        Of a script only what is used counts, since the rest of it runs the job.
        """
        if not self._is_users(name):
            if (package := name.partition(".")[0]) not in _OURS and (version := version_of(package)):
                self.libraries[package] = version
            return False
        if name == "__main__" or name in self.modules or not (file := _file_of(name)):
            return True
        path = Path(file)
        with suppress(OSError, SyntaxError):  # gone, or half edited: what is in memory runs
            self.modules[name] = source_print(path)
            package = name if path.stem == "__init__" else name.rpartition(".")[0]
            for imported in _imports_in_tree(syntax_of(path), package) if path.suffix == ".py" else ():
                self._follow(imported)
        return True

    def _class(self, kind: type) -> str:
        if not self._follow(kind.__module__):
            return f"{kind.__module__}:{kind.__qualname__}"
        # Python keeps its own books under special names, and adds to them when an instance is pickled.
        members = {
            n: m for n, m in vars(kind).items() if not n.startswith("__") or isinstance(m, FunctionType)
        }
        if "<locals>" not in kind.__qualname__:
            self.values[kind.__module__] |= {f"{kind.__qualname__}.{n}": m for n, m in members.items()}
        return self._pickled([kind.__qualname__, kind.__bases__, self._each(members)])

    def _function(self, function: FunctionType) -> str:
        code, module = function.__code__, function.__globals__.get("__name__", "__main__")
        bound = {"defaults": function.__defaults__, "keywords": function.__kwdefaults__, **vars(function)}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # an empty cell
                bound[f"closure {name}"] = cell.cell_contents
        if module in sys.modules and not self._follow(module):
            is_made_to_order = "<locals>" in code.co_qualname  # as a decorator's wrapper is
            return self._pickled([module, code.co_qualname, is_made_to_order and self._each(bound)])

        if module not in self._homes:
            _refuse_if_edited(function)
        names = {name for part in _nested(code) for name in part.co_names}
        used = {name: function.__globals__[name] for name in names & function.__globals__.keys()}
        self.values[module] |= used
        imported = [name for part in _nested(code) for name in _imports_in_code(part) if self._follow(name)]
        helpers, seen = [*used.values(), *map(sys.modules.get, imported)], set()
        for helper in helpers:  # `helper.GAP` may have been set since the import
            if isinstance(helper, ModuleType) and helper not in seen and self._is_users(helper.__name__):
                seen.add(helper)
                attributes = {name: vars(helper)[name] for name in names & vars(helper).keys()}
                self.values[helper.__name__] |= attributes
                used |= {f"{helper.__name__}.{name}": value for name, value in attributes.items()}
                helpers += attributes.values()
        constants = tuple(None if constant is function.__doc__ else constant for constant in code.co_consts)
        return self._pickled([code.replace(co_consts=constants), self._each(bound), self._each(used)])
