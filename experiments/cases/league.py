"""One row for each model on all real runs. Those of the built-in models are stored, as they take long."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from calib.judging.ranking import INFORMED_BY
from calib.reporting.html import Section

from .transfer_cases import Transfer

STORED = Path(__file__).with_name("league.json")
GROUPS = ("Doors", "Places", "Doors with pushing")
_METHOD = (
    "The mean error of the time, in predictions that end. Coverage is by the model's own 90% band, without "
    "any allowance for its error. A row that says 'stored' is the one that the manual shows."
)


@dataclass(frozen=True)
class Row:
    """`errors` has a mean for each of the GROUPS. The others are over all predictions."""

    errors: list[float]
    largest_underestimate: float
    never_end: int
    covered: int | None
    predictions: int


def _group_of(case: Transfer) -> int:
    return 1 if case.is_place else 0 if case.orderly else 2


def _row(cases: Sequence[Transfer], column: str) -> Row:
    errors = np.array([getattr(case, column) / case.observed - 1 for case in cases])
    groups, ends = np.array([*map(_group_of, cases)]), np.isfinite(errors)
    means = [
        np.abs(errors[at]).mean() if (at := ends & (groups == n)).any() else np.inf
        for n in range(len(GROUPS))
    ]
    covered = sum(case.model_low <= case.observed <= case.model_high for case in cases)
    return Row(
        errors=np.round(means, 4).tolist(),
        largest_underestimate=round(float(-errors.min(initial=0)), 4),
        never_end=int((~ends).sum()),
        covered=covered if column == "predicted" else None,
        predictions=len(cases),
    )


def _of(model: str, cases: Sequence[Transfer]) -> list[Transfer]:
    return [case for case in cases if case.model == model]


def row_of(model: str, cases: Sequence[Transfer]) -> dict[str, Any]:
    return asdict(_row(_of(model, cases), "predicted"))


def section(rows: dict[str, dict[str, Any]], cases: Sequence[Transfer]) -> Section:
    """These models' `rows` among the stored ones, the best at doors and places first."""
    stored = json.loads(STORED.read_text("utf-8"))
    every = {name: Row(**row) for name, row in (stored | rows).items()}
    every["by hand"] = _row(_of(next(iter(rows)), cases), "hand_rule")
    table = [["Model", *GROUPS, "Largest underestimate", "Never end", "Coverage", "Defaults saw these runs"]]
    for name, row in sorted(every.items(), key=lambda item: sum(map(float, item[1].errors[:2]))):
        seen = {"orderly": "two thirds", "cfsm": "three series of doors", "by hand": ""}.get(
            name, "no" if name in INFORMED_BY else "unknown"
        )
        table.append(
            [
                f"{name} (stored)" if name in stored.keys() - rows else name,
                *(f"{float(error):.0%}" if np.isfinite(float(error)) else "–" for error in row.errors),
                f"{row.largest_underestimate:z.0%}",
                str(row.never_end),
                "" if row.covered is None else f"{row.covered} of {row.predictions}",
                seen,
            ]
        )
    return Section("All models on all real runs", _METHOD, table=table)
