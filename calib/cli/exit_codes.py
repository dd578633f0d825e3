"""What every command shares: streams, exit codes, no tracebacks."""

import atexit
import gc
import json
import logging
import os
import signal
import sys
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from typing import Any

from ..errors import InputError, JobError, log

Reply = tuple[Any, list[str]]  # the result, and the same in lines of text


def answer(action: Callable[..., Reply], options: dict[str, Any]) -> None:
    as_json = options.pop("json")
    with redirect_stdout(sys.stderr):  # stdout is for the result alone
        result, lines = action(**options)
    print(json.dumps(result, allow_nan=False) if as_json else "\n".join(lines))
    if as_json and isinstance(result, dict):
        for notice in result.get("notices", ()):
            log.warning("%s: %s", notice["severity"], notice["text"])


def _complain(message: str, cause: BaseException) -> None:
    with suppress(OSError):  # the terminal may be gone
        print(message, *getattr(cause, "__notes__", ()), sep="\n", file=sys.stderr)


def exit_code_of(work: Callable[[], None]) -> int:
    """The exit code of `work`: 2 for bad input, 1 for a job that could not go on, 130 if interrupted."""
    for logger in (log, logging.getLogger("sim_core")):
        if not logger.handlers:
            logger.addHandler(logging.StreamHandler())
            logger.setLevel(logging.INFO)
    # Collecting garbage among the libraries' many objects would slow the start and the exit by seconds.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    # A batch system's time limit, and the end of an ssh session unless nohup is to outlast it.
    stops = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    usual = {
        stop: signal.signal(stop, signal.default_int_handler)
        for stop in stops
        if signal.getsignal(stop) != signal.SIG_IGN
    }
    try:
        work()
    except (InputError, JobError) as error:
        _complain(f"error: {error}", error)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt as interrupt:
        _complain("Interrupted.", interrupt)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        for stop, handler in usual.items():
            signal.signal(stop, handler)
    return 0
