"""What real crowds say of a prediction: the model's measured error, the hand rule, and their limits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from sim_core.models import FOR_QUEUES, model_named

from ..notices import Notice, note, objection, warning
from ..problem import Problem
from ..problem.hand_rule import SFPE_STAIR_FLOW
from ..problem.passage import HIGHEST_FLOW, DoorUse, ObservedPassage, doors_of, observed_passages
from ..results.findings import WhereTimeGoes
from ..results.predictions import HandCalculation, ModelError
from .by_hand import DISAGREEMENT
from .changes import Change
from .model_error import evidence_for, place_evidence, slack_of_exit, stair_flow_of

_SAME_CROWD = 0.15  # crowds within this share of each other's size; those of a real series differ so much
_A_FLOW = 20  # people; fewer may pass a door side by side
_ADVICE = f"fit with --set model={FOR_QUEUES}"
_FAR_TOO_QUICK = 0.15  # of the real time
_UNTESTED = "so the real time may lie outside the band"


@dataclass(frozen=True)
class Reliability:
    """The `hand_rule` is the observed time, scaled. `by_drill` adds the time before the door flows."""

    error: ModelError | None = None
    hand_rule: float | None = None  # s
    by_drill: HandCalculation | None = None
    notices: list[Notice] = field(default_factory=list)
    queue_share: float = 1.0  # of the time, which hangs on the flow


def _no_evidence(text: str) -> Notice:
    return warning("no_evidence", text)


def _crowd_change(asked: Change, people: int) -> list[str]:
    before = (asked.fitted.targets[0].sizes() | asked.fitted.values(0, {})).get("people", people)
    return [f"the crowd's size ({before} to {people})"] if abs(people / before - 1) > _SAME_CROWD else []


def _has_usual_bodies(problem: Problem) -> bool:
    means = [mean for mean, _ in problem.scenario(0, problem.space.middle).diameters]
    return abs(sum(means) / len(means) / model_named(problem.model).diameter - 1) < 0.15


def _error_of_width(
    problem: Problem, seen: ObservedPassage, width: float, hand_over_model: float | None
) -> tuple[ModelError | None, list[Notice]]:
    evidence = evidence_for(problem.law, seen.is_orderly)
    notices = []
    if evidence and evidence.correction:
        text = (
            f"fitted to an orderly crowd, {problem.model} alone is far too quick at wider real doors, and "
            f"the band allows for that. A model for queues predicts them better: {_ADVICE}"
        )
        notices.append(warning("unsuited_model", text))
        if hand_over_model is None:  # its bias is then unknown
            evidence = evidence_for(problem.law, False)
    if evidence is None:
        text = f"there is no evidence on how well {problem.model} predicts other doors, {_UNTESTED}"
        return None, [_no_evidence(text)]
    if not evidence.covers(seen.width, width):
        text = (
            f"there is no evidence for going from {seen.width:.3g} m to {width:.3g} m: the model was tested "
            f"on doors of {evidence.narrowest:g} to {evidence.widest:g} m, up to "
            f"{evidence.largest_ratio:.1f} times apart, and its error is extrapolated"
        )
        notices.append(_no_evidence(text))
    if not seen.is_orderly:
        text = (
            f"the observed crowd pushed, at a specific flow of {seen.flow(seen.seconds):.1f} /(m s), and the "
            "evidence on such crowds is two unverified series: the band also allows for orderly ones"
        )
        notices.append(_no_evidence(text))
    return evidence.error(seen.width, width, hand_over_model or 1.0), notices


def _against_hand_rule(median: float, hand_rule: float | None) -> list[Notice]:
    if not hand_rule or 1 / DISAGREEMENT <= median / hand_rule <= DISAGREEMENT:
        return []
    alone = f"gives {median:.3g} s" if math.isfinite(median) else "never empties"
    text = (
        f"the model and the hand rule disagree: the model alone {alone}, and scaling by hand gives "
        f"{hand_rule:.3g} s. Do not size a door by the quicker one"
    )
    return [warning("hand_rule_disagrees", text)]


def _impossible_flows(doors: Sequence[DoorUse]) -> list[Notice]:
    flow = max((door.flow(door.last - door.first) for door in doors if door.people >= _A_FLOW), default=0)
    if flow <= HIGHEST_FLOW:
        return []
    text = (
        f"the model's specific flow is {flow:.1f} /(m s), more than any real door that we know "
        f"({HIGHEST_FLOW:g}): do not believe it"
    )
    return [objection("impossible_flow", text)]


def _nearest(observed: Sequence[ObservedPassage], door: DoorUse) -> ObservedPassage:
    """The same door as it was observed, or else the one that is most like it."""
    alike = [seen for seen in observed if seen.name == door.name] or observed
    return min(alike, key=lambda seen: abs(math.log(seen.width / door.width)))


def _error_at_doors(
    asked: Change, pairs: Sequence[tuple[DoorUse, ObservedPassage]], hand_over_model: float | None
) -> tuple[ModelError | None, list[Notice]]:
    """The model's error at the changed door that may hold the evacuation up most, as far as it would."""
    before, end = doors_of(asked.fitted, 0), max(door.last for door, _ in pairs)
    worst: tuple[ModelError | None, list[Notice]] = None, []
    largest = 0.0
    for door, seen in pairs:
        known = (seen.width, before.get(door.name, 0))
        if not 0 < door.last < math.inf or any(math.isclose(w, door.width, rel_tol=1e-3) for w in known):
            continue
        error, notices = _error_of_width(asked.problem, seen, door.width, hand_over_model)
        if error is None:
            return None, notices
        # With delays, only so much of the time hangs on the flow. A door that is clear early has slack.
        share = min(door.queue_stands / door.last, 1) if asked.problem.has_delays else 1
        slack = math.log(end / door.last)
        if (
            asked.is_elsewhere and seen.is_orderly and not asked.problem.has_delays
        ):  # the place has its own error
            slack += slack_of_exit(door.last - door.first, seen.scaled_to(door))
        bias = share * error.bias
        spread = max(share * error.spread - max(slack - max(bias, 0), 0), 0)
        bias = math.copysign(max(abs(bias) - slack, 0), bias)
        if max(bias, 0) + spread > largest:
            worst, largest = (replace(error, bias=bias, spread=spread), notices), max(bias, 0) + spread
    return worst


def _known_misses_at_places(model: str) -> list[str]:
    """Where this model was seen to be far off. For one that was never tested, where the others were."""
    evidence = place_evidence()
    if model not in evidence:
        worst = max((max(tested.largest_underestimate.values()) for tested in evidence.values()), default=0)
        return [
            f"{model} is untested in corridors and at junctions, "
            f"where other models were up to {worst:.0%} too quick"
        ]
    tested = evidence[model]
    faults = [
        f"up to {miss:.0%} too quick ({kind})"
        for kind, miss in tested.largest_underestimate.items()
        if miss > _FAR_TOO_QUICK
    ]
    faults += [f"locked up ({', '.join(tested.lock_up)})"] if tested.lock_up else []
    advice = "" if model == FOR_QUEUES else f": {_ADVICE}"
    return [f"at real places {model} was {', and '.join(faults)}{advice}"] if faults else []


def _about_stairs(asked: Change) -> list[str]:
    old, new = asked.scenarios
    if not (new and new.stairs):
        return []
    if old and old.stairs:
        is_same = old.stairs == new.stairs
        return [] if is_same else [f"no real stair has tested a prediction for other stairs, {_UNTESTED}"]
    flow = stair_flow_of(asked.problem.law)
    measured = (
        f": with its defaults it passes {flow:.2f} /(m s) there, where SFPE has {SFPE_STAIR_FLOW}"
        if flow
        else ""
    )
    return [f"neither the fit nor a real crowd has tested {asked.problem.model} on stairs{measured}"]


def _error_of_model(
    asked: Change,
    pairs: Sequence[tuple[DoorUse, ObservedPassage]],
    people: int,
    hand_over_model: float | None,
    queue_share: float,
) -> tuple[ModelError | None, list[Notice], list[str]]:
    """A built-in model's error, the notices on it, and the changes that no real crowd has tested."""
    problem, (old, new), untested = asked.problem, asked.scenarios, _crowd_change(asked, people)
    error, notices = _error_at_doors(asked, pairs, hand_over_model) if pairs else (None, [])
    exits_differ = not (old and new and old.exits == new.exits)
    # Behind another door, or with more people, a corridor of the same floor may come to limit the flow.
    if asked.is_elsewhere or (not asked.is_in_open_room and (exits_differ or untested)):
        evidence, is_orderly = place_evidence().get(problem.law), all(seen.is_orderly for _, seen in pairs)
        misses = [warning("unsuited_model", text) for text in _known_misses_at_places(problem.law)]
        notices = [*map(_no_evidence, _about_stairs(asked)), *misses, *notices]
        if evidence and old and is_orderly:  # its runs had crowds of many sizes
            at_places, untested = replace(evidence.error, spread=queue_share * evidence.spread), []
            if not error or max(error.bias, 0) + error.spread < at_places.spread:
                error = at_places
        else:
            untested.append("the place")
    elif exits_differ and not pairs:
        untested.append("a door whose width is not known")
    if error and not _has_usual_bodies(problem):
        text = (
            f"the model's error was measured with bodies of {model_named(problem.model).diameter:g} m, and "
            "there is no evidence for yours: the diameter decides how flow grows with width"
        )
        notices.append(_no_evidence(text))
    return (
        error,
        notices,
        untested + ["what is shut" if name == "shut" else name for name in asked.other_names],
    )


def _about_design(problem: Problem) -> list[Notice]:
    values = "design values" if problem.model == FOR_QUEUES else f"the defaults of {problem.model}"
    basis = "your simulator" if problem.simulator else f"the stated inputs and {values}"
    text = f"nothing was calibrated: this rests on {basis}, and the band holds only the scatter between runs"
    notices = [note("not_calibrated", text)]
    if not problem.simulator and not problem.has_delays:
        text = (
            "nobody has a pre-movement time, so this is the travel time, and not yet an RSET: give a delay, "
            "such as --set delay=pd7974_office_m1"
        )
        notices.append(warning("no_delay", text))
    return notices


def _by_drill(asked: Change, pairs: Sequence[tuple[DoorUse, ObservedPassage]]) -> HandCalculation | None:
    """Each door at the flow that was observed, if nothing but sizes and delays differ from the drill."""
    if asked.changes_movement or asked.is_elsewhere or asked.fitted.has_delays:
        return None
    if not all(seen.was_counted for _, seen in pairs):
        return None
    found = []
    for door, seen in pairs:
        # A drill that was timed from the alarm has the walk to the door in its time.
        start = door.first if asked.problem.has_delays or asked.changes_delays or seen.from_first_exit else 0
        name, flow_time = f"exit {door.name}" if len(pairs) > 1 else "the exit", seen.scaled_to(door)
        found.append(
            HandCalculation(
                element=name, people=round(door.people), flow_time=flow_time, time=start + flow_time
            )
        )
    return max(found, key=lambda calculation: calculation.time, default=None)


def reliability_of(
    asked: Change,
    doors: Sequence[DoorUse],
    people: int,
    median: float,
    first_exit: float = 0,
    spent: WhereTimeGoes | None = None,
) -> Reliability:
    """How far to trust a prediction whose first and last are out at these times, by the model alone (s)."""
    problem, doors, labels = asked.problem, [door for door in doors if door.people], asked.fitted.labels
    if asked.is_design:
        return Reliability(notices=_impossible_flows(doors) + _about_design(problem))
    # Where targets have values of their own, the prediction has the first's.
    observed = observed_passages(
        asked.fitted, [n for n in range(asked.fitted.fitted) if labels and labels[n] == labels[0]]
    )
    pairs = [(door, _nearest(observed, door)) for door in doors if observed]
    queue_share = min(spent.queue_stands / median, 1) if problem.has_delays and spent else 1
    by_drill, hand_rule = _by_drill(asked, pairs), None
    if by_drill and not (problem.has_delays or asked.changes_delays):
        hand_rule = max(seen.scaled_to(door) for door, seen in pairs)
        median -= first_exit if pairs[0][1].from_first_exit else 0
    if problem.simulator:
        error, notices, others = None, [], _crowd_change(asked, people) + asked.other_names
        if asked.values or others:
            text = f"there is no evidence on how well your simulator predicts a change, {_UNTESTED}"
            notices.append(_no_evidence(text))
    else:
        hand_over_model = hand_rule and hand_rule / max(median, 1e-9)
        error, notices, others = _error_of_model(asked, pairs, people, hand_over_model, queue_share)
        if others:
            text = f"there is no evidence for a change of {', '.join(others)}, {_UNTESTED}"
            notices = [_no_evidence(text), *notices]
    if (entries := problem.targets[0].crowd.get("entry_times")) and (asked.values or others):
        text = (
            f"people enter as they were observed to, the last after {max(entries):.3g} s, so no door can be "
            "quicker than that. If the observed queue held them up, predict for a target that has the whole "
            "crowd from the start"
        )
        notices.append(warning("observed_entries", text))
    notices = _impossible_flows(doors) + _against_hand_rule(median, hand_rule) + notices
    return Reliability(error, hand_rule, by_drill, notices, queue_share)


def drills_in_words(asked: Change, people: int) -> str:
    """What a prediction for so many people rests on. A drill of under half as many is called small."""
    drills = [asked.fitted.targets[index] for index in asked.fitted.evacuations]
    if not drills:
        return "" if asked.is_design else "a fundamental diagram alone"
    small = "small " if all(2 * drill.counts[-1] < people for drill in drills) else ""
    each = [f"{drill.name}: {drill.counts[-1]} people in {drill.points[1][-1]:.3g} s" for drill in drills]
    return (
        f"one {small}drill ({each[0]})"
        if len(each) == 1
        else f"{len(each)} {small}drills ({'; '.join(each)})"
    )
