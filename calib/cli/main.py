"""Dispatch, and the manners that every command shares: streams, exit codes, no tracebacks."""

import atexit
import gc
import json
import logging
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from typing import Any

from sim_core.parameters import unknown

from .. import __version__
from ..errors import InputError, JobError, log
from .options import COMMANDS, parser_for

Answer = tuple[Any, list[str]]  # the result, and the same in lines of text


def answer(action: Callable[..., Answer], options: dict[str, Any]) -> None:
    as_json = options.pop("json")
    with redirect_stdout(sys.stderr):  # stdout is for the result alone
        result, lines = action(**options)
    print(json.dumps(result, allow_nan=False) if as_json else "\n".join(lines))
    if as_json and isinstance(result, dict):
        for warning in result.get("warnings", ()):
            log.warning("warning: %s", warning)


def politely(work: Callable[[], None]) -> int:
    """The exit code of `work`: 2 for bad input, 1 for a job that could not go on, 130 if interrupted."""
    if not log.handlers:
        log.addHandler(logging.StreamHandler())
        log.setLevel(logging.INFO)
    # Collecting garbage among the libraries' many objects would slow the start and the exit by seconds.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system's time limit
    try:
        work()
    except (InputError, JobError, KeyboardInterrupt) as stop:
        message = "Interrupted." if isinstance(stop, KeyboardInterrupt) else f"error: {stop}"
        print(message, *getattr(stop, "__notes__", ()), sep="\n", file=sys.stderr)
        return 2 if isinstance(stop, InputError) else 1 if isinstance(stop, JobError) else 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        signal.signal(signal.SIGTERM, usual)
    return 0


def _dispatch(arguments: list[str], command: str | None) -> None:
    program = f"python -m calib.{command}"
    if command is None:
        command = arguments.pop(0) if arguments else "--help"
        program = f"calib {command}"
    if command == "--version":
        print(f"crowdcalib {__version__}")
    elif command in ("-h", "--help"):
        print("usage: calib COMMAND [--help] ...\n")
        print(*(f"  {name:<13}{text}" for name, (text, _) in COMMANDS.items()), sep="\n")
    elif command not in COMMANDS:
        raise unknown("command", command, COMMANDS)
    else:
        options = parser_for(command, program).given(arguments)
        from . import commands

        answer(getattr(commands, command), options)


def main(arguments: Sequence[str] | None = None, command: str | None = None) -> int:
    return politely(lambda: _dispatch(list(sys.argv[1:] if arguments is None else arguments), command))
