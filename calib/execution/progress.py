"""The progress bar, which says why it stands still before the first run is in."""

import io
import sys
import threading
from collections.abc import Callable
from typing import Any

from tqdm import tqdm

_PATIENCE = 8.0  # s; a cluster's start and a usual run take less
_WAITING = "{elapsed} Waiting for the first run. At its first use, a built-in model compiles for some 20 s"
_NO_WORKER = "{elapsed} Waiting for a worker to start"
_LINE = "{n} of {total} runs after {elapsed}{postfix}"


class _Lines(io.StringIO):
    """Turns what tqdm would write over its last line into a new line."""

    def write(self, text: str) -> int:
        return sys.stderr.write(f"{text.strip()}\n") if text.strip() else 0


class Progress(tqdm):
    """A bar on a terminal or in a notebook. In a log it is a plain line now and then."""

    def __init__(self, total: int, *, is_shown: bool = True) -> None:
        is_live = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._is_moving, self._format = threading.Event(), None if is_live else _LINE
        style: dict[str, Any] = {"mininterval": 0.2} if is_live else {"mininterval": 10, "file": _Lines()}
        style |= {} if is_shown else {"file": io.StringIO()}
        super().__init__(total=total, unit="run", smoothing=0.1, bar_format=self._format, **style)

    def await_first_run(self, has_workers: Callable[[], bool]) -> None:
        threading.Thread(target=self._show_waiting, args=[has_workers], daemon=True).start()

    def _show_waiting(self, has_workers: Callable[[], bool]) -> None:
        pause = _PATIENCE
        while not self._is_moving.wait(pause):
            reason = _WAITING if has_workers() else _NO_WORKER
            with self.get_lock():
                self.bar_format = self._format if self._is_moving.is_set() else reason
            self.refresh()
            pause = max(self.mininterval, 1)

    def note_arrival(self) -> None:
        """The wait for the first run does not count towards the rate, or the forecast would be hours."""
        if not self._is_moving.is_set():
            self._end_waiting()
            self.unpause()

    def _end_waiting(self) -> None:
        with self.get_lock():
            self._is_moving.set()
            self.bar_format = self._format

    def close(self) -> None:
        self._end_waiting()
        super().close()
