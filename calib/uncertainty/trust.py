"""What real crowds say of a prediction: the model's measured error, the hand rule, and their limits."""

import math
from dataclasses import dataclass, field, replace

from sim_core.models import model_named

from ..problem import Problem
from ..problem.passage import HIGHEST_FLOW, ObservedPassage, Passage, observed_passages
from ..results import ModelError, WhereTimeGoes
from .changes import Change
from .model_error import evidence_for

_SAME_CROWD = 0.15  # crowds within this share of each other's size; those of a real series differ so much
_DISAGREEMENT = 1.2  # a ratio of two times
_NOT_INCLUDED = "the band does not include the model's own error"


@dataclass(frozen=True)
class Trust:
    error: ModelError | None = None
    hand_rule: float | None = None  # s
    warnings: list[str] = field(default_factory=list)


def _other_kinds(asked: Change, people: int) -> list[str]:
    """The changes that are not of a door's width."""
    fitted, kinds = asked.fitted, []
    before = (fitted.targets[0].sizes() | fitted.values(0, {})).get("people", people)
    if abs(people / before - 1) > _SAME_CROWD:
        kinds.append(f"the crowd's size ({before} to {people})")
    if asked.is_elsewhere:
        kinds.append("the place")
    return kinds + asked.other_names


def _has_usual_bodies(problem: Problem) -> bool:
    means = [mean for mean, _ in problem.scenario(0, problem.space.middle).diameters]
    return abs(sum(means) / len(means) / model_named(problem.model).diameter - 1) < 0.15


def _error_of_width(
    problem: Problem, seen: ObservedPassage, width: float, hand_over_model: float | None
) -> tuple[ModelError | None, list[str]]:
    evidence = evidence_for(problem.model, seen.is_orderly)
    warnings = []
    if evidence and evidence.pull:
        warnings.append(
            f"fitted to an orderly crowd, {problem.model} alone is far too quick at wider real doors, and "
            "the band allows for that. A model for queues predicts them better: fit with --set model=cfsm"
        )
        if hand_over_model is None:  # its bias is then unknown
            evidence = evidence_for(problem.model, False)
    if evidence is None:
        return None, [
            f"there is no evidence on how well {problem.model} predicts other doors: {_NOT_INCLUDED}"
        ]
    if not evidence.covers(seen.width, width):
        warnings.append(
            f"there is no evidence for going from {seen.width:.3g} m to {width:.3g} m: the model was tested "
            f"on doors of {evidence.narrowest:g} to {evidence.widest:g} m, up to "
            f"{evidence.largest_ratio:.1f} times apart, and its error is extrapolated"
        )
    if not seen.is_orderly:
        warnings.append(
            f"the observed crowd pushed ({seen.flow(seen.seconds):.1f} people a metre and second), and the "
            "evidence on such crowds is two unverified series: the band also allows for orderly ones"
        )
    if not _has_usual_bodies(problem):
        warnings.append(
            f"the model's error was measured with bodies of {model_named(problem.model).diameter:g} m, and "
            "there is no evidence for yours: the diameter decides how flow grows with width"
        )
    return evidence.error(seen.width, width, hand_over_model or 1.0), warnings


def _against_rules(passage: Passage, median: float, hand_rule: float | None) -> list[str]:
    warnings = []
    if hand_rule and not 1 / _DISAGREEMENT <= median / hand_rule <= _DISAGREEMENT:
        alone = f"gives {median:.3g} s" if math.isfinite(median) else "never empties"
        warnings.append(
            f"the model and the hand rule disagree: the model alone {alone}, and scaling by hand gives "
            f"{hand_rule:.3g} s. Do not size a door by the quicker one"
        )
    if (flow := passage.flow(median)) > HIGHEST_FLOW:
        warnings.append(
            f"the model passes {flow:.1f} people a metre and second, more than any real door that we know "
            f"({HIGHEST_FLOW:g}): do not believe it"
        )
    return warnings


def judge(asked: Change, passage: Passage, median: float, spent: WhereTimeGoes | None = None) -> Trust:
    """For a prediction whose total time is `median` by the model alone."""
    problem, others = asked.problem, _other_kinds(asked, passage.people)
    observed = observed_passages(asked.fitted) if passage.doors else []
    seen = min(observed, key=lambda seen: abs(math.log(seen.width / passage.width)), default=None)
    error, warnings, has_delays = None, [], problem.has_delays or asked.fitted.has_delays
    hand_rule = seen.scaled_to(passage) if seen and not (asked.changes_behaviour or has_delays) else None
    if problem.simulator:
        if asked.values or others:
            warnings.append(
                f"there is no evidence on how well your simulator predicts a change: {_NOT_INCLUDED}"
            )
    else:
        if seen is None and passage.doors:
            others.append("a door whose fitted width was not known")
        elif seen and not math.isclose(seen.width, passage.width, rel_tol=1e-3):
            error, warnings = _error_of_width(
                problem, seen, passage.width, hand_rule and hand_rule / max(median, 1e-9)
            )
            if error and (has_delays or len(passage.doors) > 1):
                warnings.append(
                    "the model's error was measured where a waiting crowd passes one door: there is no "
                    "evidence for delays or the choice of exits"
                )
            if error and has_delays and spent:
                share = min(spent.queue_stands / median, 1)  # only so much of the time hangs on the flow
                error = replace(error, bias=share * error.bias, spread=share * error.spread)
        if others:
            warnings.append(
                f"there is no evidence for a change of {', '.join(others)}: {_NOT_INCLUDED} in that"
            )
    if (entries := problem.targets[0].crowd.get("entry_times")) and (asked.values or others):
        warnings.append(
            f"people enter as they were observed to, the last after {max(entries):.3g} s, so no door can be "
            "quicker than that. If the observed queue held them up, predict for a target that has the whole "
            "crowd from the start"
        )
    if passage.doors:
        warnings = _against_rules(passage, median, hand_rule) + warnings
    return Trust(error, hand_rule, warnings)
