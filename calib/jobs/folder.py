"""A job's life in its folder: claim it, run, and leave it resumable whatever happens."""

import gc
import json
import math
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from filelock import FileLock, Timeout
from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from ..errors import InputError, JobError, blaming, log
from .cluster import Cluster
from .evaluator import Evaluator, runs_table
from .store import LANDSCAPE, Store, Table, read_attrs, replace_file
from .work import BUILD, Workload, digest

Folder = str | PathLike[str]
_LIBRARIES = ("numpy", "numba", "scipy", "dask", "distributed", "optuna", "xarray", "zarr")
_OUR_FILES = ("result.json", "report.html", "fit.png", "optuna.db", "*.zarr")


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON. NaN becomes None and infinity 'inf'."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def write_json(path: Path, content: Any) -> Any:
    replace_file(path, json.dumps(plain(content), indent=1, allow_nan=False) + "\n")
    return plain(content)


def read_json(path: Path) -> Any:
    with blaming(path):
        try:
            return json.loads(path.read_text("utf-8")) if path.exists() else None
        except ValueError:
            raise InputError("not valid JSON: remove it, and run its command again") from None


@dataclass
class Job:
    """`identity` is all that decides a run's outcome; `settings` only say how far to go.

    Without `out`, the folder is named after the identity, so the same command resumes.
    A job that `joins` a folder keeps its store beside another job's.
    """

    name: str
    identity: dict[str, Any]
    out: Folder | None
    settings: dict[str, Any] = field(default_factory=dict)
    store_name: str = LANDSCAPE
    joins: bool = False

    def __post_init__(self) -> None:
        self.identity = plain(self.identity)
        self.name = re.sub(r"[^a-zA-Z0-9]+", "_", self.name).strip("_")[:40] or "target"
        default = f"runs/{self.name}-{self.identity['command']}-{digest(self.identity) % 16**6:06x}"
        self.folder = Path(self.out or default)
        self.store_path = self.folder / self.store_name

    def _refuse_another_job(self) -> None:
        if not self.store_path.exists():
            if not self.joins and any(any(self.folder.glob(pattern)) for pattern in _OUR_FILES):
                raise InputError(f"{self.folder} holds a different job: choose another --out")
            return
        stored = read_attrs(self.store_path)
        if differences := [key for key, value in self.identity.items() if stored["job"].get(key) != value]:
            raise InputError(
                f"{self.folder} holds a different job (it differs in {', '.join(differences)}): "
                "choose another --out, or repeat that job's options to resume it"
            )
        earlier = stored["settings"].get("budget", 0)
        if self.settings.get("budget", earlier) < earlier and (self.folder / "result.json").exists():
            raise InputError(
                f"{self.folder} holds this job with --budget {earlier}: give at least that, or another --out"
            )

    @contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the folder. The system drops the lock when the process dies."""
        with blaming("--out"):
            self._refuse_another_job()
            self.folder.mkdir(parents=True, exist_ok=True)
            try:
                lock = FileLock(self.folder / ".lock").acquire(timeout=0)
            except Timeout:
                raise InputError(
                    f"{self.folder} is in use by a running job: wait, or choose another"
                ) from None
        with lock:
            self._refuse_another_job()  # another job may have come and gone since the first look
            try:
                yield
            except (KeyboardInterrupt, JobError) as stop:
                stop.add_note(f"What was recorded is in {self.folder}. Run the same command to resume.")
                raise

    def open_store(self, tables: Mapping[str, Table], fixed: xr.Dataset) -> Store:
        versions = {"crowdcalib": BUILD} | {name: version(name) for name in _LIBRARIES}
        before = read_attrs(self.store_path)["versions"]["crowdcalib"] if self.store_path.exists() else BUILD
        if before != BUILD:
            log.warning("%s was begun with crowdcalib %s: its runs are reused", self.store_path, before)
        attrs = {"job": self.identity, "settings": plain(self.settings), "versions": versions}
        return Store(self.store_path, tables, attrs, fixed)


@contextmanager
def evaluating(
    job: Job | None,
    workload: Workload,
    cluster: Cluster,
    total: int,
    tables: Mapping[str, Table] | None = None,
    fixed: xr.Dataset | None = None,
) -> Iterator[Evaluator]:
    """An evaluator on `cluster`, which it closes. With a claimed `job` it records in its store."""
    with ExitStack() as stack:
        stack.enter_context(cluster)
        gc.freeze()  # else each full collection walks all the libraries, and the workers wait for it
        stack.callback(gc.unfreeze)
        tables = {**(tables or {}), "run": runs_table(workload)}
        store = job.open_store(tables, xr.Dataset() if fixed is None else fixed) if job else None
        if log.handlers:
            stack.enter_context(logging_redirect_tqdm([log]))
        pause = 0.2 if sys.stderr.isatty() else 10
        bar = stack.enter_context(tqdm(total=total, unit="run", mininterval=pause, smoothing=0.1))
        try:
            yield Evaluator(job.name if job else "target", workload, cluster, store, bar)
        except BaseException:
            if store:
                with suppress(JobError):  # the first error is the one to tell
                    store.commit()
            raise
        if store:
            store.commit()
        bar.total = bar.n
