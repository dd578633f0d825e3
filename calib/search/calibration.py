"""A whole calibration: search, refine, check on unused seeds, report."""

import time
from contextlib import ExitStack, suppress
from datetime import timedelta
from typing import Any, Unpack

import numpy as np

from sim_core.parameters import Parameter, Values

from ..errors import InputError, log, whole
from ..jobs.cluster import Cluster, ClusterOptions
from ..jobs.folder import Folder, Job
from ..jobs.work import Stream
from ..problem import Problem, Targets, command_line, pose
from ..scoring import Scorer, scoring
from ..simulators import SimulatorLike
from ..workload import FULL
from .check import check, conclude
from .choices import PRESETS, SAMPLERS
from .race import BudgetSpent, Race, Schedule
from .refine import refine
from .searchers import Setup, search

CHECK_REPLICATES = 200
DEFAULT_BUDGET = 1024  # runs for each target, with up to three parameters
# Stages of 64 runs keep up to 64 threads busy. Smaller budgets need smaller batches.
SCHEDULES = (Schedule(32, 2, 16, 4), Schedule(12, 1, 4, 3), Schedule(6, 1, 2, 1))

# Section 5.2 of arXiv:2007.06651.
PAPER_SCHEDULE = Schedule(20, 50, horizon=FULL)
PAPER_GENERATIONS = 100
PAPER_STRATEGY = {"strategy": "rand1bin", "mutation": 0.5, "recombination": 0.3}
PAPER_VALUES = {"v_d": 5.0, "wall_ends": "open"}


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
    seconds, threads = (
        budget * np.nanmean([e.seconds_per_run for e in trials]),
        scorer.evaluator.cluster.threads(),
    )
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
    started, cluster, seed = time.perf_counter(), Cluster(where), whole("seed", seed, 0, 2**32 - 1)
    searcher = Parameter("searcher", "", None, "", choices=("de", *SAMPLERS)).check(searcher)
    settings = dict(set or {})
    if preset:
        Parameter("preset", "", None, "", choices=PRESETS).check(preset)
        if searcher != "de":
            raise InputError("the paper's preset is for the searcher 'de'")
        settings = {
            name: value for name, value in PAPER_VALUES.items() if name not in (vary or {})
        } | settings
    problem = pose(target, validate=validate, set=settings, vary=vary, simulator=simulator)
    problem.require_varied()
    usual = (
        PAPER_SCHEDULE.runs * PAPER_GENERATIONS if preset else DEFAULT_BUDGET * -(-len(problem.space) // 3)
    )
    budget = whole("budget", usual * problem.fitted if budget is None else budget)
    schedule, search_budget = _schedule(problem, budget, preset)
    problem.check()

    command, sampler = ("de", None) if searcher == "de" else ("optuna", searcher)
    options = {"validate": validate, "set": set, "vary": vary, "preset": preset}
    line = command_line(
        command, target, **options, simulator=problem.simulator, sampler=sampler, budget=budget, seed=seed
    )
    identity = {"command": command, "searcher": searcher, "preset": preset, "seed": seed} | problem.document()
    job = Job(problem.targets[0].name, identity, out, {"budget": budget, "command_line": line})
    with job.claimed():
        total = budget + CHECK_REPLICATES * len(problem.targets)
        with scoring(problem, job, cluster, seed, total) as scorer, ExitStack() as until_end:
            if preset:
                _announce_cost(scorer, budget)
            before, race = scorer.evaluator.spent, Race(scorer, schedule, search_budget)
            with suppress(BudgetSpent):
                setup = Setup(problem.space, schedule.population, seed, job.folder, until_end)
                search(searcher, race, setup, **(PAPER_STRATEGY if preset else {}))
            best = min(race.history, key=lambda e: e.rank).values if preset else refine(race, budget)
            runs = scorer.evaluator.spent - before
            _, fit = check(scorer, best, CHECK_REPLICATES, Stream.CHECK)
        return conclude(job, problem, best, {"runs": runs} | fit, started)
