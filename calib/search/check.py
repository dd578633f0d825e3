"""The honest error: one parameter set on seeds that no search uses, target by target."""

from dataclasses import replace
from typing import Any

import numpy as np

from sim_core.models import model_named, resolve

from ..jobs.work import Run, Stream, seed_for
from ..problem import Problem
from ..results import BestFit, Fit, TargetFit
from ..scoring.curves import FULL
from ..scoring.scorer import Evaluation, Scorer, summarise

CHECK_REPLICATES = 200


def _describe(evaluation: Evaluation, role: str) -> TargetFit:
    target = evaluation.problem.targets[0]
    low, high = np.percentile(evaluation.times, [5, 95], axis=0) if len(evaluation.times) else (None, None)
    return TargetFit(
        name=target.name,
        role=role,
        status=evaluation.status,
        error=evaluation.error,
        error_se=evaluation.error_se,
        replicates=len(evaluation.times),
        unfinished=evaluation.unfinished,
        counts=target.points[0],
        observed_times=target.points[1],
        mean_times=evaluation.mean_times,
        low_times=low,
        high_times=high,
    )


def _warnings(targets: list[TargetFit]) -> list[str]:
    warnings = []
    for fit in targets:
        if not fit.replicates:
            warnings.append(f"{fit.name} could not be scored: its runs are {fit.status}")
        elif fit.unfinished:
            warnings.append(
                f"{fit.name}: {fit.unfinished} of {fit.replicates} runs stalled, and their "
                "remaining times are extrapolated"
            )
    return warnings


def _derived(problem: Problem, values: dict[str, Any]) -> dict[str, float]:
    if problem.simulator:
        return {}
    return model_named(problem.model).derived(resolve(problem.physics(0, values)))


def check(scorer: Scorer, values: dict[str, Any], replicates: int, stream: Stream) -> tuple[Evaluation, Fit]:
    """The joint evaluation of the fitted targets, and how well `values` fit each target."""
    problem, parts = scorer.problem, range(len(scorer.problem.targets))
    seeds = [seed_for(scorer.seed, stream, replicate) for replicate in range(replicates)]
    runs = [Run(values, seed, part, FULL) for seed in seeds for part in parts]
    outcomes = scorer.evaluator.outcomes(runs)
    fitted = [outcome for outcome, run in zip(outcomes, runs, strict=True) if run.part < problem.fitted]
    joint = summarise(problem, values, fitted)
    scorer.require_some([joint])
    targets = []
    for part in parts:
        alone = replace(problem, targets=problem.targets[part : part + 1], fitted=1)
        evaluation = summarise(alone, values, outcomes[part :: len(parts)])
        targets.append(_describe(evaluation, "fitted" if part < problem.fitted else "validation"))
    return joint, Fit(
        error=joint.error,
        error_se=joint.error_se,
        status=joint.status,
        replicates=len(joint.times),
        model=problem.model,
        dimensionless=_derived(problem, values),
        targets=targets,
        warnings=_warnings(targets),
    )


def check_best(scorer: Scorer, best: dict[str, float], runs: int) -> BestFit:
    """The end of a search that spent `runs` to find `best`."""
    problem = scorer.problem
    _, fit = check(scorer, best, CHECK_REPLICATES, Stream.CHECK)
    on_bounds = problem.space.on_bounds(best)
    warnings = [
        f"{name} sits on a bound of its range: a better fit may lie beyond it (widen it with --vary)"
        for name in on_bounds
    ]
    fit = replace(fit, warnings=fit.warnings + warnings)
    return BestFit(**vars(fit), best=best, units=problem.units(), on_bounds=on_bounds, runs=runs)
