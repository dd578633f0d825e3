"""The study `jamarat`: does one set of parameters fit both Black Friday and the Jamarat bridge?

Sticco, Frank and Dorso close with that question (arXiv:2007.06651). Each crowd keeps its own desired speed.
"""

from dataclasses import dataclass
from typing import Any

from calib.errors import InputError
from calib.execution.store import open_landscape
from calib.reporting import figures
from calib.reporting.html import Section, png
from calib.reporting.wording.fits import fit_lines, front_table
from calib.results.findings import restore
from calib.results.fits import BestFit, BestOfFront
from calib.search.calibration import calibrate
from calib.search.front import trace_front
from calib.search.single import evaluate_parameters

from ..custom_study import CustomStudy, StudyOptions

TARGETS = ["blackfriday", "jamarat"]
WIDE = 22  # m, the corridor of Sticco et al.
# The speed model's own ranges are for walkers. Here it must cover a rush and a crush too.
RANGES = {
    "sfm": {},
    "cfsm": {"time_gap": "0.05:1.5:log", "v_d@blackfriday": "1.1:5", "v_d@jamarat": "0.2:1.4"},
}


@dataclass(frozen=True)
class OneSet:
    model: str
    search: str
    values: dict[str, float]
    blackfriday: float  # s
    jamarat: float  # 1/(m s)
    wide_jamarat: float  # in a corridor of WIDE metres, without fitting again


def _one_set(model: str, search: str, fit: BestFit, options: dict[str, Any]) -> OneSet:
    settings = {name: value for name, value in fit.best.items() if not name.endswith("@blackfriday")}
    wide = evaluate_parameters(
        "jamarat", set=settings | {"model": model, "corridor_width": WIDE}, replicates=4, **options
    )
    return OneSet(model, search, fit.best, fit.targets[0].error, fit.targets[1].error, wide["error"])


def _run(given: StudyOptions) -> tuple[list[Any], list[Section]]:
    if given.replicates is not None:
        raise InputError("the study jamarat spends its runs by need: drop --replicates")
    options: dict[str, Any] = {"seed": given.job.seed, **given.job.where}
    records, sections = [], []
    for model in given.chosen(model=list(RANGES))["model"]:
        asked: dict[str, Any] = {"set": {"model": model}, "vary": RANGES[model], "own": "v_d"}
        asked["budget"] = 4096 if given.full else None
        joint = restore(BestFit, calibrate(TARGETS, **asked, out=given.folder / model, **options))
        folder = given.folder / f"{model}-front"
        front = restore(BestOfFront, trace_front(TARGETS, **asked, out=folder, **options))
        records += [_one_set(model, "de", joint, options), _one_set(model, "front", front, options)]
        trade_off = png(figures.front(front, open_landscape(folder)))
        sections += [
            Section(
                f"{model}: both at once",
                lines=fit_lines(joint),
                image=png(figures.fit(joint.targets)),
            ),
            Section(f"{model}: the trade-off", image=trade_off, table=front_table(front)),
        ]
    table = [["Model", "Search", "Black Friday (s)", "Jamarat (1/(m s))", f"Jamarat at {WIDE} m"]]
    for each in records:
        errors = (each.blackfriday, each.jamarat, each.wide_jamarat)
        table.append([each.model, each.search, *(f"{error:.2f}" for error in errors)])
    return records, [Section("One set for both", "Errors on unused seeds.", table=table), *sections]


STUDY = CustomStudy("jamarat", _run)
