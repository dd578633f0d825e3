"""The results of calibrations, posteriors and sensitivity analyses."""

from dataclasses import dataclass, field

from sim_core.parameters import Values
from sim_core.result import Array

from ..observations.checks import MeasureCheck
from ..observations.evaluation import Scored
from .findings import Findings, Interval, WhereTimeGoes, restore


@dataclass(frozen=True, kw_only=True)
class Fit(Findings):
    """One parameter set, scored on seeds that no search uses."""

    error: float  # The mean absolute error of the curve or the diagram, in `unit`.
    error_se: float  # Its standard error.
    status: str  # The worst among the runs: finished, stalled, unstable or failed.
    replicates: int  # The runs behind the error, for each target.
    model: str  # The model's name, or "custom".
    dimensionless: dict[str, float]  # The dimensionless numbers of `sfm`.
    targets: list[
        Scored
    ]  # A `TargetFit` or a `MeasuredFit` for each target, and for each other fitted measure.
    unit: str = "s"  # Empty where the observations' units differ, and the error is relative.
    joint_error: float | None = None  # What a search minimises: the weighted error of all fitted measures.
    measures: dict[str, MeasureCheck] = field(default_factory=dict)  # All that is checked, fitted or not.
    exits_fit: bool | None = None  # Whether chance explains the error of the curve.
    crowd_fits: bool | None = None  # Whether all measures inside fit. Null if none was observed.

    @property
    def fitted(self) -> list[Scored]:
        return [fit for fit in self.targets if fit.role == "fitted"]

    def missed(self) -> list[Scored]:
        """The curves and fitted measures that it misses by more than chance explains, the worst first."""
        missed = [fit for fit in self.targets if fit.role != "validation" and fit.is_missed]
        return sorted(missed, key=lambda fit: -fit.error / (fit.allowance or 1e-9))


@dataclass(frozen=True, kw_only=True)
class Score(Fit):
    """The result of `evaluate_parameters`."""

    counts: Array  # The observed counts that are scored.
    mean_times: Array  # When the mean run reaches each of them.
    seconds_per_run: float  # The cost of one simulation.


@dataclass(frozen=True, kw_only=True)
class Check(Fit):
    """The result of `check_fit`."""

    target: str  # The name of the observation.
    best: dict[str, float]  # The fit's values that were checked.


@dataclass(frozen=True, kw_only=True)
class BestFit(Fit):
    """The result of `calibrate`."""

    best: dict[str, float]  # The value of each varied parameter.
    units: dict[str, str]  # The unit of each.
    on_bounds: list[str]  # Those that lie on a bound of their range.
    runs: int  # The simulations that the search spent, without the final check.
    model_fits: bool | None = None  # False if chance cannot explain the error. Then predict nothing from it.
    setup: list[str] = field(default_factory=list)  # Lines of Python that set the fit up in JuPedSim.
    twin_runs: int = 0  # Runs in which our engine stood in for JuPedSim. They are not among `runs`.


@dataclass(frozen=True, kw_only=True)
class Compromise:
    values: dict[str, float]
    errors: list[float]
    error_ses: list[float]


@dataclass(frozen=True, kw_only=True)
class BestOfFront(BestFit):
    """The result of `trace_front`: the compromise with the least joint error, and all others."""

    front: list[Compromise]  # Each has `values`, `errors` and `error_ses`. They rise in the first error.


@dataclass(frozen=True, kw_only=True)
class BestOfGrid(BestFit):
    """The result of `map_landscape`: the grid's best point."""

    points: int  # The values of each parameter.


def restore_fit(document: Values) -> Fit:
    """A `result.json`, whichever command wrote it."""
    return restore(BestOfFront if "front" in document else BestFit if "best" in document else Fit, document)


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
    temper: float = 1.0  # the power of the likelihood that those runs bear out
    relative_variance: float = 0.0  # the surrogate's own variance over a run's, within the posterior


@dataclass(frozen=True, kw_only=True)
class Marginals:
    """What a posterior says of each parameter alone."""

    intervals: dict[str, Interval]  # Each parameter's 90% interval.
    medians: dict[str, float]  # Each parameter's median.
    share_of_prior: dict[str, float]  # The width of each interval over that of the prior's.
    verdicts: dict[str, str]  # In words, how well the observation constrains each.
    against_bounds: list[str]  # Those whose interval ends at a bound of their range.


@dataclass(frozen=True, kw_only=True)
class Posterior(Marginals, Findings):
    """The result of `infer_posterior`."""

    valley: PowerLawValley | Valley | None  # The combination of parameters that is constrained best.
    units: dict[str, str]  # Each parameter's unit.
    p_value: float  # How common the observation is under the best parameters.
    model_fits: bool  # False if that is under 1%, or if the best fit misses.
    emulator: EmulatorTest  # The surrogate's `held_out_runs`, `coverage_90`, `temper`, `relative_variance`.
    effective_samples: float  # How many independent samples the chains are worth.
    runs: int  # The simulations that trained the surrogate.
    time_spent: WhereTimeGoes | None = None  # For a drill with pre-movement times.
    samples_id: str | None = None  # A fingerprint of the samples.


@dataclass(frozen=True, kw_only=True)
class SobolIndices:
    """Shares of the variance of single runs. Each has a 95% interval, whose key ends in _ci."""

    first_order: dict[str, float]  # That of each parameter alone.
    first_order_ci: dict[str, Interval]
    total_order: dict[str, float]  # That of each with its interactions.
    total_order_ci: dict[str, Interval]
    noise_share: float  # That of the seed.
    noise_share_ci: Interval


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Findings):
    """The result of `analyse_sensitivity`."""

    error: SobolIndices | None  # The indices of the error. None for a design.
    evacuation_time: SobolIndices  # Those of the time.
    runs: int  # The simulations that were spent.
    measures: dict[str, SobolIndices] = field(default_factory=dict)  # Those of each fitted measure inside.
