"""From the command line to a command."""

import sys
from collections.abc import Sequence
from typing import Any

from sim_core.parameters import unknown

from .. import __version__
from ..execution import fork_server
from .exit_codes import answer, exit_code_of
from .options import COMMANDS, parser_for


def _starts_workers(command: str, options: dict[str, Any]) -> bool:
    return "--workers" in COMMANDS[command][1] and not options.keys() & {"scheduler", "cluster"}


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
        if _starts_workers(command, options):
            fork_server.start()
        from . import commands

        answer(getattr(commands, command), commands.with_program(options))


def main(arguments: Sequence[str] | None = None, command: str | None = None) -> int:
    return exit_code_of(lambda: _dispatch(list(sys.argv[1:] if arguments is None else arguments), command))
