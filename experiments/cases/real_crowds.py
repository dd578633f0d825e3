"""The real runs by who walked them, and the third of them that plays no part in shaping `orderly`."""

from dataclasses import dataclass, replace
from functools import cache

from calib.inputs.target_file import load_target
from calib.problem import Target

from .real_doors import SERIES
from .real_places import PLACES

SET_ASIDE = (
    *("barracks_120", "barracks_200", "hermes_500", "entrance_450_high"),
    *("exit_180_095", "corridor_exit_095"),  # one run, in two plans
    *("corridor_240_080", "corridor_240_190", "corner_240_100", "corner_240_240", "junction_240_050"),
    *("counterflow_360_120", "counterflow_360_250", "boa_300_065_105"),
    *("kretz_060", "kretz_100", "mueller_26_No_120", "mueller_38_No_240"),
)
_AT_DOORS = {run.name: run for series in SERIES for run in series.runs.values()}

# 1 to 2 m to each side of the middle of the soldiers' door, within 1 m of its wall.
_BESIDE = (
    "MULTIPOLYGON (((12 1.5, 13 1.5, 13 2.5, 12 2.5, 12 1.5)), ((12 4.5, 13 4.5, 13 5.5, 12 5.5, 12 4.5)))"
)
# Mean times between two lines of the Hermes runs (s), taken for medians over as long a way to the exit.
_MEAN_TRAVEL = {"corridor_240_065": 7.7, "corridor_240_095": 8.1, "corridor_240_145": 8.8}
_MEAN_TRAVEL |= {
    "corner_240_050": 5.5,
    "corner_240_150": 8.5,
    "junction_240_100": 9.3,
    "junction_240_150": 14.4,
}
_TRAVEL_FROM = {
    "corridor": "LINESTRING (0 7, 2.4 7)",
    "corner": "LINESTRING (3 -2.4, 3 0)",
    "junction": "MULTILINESTRING ((3 -2.4, 3 0), (-3.9 -2.4, -3.9 0))",
}


@cache
def real_run(name: str) -> Target:
    return _AT_DOORS.get(name) or load_target(name)


def with_further_measures(run: Target) -> Target:
    """With those that are too rough to judge by, and yet help to shape the law."""
    kind, survey, measures = run.name.partition("_")[0], run.survey, dict(run.measures)
    if run.name == "barracks_090":
        survey = replace(survey, areas=survey.areas | {"beside": _BESIDE})
        measures["density:beside"] = {"value": 0.73}
    if run.name in _MEAN_TRAVEL:
        survey = replace(survey, lines={"start": _TRAVEL_FROM[kind]})
        measures["travel:start"] = {"value": _MEAN_TRAVEL[run.name]}
    return replace(run, survey=survey, measures=measures)


def fitted_measures(run: Target) -> list[str]:
    """Its curve, and its density if it has one."""
    return ["exits", *(name for name in run.measures if name.startswith("density:"))]


@dataclass(frozen=True)
class RealCrowd:
    """A pool of people who did not push. A model is fitted to its `first` run, and predicts the rest."""

    name: str
    first: str
    others: tuple[str, ...]

    @property
    def runs(self) -> tuple[str, ...]:
        return self.first, *self.others


def _at_doors(series: str, first: str) -> RealCrowd:
    others = (name for name in _AT_DOORS if name.startswith(series) and name != first)
    return RealCrowd(series, first, tuple(others))


CROWDS = (
    _at_doors("barracks", "barracks_090"),
    _at_doors("hermes", "hermes_300"),
    RealCrowd(
        "corridors",
        "exit_180_120",
        (
            "exit_180_070",
            "exit_180_095",
            *(place.name for place in PLACES),
            "bo_360_075_075",
            "boa_300_065_105",
        ),
    ),
    RealCrowd("calm", "entrance_450_low", ("entrance_120_low",)),
    # The last was asked to be calm, but stood as densely as the eager ones.
    RealCrowd("eager", "entrance_120_high", ("entrance_450_high", "entrance_560_low")),
    _at_doors("kretz", "kretz_080"),
    _at_doors("mueller_26_No", "mueller_26_No_090"),
    _at_doors("mueller_38_No", "mueller_38_No_180"),
)
