"""The last stretch of a search, on a local model of the mean curve.

The curve is smooth in the parameters while its absolute error is not, and a regression over many
candidates averages away the noise that misleads a comparison of two.
"""

from collections import Counter
from collections.abc import Callable
from itertools import chain

import numpy as np

from sim_core.result import Array

from ..scoring import Evaluation
from .race import Race

_CANDIDATES, _REPLICATES = 32, 4  # of a round
_SEEDS = 64  # candidates take turns through so many, so that no few seeds bias the model
_DUEL = 64


def _terms(offsets: Array) -> Array:
    i, j = np.triu_indices(offsets.shape[1])
    return np.column_stack([np.ones(len(offsets)), offsets, offsets[:, i] * offsets[:, j]])


def _regress(offsets: Array, values: Array, weights: Array, stiffness: float) -> Array:
    """Coefficients of a quadratic, local to offsets within about 1, whose curvature `stiffness` resists."""
    terms, size = _terms(offsets), offsets.shape[1]
    weights = weights * (np.exp(-0.5 * (offsets**2).sum(axis=1)) + 1e-9)
    weighted = terms.T * weights / weights.sum()
    ridge = np.diag([0] + [1e-5] * size + [stiffness] * (terms.shape[1] - 1 - size))
    return np.linalg.solve(weighted @ terms + ridge, weighted @ values)


def local_model(history: list[Evaluation], centre: Array, radius: float) -> Callable[[Array], Array]:
    """The error at any unit points, from a weighted fit of log time around `centre`.

    The overall pace changes fast and is fitted closely. The curve's shape changes faintly, under
    as much noise, so its fit reaches twice as far and bends less.
    """
    known = [evaluation for evaluation in history if len(evaluation.times)]
    problem = known[0].problem
    points = np.array([problem.space.unit(evaluation.values) for evaluation in known])
    floor = 0.05 * problem.observed.max()  # keeps the logarithm tame at the start of the curve
    logs = np.log(np.array([evaluation.mean_times for evaluation in known]) + floor)
    paces = np.average(logs, axis=1, weights=problem.observed)[:, None]
    response = problem.observed / (problem.observed + floor)  # of each log time to the pace
    shapes = logs - paces * response
    errors = measured = np.array([evaluation.error for evaluation in known])
    # Runs on one seed share its luck, so a seed that many candidates used counts less each time.
    seeds = [range(e.first_replicate, e.first_replicate + len(e.times)) for e in known]
    uses = Counter(chain(*seeds))
    replicates = np.array([sum(uses[seed] ** -0.5 for seed in own) for own in seeds])
    tolerance = 2 * np.quantile(errors, 0.2) + 1e-9

    def predict(unit: Array) -> Array:
        offsets = (unit - centre) / radius
        fitted = _terms(offsets) @ pace * response + _terms(offsets / 2) @ shape
        return problem.error(np.exp(np.minimum(fitted, 20)) - floor)

    for _ in range(3):
        # Poor fits count less. After the first pass that goes by the model, lest lucky runs count more.
        weights = replicates / (1 + (errors / tolerance) ** 2) ** 2
        pace = _regress((points - centre) / radius, paces, weights, 1e-3)
        shape = _regress((points - centre) / radius / 2, shapes, weights, 0.05)
        errors = np.maximum(predict(points), measured - tolerance)
    return predict


def _around(centre: Array, radius: float, count: int, rng: np.random.Generator) -> Array:
    return np.clip(centre + rng.uniform(-radius, radius, (count, len(centre))), 0, 1)


def _lowest(model: Callable[[Array], Array], centre: Array, radius: float, rng: np.random.Generator) -> Array:
    """The model's minimum within `radius`, by sampling ever more closely."""
    best = centre
    for reach in radius * 0.6 ** np.arange(12):
        points = np.clip(np.vstack([best, _around(best, reach, 500, rng)]), centre - radius, centre + radius)
        best = points[np.argmin(model(points))]
    return best


def refine(race: Race, budget: int) -> dict[str, float]:
    """Spend what is left of `budget` runs, and return the best parameters."""
    scorer, leader = race.scorer, race.leader()
    space, rng = scorer.problem.space, np.random.default_rng([scorer.seed, 1])
    left = (budget - scorer.evaluator.spent) // scorer.problem.fitted
    duel = min(_DUEL, left // 6)
    if duel < 2:
        return leader.values
    candidates = min(_CANDIDATES, max((left - 2 * duel) // _REPLICATES // 3, 1))
    centre = space.unit(leader.values)
    for radius in np.geomspace(0.35, 0.15, (left - 2 * duel) // (candidates * _REPLICATES)):
        model = local_model(race.history, centre, radius)
        centre = _lowest(model, centre, radius, rng)
        # The best tenth of the neighbourhood: all along the valley, and a little way up its sides.
        points = _around(centre, radius, 10 * candidates, rng)
        firsts = _REPLICATES * np.arange(len(race.history), len(race.history) + candidates) % _SEEDS
        chosen = zip(points[np.argsort(model(points), kind="stable")], firsts.tolist(), strict=False)
        race.keep(race.score([(space.point(p), range(first, first + _REPLICATES)) for p, first in chosen]))
    centre = _lowest(local_model(race.history, centre, 0.15), centre, 0.1, rng)

    # The model rests on far more runs than any one candidate, so only a clear defeat overrules it.
    modelled, raced = race.score(
        [(values, range(duel)) for values in (space.point(centre), race.leader().values)]
    )
    race.keep([modelled, raced])
    margin = np.nan_to_num(np.hypot(modelled.error_se, raced.error_se))
    return raced.values if raced.rank + margin < modelled.rank else modelled.values
