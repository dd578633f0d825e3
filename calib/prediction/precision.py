"""How well some runs tell their 95th percentile, and how many more it takes."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import optimize, special, stats
from scipy.spatial import KDTree

from sim_core.result import Array

from ..results.fits import Posterior
from ..results.predictions import Estimate

PRECISION = 0.02  # half the interval, over the percentile
_TAIL = 0.025  # beyond each end; less than 5%, as stopping by need favours narrow intervals
# With fewer runs even the slowest is too likely to lie below the 95th percentile: 0.95^59 is 5%.
LEAST_FOR_INTERVAL = 59
_NORMAL_95, _WIDTH_ERROR = 1.645, 0.1
SCREENING_RUNS, LEAST_TO_FAIL, LEAST_RUNS, MOST_RUNS = 10, 20, 60, 4000
CAUTION = 0.1  # by which a vague time must stay clear of a limit, beyond its interval


def stages(most: int = MOST_RUNS) -> Iterator[int]:
    """The numbers of runs after which the precision is looked at."""
    runs = LEAST_RUNS
    while runs < most:
        yield runs
        runs += runs // 3
    yield most


def even_picks(samples: Array, count: int, seed: int) -> Array:
    """Rows of `samples` (row, parameter). Each is as likely as any, and the first few already cover all.

    A k-d tree puts the rows in an order in which neighbours are alike, and a Sobol sequence strides over it.
    """
    order = KDTree(stats.rankdata(samples, axis=0), leafsize=1).indices
    sequence = stats.qmc.Sobol(1, rng=np.random.default_rng([seed, 4]))
    shares = sequence.random_base2(count.bit_length())[:count, 0]
    return order[(shares * len(order)).astype(int)]


def _at_rank(ordered: Array, chance: float) -> float:
    """The time that lies below the 95th percentile with this chance, between two runs (Hutson 1999)."""
    runs = len(ordered)
    rank = optimize.brentq(
        lambda rank: special.betainc(rank, runs - rank + 1, 0.95) - chance, 1e-9, runs + 1 - 1e-9
    )
    below, above = ordered[np.clip([math.floor(rank), math.ceil(rank)], 1, runs) - 1]
    return above if math.isinf(above) else below + rank % 1 * (above - below)


def estimate(times: Array) -> Estimate:
    """The 95th percentile, with an interval that holds it in 90% of cases, for any distribution."""
    ordered, value = np.sort(times), np.percentile(times, 95, method="inverted_cdf")
    return Estimate(
        runs=len(times), low=_at_rank(ordered, 1 - _TAIL), value=value, high=_at_rank(ordered, _TAIL)
    )


def sure_estimate(times: Array) -> Estimate | None:
    """Too few runs give none."""
    return estimate(times) if len(times) >= LEAST_FOR_INTERVAL else None


def rough_estimate(times: Array) -> Estimate:
    """The 95th percentile from a few runs, with a 90% interval that holds if they are log-normal."""
    runs, longest = len(times), times.max()
    if not 0 < times.min() <= longest < math.inf:
        return Estimate(runs=runs, low=times.min(), value=longest, high=math.inf if longest else 0.0)
    factors = stats.nct.ppf([0.05, 0.5, 0.95], runs - 1, _NORMAL_95 * math.sqrt(runs)) / math.sqrt(runs)
    low, value, high = np.exp(np.log(times).mean() + factors * np.log(times).std(ddof=1))
    return Estimate(runs=runs, low=low, value=value, high=high)


def convergence_of(times: Array) -> list[Estimate]:
    """`times` are in the order in which they were run. Too few give no estimate."""
    return [estimate(times[:runs]) for runs in stages(len(times))] if len(times) >= LEAST_FOR_INTERVAL else []


def doubt_of_posterior(times: Array, draws: Array, posterior: Posterior) -> float:
    """How far the logarithm of the 95th percentile may move if the posterior is sampled anew (90%).

    `draws` (run, parameter) gave the `times`. What they explain of those is the posterior's own spread. Its
    middle is off by the surrogate's share of that spread and by the chains' noise, and its width by a tenth.
    """
    ended = np.isfinite(times) & (times > 0)
    logs, terms = np.log(times[ended]), np.column_stack([np.ones(len(times)), draws])[ended]
    if len(logs) < 2 * terms.shape[1] or not (whole := logs.var(ddof=1)):
        return 0.0
    left = ((logs - terms @ np.linalg.lstsq(terms, logs)[0]) ** 2).sum() / (len(logs) - terms.shape[1])
    explained, surrogate = max(whole - left, 0), posterior.emulator.relative_variance
    of_middle = explained * (surrogate / (1 + surrogate) + 1 / posterior.effective_samples)
    of_width = (_NORMAL_95 * _WIDTH_ERROR * explained) ** 2 / whole
    return _NORMAL_95 * math.sqrt(of_middle + of_width)


def with_doubt(found: Estimate, doubt: float) -> Array:
    """The ends of the interval, with an independent `doubt` about the percentile's logarithm."""
    ends = np.array([found.low, found.high])
    if not (doubt and found.low > 0 and math.isfinite(found.value)):
        return ends
    return found.value * np.exp(np.hypot(np.log(ends / found.value), doubt) * [-1, 1])


def is_precise(found: Estimate, precision: float = PRECISION) -> bool:
    return math.isinf(found.low) or found.high - found.low <= 2 * precision * found.value < math.inf
