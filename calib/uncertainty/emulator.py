"""A statistical stand-in for the simulator: what one run's curve looks like at any parameters.

A curve is summed up by the logarithms of the times that a few stretches of it take. Unlike its
points, which all carry every earlier delay, these are nearly Gaussian and only weakly correlated,
and what correlation remains is measured.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import stats
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel
from sklearn.linear_model import GammaRegressor
from sklearn.preprocessing import PolynomialFeatures

from sim_core.result import Array

from ..problem import Problem

STRETCHES = 5  # of each target's curve
TAIL = 12  # degrees of freedom of the likelihood: clogs make long delays likelier than a Gaussian does
_FAR = 1.5  # a stretch that is e^1.5 times too long or short is simply "far off"
_LEAST_SCATTER = 2e-3  # so that a simulator without noise still has a likelihood


def summaries(problem: Problem, times: Array) -> Array:
    """log(simulated / observed) duration of each stretch, along the last axis. Zero is a perfect fit."""
    columns = []
    for part in range(problem.fitted):
        index = np.flatnonzero((problem.parts == part) & (problem.observed > 0))
        ends = index[np.unique(np.ceil(np.linspace(0, len(index), STRETCHES + 1)[1:]).astype(int) - 1)]
        ends = ends[np.diff(problem.observed[ends], prepend=0) > 0]
        ratio = np.diff(times[..., ends], prepend=0) / np.diff(problem.observed[ends], prepend=0)
        columns.append(np.log(np.clip(ratio, np.exp(-_FAR), np.exp(_FAR))))
    return np.concatenate(columns, axis=-1)


@dataclass(frozen=True)
class Sample:
    """The summaries (replicate, stretch) of runs at one point of the unit cube."""

    unit: Array
    runs: Array


class Emulator:
    """Gaussian processes for the mean summaries, and a regression for the scatter of one run."""

    def __init__(self, samples: list[Sample], like: "Emulator | None" = None) -> None:
        """`like` lends its axes and length scales, which saves most of the time."""
        units = np.array([sample.unit for sample in samples])
        means = np.array([sample.runs.mean(axis=0) for sample in samples])
        counts = np.array([len(sample.runs) for sample in samples])
        # Scatter matters where the model can fit, so points weigh by how near they come.
        distance = np.linalg.norm(means, axis=1)
        weights = (counts - 1) / (1 + (distance / (2 * np.quantile(distance, 0.25) + 1e-9)) ** 4) + 1e-12
        covariances = np.array([np.atleast_2d(np.cov(s.runs.T, ddof=len(s.runs) > 1)) for s in samples])
        covariances += _LEAST_SCATTER**2 * np.eye(means.shape[1])
        self._polynomial = PolynomialFeatures(2, include_bias=False).fit(units)
        terms, variances = self._polynomial.transform(2 * units - 1), np.einsum("pii->ip", covariances)
        self._variance = [GammaRegressor(alpha=3e-3).fit(terms, row, weights) for row in variances]
        deviations = self._deviations(units)
        scaled = covariances / (deviations[:, :, None] * deviations[:, None, :])
        self._correlation = np.average(scaled, axis=0, weights=weights)

        # Principal axes part the strong overall pace from the faint changes of shape.
        self._axes: Array = (
            like._axes if like else np.linalg.svd(means - means.mean(axis=0), full_matrices=False)[2]
        )
        noise = np.einsum("ki,pij,kj->kp", self._axes, self._scatter(units), self._axes) / counts
        self._processes: list[GaussianProcessRegressor] = []
        for index, (values, variance) in enumerate(zip(self._axes @ means.T, noise, strict=True)):
            size = np.mean(values**2) + 1e-6
            shape = ConstantKernel(size, (1e-3 * size, 1e3 * size)) * Matern(
                np.ones(units.shape[1]), (0.1, 30), nu=2.5
            )
            kernel = like._processes[index].kernel_ if like else shape + WhiteKernel(1e-5, (1e-8, 0.1))
            process = GaussianProcessRegressor(
                kernel, alpha=variance, optimizer=None if like else "fmin_l_bfgs_b"
            )
            with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
                self._processes.append(process.fit(units, values))

    def _deviations(self, units: Array) -> Array:
        terms = self._polynomial.transform(2 * units - 1)
        return np.sqrt(np.column_stack([np.exp(terms @ m.coef_ + m.intercept_) for m in self._variance]))

    def _scatter(self, units: Array) -> Array:
        deviations = self._deviations(units)
        return self._correlation * deviations[:, :, None] * deviations[:, None, :]

    def predict(self, units: Array) -> tuple[Array, Array]:
        """Mean and covariance of one run's summaries: its own scatter plus the emulator's doubt."""
        means, doubts = np.transpose([p.predict(units, return_std=True) for p in self._processes], (1, 2, 0))
        doubt = np.einsum("ki,pk,kj->pij", self._axes, doubts**2, self._axes)
        return means @ self._axes, self._scatter(units) + doubt

    def misfit(self, units: Array, observed: Array | float = 0.0) -> tuple[Array, Array]:
        """The squared Mahalanobis distance of `observed` from each point, and the log likelihood."""
        mean, covariance = self.predict(units)
        covariance *= (TAIL - 2) / TAIL  # the scale of Student's t with this covariance
        gap = observed - mean
        distance = np.einsum("pi,pi->p", gap, np.linalg.solve(covariance, gap[..., None])[..., 0])
        log_volume = np.linalg.slogdet(covariance)[1]
        return distance, -0.5 * (log_volume + (TAIL + gap.shape[1]) * np.log1p(distance / TAIL))

    def p_value(self, distance: Array) -> Array:
        """The share of runs that stray further than this from their own mean."""
        return stats.f.sf(distance / len(self._axes), len(self._axes), TAIL)
