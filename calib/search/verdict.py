"""Whether a best fit fits at all, and what to do about it."""

import numpy as np

from sim_core.models import MODEL, model_named

from ..problem import Problem
from ..problem.passage import observed_passages
from ..results import BestFit, TargetFit

_NEAR_ENOUGH = 0.01  # of the observed duration, for simulators that hardly scatter


def misses(fit: TargetFit) -> bool:
    """Whether the mean curve is further from the observation than single runs are from it."""
    allowed = max(fit.scatter or 0, _NEAR_ENOUGH * fit.observed_times[-1])
    return fit.role == "fitted" and fit.error > allowed


def _starts_late(fit: TargetFit) -> bool:
    """Whether the first tenth of the people take far longer to appear than the model lets them."""
    early = np.searchsorted(fit.counts, fit.counts[-1] / 10)
    return bool(fit.residuals is not None and fit.residuals[early] < -0.1 * fit.observed_times[-1])


def alarm(found: BestFit) -> str | None:
    if found.model_fits:
        return None
    worst = max(filter(misses, found.targets), key=lambda fit: fit.error)
    causes = []
    if _starts_late(worst):
        causes.append(
            "people waited before they moved (add --vary delay=5:600:log --vary delay_spread=0.05:1)"
        )
    if found.on_bounds:
        causes.append(f"the range of {' or '.join(found.on_bounds)} is too narrow")
    causes += [
        "the door, the crowd's size or a unit is wrong (see calib target --plot)",
        "the model does not suit this crowd",
    ]
    return (
        f"the model does not fit {worst.name}: its best curve is {worst.error:.3g} s off, where single runs "
        f"stray by {worst.scatter:.2g} s at most. Do not use these parameters. Likely causes: "
        f"{'; '.join(causes)}"
    )


def advice(problem: Problem) -> list[str]:
    """A force model explains a modest flow by arches, which a wider door does not have."""
    if problem.simulator or model_named(problem.model).for_orderly:
        return []
    passages = observed_passages(problem)
    if not passages or not all(passage.is_orderly for passage in passages):
        return []
    better = next(name for name in MODEL.choices if model_named(name).for_orderly)
    return [
        f"this flow is orderly ({passages[0].flow(passages[0].seconds):.1f} people a metre and second), and "
        f"fitted to such crowds {problem.model} predicts wider doors far too quick. For other doors, fit "
        f"with --set model={better}"
    ]
