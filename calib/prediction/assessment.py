"""A design as it is and with each way out lost in turn, held against the time that is available."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from sim_core.parameters import Values
from sim_core.stalls import Stranded, stranded_in

from ..errors import InputError, error_source, log
from ..execution.cluster import ClusterOptions
from ..execution.files import Folder
from ..inputs.criteria import checked_criteria
from ..inputs.target_file import TargetLike
from ..job import Job, command_line
from ..measures.crowding import CONGESTED, SIGNIFICANT
from ..notices import Notice, note, warning
from ..problem import Problem, Target
from ..problem.fixtures import ways_out_of
from ..results.assessments import AS_DESIGNED, AssessedScenario, Assessment, Congestion, Criteria
from ..results.findings import Json
from ..results.predictions import Prediction
from .bands import PERCENTILES
from .basis import Basis
from .changes import Change, ShutInTurn, names_to_shut
from .comparison import MOST_OPTIONS, as_option, difference_of, notices_of
from .elements import place_in_words
from .forecast import checked_replicates, forecast
from .margins import held_against, is_near_a_limit, rset_of
from .precision import CAUTION, PRECISION, SCREENING_RUNS

_SEVERITY = {None: 0, "yes": 0, "undecided": 1, "no": 2}
# Ever more runs: a few, then as many as tell options apart, then as many as a prediction has.
_EFFORTS: tuple[dict[str, Any], ...] = (
    {"replicates": SCREENING_RUNS, "is_screening": True},
    {"replicates": None, "precision": 2 * PRECISION},
    {"replicates": None},
)


@dataclass(frozen=True)
class _Loss:
    """A scenario before it is run. Where anybody is `stranded`, there is no `change` to run."""

    name: str
    lost: list[str]
    change: Change | None
    stranded: list[Stranded]


def _name_of(place: Target, lost: Sequence[str]) -> str:
    kinds = dict.fromkeys(place.exit_names, "exit")
    kinds |= {table["name"]: "staircase" for table in place.geometry.get("staircases", ())}
    return " and ".join(f"{kinds.get(name, 'door')} {name}" for name in lost) + " lost"


def _stranded(problem: Problem, lost: Sequence[str]) -> list[Stranded]:
    values = problem.space.middle | {f"{name}.closes": 0.0 for name in lost}
    return stranded_in(problem.scenario(0, values), problem.physics(0, values))


def _to_lose(problem: Problem, stated: list[str] | None) -> list[list[str]]:
    """What each scenario loses: by default, each exit and staircase that is not shut already."""
    place = problem.targets[0]
    shut = {access.name for access in problem.scenario(0, problem.space.middle).access if not access.closes}
    if stated is None:
        losses = [[name] for name in ways_out_of(place.geometry) if name not in shut]
    else:
        with error_source("lose"):
            losses = [names_to_shut(place, names) for names in stated]
    if idle := [names for names in losses if shut.issuperset(names) or losses.count(names) > 1]:
        raise InputError(f"lose: {'+'.join(idle[0])} is named twice, or is shut already")
    if len(losses) >= MOST_OPTIONS:
        raise InputError(
            f"there are {len(losses)} ways out to lose: name fewer than {MOST_OPTIONS} with --lose"
        )
    return losses


def _losses(
    basis: Basis, target: TargetLike | None, settings: Values, designed: Change, stated: list[str] | None
) -> Iterator[_Loss]:
    if stranded := _stranded(designed.problem, []):
        raise InputError(f"even with nothing lost, there is no way out for {stranded[0]}: check what is shut")
    yield _Loss(AS_DESIGNED, [], designed, [])
    for lost in _to_lose(designed.problem, stated):
        name, change = _name_of(designed.problem.targets[0], lost), None
        if not (stranded := _stranded(designed.problem, lost)):
            shut = ShutInTurn("+".join([*map(str, np.atleast_1d(settings.get("shut", []))), *lost]))
            with error_source(name):
                change = basis.change(target, {**settings, "shut": shut})
        yield _Loss(name, lost, change, stranded)


def _never_empty(loss: _Loss, designed: Prediction) -> AssessedScenario:
    none = np.empty(0)
    return AssessedScenario(
        name=loss.name,
        lost=loss.lost,
        stranded=loss.stranded,
        verdict="no",
        total_time=dict.fromkeys(map(str, PERCENTILES), math.inf),
        target=designed.target,
        changes=designed.changes | {"shut": "+".join(loss.lost)},
        people=designed.people,
        calibrated=designed.calibrated,
        replicates=0,
        stalled=0,
        counts=none,
        low_times=none,
        median_times=none,
        high_times=none,
        difference=None,
        rset=None,
    )


def _assessed(loss: _Loss, found: Prediction, designed: Prediction, criteria: Criteria) -> AssessedScenario:
    margins, notices = held_against(found, criteria)
    verdict = max((margin.verdict for margin in margins), key=_SEVERITY.__getitem__, default=None)
    fields: dict[str, Any] = vars(as_option(loss.name, found, designed, None)) | {
        "verdict": verdict,
        "notices": notices,
    }
    return AssessedScenario(**fields, lost=loss.lost, rset=rset_of(found, criteria), margins=margins)


def _severity(scenario: AssessedScenario) -> tuple[float, ...]:
    stranded = sum(group.people for group in scenario.stranded)
    return stranded, _SEVERITY[scenario.verdict], scenario.rset.total if scenario.rset else math.inf


def _may_govern(scenario: AssessedScenario, worst: AssessedScenario) -> bool:
    """Whether more runs could make it the worst. A few may miss a slow tail, so each run's time counts."""
    assert scenario.judged.interval_95 and worst.rset
    if scenario is worst or _SEVERITY[scenario.verdict] != _SEVERITY[worst.verdict]:
        return scenario is worst
    time, gap = worst.rset.pre_movement + worst.rset.travel, difference_of(scenario, worst)
    return scenario.judged.interval_95[1] >= time or not gap or gap.interval[1] > -PRECISION * time


def _simulated(
    job: Job, basis: Basis, losses: list[_Loss], criteria: Criteria, replicates: int | None
) -> list[AssessedScenario]:
    """Each of the `losses` gets more runs for as long as it may govern, or lies near a limit."""
    efforts = [{"replicates": replicates}] if replicates else _EFFORTS
    spent, found, due = [-1] * len(losses), dict[int, Prediction](), [*range(len(losses))]
    while due:
        for index in due:
            spent[index] += 1
            asked = losses[index].change
            assert asked
            log.info("%s: %s", losses[index].name, "more runs" if spent[index] else "the first runs")
            found[index] = forecast(job, basis, asked, from_alarm=True, **efforts[spent[index]])
        scenarios = [_assessed(loss, found[index], found[0], criteria) for index, loss in enumerate(losses)]
        worst = max(scenarios, key=_severity)
        due = [
            index
            for index, scenario in enumerate(scenarios)
            if spent[index] + 1 < len(efforts)
            and (
                is_near_a_limit(scenario, criteria, 0 if spent[index] else CAUTION)
                or (not spent[index] and _may_govern(scenario, worst))
            )
        ]
    return [
        replace(scenario, screened=not (replicates or effort))
        for scenario, effort in zip(scenarios, spent, strict=True)
    ]


def _congestion(scenarios: list[AssessedScenario], designed: Problem) -> list[Congestion]:
    found = [
        Congestion(
            scenario=scenario.name,
            storey=storey.storey,
            place=place_in_words(designed, storey.storey, storey.x, storey.y),
            x=storey.x,
            y=storey.y,
            share=storey.congested_share,
            density=storey.density["95"],
        )
        for scenario in scenarios
        for storey in scenario.crowding
        if storey.congested_share > SIGNIFICANT
    ]
    return sorted(found, key=lambda congestion: -congestion.share)


def _about_congestion(congestion: list[Congestion]) -> Iterator[Notice]:
    for worst in congestion[:1]:
        scenarios = {each.scenario for each in congestion}
        yield warning(
            "congestion",
            f"it is congested by IMO's criterion in {len(scenarios)} of the scenarios"
            f"{', also as designed' * (AS_DESIGNED in scenarios)}. At worst, in “{worst.scenario}”, over "
            f"{CONGESTED:g} people/m² stand {worst.place} for {worst.share:.0%} of the time",
        )


def _about_criteria(stated: Values, criteria: Criteria) -> Iterator[Notice]:
    unstated = [name for name in ("detection", "alarm") if name not in stated]
    if unstated and (criteria.aset or criteria.rooms):
        yield warning(
            "no_detection_time",
            f"no time is given for {' or '.join(unstated)}, so the RSET leaves that out: state it with "
            f"--{unstated[0]}, also if it is 0",
        )
    if "safety_factor" in stated and not (criteria.aset or criteria.rooms):
        yield warning("unused_input", "safety_factor has no effect, since there is no ASET")
    if "lose" in stated:
        yield note("chosen_losses", f"only what was named is lost: {', '.join(stated['lose']) or 'nothing'}")


def assess_design(
    run: Folder | None = None,
    *,
    target: TargetLike | None = None,
    aset: float | None = None,
    detection: float | None = None,
    alarm: float | None = None,
    safety_factor: float | None = None,
    density_limit: float | None = None,
    lose: str | Sequence[str] | None = None,
    crowd: str | None = None,
    set: Values | None = None,
    replicates: int | None = None,
    seed: int = 0,
    out: Folder | None = None,
    **where: Unpack[ClusterOptions],
) -> Json:
    """Assess a design as it is, and with each exit and staircase lost in turn.

    There is no smoke, and no lift. A criterion that is given here replaces that under `[assessment]`.

    Args:
        run: A calibration's folder. Without one, design values hold, as in `predict_evacuation`.
        target: The design. By default, the place that was calibrated.
        aset: The available safe egress time of the whole, in seconds from ignition.
        detection: The seconds until the fire is detected.
        alarm: The seconds from then until the alarm sounds.
        safety_factor: By which each RSET is multiplied.
        density_limit: For the highest local density, in people for each m².
        lose: What to lose in turn, such as `["east", "main+west"]`, or `"none"`.
        crowd: Whom the verdict is for, as in `predict_evacuation`.
        set: Values that hold in all scenarios.
        replicates: Runs for each scenario. By default a few, and more for those that may govern.
        seed: Decides every random number.
        out: The folder for the results, where there is no `run`.
        **where: Where to run, as in `calibrate`.

    Returns:
        The `scenarios` with the worst first, and whether the design `meets` its criteria. It is also written
            to `assess.json`.

    Examples:
        >>> found = calib.assess_design(target="office.toml", aset=900, detection=60, alarm=0)
        >>> found["governing"], found["meets"], found["congestion"]
    """
    job, settings, replicates = Job(seed, where), dict(set or {}), checked_replicates(replicates)
    given = {"aset": aset, "detection": detection, "alarm": alarm, "safety_factor": safety_factor}
    options: dict[str, Any] = given | {"density_limit": density_limit, "lose": lose}
    options = checked_criteria({name: value for name, value in options.items() if value is not None})
    words = options | ({"lose": ",".join(options["lose"]) or "none"} if "lose" in options else {})
    line = command_line(
        "assess", target or (), run, **words, crowd=crowd, set=set, replicates=replicates, seed=job.seed
    )
    basis = replace(Basis.of(run, out, None, line, crowd), is_assessment=True)
    if basis.fitted and basis.fitted.simulator:
        raise InputError(
            "an assessment looks inside each run, so it needs a fit of a built-in model or a law"
        )
    designed = basis.change(target, settings)
    stated = {**(designed.problem.targets[0].assessment or {}), **options}
    criteria = Criteria(**{name: value for name, value in stated.items() if name != "lose"})
    losses = list(_losses(basis, target, settings, designed, stated.get("lose")))
    with job.cluster:
        basis.settle(job, [designed])
        simulated = _simulated(job, basis, [loss for loss in losses if loss.change], criteria, replicates)
    hopeless = [_never_empty(loss, simulated[0]) for loss in losses if loss.stranded]
    congestion = _congestion(simulated, designed.problem)
    result = Assessment(
        scenarios=sorted([*simulated, *hopeless], key=_severity, reverse=True),
        criteria=criteria,
        congestion=congestion,
        crowd=basis.crowd,
        notices=[*_about_congestion(congestion), *_about_criteria(stated, criteria), *notices_of(simulated)],
    )
    with job.holding(basis.record(designed.problem, "assess")):
        return job.finish(result)
