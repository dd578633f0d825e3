"""The study `structure`: the defaults of `orderly`, fitted to many real runs at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from calib.problem import Space
from calib.reporting.html import Section
from calib.search.calibration import calibrate
from calib.search.sample import sample_parameters
from calib.search.single import evaluate_parameters
from sim_core.parameters import Values

from ..cases.joint_fit import Response, best_of, log_misses, responses
from ..cases.real_crowds import CROWDS, SET_ASIDE, RealCrowd, fitted_measures, real_run, with_further_measures
from ..cases.real_places import FITTED
from ..custom_study import CustomStudy, StudyOptions

MODEL = {"model": "orderly"}
STRUCTURE = {
    "look_ahead": "0.64:0.84:log",
    "look_aside": "0.41:0.46",
    "berth": "0.95:1.45",
    "A": "1.3:1.85:log",
    "B": "0.32:0.41",
    "make_way": "1.2:1.9",
    "wall_A": "0.88:1.25:log",
    "wall_B": "0.2:0.28",
    "noise": "0.5:0.8",
    "least_noise": "0.35:0.65",
    "sidestep": "2.7:4.1",
    "dodge": "0.8:1.35",
}
# The middle of the ranges of each crowd's time gap (s), least headway (m) and growth of the gap.
OF_CROWDS: dict[str, tuple[float, ...]] = {
    "barracks": (0.55, 0.47, 0.8),
    "hermes": (0.71, 0.25, 0.3),
    "corridors": (0.7, 0.4, 0.19),
    "calm": (0.94, 0.47, 0.05),
    "eager": (1.1, 0.1, 0.15),
    "kretz": (1.36,),
    "mueller_26_No": (0.8,),
    "mueller_38_No": (0.6,),
}
WITHOUT_TERM: dict[str, dict[str, Any]] = {
    "nothing": {},
    "a berth for walls ahead": {"berth": 0},
    "making way for the quicker": {"make_way": 0},
    "repulsion across the aim alone": {"hold_back": 1},
    "patience": {"patience": 0},
    "the right of way": {"right_of_way": 0},
    "firm bodies": {"firmness": 0},
    "dodging": {"dodge": 0},
    "stepping aside": {"sidestep": 0},
    "wavering": {"noise": 0},
    "shuffling": {"shuffle": 0},
    "keeping off walls": {"wall_A": 0},
    "the far look": {"look_ahead": 0.25},
}
_USUAL_HEADWAY = 0.36  # m, for crowds whose density is not known; the mean of the others
POINTS, FIT_BUDGET = 200, 100  # runs of each target


@dataclass(frozen=True)
class Ablation:
    """Errors at the runs that were set aside, as shares of the real value. `errors` are those of the time."""

    without: str
    errors: dict[str, float]
    density_errors: dict[str, float]
    travel_errors: dict[str, float]


def _own_ranges(crowd: RealCrowd) -> dict[str, str]:
    """A crowd of which only flows are known has just a time gap."""
    gap, *others = OF_CROWDS[crowd.name]
    ranges = {"time_gap": f"{gap / 1.16:.3g}:{gap * 1.16:.3g}:log"}
    for name, middle, reach in zip(("least_headway", "gap_growth"), others, (0.05, 0.15), strict=False):
        ranges[name] = f"{middle - reach:.3g}:{middle + reach:.3g}"
    return ranges


def _weight(crowd: RealCrowd, name: str) -> float:
    """A miss of a run that users would fit is a miss of every prediction. Flows alone are second hand."""
    if len(real_run(name).counts) == 2:
        return 0.5
    return 1.5 if name in (crowd.first, FITTED.name) else 1.0


def _joint_fit(asked: StudyOptions) -> dict[str, float]:
    own = {f"{name}@{crowd.name}": span for crowd in CROWDS for name, span in _own_ranges(crowd).items()}
    joint, every = Space.read(STRUCTURE | own), list[Response]()
    for crowd in CROWDS:
        for name in (name for name in crowd.runs if name not in SET_ASIDE):
            target = with_further_measures(real_run(name))
            found = sample_parameters(
                target,
                set=MODEL | ({} if len(OF_CROWDS[crowd.name]) > 1 else {"least_headway": _USUAL_HEADWAY}),
                vary=STRUCTURE | _own_ranges(crowd),
                points=POINTS * (4 if asked.full else 1),
                out=asked.folder / "samples" / name,
                seed=asked.job.seed,
                **asked.job.without_reports,
            )
            samples = xr.open_zarr(found["store"]).load()
            every += responses(target, samples, joint, crowd.name, _weight(crowd, name))
    return best_of(every, joint)


def _ablation(term: str, structure: Values, asked: StudyOptions) -> Ablation:
    """Each crowd is fitted anew to its first run, so that its own numbers make up for what they can."""
    values, errors = {**MODEL, **structure, **WITHOUT_TERM[term], "v_d": 1.4}, dict[str, dict[str, float]]()
    options: dict[str, Any] = {"seed": asked.job.seed, **asked.job.without_reports}
    for crowd in CROWDS:
        judged, first = [real_run(name) for name in crowd.others if name in SET_ASIDE], real_run(crowd.first)
        if not judged or crowd.name.startswith("mueller"):
            continue
        run = asked.folder / term.replace(" ", "-") / crowd.name
        ranges = _own_ranges(crowd) | {"time_gap": "0.2:2.5:log"}
        ranges |= {"least_headway": "0.05:0.6"} if first.measures else {}
        fixed = values if first.measures else values | {"gap_growth": 0}
        posed: dict[str, Any] = {"set": fixed, "vary": ranges, "fit": fitted_measures(first)}
        best = calibrate(first, **posed, budget=FIT_BUDGET, check=2, out=run, **options)["best"]
        for target in judged:
            fit = evaluate_parameters(target, set=fixed | best, replicates=asked.replicates or 8, **options)
            inside = {name: np.array([check["simulated"]]) for name, check in fit["measures"].items()}
            for kind, miss in log_misses(target, np.array([fit["targets"][0]["mean_times"]]), inside).items():
                errors.setdefault(kind, {})[target.name] = float(np.expm1(miss[0]))
    return Ablation(term, errors["time"], errors["density"], errors["travel"])


def _gains(record: Ablation) -> list[str]:
    kinds = {"time": record.errors, "density": record.density_errors, "travel": record.travel_errors}
    every = {f"{name} {kind}": error for kind, errors in kinds.items() for name, error in errors.items()}
    worst = max(every, key=lambda name: abs(every[name]))
    means = [f"{np.abs([*errors.values()]).mean():.0%}" for errors in kinds.values()]
    return [record.without, *means, f"{worst} {every[worst]:+.0%}"]


def _run(asked: StudyOptions) -> tuple[list[Any], list[Section]]:
    terms = asked.chosen(without=list(WITHOUT_TERM))["without"]
    best = _joint_fit(asked)
    structure = {name: best[name] for name in STRUCTURE}
    of_crowds = ("time_gap", "least_headway", "gap_growth")
    crowds = [[crowd.name, *(str(best.get(f"{n}@{crowd.name}", "")) for n in of_crowds)] for crowd in CROWDS]
    records = [_ablation(term, structure, asked) for term in terms]
    text = "Mean errors at the runs that were set aside, after a fit to one other run of the same crowd."
    return records, [
        Section("Defaults", table=[[*structure], [*map(str, structure.values())]]),
        Section("Each crowd's own numbers", table=[["Crowd", *of_crowds], *crowds]),
        Section(
            "What each term gains",
            text,
            table=[["Without", "Time", "Density", "Travel", "Largest error"], *map(_gains, records)],
        ),
    ]


STUDY = CustomStudy("structure", _run)
