"""The commands and their options. Nothing heavy is imported here, so --help answers at once."""

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

from sim_core.models import MODEL, parameters_for_help
from sim_core.parameters import DELAY, unknown
from sim_core.scenario import SCENARIO_VALUES

from ..errors import InputError
from ..inputs.options import READING_OPTIONS
from ..search.choices import PRESETS, SAMPLERS

_TARGET = "a built-in name (blackfriday, barracks, jamarat, ...), a target file, or a file of counts"
OPTIONS: dict[str, dict[str, Any]] = {
    "run": {"metavar": "RUN", "help": "the folder of a calibration"},
    "target": {"metavar": "T", "help": _TARGET},
    "file": {
        "nargs": "?",
        "default": "target.toml",
        "help": "a .toml file (default: target.toml), a .csv or .xlsx sheet, or with --model a .py file",
    },
    "--target": {
        "action": "append",
        "required": True,
        "metavar": "T",
        "help": f"{_TARGET}; may be repeated, and * is a wildcard",
    },
    "--validate": {"action": "append", "metavar": "T", "help": "a target that is scored but not fitted"},
    "--set": {"action": "append", "metavar": "NAME=VALUE", "help": "fix one of the names listed below"},
    "--vary": {"action": "append", "metavar": "NAME=LO:HI[:log][:int]", "help": "search this range"},
    "--own": {"action": "append", "metavar": "NAME", "help": "give each target its own value of this"},
    "--series": {
        "action": "append",
        "metavar": "NAME=T1,T2,...",
        "help": "targets of one crowd, which share their own values; * is a wildcard",
    },
    "--weight": {
        "action": "append",
        "metavar": "NAME=W",
        "help": "the weight of a target or of a fitted measure in the error (default: 1)",
    },
    "--fit": {
        "action": "append",
        "metavar": "M1,M2,...",
        "help": "what to fit: exits (default), density:AREA, speed:AREA, travel:LINE, headways, or your own",
    },
    "--measure": {
        "action": "append",
        "metavar": "MODULE:FUNCTION",
        "help": "your function from Frames to a dictionary of numbers; it measures the tracks and the runs",
    },
    "--simulator": {
        "metavar": "MODULE:FUNCTION",
        "help": "your function (parameters, seed) -> exit times or tracks; or jupedsim, or jupedsim:MODEL",
    },
    "--command": {"metavar": "LINE", "help": "a program as the simulator; {NAME} and {seed} are filled in"},
    "--template": {"action": "append", "metavar": "FILE", "help": "an input file of it, filled in likewise"},
    "--output": {"metavar": "FILE", "help": "the file that it writes, which is read like an observation"},
    "--read": {"action": "append", "metavar": "NAME=VALUE", "help": "an option for reading that file"},
    "--time-limit": {"type": float, "metavar": "SECONDS", "help": "for each run of it (default: 3600)"},
    "--check": {
        "type": int,
        "metavar": "RUNS",
        "help": "runs of each target for the final check on unused seeds",
    },
    "--stage-size": {
        "type": int,
        "metavar": "RUNS",
        "help": "runs asked for at once, such as the cluster's threads (default: 64 for each target)",
    },
    "--sampler": {"choices": SAMPLERS, "default": "tpe", "help": "optuna's sampler (default: tpe)"},
    "--preset": {"choices": PRESETS, "help": "the protocol of arXiv:2007.06651: 100,000 runs"},
    "--budget": {"type": int, "metavar": "RUNS", "help": "most simulations to spend, the final check aside"},
    "--points": {"type": int, "metavar": "N", "help": "values of each parameter (default: 11 for three)"},
    "--replicates": {"type": int, "metavar": "N", "help": "runs for each point"},
    "--option": {
        "action": "append",
        "metavar": "NAME=V1,V2,...",
        "help": "values to compare, of any name that --set takes; A+B=... sets two alike",
    },
    "--building": {"action": "store_true", "help": "write a design with storeys, in place of a drill"},
    "--from": {"dest": "source", "metavar": "MODEL.ifc", "help": "write the design of this building model"},
    "--model": {"action": "store_true", "help": "write a law of motion of your own, as a Python file"},
    "--design": {
        "metavar": "lhs|sobol|FILE",
        "help": "a Latin hypercube (default), a Sobol sequence, or a table's rows",
    },
    "--widths": {"required": True, "metavar": "W1,W2,...", "help": "the door's widths to try, in metres"},
    "--within": {
        "type": float,
        "metavar": "SECONDS",
        "help": "the limit for the 95th percentile of the time",
    },
    "--aset": {"type": float, "metavar": "SECONDS", "help": "the available safe egress time, from ignition"},
    "--detection": {"type": float, "metavar": "SECONDS", "help": "until the fire is detected (default: 0)"},
    "--alarm": {"type": float, "metavar": "SECONDS", "help": "from then until the alarm sounds (default: 0)"},
    "--safety-factor": {
        "type": float,
        "metavar": "F",
        "help": "by which each RSET is multiplied (default: 1)",
    },
    "--density-limit": {"type": float, "metavar": "PEOPLE", "help": "the most for each m², anywhere"},
    "--lose": {
        "action": "extend",
        "type": lambda names: names.split(","),
        "metavar": "A,B+C,...",
        "help": "what is lost in turn, or none (default: each exit and each staircase)",
    },
    "--crowd": {
        "choices": ("same", "other"),
        "help": "answer for the people who were observed (default), or for others",
    },
    "--trajectories": {"metavar": "FILE", "help": "write the first run's paths in a format that PedPy reads"},
    "--plot": {"metavar": "FILE.png", "help": "draw the curve, the floor plan and a starting crowd"},
    "--seed": {"type": int, "metavar": "N", "help": "decides every random number (default: 0)"},
    "--out": {
        "metavar": "DIR",
        "help": "the run's folder (default: under runs/); the same job resumes there",
    },
    "--workers": {"type": int, "metavar": "N", "help": "processes of the local cluster (default: all cores)"},
    "--scheduler": {"metavar": "ADDRESS", "help": "use this dask scheduler in place of a local cluster"},
    "--cluster": {
        "metavar": "SYSTEM",
        "help": "get workers from slurm, pbs, sge, lsf, ... through dask-jobqueue",
    },
    "--jobs": {"type": int, "metavar": "N", "help": "the jobs to keep on that cluster (default: 1)"},
    "--dashboard": {"metavar": "HOST:PORT", "help": "where the local dashboard listens (default: loopback)"},
    "--json": {"action": "store_true", "help": "print the result as one JSON document"},
}
RUNNING = "--seed --workers --scheduler --cluster --jobs --dashboard --json"
_SIMULATOR = "--simulator --command --template --output --read --time-limit"
_POSED = "--target --validate --set --vary --own --series --weight --fit --measure"
_SEARCH = f"{_POSED} {_SIMULATOR} --budget --check --out {RUNNING}"
COMMANDS = {
    "de": ("Calibrate with scipy's differential evolution.", f"{_SEARCH} --stage-size --preset"),
    "optuna": ("Calibrate with an optuna sampler.", f"{_SEARCH} --stage-size --sampler"),
    "landscape": ("Map the error on a full grid.", f"{_SEARCH} --points --replicates"),
    "front": (
        "Trace the trade-off between two targets, or two measures.",
        _SEARCH.replace(" --validate", "").replace(" --series", ""),
    ),
    "evaluate": (
        "Score one parameter set.",
        f"--target --set --fit --measure {_SIMULATOR} --replicates --trajectories --out {RUNNING}",
    ),
    "check": (
        "Check a finished fit against every measure of an observation.",
        f"run --target --set --measure --replicates {RUNNING}",
    ),
    "crossval": (
        "Rank models: fit each to every target in turn, and predict the others.",
        "--target --model --validate --series --set --vary --fit --measure --budget --replicates "
        f"--out {RUNNING}",
    ),
    "sample": (
        "Run a Latin hypercube, a Sobol sequence or a table of points, and store every measure.",
        f"--target --set --vary --points --design --replicates --measure {_SIMULATOR} --out {RUNNING}",
    ),
    "target": ("Show a target or a curve file as it was understood.", "target --set --plot --json"),
    "init": (
        "Write a commented target file or a law to start from, or a blank sheet for a drill.",
        "file --building --from --model --json",
    ),
    "report": ("Write a run's report.html.", "run --json"),
    "posterior": ("Find all the parameters that are plausible.", f"run --budget {RUNNING}"),
    "predict": (
        "Predict an evacuation with its uncertainty, from a calibration or from design values.",
        f"run --target --set --crowd --replicates {_SIMULATOR} --out {RUNNING}",
    ),
    "compare": (
        "Compare designs, or values of a number, and find the least that meets a time.",
        f"run --target --option --within --crowd --set --replicates {_SIMULATOR} --out {RUNNING}",
    ),
    "assess": (
        "Assess a design as it is, and with each exit and staircase lost in turn.",
        "run --target --aset --detection --alarm --safety-factor --density-limit --lose --crowd --set "
        f"--replicates --out {RUNNING}",
    ),
    "doors": (
        "Compare door widths, by one or several calibrations.",
        f"run --widths --within --crowd --set --replicates {RUNNING}",
    ),
    "sensitivity": (
        "Compute Sobol indices.",
        f"run --target --set --vary --weight --fit --measure {_SIMULATOR} --budget --out {RUNNING}",
    ),
}
_OR_DESIGN = {"nargs": "?", "help": "a calibration's folder; without one, design values hold"}
_BY_NEED = {"help": "runs for each option (default: as many as the verdict needs)"}
_EXCEPTIONS: dict[tuple[str, str], dict[str, Any]] = {
    ("predict", "--target"): {"action": "store", "required": False, "help": "take this geometry and crowd"},
    ("check", "--target"): {
        "action": "store",
        "help": "an observation with its place; it may be the fitted one",
    },
    ("check", "--replicates"): {"help": "runs (default: 200, or 20 of your own simulator)"},
    ("crossval", "--model"): {
        "action": "append",
        "required": True,
        "metavar": "M1,M2,...",
        "help": "built-in models, MODULE:NAME of your law or simulator, jupedsim, or jupedsim:MODEL",
    },
    ("crossval", "--target"): {"action": "extend", "nargs": "+"},
    ("crossval", "--validate"): {
        "action": "extend",
        "nargs": "+",
        "help": "a target that is predicted, but never fitted",
    },
    ("crossval", "--series"): {"help": "targets of one crowd, which are predicted from each other alone"},
    ("crossval", "--budget"): {"help": "runs for each fit, and as many for its posterior (default: 200)"},
    ("crossval", "--replicates"): {"help": "runs for each prediction (default: 40)"},
    ("sample", "--target"): {"action": "store", "help": "an observation with its place, or a design"},
    ("sample", "--vary"): {"help": "sample this range; without any, those that a fit would search"},
    ("sample", "--points"): {"help": "how many to draw (default: 256)"},
    ("sample", "--replicates"): {"help": "runs at each point (default: 1)"},
    ("compare", "--target"): {"required": False, "help": "a design; may be repeated"},
    ("predict", "run"): _OR_DESIGN,
    ("compare", "run"): _OR_DESIGN,
    ("assess", "run"): _OR_DESIGN,
    ("assess", "--target"): {"action": "store", "required": False, "help": "the design"},
    ("assess", "--replicates"): {"help": "runs for each scenario (default: more for those that may govern)"},
    ("predict", "--replicates"): {"help": "runs (default: until the 95th percentile is known to 2%%)"},
    ("compare", "--replicates"): _BY_NEED,
    ("doors", "--replicates"): _BY_NEED,
    ("doors", "run"): {"nargs": "+"},
    ("sensitivity", "--target"): {"required": False},
    ("sensitivity", "run"): {"nargs": "?", "help": "a calibration's folder, in place of --target"},
}


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help")

    def given(self, arguments: Sequence[str]) -> dict[str, Any]:
        """The options that have a value, with those of the form NAME=VALUE as dictionaries."""
        flags = [flag for action in self._actions for flag in action.option_strings]
        for word in arguments:
            if word.startswith("--") and word != "--" and word.partition("=")[0] not in flags:
                raise unknown("option", word.partition("=")[0], flags)
        options = {
            name: value for name, value in vars(self.parse_args(arguments)).items() if value is not None
        }
        return options | {
            name: _pairs(name, options[name])
            for name in ("set", "vary", "series", "weight", "option", "read")
            if name in options
        }


def _pairs(option: str, words: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for word in words:
        name, _, value = (part.strip() for part in word.partition("="))
        if not name or not value:
            raise InputError(f"--{option} {word}: write it as {OPTIONS[f'--{option}']['metavar']}")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"--{option} gives {name} twice: keep one")
    return pairs


def names_help() -> str:
    tables = {"any model": {"model": MODEL} | SCENARIO_VALUES}
    tables |= {f"model={name}": parameters_for_help(name) for name in MODEL.choices}
    lines = []
    for title, table in tables.items():
        lines.append(f"\nnames for --set and --vary, {title}:")
        for p in table.values():
            default = "" if p.default is None else f"; default {p.default}"
            lines.append(f"  {p.name:<16}{p.meaning} ({f'{p.valid} {p.unit}'.strip()}{default})")
    lines.append(f"\npublished distributions for delay:\n  {', '.join(DELAY.words)}")
    lines.append(
        "\nof a place, for example:\n  staff.delay, west.penalty, west.opens, west.closes, west.width, shut"
    )
    return "\n".join([*lines, f"\nfor reading the observation:\n  {', '.join(READING_OPTIONS)}"])


def parser_for(command: str, program: str) -> Parser:
    description, names = COMMANDS[command]
    parser = Parser(prog=program, description=description, epilog=names_help() if "--set" in names else None)
    for name in names.split():
        parser.add_argument(name, **(OPTIONS[name] | _EXCEPTIONS.get((command, name), {})))
    return parser
