"""What jobs find. Each field is a key of the JSON that users get, so none may be renamed or removed.

A field that an earlier release lacked has a default.
"""

from dataclasses import dataclass, field
from typing import Any, TypeVar

import cattrs
import numpy as np

from sim_core.result import Array

Found = TypeVar("Found")
Interval = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Findings:
    warnings: list[str] = field(default_factory=list)
    computed_by: dict[str, str] = field(default_factory=dict)  # see provenance.py


@dataclass(frozen=True, kw_only=True)
class TargetFit:
    name: str
    role: str  # fitted or validation
    status: str
    error: float
    error_se: float
    replicates: int
    unfinished: int
    counts: Array
    observed_times: Array
    mean_times: Array
    low_times: Array | None  # None if no run could be scored
    high_times: Array | None
    residuals: Array | None = None  # of the mean curve, beyond what the rows allow


@dataclass(frozen=True, kw_only=True)
class Fit(Findings):
    """One parameter set, on seeds that no search uses."""

    error: float
    error_se: float
    status: str
    replicates: int
    model: str
    dimensionless: dict[str, float]
    targets: list[TargetFit]


@dataclass(frozen=True, kw_only=True)
class Score(Fit):
    counts: Array
    mean_times: Array
    seconds_per_run: float


@dataclass(frozen=True, kw_only=True)
class BestFit(Fit):
    best: dict[str, float]
    units: dict[str, str]
    on_bounds: list[str]
    runs: int


@dataclass(frozen=True, kw_only=True)
class BestOfGrid(BestFit):
    points: int


@dataclass(frozen=True, kw_only=True)
class Valley:
    parameter: str
    narrowing: float
    direction: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class PowerLawValley(Valley):
    formula: str
    coefficient: float
    references: dict[str, float]
    exponents: dict[str, float]
    curvature: dict[str, float]
    within_factor: float


@dataclass(frozen=True, kw_only=True)
class EmulatorTest:
    held_out_runs: int
    coverage_90: float


@dataclass(frozen=True, kw_only=True)
class Marginals:
    intervals: dict[str, Interval]
    medians: dict[str, float]
    share_of_prior: dict[str, float]
    verdicts: dict[str, str]
    against_bounds: list[str]


@dataclass(frozen=True, kw_only=True)
class Posterior(Marginals, Findings):
    valley: PowerLawValley | Valley | None
    units: dict[str, str]
    p_value: float
    model_fits: bool
    emulator: EmulatorTest
    effective_samples: float
    runs: int
    samples_id: str | None = None  # a fingerprint of the samples


@dataclass(frozen=True, kw_only=True)
class Prediction(Findings):
    target: str
    changes: dict[str, Any]
    people: int
    total_time: dict[str, float]  # percentile -> s
    counts: Array
    low_times: Array
    median_times: Array
    high_times: Array
    replicates: int
    stalled: int
    samples_id: str | None = None  # of the posterior that it rests on


@dataclass(frozen=True, kw_only=True)
class SobolIndices:
    first_order: dict[str, float]
    first_order_ci: dict[str, Interval]
    total_order: dict[str, float]
    total_order_ci: dict[str, Interval]
    noise_share: float
    noise_share_ci: Interval


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Findings):
    error: SobolIndices
    evacuation_time: SobolIndices
    runs: int


# In JSON an unknown number is null, and an infinite one "inf".
_converter = cattrs.Converter()
_converter.register_structure_hook(float, lambda value, _: np.nan if value is None else float(value))
_converter.register_structure_hook_func(lambda kind: kind == Array, lambda rows, _: np.array(rows, float))


def restore(kind: type[Found], document: Any) -> Found:
    """A result from its JSON."""
    return _converter.structure(document, kind)
