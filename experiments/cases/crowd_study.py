"""The part of the study `transfer` that judges `orderly` inside the crowd, and from one crowd to another."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from calib.job import Job
from calib.judging.held_out import Budgets, Contender
from calib.reporting.figures import panels
from calib.reporting.html import Section, png

from . import crowd_transfers as crowds
from .place_transfers import place_evidence_from
from .real_crowds import CROWDS, SET_ASIDE
from .transfer_cases import Transfer, banded, evidence_from

_METHOD = (
    "Each crowd is fitted to one run, by its curve and one density if it has one, and its other runs are "
    "predicted. The bands are estimated without the runs that were set aside. A time that is too short and a "
    "density that is too low are negative."
)
_OTHERS = "Each crowd's fit predicts one run of every other crowd. Its band knows nothing of that crowd."
_KINDS = ("density", "travel", "speed")


@dataclass(frozen=True)
class CrowdStudy:
    """Rows with their bands. Those of measures have the measure's kind as their `series`."""

    times: list[Transfer]
    with_density: list[Transfer]
    by_curve: list[Transfer]
    of_others: list[Transfer]
    trial_times: dict[str, float]

    def evidence(self) -> dict[str, Any]:
        """What predictions take their bands from. That is all the runs, once they have judged the method."""
        inside = {
            key: {
                kind: {"spread": error.spread, "series": error.series}
                for kind, error in crowds.errors_of_measures(rows).items()
            }
            for key, rows in (("fitted", self.with_density), ("unfitted", self.by_curve))
        }
        return {"inside": inside, "crowds": self.trial_times}

    @property
    def records(self) -> list[dict[str, Any]]:
        parts = {"time": self.times, "inside": self.with_density, "inside, by the curve": self.by_curve}
        parts["other crowd"] = self.of_others
        return [asdict(row) | {"part": part} for part, rows in parts.items() for row in rows]


def _not_set_aside(rows: Sequence[Transfer]) -> list[Transfer]:
    return [row for row in rows if row.target not in SET_ASIDE and row.fitted not in SET_ASIDE]


def _with_bands(measures: list[Transfer]) -> list[Transfer]:
    errors = crowds.errors_of_measures(_not_set_aside(measures))
    return [banded(row, errors[row.series]) for row in measures]


def judge_crowds(
    model: Contender, by_curve: Sequence[Transfer], budgets: Budgets, folder: Path, job: Job
) -> CrowdStudy:
    """`by_curve` are the model's predictions of doors and places from a curve alone."""
    fits, runs = (
        [crowds.fit_crowd(model, crowd, budgets, folder, job) for crowd in CROWDS],
        budgets.prediction,
    )
    times = [row for fit in fits for row in crowds.same_crowd(model, fit, runs, job)]
    known = _not_set_aside(by_curve)
    doors = evidence_from([row for row in known if not row.is_place], model.name, orderly=True)
    places = place_evidence_from(
        [row for row in (*known, *_not_set_aside(times)) if row.is_place], model.name
    )
    assert doors and places
    return CrowdStudy(
        times=[banded(row, crowds.error_of_change(row, doors, places)) for row in times],
        with_density=_with_bands(
            [r for fit in fits for r in crowds.inside_with_density(model, fit, runs, job)]
        ),
        by_curve=_with_bands([r for fit in fits for r in crowds.inside_by_curve(model, fit, runs, job)]),
        of_others=[*crowds.other_crowds(model, fits, doors, places, job)],
        trial_times=crowds.trial_times(fits, job),
    )


def _scores(rows: Sequence[Transfer]) -> list[str]:
    errors = np.array([row.predicted / row.observed - 1 for row in rows])
    held = sum(row.low <= row.observed <= row.high for row in rows)
    half = np.median([(row.high - row.low) / 2 / row.median for row in rows])
    extremes = f"{errors.min():+z.0%} to {errors.max():+z.0%}"
    return [str(len(rows)), f"{np.abs(errors).mean():.1%}", extremes, str(held), f"±{half:.0%}"]


def _groups(found: CrowdStudy) -> dict[str, list[Transfer]]:
    return (
        {"time at doors": [row for row in found.times if not row.is_place]}
        | {"time at other places": [row for row in found.times if row.is_place]}
        | {kind: [row for row in found.with_density if row.series == kind] for kind in _KINDS}
        | {f"{kind}, by the curve alone": [r for r in found.by_curve if r.series == kind] for kind in _KINDS}
    )


def _figure(found: CrowdStudy) -> Figure:
    figure, axes = panels(3, size=(4, 4))
    groups = _groups(found)
    views = {
        "time (s)": found.times,
        "density (1/m²)": groups["density"],
        "travel time (s)": groups["travel"],
    }
    for axis, (title, rows) in zip(axes, views.items(), strict=True):
        for is_set_aside, label, colour in ((False, "tuned on", "C7"), (True, "set aside", "C3")):
            chosen = [(r.observed, r.low, r.predicted, r.high) for r in rows if r.held_out == is_set_aside]
            observed, low, predicted, high = np.transpose(chosen)
            axis.vlines(observed, low, high, colour, alpha=0.4)
            axis.plot(observed, predicted, "o", color=colour, markersize=4, label=label)
        axis.axline((0, 0), slope=1, color="k", linewidth=0.8)
        axis.set(title=title, xlabel="observed", ylabel="predicted, with its 90% band", xlim=0, ylim=0)
    axes[0].legend()
    return figure


def sections(found: CrowdStudy) -> list[Section]:
    columns = ["Runs", "Mean error", "Errors", "In band", "Half-width"]
    table = [["Measure", "Judged on", *columns]]
    for title, rows in ({"time": found.times} | _groups(found)).items():
        judged = {"set aside": [row for row in rows if row.held_out], "all": rows}
        table += [[title, which, *_scores(chosen)] for which, chosen in judged.items() if chosen]
    every = [["Measure", "Fitted", "Predicted", "Observed", "Error", "Band"]]
    for title, rows in _groups(found).items():
        for row in rows:
            name, error = row.target + " (set aside)" * row.held_out, row.predicted / row.observed - 1
            band = f"{row.low:.3g} to {row.high:.3g}"
            every.append([title, row.fitted, name, f"{row.observed:.3g}", f"{error:+z.0%}", band])
    trials = ", ".join(f"{name} {time:g} s" for name, time in found.trial_times.items())
    return [
        Section("From one run of a crowd to its others", _METHOD, image=png(_figure(found)), table=table),
        Section(
            "From one crowd to another",
            _OTHERS,
            lines=[f"At one and the same door, their fits take: {trials}"],
            table=[columns, _scores(found.of_others)],
        ),
        Section("All predictions within a crowd", table=every),
    ]
