"""Evacuations that were not observed, under everything that a posterior leaves open, or by design values."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain
from typing import Unpack

import numpy as np
import xarray as xr

from sim_core.parameters import Values
from sim_core.result import Array
from sim_core.stalls import Stall

from ..errors import JobError, whole
from ..execution.cluster import ClusterOptions
from ..execution.evaluator import Evaluator
from ..execution.files import Folder
from ..execution.work import Run
from ..inputs.target_file import TargetLike
from ..job import Job, command_line
from ..notices import Notice, note, objection, warning
from ..observations.observation import Probe, probes_of
from ..problem import Problem, Space
from ..problem.inside import rooms_in
from ..problem.passage import doors_of
from ..results.findings import Json
from ..results.predictions import Estimate, OtherCrowd, Prediction, TypicalRun
from ..scoring.crowding import Crowding, RoomTimes
from ..scoring.recording import record
from ..scoring.simulating import Simulations
from ..scoring.stalling import first_stall, in_words
from ..scoring.told import with_what_is_told
from ..scoring.totals import Totals, exit_use, first_exits, refuge_use, time_spent, with_result
from ..simulators import SimulatorLike
from . import by_hand
from .areas import about_the_crowd, error_of, inside_of, numbers_inside
from .bands import bands_of, extrapolated, interval_with, percentiles_of
from .basis import Basis
from .bottlenecks import bottlenecks_of
from .changes import Change, without_idle_values
from .crowding import crowding_in, room_times
from .elements import passageways_of, with_tallies
from .exit_choice import about_exit_choice
from .model_error import crowd_evidence, evidence_in_words
from .other_crowd import with_other_crowd
from .precision import (
    LEAST_RUNS,
    LEAST_TO_FAIL,
    MOST_RUNS,
    PRECISION,
    convergence_of,
    doubt_of_posterior,
    estimate,
    is_precise,
    rough_estimate,
    stages,
    sure_estimate,
    with_doubt,
)
from .reliability import drills_in_words, reliability_of
from .verdict import is_clear


def _about_runs(times: Array, replicates: int, stall: Stall | None, is_screening: bool) -> Iterator[Notice]:
    if stalled := np.isinf(times[:, -1]).sum():
        yield warning(
            "stalled_runs",
            f"{stalled} of {len(times)} runs stalled with people inside: they count as never "
            f"ending{in_words(stall)}",
        )
    if lost := replicates - len(times):  # they may have been the slowest
        notice = objection if lost > 0.05 * replicates else warning
        yield notice("lost_runs", f"{lost} of {replicates} runs failed or were unstable, and are left out")
    if 95 in extrapolated(len(times)) and not is_screening:
        text = f"{len(times)} runs are too few for a 90% band, so it is extrapolated: give 40 or more"
        yield warning("too_few_runs", text)


def checked_replicates(replicates: int | None) -> int | None:
    return None if replicates is None else whole("replicates", replicates, 2, 10**6)


def _by_need(
    evaluator: Evaluator,
    totals: Totals,
    runs: list[Run],
    precision: float,
    within: float | None,
    draft: Callable[[xr.Dataset], Prediction],
) -> xr.Dataset:
    """The first of the `runs`, as many as it takes to tell the 95th percentile precisely.

    With a limit, they end once the verdict is clear. While it is open, they go on to the full precision.
    """
    for count in chain([LEAST_TO_FAIL] if within else [], stages(len(runs))):
        times, wanted = totals.last_exits(made := evaluator.labelled(runs[:count])), precision
        if 2 * len(kept := times[~np.isnan(times)]) < count:
            break
        if within:
            if is_clear(found := draft(made), within):
                break
            if (interval := found.judged.interval_95) and interval[0] <= within < interval[1]:
                wanted = PRECISION
        if len(kept) >= LEAST_RUNS and is_precise(estimate(kept), wanted):
            break
    return made


def _about_precision(found: Prediction, precision: float, within: float | None) -> Iterator[Notice]:
    """Why runs that were made by need leave the 95th percentile vague."""
    if found.convergence and is_precise(found.convergence[-1], precision):
        return
    if within and is_clear(found, within):
        yield note("clear_verdict", "runs end once a verdict is clear, so the 95th percentile is a rough one")
    elif found.convergence:
        vague = f"after {len(found.run_times)} runs the 95th percentile is not yet known to {precision:.0%}"
        yield warning("too_few_runs", f"{vague}: give more --replicates")


def _typical_run(
    problem: Problem, runs: list[Run], times: Array
) -> tuple[TypicalRun | None, list[by_hand.Load]]:
    """The median run, which is run again here with frames, and the loads on its elements."""
    ended = np.flatnonzero(np.isfinite(times))
    if problem.simulator or not len(ended):
        return None, []
    index = ended[np.argsort(times[ended])[len(ended) // 2]]
    seed, values, time = runs[index].seed, runs[index].values, float(times[index])
    scenario = problem.scenario(0, values)
    passageways = passageways_of(scenario, rooms_in(problem.targets[0].geometry))
    if not (run := record(with_tallies(scenario, passageways), problem.physics(0, values), time, seed)):
        return None, []
    (elements, doors), densities = bottlenecks_of(run, passageways), run.densest_places()
    typical = TypicalRun(
        seed=seed, values=values, time=time, elements=elements, doors=doors, densities=densities
    )
    return typical, by_hand.loads_in(run.result, passageways)


def _ends_of_95(basis: Basis, space: Space, runs: list[Run], times: Array, found: Estimate) -> Array:
    """The interval of the runs' 95th percentile, with what is unknown about the posterior itself."""
    if not (basis.posterior and space):
        return with_doubt(found, 0)
    draws = space.unit({name: np.array([run.values[name] for run in runs]) for name in space})
    return with_doubt(found, doubt_of_posterior(times, draws, basis.posterior))


def prediction_from(
    job: Job,
    basis: Basis,
    asked: Change,
    runs: list[Run],
    every: xr.Dataset,
    from_alarm: bool,
    is_screening: bool = False,
    is_draft: bool = False,
) -> Prediction:
    """`every` has the measures of the `runs`, also of those that gave no result.

    A draft has the times, but repeats no run to look into it.
    """
    problem, totals, kept = asked.problem, Totals.of(asked.problem), with_result(every)
    stall, run_times = None if is_draft else first_stall(problem, runs, every), totals.last_exits(every)
    typical, loads = (None, []) if is_draft else _typical_run(problem, runs, run_times)
    (counts, times), firsts, spent = totals.curves(kept), first_exits(kept), time_spent(kept)
    doors, first_exit = totals.door_uses(kept, doors_of(problem, 0)), float(np.median(firsts))
    alone, people = bands_of(times, None), int(counts[-1])
    reliability = reliability_of(asked, doors, people, alone.total_time["50"], first_exit, spent)
    if problem.simulator:
        loads = by_hand.loads_by_simulator(problem, counts, alone.median_times)
    safety_factor, bold = by_hand.safety_factor_of(job, problem) if asked.is_design else (1.0, [])
    by_sfpe = by_hand.slowest_by_hand(loads, safety_factor)
    from_first_exit = problem.targets[0].from_first_exit and not (from_alarm or problem.has_delays)
    if from_first_exit:
        times = np.maximum(times - firsts[:, None], 0)
        run_times[~np.isnan(run_times)], alone = times[:, -1], bands_of(times, None)
    notices = [
        *basis.notices,
        *_about_runs(times, len(runs), stall, is_screening),
        *reliability.notices,
        *asked.notices,
    ]
    notices += by_hand.against_design(by_sfpe, alone.total_time) if asked.is_design else ()
    used = [*(door for door in doors if door.people), *(by_hand.inner_doors(loads) if typical else ())]
    storeys = () if problem.simulator else problem.targets[0].storeys
    convergence = convergence_of(times[:, -1])
    estimator = rough_estimate if is_screening else sure_estimate
    of_95 = estimator(times[:, -1])
    ends = _ends_of_95(basis, problem.space, runs, run_times, of_95) if of_95 else None
    other_crowd = None
    if basis.fitted:
        of_crowd = crowd_evidence().error(basis.trial_time)
        error = with_other_crowd(reliability.error, of_crowd, reliability.queue_share)
        interval = interval_with(ends, alone.total_time["50"], error)
        other_crowd = OtherCrowd(**vars(bands_of(times, error)), interval_95=interval, error=error)
    judged_error = other_crowd.error if other_crowd and basis.crowd == "other" else reliability.error
    refuges, sheltered = refuge_use(kept)
    return Prediction(
        **vars(bands_of(times, reliability.error)),
        target=problem.targets[0].name,
        changes=asked.values,
        from_design=asked.designed,
        from_fit=asked.from_fit,
        people=people,
        counts=counts,
        replicates=len(times),
        extrapolated=[*map(str, extrapolated(len(times)))],
        stalled=int(np.isinf(times[:, -1]).sum()),
        stall=stall,
        within_model=alone,
        model_error=reliability.error,
        hand_rule=reliability.hand_rule,
        sfpe=max(filter(None, (door.sfpe for door in used)), default=None),
        imo=max((door.imo for door in used), default=None),
        from_first_exit=from_first_exit,
        first_exit=first_exit,
        time_spent=spent,
        exits=exit_use(kept),
        evidence=evidence_in_words(problem.law, not asked.is_design),
        refuges=refuges,
        sheltered=sheltered,
        refuge_time=percentiles_of(kept.refuge_time.to_numpy(), None) if sheltered else {},
        clear_times={
            name: percentiles_of(kept.clear_times.sel(storey=name).to_numpy(), None) for name in storeys
        },
        rooms=room_times(problem, kept, judged_error, estimator),
        crowding=crowding_in(kept, error_of("density", problem, basis.fit), estimator),
        samples_id=basis.posterior.samples_id if basis.posterior else None,
        calibrated=not asked.is_design,
        run_times=run_times,
        interval_95=interval_with(ends, alone.total_time["50"], reliability.error),
        convergence=convergence,
        typical_run=typical,
        store=basis.record(problem).store_name,
        other_crowd=other_crowd,
        crowd=basis.crowd,
        by_sfpe=by_sfpe,
        by_drill=reliability.by_drill,
        drills=drills_in_words(asked, people),
        notices=[*notices, *bold, *by_hand.about_unrated(loads)],
    )


def _of_frames(basis: Basis, problem: Problem) -> list[Probe]:
    rooms = () if problem.simulator else tuple(rooms_in(problem.targets[0].geometry))
    return [*([RoomTimes(rooms)] if rooms else []), *([Crowding(problem)] if basis.is_assessment else [])]


def forecast(
    job: Job,
    basis: Basis,
    asked: Change,
    replicates: int | None,
    *,
    from_alarm: bool = False,
    precision: float = PRECISION,
    within: float | None = None,
    is_screening: bool = False,
) -> Prediction:
    """Times are on the target's own clock, unless they are wanted `from_alarm`, or that would hide delays.

    In a screening, a few runs give intervals too, as if their scatter were log-normal. So do those that miss
    the limit `within` by far.
    """
    totals, inside = Totals.of(asked.problem), inside_of(asked.problem)
    if inside and not inside_of(with_what_is_told(asked.problem, job.trying)):
        text = "the measures inside play no part, as the simulator gives no tracks"
        asked, inside = replace(asked, notices=[*asked.notices, warning("unused_input", text)]), []
    workload = Simulations(asked.problem, [[totals, *probes_of(inside), *_of_frames(basis, asked.problem)]])
    runs = basis.runs(asked.problem.space, replicates or MOST_RUNS, job.seed)
    from_alarm = from_alarm or asked.is_design

    def draft(made: xr.Dataset) -> Prediction:
        return prediction_from(job, basis, asked, runs[: made.sizes["run"]], made, from_alarm, is_draft=True)

    with (
        job.holding(basis.record(asked.problem)),
        job.evaluating(workload, replicates or (LEAST_TO_FAIL if within else LEAST_RUNS)) as evaluator,
    ):
        asked = without_idle_values(asked, evaluator, runs)
        if replicates:
            made = evaluator.labelled(runs)
        else:
            made = _by_need(evaluator, totals, runs, precision, within, draft)
            is_screening = made.sizes["run"] < LEAST_RUNS
        asked = replace(asked, notices=asked.notices + about_exit_choice(totals, evaluator, runs))
    runs = runs[: made.sizes["run"]]
    if 2 * with_result(made).sizes["run"] < len(runs):
        raise JobError(f"most runs gave no result: {evaluator.why_lost()}")
    found = prediction_from(job, basis, asked, runs, made, from_alarm, is_screening)
    numbers = list(numbers_inside(inside, with_result(made)))
    vague = () if replicates else _about_precision(found, precision, within)
    errors = {name: error_of(name, asked.problem, basis.fit) for name, _, _ in numbers}
    return replace(
        found,
        model_error_inside={name: error for name, error in errors.items() if error},
        measures={name: percentiles_of(values, errors[name]) for name, _, values in numbers},
        measure_units={name: unit for name, unit, _ in numbers},
        notices=[*found.notices, *about_the_crowd(basis.fit, errors), *vague],
    )


def predict_evacuation(
    run: Folder | None = None,
    *,
    target: TargetLike | None = None,
    set: Values | None = None,
    crowd: str | None = None,
    replicates: int | None = None,
    seed: int = 0,
    simulator: SimulatorLike | None = None,
    out: Folder | None = None,
    **where: Unpack[ClusterOptions],
) -> Json:
    """The distribution of the time until all are out (RSET), from a calibration or from design values.

    Args:
        run: A calibration's folder. Each simulation then has its own draw from the posterior, which is
            sampled first if need be. Without one, the target's own parameters hold, over `orderly` with
            `parameter_set="design"`.
        target: The place and its people. By default, those that were calibrated.
        set: Values to change, such as `{"door_width": 1.2, "people": 300}`.
        crowd: Whom the headline is for: the "same" people as were observed (the default), or "other" ones.
            The result has the times of both.
        replicates: The number of runs. By default, until the 95th percentile is known to 2%.
        seed: Decides every random number.
        simulator: Your own, in place of a built-in model.
        out: The folder for the results, where there is no `run`.
        **where: Where to run, as in `calibrate`.

    Returns:
        The percentiles of the RSET in `total_time`, in seconds, and what they rest on.

    Examples:
        >>> found = calib.predict_evacuation(target="office.toml", set={"delay": "pd7974_office_m2"})
        >>> found["total_time"]["95"], found["interval_95"]
    """
    job, replicates = Job(seed, where), checked_replicates(replicates)
    options = {"set": set, "crowd": crowd, "replicates": replicates, "seed": job.seed, "simulator": simulator}
    basis = Basis.of(run, out, simulator, command_line("predict", target or (), run, **options), crowd)
    asked = basis.change(target, set or {})
    Totals.of(asked.problem)  # refused now, and not after the posterior
    with job.cluster:
        basis.settle(job, [asked])
        found = forecast(job, basis, asked, replicates)
    with job.holding(basis.record(asked.problem)):
        return job.finish(found)
