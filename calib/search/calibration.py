"""A whole calibration: search, refine, check on unused seeds, report."""

import math
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from datetime import timedelta
from typing import Any, Unpack

import numpy as np

from sim_core.parameters import Values, choice

from ..errors import InputError, log, whole
from ..inputs.posing import Targets, pose
from ..inputs.runnable import check_runnable
from ..job import Job, command_line, fit_record
from ..jobs.cluster import ClusterOptions
from ..jobs.files import Folder
from ..jobs.work import Stream
from ..problem import Problem, SimulatorLike
from ..scoring.scorer import Scorer
from ..scoring.simulating import FULL
from .check import check_best, check_replicates
from .choices import PRESETS, SAMPLERS
from .race import BudgetSpent, Race, Schedule
from .refine import refine, refine_by_need
from .searchers import Setup, search
from .verdict import alarm

# Without a budget, a search spends at most so many runs for each target and each three parameters.
MOST_RUNS, WITH_A_DIAGRAM = 2048, 640  # the latter in all, as a diagram's runs are long
# Stages of 64 runs keep up to 64 threads busy. Smaller budgets need smaller batches.
BY_NEED = Schedule(population=32, first=2)
SCHEDULES = (
    Schedule(population=32, first=2, contenders=16, more=4),
    Schedule(population=12, first=1, contenders=4, more=3),
    Schedule(population=6, first=1, contenders=2, more=1),
)

# Section 5.2 of arXiv:2007.06651.
PAPER_SCHEDULE = Schedule(population=20, first=50, horizon=FULL)
PAPER_GENERATIONS = 100
PAPER_STRATEGY = {"strategy": "rand1bin", "mutation": 0.5, "recombination": 0.3}
PAPER_VALUES = {"v_d": 5.0, "wall_ends": "open"}


def _with_preset(preset: str | None, searcher: str, settings: Values, vary: Values) -> dict[str, Any]:
    if not preset:
        return dict(settings)
    choice("preset", preset, PRESETS)
    if searcher != "de":
        raise InputError("the paper's preset is for the searcher 'de'")
    return {name: value for name, value in PAPER_VALUES.items() if name not in vary} | dict(settings)


def _most_runs(problem: Problem, preset: str | None) -> int:
    if preset:
        return PAPER_SCHEDULE.runs * PAPER_GENERATIONS * problem.fitted
    each = MOST_RUNS * math.ceil(len(problem.space) / 3)
    return (WITH_A_DIAGRAM if problem.has_diagram else each) * problem.fitted


def _schedule(problem: Problem, budget: int, preset: str | None) -> tuple[Schedule, int]:
    """The batches, and the part of the budget that goes to the searcher."""
    options = (PAPER_SCHEDULE,) if preset else SCHEDULES
    schedule = next((s for s in options if 6 * s.runs * problem.fitted <= budget), options[-1])
    if budget < (least := schedule.runs * problem.fitted):
        raise InputError(f"budget = {budget} is less than one generation: give at least {least}")
    return schedule, budget if preset else max(budget // 2, least)


def _announce_cost(scorer: Scorer, budget: int) -> None:
    space = scorer.problem.space
    units = np.random.default_rng(0).random((8, len(space)))
    trials = scorer.score([(space.point(unit), range(1)) for unit in units], Stream.EVALUATE, FULL)
    seconds = budget * np.nanmean([trial.seconds_per_run for trial in trials])
    threads = scorer.evaluator.cluster.threads()
    log.warning(
        "the paper's protocol is %s runs: up to about %.1f core-hours, or %s on these %d threads. "
        "Ctrl-C stops it, and it can be resumed.",
        f"{budget:,}",
        seconds / 3600,
        timedelta(seconds=round(np.nan_to_num(seconds) / threads)),
        threads,
    )


def calibrate(
    target: Targets,
    *,
    searcher: str = "de",
    validate: Targets = (),
    set: Values | None = None,
    vary: Values | None = None,
    own: str | Sequence[str] = (),
    weight: Values | None = None,
    simulator: SimulatorLike | None = None,
    preset: str | None = None,
    budget: int | None = None,
    seed: int = 0,
    out: Folder | None = None,
    **where: Unpack[ClusterOptions],
) -> dict[str, Any]:
    """Find the parameters that fit `target`, and return what `result.json` holds.

    `searcher` is "de" or the name of an optuna sampler. The other arguments are the options of
    `python -m calib.de`. Calling again with the same `out` resumes, or continues with a larger budget.
    """
    job, searcher = Job(seed, where), choice("searcher", searcher, ("de", *SAMPLERS))
    settings = _with_preset(preset, searcher, set or {}, vary or {})
    problem = pose(
        target, validate=validate, set=settings, vary=vary, own=own, weight=weight, simulator=simulator
    )
    problem.require_varied()
    by_need = budget is None and not preset
    budget = whole("budget", _most_runs(problem, preset) if budget is None else budget)
    schedule, search_budget = (BY_NEED, budget // 2) if by_need else _schedule(problem, budget, preset)
    check_runnable(problem)

    command, sampler = ("de", None) if searcher == "de" else ("optuna", searcher)
    options: dict[str, Any] = {
        "validate": validate,
        "set": set,
        "vary": vary,
        "own": own,
        "weight": weight,
        "preset": preset,
    }
    options |= {"simulator": problem.simulator, "sampler": sampler, "budget": None if by_need else budget}
    how_far: dict[str, Any] = {"most_runs" if by_need else "budget": budget}
    how_far |= {"command_line": command_line(command, target, **options, seed=job.seed)}
    record = fit_record(
        problem, out, how_far, command=command, searcher=searcher, preset=preset, seed=job.seed
    )
    with job.holding(record):
        total = (min(budget, 6 * BY_NEED.runs * problem.fitted) if by_need else budget) + check_replicates(
            problem
        ) * len(problem.targets)
        with job.scoring(problem, total) as scorer, ExitStack() as until_end:
            if preset:
                _announce_cost(scorer, budget)
            before, race = scorer.evaluator.spent, Race(scorer, schedule, search_budget, by_need)
            with suppress(BudgetSpent):
                setup = Setup(problem.space, schedule.population, job.seed, record.folder, until_end)
                search(searcher, race, setup, **(PAPER_STRATEGY if preset else {}))
            if preset:
                best = min(race.history, key=lambda e: e.rank).values
            else:
                best = refine_by_need(race, budget) if by_need else refine(race, budget)
            scorer.evaluator.commit()
            job.draw_ahead(best)
            found = check_best(scorer, best, runs=scorer.evaluator.spent - before)
        return job.finish(found, alarm=alarm(found))
