"""A statistical stand-in for the simulator: the summaries of one run, at any parameters.

In the shapes below, a `point` lies in the unit cube, and an `axis` is a principal axis of the summaries.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Kernel, Matern, WhiteKernel
from sklearn.linear_model import GammaRegressor

from sim_core.result import Array

from .summaries import Summaries

_LEAST_SCATTER = 2e-3  # so that a simulator without noise still has a likelihood
_STIFFNESS = 0.1  # of the regression of variances; a limber one takes its own noise for information
_AT_ONCE = 32  # points; more would not stay in the processor's cache


@dataclass(frozen=True)
class Sample:
    """The summaries (replicate, summary) of runs at one point."""

    unit: Array
    runs: Array

    @property
    def covariance(self) -> Array:
        """The covariance (summary, summary) of its runs."""
        measured = np.atleast_2d(np.cov(self.runs.T, ddof=min(len(self.runs) - 1, 1)))
        return measured + _LEAST_SCATTER**2 * np.eye(len(measured))


def _quadratic_terms(units: Array) -> Array:
    """The terms (point, term) of a quadratic in the units (point, parameter), without a constant."""
    centred, (i, j) = 2 * units - 1, np.triu_indices(units.shape[1])
    return np.column_stack([centred, centred[:, i] * centred[:, j]])


def _outer(rows: Array) -> Array:
    """Each row's outer product with itself, as (point, summary, summary)."""
    return rows[:, :, None] * rows[:, None, :]


def _scatter_weights(misses: Array, replicates: Array) -> Array:
    """Scatter matters where the model can fit, so points weigh by how near they come."""
    distance = np.linalg.norm(misses, axis=1)
    near = 2 * np.quantile(distance, 0.25) + 1e-9
    return (replicates - 1) / (1 + (distance / near) ** 4) + 1e-12


class Scatter:
    """The covariance of single runs: log-quadratic variances, and one correlation for all points."""

    def __init__(self, units: Array, covariances: Array, weights: Array) -> None:
        terms, variances = _quadratic_terms(units), np.einsum("pii->ip", covariances)
        fits = [GammaRegressor(alpha=_STIFFNESS).fit(terms, row, weights) for row in variances]
        self._slopes = np.column_stack([fit.coef_ for fit in fits])
        self._intercepts = np.array([fit.intercept_ for fit in fits])
        self._correlation = np.average(covariances / _outer(self._deviations(units)), axis=0, weights=weights)

    def _deviations(self, units: Array) -> Array:
        return np.sqrt(np.exp(_quadratic_terms(units) @ self._slopes + self._intercepts))

    def at(self, units: Array) -> Array:
        """The covariance (point, summary, summary) of single runs at these points."""
        return self._correlation * _outer(self._deviations(units))


def _principal_axes(means: Array) -> Array:
    """The axes (axis, summary) that part the strong overall pace from the faint changes of shape."""
    return np.linalg.svd(means - means.mean(axis=0), full_matrices=False)[2]


def _first_kernel(units: Array, values: Array) -> Kernel:
    size = np.mean(values**2) + 1e-6
    height = ConstantKernel(size, (1e-3 * size, 1e3 * size))
    return height * Matern(np.ones(units.shape[1]), (0.1, 30), nu=2.5) + WhiteKernel(1e-5, (1e-8, 0.1))


def _fit_process(
    units: Array, values: Array, noise: Array, kernel: Kernel | None
) -> GaussianProcessRegressor:
    """A Gaussian process through `values` (point). Without a `kernel`, one is tuned."""
    if kernel is None:
        process = GaussianProcessRegressor(_first_kernel(units, values), alpha=noise)
    else:
        process = GaussianProcessRegressor(kernel, alpha=noise, optimizer=None)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return process.fit(units, values)


class _Predictor:
    """What fitted processes predict, all at once. The chains ask too often for scikit-learn's own way."""

    def __init__(self, processes: list[GaussianProcessRegressor]) -> None:
        kernels = [process.kernel_.get_params() for process in processes]
        self._known = processes[0].X_train_  # (known point, parameter)
        self._heights = np.array([kernel["k1__k1__constant_value"] for kernel in kernels])  # (axis)
        self._priors = self._heights + [kernel["k2__noise_level"] for kernel in kernels]
        self._steepness = (
            5 / np.array([np.atleast_1d(kernel["k1__k2__length_scale"]) for kernel in kernels]) ** 2
        )
        self._weights = np.array([process.alpha_ for process in processes])  # (axis, known point)
        self._whitening = np.linalg.inv([process.L_ for process in processes]).swapaxes(1, 2).copy()

    def at(self, units: Array) -> tuple[Array, Array]:
        """The mean kᵀα and the variance k₀ − |L⁻¹k|² (point, axis), k being Matérn's with ν = 5/2."""
        each = [self._at_few(units[start : start + _AT_ONCE]) for start in range(0, len(units), _AT_ONCE)]
        means, variances = np.concatenate(each, axis=2)
        return means.T, variances.T

    def _at_few(self, units: Array) -> tuple[Array, Array]:
        squares = (units.T[:, :, None] - self._known.T[:, None]) ** 2
        r = np.sqrt(np.tensordot(self._steepness, squares, 1))  # (axis, point, known point)
        correlations = (1 + r * (1 + r / 3)) * np.exp(-r)
        heights, whitened = self._heights[:, None], correlations @ self._whitening
        explained = heights**2 * np.einsum("apk,apk->ap", whitened, whitened)
        means = heights * np.einsum("apk,ak->ap", correlations, self._weights)
        return means, np.maximum(self._priors[:, None] - explained, 0)


class Emulator:
    """Gaussian processes for the mean summaries, and a regression for the scatter of one run."""

    def __init__(self, samples: list[Sample], summaries: Summaries, like: "Emulator | None" = None) -> None:
        """`like` lends its axes and length scales, which saves most of the time."""
        units = np.array([sample.unit for sample in samples])
        means = np.array([sample.runs.mean(axis=0) for sample in samples])
        replicates = np.array([len(sample.runs) for sample in samples])
        covariances = np.array([sample.covariance for sample in samples])
        covariances *= summaries.targets[:, None] == summaries.targets  # targets are independent
        misses = np.where(summaries.censored, np.maximum(means, 0), means)
        self._scatter = Scatter(units, covariances, _scatter_weights(misses, replicates))
        self.censored, self._space = summaries.censored, summaries.space

        self._axes: Array = like._axes if like else _principal_axes(means)
        along_axes = self._axes @ means.T  # (axis, point), and so is the variance of these means
        noise = np.einsum("ki,pij,kj->kp", self._axes, self._scatter.at(units), self._axes) / replicates
        kernels = [process.kernel_ for process in like._processes] if like else [None] * len(self._axes)
        self._processes: list[GaussianProcessRegressor] = [
            _fit_process(units, *axis) for axis in zip(along_axes, noise, kernels, strict=True)
        ]
        self._predictor = _Predictor(self._processes)

    def _mean_and_variance(self, units: Array) -> tuple[Array, Array]:
        means, variances = self._predictor.at(units)
        return means @ self._axes, (self._axes.T * variances[:, None, :]) @ self._axes

    def predict(self, units: Array) -> tuple[Array, Array]:
        """Mean (point, summary) and covariance of one run: its own scatter plus the surrogate's variance."""
        units = self._space.snapped(units)
        mean, variance = self._mean_and_variance(units)
        return mean, self._scatter.at(units) + variance

    def relative_variance(self, units: Array) -> float:
        """The emulator's own variance over that of a run, in the mean over the summaries and `units`."""
        units = self._space.snapped(units)
        shares = np.linalg.solve(self._scatter.at(units), self._mean_and_variance(units)[1])
        return float(np.einsum("pii->pi", shares).mean())
