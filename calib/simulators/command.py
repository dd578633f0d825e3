"""A program as the simulator. Each run has a folder of its own, with its values filled into the input."""

import hashlib
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.metadata import version
from os import PathLike
from pathlib import Path, PurePath
from typing import Any

import psutil

from sim_core.parameters import Parameter, Values, unknown
from sim_core.result import Result
from sim_core.sources import short_hash

from ..errors import InputError, error_source, log
from ..sources import fingerprint_of_sources
from .simulator import Request, RunFailed, Simulator

TIME_LIMIT = Parameter("--time-limit", "s", 3600.0, "", 0.01, 1e8)
LOG, KEPT_FOLDER = "crowdcalib.log", "its folder is kept:"
_LARGEST_TEMPLATE = 16 * 2**20  # bytes; it travels with every task
_LOG_LINES, _LOG_BYTES = 10, 2000  # shown of a failed run
_LOOK_EVERY = 0.2  # s
# {{name}} stands for {name} itself, and ${name} is left to programs that have variables of their own.
_PLACEHOLDER = re.compile(r"\{(\{[^\W\d][\w.]*\})\}|(?<!\$)\{([^\W\d][\w.]*(?: [\w.]+)*)\}")


def _names_in(text: str) -> set[str]:
    return {name for _, name in _PLACEHOLDER.findall(text) if name}


def _filled(text: str, values: Values) -> str:
    return _PLACEHOLDER.sub(lambda found: found[1] or str(values.get(found[2], found[0])), text)


def _template_text(path: Path) -> str:
    """Whatever is not UTF-8 is written back byte for byte."""
    with error_source(f"--template {path}"):
        if path.stat().st_size > _LARGEST_TEMPLATE:
            raise InputError("it is over 16 MB: keep what has no placeholder in a file of its own")
        return path.read_bytes().decode("utf-8", "surrogateescape")


def _hash_of(path: Path) -> str:
    with error_source(path), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _end(process: subprocess.Popen[bytes]) -> None:
    """The program, and all that it has started."""
    if process.poll() is None:
        with suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                with suppress(psutil.Error):
                    child.kill()
    if hasattr(os, "killpg"):
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


@contextmanager
def _guarded(process: subprocess.Popen[bytes]) -> Iterator[None]:
    """End the program on leaving. Should this process die first, a shell that waits for that ends it."""
    with ExitStack() as stack:
        stack.callback(_end, process)
        if hasattr(os, "killpg"):
            watch = ["/bin/sh", "-c", f"read line; kill -s KILL -- -{process.pid}"]
            quiet: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            guard = subprocess.Popen(watch, stdin=subprocess.PIPE, start_new_session=True, **quiet)
            stack.enter_context(guard)
            stack.callback(guard.kill)
        yield


def _end_of_log(path: Path) -> list[str]:
    with suppress(OSError), path.open("rb") as file:
        file.seek(max(path.stat().st_size - _LOG_BYTES, 0))
        return file.read().decode(errors="replace").splitlines()[-_LOG_LINES:]
    return []


@cache
def _readers() -> str:
    """A fingerprint of all that may read a program's output, and so decide its runs."""
    libraries = [version(name) for name in ("odfdo", "openpyxl", "pandas", "pedpy", "xlrd")]
    return " ".join([fingerprint_of_sources(["calib/inputs/**/*.py"]), *libraries])


class Command(Simulator):
    """A program to calibrate. Give it as the `simulator` of `calibrate` and the other jobs.

    `{NAME}` and `{seed}` are filled in, in the line and in the templates. No shell comes between.

    Args:
        line: The program and its arguments, quoted as for a POSIX shell. A value stays one argument.
        output: The file that the program writes into its working folder. It is read like an observation.
        templates: Input files. Each run gets a filled-in copy, under the same file name.
        time_limit: The seconds after which a run is ended and counts as failed.
        read: Options for reading the output, such as `{"time_column": "t"}`.
        folder: Where relative paths start from. By default the present working folder.

    Examples:
        >>> lammps = calib.Command("lmp -in in.door", "exits.csv", templates=["in.door"])
        >>> calib.calibrate("drill.toml", simulator=lammps, vary={"v_d": "0.5:3"})
    """

    knows_names = True

    def __init__(
        self,
        line: str,
        output: str,
        *,
        templates: Sequence[str | PathLike[str]] = (),
        time_limit: float = TIME_LIMIT.default,
        read: Values | None = None,
        folder: str | PathLike[str] = ".",
    ) -> None:
        self.name, self.output, self.read = line, str(output), dict(read or {})
        self.time_limit, self.folder = TIME_LIMIT.check(time_limit), Path(folder).absolute()
        given = [templates] if isinstance(templates, str | PathLike) else templates
        self.template_paths = [os.fspath(path) for path in given]
        paths = [self.folder / path for path in self.template_paths]
        self.templates = {path.name: _template_text(path) for path in paths}
        if PurePath(self.output).anchor or ".." in PurePath(self.output).parts or not self.output:
            raise InputError(f"--output {output} must be a file within each run's folder, such as exits.csv")
        if len({*self.templates, self.output, LOG}) < len(paths) + 2:
            raise InputError(f"the templates, the output and {LOG} each need a file name of their own")
        try:
            words = shlex.split(line)
        except ValueError as error:
            raise InputError(f"--command: {error}") from None
        if not words:
            raise InputError("--command is empty")
        if for_shell := set(words) & {"|", "||", "&&", ";", ">", ">>", "<", "2>", "2>&1", "&"}:
            raise InputError(f"--command runs without a shell, so {min(for_shell)} cannot work: use a script")
        self._files: list[Path] = []
        self.words = [self._program(words[0], paths), *(self._argument(word, paths) for word in words[1:])]
        decides = [words, self.templates, self.output, sorted(self.read.items()), *map(_hash_of, self._files)]
        self.fingerprint = short_hash(ascii([*decides, _readers()]).encode())

    def _program(self, word: str, templates: list[Path]) -> str:
        if (path := self.folder / word) in templates:
            return f"./{path.name}"
        if (found := shutil.which(path if os.sep in word else word)) is None:
            raise InputError(f"--command: {word} is no program on the PATH, or may not be executed")
        self._files.append(Path(found).absolute())
        return str(self._files[-1])

    def _argument(self, word: str, templates: list[Path]) -> str:
        """Runs start elsewhere, so a file is named by its whole path. A template is named by its copy."""
        option, equals, name = word.rpartition("=")
        if (path := self.folder / name) in templates:
            return option + equals + path.name
        if name in (self.output, *self.templates) or not os.path.isfile(path):  # noqa: PTH113 (never raises)
            return word
        self._files.append(path)
        return option + equals + str(path)

    def check_names(self, stated: Collection[str], known: Collection[str]) -> None:
        in_line, known = _names_in(" ".join([*self.words, self.output])), {*known, "seed"}
        in_templates = {name for text in self.templates.values() for name in _names_in(text)}
        if "seed" in stated:
            raise InputError("{seed} is filled in for each run, so it can be neither set nor varied")
        if missing := in_line - known:
            error = unknown("placeholder in --command:", min(missing), known)
            error.add_note("Give it a value with --set or --vary, or double its braces to keep them.")
            raise error
        if unread := set(stated) - in_line - in_templates:
            raise InputError(
                f"{{{min(unread)}}} is neither in --command nor in a --template: add it, or drop it"
            )
        if left := sorted(in_templates - known):
            log.warning("left as they are in the templates, for want of a value: {%s}", "}, {".join(left[:5]))
        if "seed" not in in_line | in_templates:
            log.warning("the program is given no {seed}, so its runs cannot be repeated or compared in pairs")

    def run(self, request: Request) -> Result:
        if request.is_cancelled():
            raise RunFailed("the job was stopped")
        folder = Path(tempfile.mkdtemp(prefix="crowdcalib-run-"))
        values = request.values | {"seed": request.seed}
        try:
            for name, text in self.templates.items():
                (folder / name).write_bytes(_filled(text, values).encode("utf-8", "surrogateescape"))
            self._execute([_filled(word, values) for word in self.words], folder, request)
            result = self._read(folder / _filled(self.output, values), request)
        except RunFailed as failure:
            lines = [f"{KEPT_FOLDER} {folder} on {socket.gethostname()}", *_end_of_log(folder / LOG)]
            raise RunFailed(str(failure), "\n  | ".join(lines)) from None
        shutil.rmtree(folder, ignore_errors=True)
        return result

    def _execute(self, words: list[str], folder: Path, request: Request) -> None:
        if words[0].startswith("./"):
            (folder / words[0]).chmod(0o700)
        with (folder / LOG).open("wb") as file:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
            try:
                process = subprocess.Popen(words, cwd=folder, start_new_session=True, **streams)
            except OSError as error:
                raise RunFailed(f"{words[0]} cannot be started: {error.strerror}") from None
        deadline = time.monotonic() + self.time_limit
        with _guarded(process):
            while process.poll() is None:
                if request.is_cancelled():
                    raise RunFailed("the job was stopped")
                if time.monotonic() > deadline:
                    raise RunFailed(f"the program was ended after {self.time_limit:g} s (see --time-limit)")
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_LOOK_EVERY)
        if code := process.returncode:
            raise RunFailed(f"the program ended {f'by signal {-code}' if code < 0 else f'with code {code}'}")

    def _read(self, path: Path, request: Request) -> Result:
        if not path.is_file() or not path.stat().st_size:
            raise RunFailed(f"the program wrote nothing to {self.output}")
        try:
            output = request.read_output(path, self.read)
            result = request.result(output.times)
            if request.frame_interval:
                result = request.with_frames(result, output.frames)
        except ValueError as error:
            cause = str(error).replace(f"{path}: ", "").replace("--set ", "--read ")
            raise RunFailed(f"{self.output} cannot be read: {cause}") from None
        # A jam shows in a file that goes on without anybody leaving. One that just ends may be half a file.
        if result.status != "finished" and output.last_row < request.observed_end:
            raise RunFailed(
                f"{self.output} ends early, with fewer than the {request.needed} observed people out"
            )
        return result

    def document(self) -> dict[str, Any]:
        arguments = {"line": self.name, "output": self.output, "templates": self.template_paths}
        more = {"time_limit": self.time_limit, "read": self.read, "folder": str(self.folder)}
        return super().document() | {"command": arguments | more}

    def options(self) -> list[str]:
        words = ["--command", self.name, "--output", self.output]
        words += [word for path in self.template_paths for word in ("--template", path)]
        words += [word for name, value in self.read.items() for word in ("--read", f"{name}={value}")]
        return words + (
            [] if self.time_limit == TIME_LIMIT.default else ["--time-limit", f"{self.time_limit:g}"]
        )
