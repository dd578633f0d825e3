"""Fit each model to one entrance, and predict corridors, corners, junctions and counterflow."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from calib.job import Job
from calib.judging.held_out import Budgets, Contender
from calib.prediction.model_error import PlaceEvidence
from calib.problem.passage import Passage

from .evidence import estimate_for_places
from .real_crowds import SET_ASIDE
from .real_places import FITTED, PLACES, by_hand, without_stragglers
from .transfer_cases import Transfer, banded, fitted, misses_of, time_of

_LOCKED_UP = 2  # times the real time. That shows in the prediction itself, and says nothing of other places


def place_transfers(
    model: Contender, kind: str, budgets: Budgets, folder: Path, job: Job
) -> Iterator[Transfer]:
    run = fitted(job, model, FITTED.target, folder / f"{model.label}-{FITTED.name}", budgets)
    for place in (place for place in PLACES if place.kind == kind and place != FITTED):
        hand_rule, capped = by_hand(place)
        entrance = Passage("", place.entrance, place.count * place.entrance / place.inlet)
        yield Transfer(
            model=model.name,
            series=kind,
            orderly=True,
            fitted_width=FITTED.entrance,
            width=place.entrance,
            **time_of(model, run, without_stragglers(place.target), budgets.prediction, job),
            hand_rule=hand_rule,
            capped_hand_rule=capped,
            sfpe=entrance.sfpe or math.nan,
            imo=entrance.imo,
            is_place=True,
            fitted=FITTED.name,
            target=place.name,
            held_out=place.name in SET_ASIDE,
        )


def place_evidence_from(rows: Sequence[Transfer], model: str) -> PlaceEvidence | None:
    of_model = [row for row in rows if row.model == model]
    locked = [
        row for row in of_model if math.isinf(row.model_high) or row.predicted > _LOCKED_UP * row.observed
    ]
    misses, lock_up = misses_of(row for row in of_model if row not in locked), [row.series for row in locked]
    return estimate_for_places(misses, lock_up) if len({miss.series for miss in misses}) >= 2 else None


def with_bands_of_other_kinds(rows: Sequence[Transfer]) -> list[Transfer]:
    judged = []
    for row in rows:
        evidence = place_evidence_from([other for other in rows if other.series != row.series], row.model)
        judged.append(banded(row, evidence.error) if evidence else row)
    return judged
