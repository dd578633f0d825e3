"""A process that imports the engine while a command imports its own libraries. Workers are forked from it.

So they start at once, and need not each import it. This module must stay light.
"""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from multiprocessing import resource_tracker

from ..sources import ROOT

_PRELOADED = ["distributed", "calib.scoring.warm_up"]
# Dask sets these for a worker that it spawns. Libraries read them when they are imported.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")

start_method = "spawn"  # of local workers


@contextmanager
def interrupts_blocked() -> Iterator[None]:
    """Processes started in here leave Ctrl-C and a hang-up to us, and we shut them down in order."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})
    try:
        resource_tracker.ensure_running()  # it unblocks Ctrl-C when it starts
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def start() -> None:
    """It returns at once, and the process ends with ours. Only on Linux is forking safe."""
    global start_method
    if sys.platform != "linux":
        return
    from multiprocessing import forkserver

    os.environ.update(_ONE_THREAD | os.environ)
    forkserver.set_forkserver_preload(_PRELOADED)
    with interrupts_blocked(), chdir(ROOT):  # it imports from its folder, where a user may have a calib.py
        forkserver.ensure_running()
    start_method = "forkserver"
