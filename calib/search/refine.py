"""The last stretch of a search, on a local model of the mean curve.

The curve is smooth in the parameters while its absolute error is not, and a regression over many
candidates averages away the noise that misleads a comparison of two.
"""

from collections.abc import Callable

import numpy as np

from sim_core.result import Array

from .local_model import local_model
from .race import Race

_CANDIDATES, _REPLICATES = 32, 4  # of a round
_SEEDS = 64  # candidates take turns through so many, so that no few seeds bias the model
_DUEL = 64


def _around(centre: Array, radius: float, count: int, rng: np.random.Generator) -> Array:
    return np.clip(centre + rng.uniform(-radius, radius, (count, len(centre))), 0, 1)


def _lowest(model: Callable[[Array], Array], centre: Array, radius: float, rng: np.random.Generator) -> Array:
    """The model's minimum within `radius`, by sampling ever more closely."""
    best = centre
    for reach in radius * 0.6 ** np.arange(12):
        points = np.clip(np.vstack([best, _around(best, reach, 500, rng)]), centre - radius, centre + radius)
        best = points[np.argmin(model(points))]
    return best


def _turn(candidate: int) -> range:
    """The replicates of the candidate with this number."""
    first = _REPLICATES * candidate % _SEEDS
    return range(first, first + _REPLICATES)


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
    rounds = (left - 2 * duel) // (candidates * _REPLICATES)
    for radius in np.geomspace(0.35, 0.15, rounds):
        model = local_model(race.history, space, centre, radius)
        centre = _lowest(model, centre, radius, rng)
        # The best tenth of the neighbourhood: all along the valley, and a little way up its sides.
        points = _around(centre, radius, 10 * candidates, rng)
        chosen = points[np.argsort(model(points), kind="stable")[:candidates]]
        requests = [
            (space.point(unit), _turn(number)) for number, unit in enumerate(chosen, len(race.history))
        ]
        race.keep(race.score(requests))
    centre = _lowest(local_model(race.history, space, centre, 0.15), centre, 0.1, rng)

    # The model rests on far more runs than any one candidate, so only a clear defeat overrules it.
    modelled, raced = race.score(
        [(values, range(duel)) for values in (space.point(centre), race.leader().values)]
    )
    race.keep([modelled, raced])
    margin = np.nan_to_num(np.hypot(modelled.error_se, raced.error_se))
    return raced.values if raced.rank + margin < modelled.rank else modelled.values
