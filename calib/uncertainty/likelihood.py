"""How likely the emulator finds the observation: Student's t, and its tail for censored numbers."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from sim_core.result import Array

from .emulator import Emulator, Sample

TAIL = 12  # degrees of freedom: clogs make long delays likelier than a Gaussian does
_TEMPERS = np.linspace(1, 0.3, 15).round(2)


@dataclass(frozen=True)
class Misfit:
    """Each point's squared Mahalanobis distance over `size` numbers, and its log likelihood."""

    distance: Array
    log_likelihood: Array
    size: int

    @property
    def p_value(self) -> Array:
        """The share of runs that stray further than this from their own mean."""
        return stats.f.sf(self.distance / self.size, self.size, TAIL)


def _misfit(gap: Array, covariance: Array, censored: Array) -> Misfit:
    """`gap` (point, number) is observed minus mean. Where it is `censored`, the true gap is no larger."""
    scale, known = covariance * (TAIL - 2) / TAIL, ~censored  # Student's scale for this covariance
    inner, across = scale[:, known][:, :, known], scale[:, known][:, :, censored]
    solved = np.linalg.solve(inner, np.concatenate([gap[:, known, None], across], axis=2))
    distance, freedom = np.einsum("pi,pi->p", gap[:, known], solved[..., 0]), TAIL + known.sum()
    log_density = -0.5 * (np.linalg.slogdet(inner)[1] + freedom * np.log1p(distance / TAIL))

    # Given the known numbers, each censored one is Student's t again. They are taken as independent.
    slack = gap[:, censored] - np.einsum("pic,pi->pc", across, solved[..., 0])
    variance = np.einsum("pii->pi", scale)[:, censored] - np.einsum("pic,pic->pc", across, solved[..., 1:])
    slack /= np.sqrt(variance * (TAIL + distance[:, None]) / freedom)
    log_chance = np.log(special.stdtr(freedom, slack) + 1e-300).sum(axis=1)
    return Misfit(distance + (np.minimum(slack, 0) ** 2).sum(axis=1), log_density + log_chance, len(censored))


def of_observation(emulator: Emulator, units: Array) -> Misfit:
    mean, covariance = emulator.predict(units)
    return _misfit(-mean, covariance, emulator.censored)


def of_runs(emulator: Emulator, units: Array, runs: Array) -> Misfit:
    """The misfit of one run's summaries at each point. These are all known."""
    mean, covariance = emulator.predict(units)
    return _misfit(runs - mean, covariance, np.zeros_like(emulator.censored))


def best_temper(emulator: Emulator, held_out: list[Sample]) -> float:
    """The power of the likelihood, up to 1, with which new runs best tell at which of their points they were.

    Each run is a small recovery test. The power is less than 1 where the likelihood is too sure of itself,
    as it is when the summaries are not quite Student's or their scatter is estimated from few runs.
    """
    mean, covariance = emulator.predict(np.array([point.unit for point in held_out]))
    runs, known = np.concatenate([point.runs for point in held_out]), np.zeros_like(emulator.censored)
    true = np.repeat(np.arange(len(held_out)), [len(point.runs) for point in held_out])
    each = np.array([_misfit(run - mean, covariance, known).log_likelihood for run in runs])

    def surprise(temper: float) -> float:
        return -special.log_softmax(temper * each, axis=1)[np.arange(len(runs)), true].sum()

    return float(min(_TEMPERS, key=surprise))
