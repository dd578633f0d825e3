"""How kernels are compiled and cached."""

import logging
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock, Timeout
from numba.core import event
from numba.extending import register_jitable

from .cache import CACHE, Locator

_numba: Any = numba  # its type stubs lack the options used here
Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath, not even fused multiply-add: the process that compiles a kernel and those that load it
# would fuse differently, and in a chaotic crowd one rounding changes the whole run.
OPTIONS = {
    "error_model": "numpy",  # a division that may raise cannot be vectorised
    "_nrt": False,  # kernels never allocate, so no time goes into counting references
    "no_cfunc_wrapper": True,  # nothing calls a kernel from C, and each such way in would be compiled too
}


class _Notice(event.Listener):
    """Says once why nothing else happens. Kernels that come from the cache raise no event."""

    is_given = False

    def on_start(self, compiling: Any) -> None:
        module = compiling.data["dispatcher"].py_func.__module__ or ""  # a user's function may have none
        if not self.is_given and module.startswith("sim_core."):
            self.is_given = True
            logging.getLogger("sim_core").info(
                "Compiling the engine. That is done once, and takes some 20 s."
            )

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def kernel(function: Function) -> Function:
    """Compile a function for other kernels alone. A way in from Python would slow the compiling."""
    return register_jitable(**OPTIONS)(function)


def inline(function: Function) -> Function:
    """Compile a small function into its callers' loops."""
    return register_jitable(forceinline=True, **OPTIONS)(function)


def entry(function: Function, **options: bool) -> Function:
    """Compile a function that Python calls: without the GIL, and cached on disk."""
    usual = _numba.config.CACHE_LOCATOR_CLASSES
    _numba.config.CACHE_LOCATOR_CLASSES = f"{Locator.__module__}.{Locator.__name__}"
    try:
        return cast(Function, _numba.njit(cache=bool(CACHE), nogil=True, **OPTIONS, **options)(function))
    finally:
        _numba.config.CACHE_LOCATOR_CLASSES = usual


def shared(function: Function) -> Function:
    """Compile a large kernel that all models call. It is cached by itself, and so compiled for the first."""
    return entry(function, no_cpython_wrapper=True)


def compile_once(function: Any, *arguments: Any, waits: bool = True) -> None:
    """Let one process compile `function` while the machine's others wait to load the result, or go on."""
    if getattr(function, "signatures", True):  # or it is plain Python
        return
    name = f"{function.__module__}.{function.__name__}.lock"
    with suppress(Timeout), FileLock(CACHE / name, -1 if waits else 0) if CACHE else nullcontext():
        function.compile(tuple(map(numba.typeof, arguments)))


def compile_together(calls: Sequence[tuple[Any, ...]]) -> None:
    """Share out the compiling among the processes that ask. A call is a function and its arguments."""
    for waits in (False, True):
        for call in calls:
            compile_once(*call, waits=waits)
