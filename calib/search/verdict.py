"""Whether a best fit fits at all, and what to do about it."""

import numpy as np

from sim_core.models import MODEL, model_named

from ..problem import Problem
from ..problem.passage import observed_passages
from ..results import BestFit, DiagramFit, TargetFit

_NEAR_ENOUGH = 0.01  # of the observed duration, for simulators that hardly scatter


def misses(fit: TargetFit | DiagramFit) -> bool:
    """Whether the mean curve is further from the observation than chance explains."""
    near_enough = _NEAR_ENOUGH * fit.observed_times[-1] if isinstance(fit, TargetFit) else 0
    return fit.role == "fitted" and fit.error > max(fit.scatter or 0, near_enough)


def _starts_late(fit: TargetFit) -> bool:
    """Whether the first tenth of the people take far longer to appear than the model lets them."""
    early = np.searchsorted(fit.counts, fit.counts[-1] / 10)
    return bool(fit.residuals is not None and fit.residuals[early] < -0.1 * fit.observed_times[-1])


def _causes(found: BestFit, worst: TargetFit | DiagramFit) -> list[str]:
    causes = []
    if isinstance(worst, TargetFit) and _starts_late(worst):
        causes.append(
            "people waited before they moved (add --vary delay=5:600:log --vary delay_spread=0.05:1)"
        )
    if found.on_bounds:
        causes.append(f"the range of {' or '.join(found.on_bounds)} is too narrow")
    if sum(fit.role == "fitted" for fit in found.targets) > 1:
        causes.append("no one set suits all targets (see --own, and calib front)")
    place = (
        "the door, the crowd's size" if isinstance(worst, TargetFit) else "the corridor's width, the diameter"
    )
    return [
        *causes,
        f"{place} or a unit is wrong (see calib target --plot)",
        "the model does not suit this crowd",
    ]


def alarm(found: BestFit) -> str | None:
    if found.model_fits:
        return None
    worst = max(filter(misses, found.targets), key=lambda fit: fit.error / (fit.scatter or 1e-9))
    return (
        f"the model does not fit {worst.name}: its best curve is {worst.error:.3g} {worst.unit} off, where "
        f"chance explains {worst.scatter:.2g} at most. Do not use these parameters. Likely causes: "
        f"{'; '.join(_causes(found, worst))}"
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
