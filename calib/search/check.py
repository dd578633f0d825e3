"""The honest error: one parameter set on seeds that no search uses, target by target."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

import calib
from sim_core.parameters import Values, dimensionless

from ..jobs.folder import Job, write_json
from ..jobs.work import Run, Stream, seed_for
from ..problem import Problem
from ..scoring import Evaluation, Scorer, summarise
from ..workload import FULL


def _describe(evaluation: Evaluation, role: str) -> dict[str, Any]:
    target = evaluation.problem.targets[0]
    low, high = np.percentile(evaluation.times, [5, 95], axis=0) if len(evaluation.times) else (None, None)
    return {
        "name": target.name,
        "role": role,
        "status": evaluation.status,
        "error": evaluation.error,
        "error_se": evaluation.error_se,
        "replicates": len(evaluation.times),
        "unfinished": evaluation.unfinished,
        "counts": target.points[0],
        "observed_times": target.points[1],
        "mean_times": evaluation.mean_times,
        "low_times": low,
        "high_times": high,
    }


def _warnings(scorer: Scorer, targets: list[dict[str, Any]]) -> list[str]:
    warnings = [
        f"{count} runs failed: {message}" for message, count in scorer.evaluator.failures.most_common(5)
    ]
    for fit in targets:
        if not fit["replicates"]:
            warnings.append(f"{fit['name']} could not be scored: its runs are {fit['status']}")
        elif fit["unfinished"]:
            warnings.append(
                f"{fit['name']}: {fit['unfinished']} of {fit['replicates']} runs stalled, and their "
                "remaining times are extrapolated"
            )
    return warnings


def check(
    scorer: Scorer, values: dict[str, Any], replicates: int, stream: Stream
) -> tuple[Evaluation, dict[str, Any]]:
    """The joint evaluation, and the part of a result that tells how well `values` fit."""
    problem, parts = scorer.problem, range(len(scorer.problem.targets))
    seeds = [seed_for(scorer.seed, stream, replicate) for replicate in range(replicates)]
    runs = [Run(values, seed, part, FULL) for seed in seeds for part in parts]
    outcomes = scorer.evaluator.outcomes(runs)
    joint = summarise(
        problem, values, [o for o, run in zip(outcomes, runs, strict=True) if run.part < problem.fitted]
    )
    scorer.require_some([joint])
    targets = []
    for part in parts:
        alone = replace(problem, targets=problem.targets[part : part + 1], fitted=1)
        evaluation = summarise(alone, values, outcomes[part :: len(parts)])
        targets.append(_describe(evaluation, "fitted" if part < problem.fitted else "validation"))
    return joint, {
        "error": joint.error,
        "error_se": joint.error_se,
        "status": joint.status,
        "replicates": len(joint.times),
        "model": problem.model,
        "dimensionless": {} if problem.simulator else dimensionless(problem.physics(0, values)),
        "targets": targets,
        "warnings": _warnings(scorer, targets),
    }


def conclude(job: Job, problem: Problem, best: Values, found: Values, started: float) -> dict[str, Any]:
    """Write a search's `result.json` and report. `found` holds what `check` gave."""
    on_bounds = problem.space.on_bounds(best)
    warnings = found["warnings"] + [
        f"{name} sits on a bound of its range: a better fit may lie beyond it (widen it with --vary)"
        for name in on_bounds
    ]
    result = {"best": best, "units": problem.units(), "on_bounds": on_bounds, **found, "warnings": warnings}
    result |= {"seconds": time.perf_counter() - started, "out": str(job.folder)}
    result = write_json(job.folder / "result.json", result)
    calib.write_report(job.folder)  # by its lazy name, so that matplotlib does not delay the start
    return result
