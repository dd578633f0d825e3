"""A job's place on disk: whose it is, and holding it while the job runs."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..errors import InputError, JobError, blaming, log
from .files import Folder, plain
from .store import LANDSCAPE, Layout, Store, read_attrs
from .work import BUILD, digest

_LIBRARIES = ("numpy", "numba", "scipy", "dask", "distributed", "optuna", "xarray", "zarr")
_OUR_FILES = ("result.json", "report.html", "fit.png", "optuna.db", "*.zarr")


@dataclass(kw_only=True)
class Record:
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

    def open_store(self, layout: Layout) -> Store:
        versions = {"crowdcalib": BUILD} | {name: version(name) for name in _LIBRARIES}
        before = read_attrs(self.store_path)["versions"]["crowdcalib"] if self.store_path.exists() else BUILD
        if before != BUILD:
            log.warning("%s was begun with crowdcalib %s: its runs are reused", self.store_path, before)
        attrs = {"job": self.identity, "settings": plain(self.settings), "versions": versions}
        return Store(self.store_path, layout, attrs)
