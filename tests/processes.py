"""Real commands and real dask processes for the tests."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import xarray as xr
from toys import TOY

TESTS = Path(__file__).parent
TOY_JOB = ["calib.de", "--target", TOY["target"], "--simulator", TOY["simulator"], "--set", "pause=0.02"]
TOY_JOB += ["--budget", "400", "--json"]


def heed_signals():
    """A background shell ignores the one, and nohup the other."""
    for stop in (signal.SIGINT, signal.SIGHUP):
        signal.signal(stop, signal.SIG_DFL)


def start(*arguments, path=TESTS, cwd=None, output=subprocess.PIPE):
    return subprocess.Popen(
        [sys.executable, "-m", *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": str(path)},
        cwd=cwd,
        stdout=output,
        stderr=output,
        text=True,
        start_new_session=True,
        preexec_fn=heed_signals,
    )


def result_of(process):
    out, err = process.communicate(timeout=200)
    assert process.returncode == 0, err
    return json.loads(out)


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def recorded(out):
    store = Path(out) / "landscape.zarr"
    return xr.open_zarr(store, chunks=None).load() if store.exists() else None


def wait_for_evaluations(out, count=1):
    wait_for(lambda: (data := recorded(out)) is not None and data.sizes["evaluation"] >= count)


def still_running(processes):
    alive = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive


def assert_same_outcome(one, other):
    results = [json.loads((Path(out) / "result.json").read_text()) for out in (one, other)]
    for key in ("best", "error", "error_se", "runs"):
        assert results[0][key] == results[1][key]
    xr.testing.assert_equal(recorded(one), recorded(other))


class OutsideCluster:
    """`dask scheduler` and `dask worker`, in a folder of their own and without the tests on their path."""

    def __init__(self, folder):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        self.folder, self.address, self.processes = folder, f"tcp://127.0.0.1:{port}", []
        self.scheduler = self._start("scheduler", "--port", port, path=folder)

    def _start(self, *arguments, path):
        quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        self.processes.append(
            start("dask", *arguments, *quiet, path=path, cwd=self.folder, output=subprocess.DEVNULL)
        )
        return self.processes[-1]

    def add_worker(self, path=None):
        return self._start("worker", self.address, "--nthreads", 1, "--no-nanny", path=path or self.folder)


@contextmanager
def outside_cluster(folder):
    folder.mkdir()
    cluster = OutsideCluster(folder)
    try:
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.communicate()
