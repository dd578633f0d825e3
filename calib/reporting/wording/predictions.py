"""Predictions in words."""

from ...observations.checks import with_its_unit
from ...results.assessments import Assessment
from ...results.predictions import Comparison, Element, Prediction
from .phrases import assignments, seconds, span, when_clear, where_time_goes

_MOST_ROOMS = 5
_CLEAR_LEAD = 1.1  # a ratio of two times
WHO = {"same": "the people who were observed", "other": "other people"}


def what_is_predicted(found: Prediction) -> str:
    return (
        f"{found.target} with {assignments(found.changes)}" if found.changes else f"{found.target} as it is"
    )


def _percentiles(total_time: dict[str, float], left_out: list[str]) -> str:
    return ", ".join(f"{p}%: {seconds(time)}" for p, time in total_time.items() if p not in left_out)


def all_safe(people: int, sheltered: int = 0) -> str:
    return (
        f"{people - sheltered} are out and {sheltered} in a refuge" if sheltered else f"all {people} are out"
    )


def until(people: int, from_first_exit: bool, sheltered: int = 0) -> str:
    return f"time from the {'first exit' if from_first_exit else 'alarm'} until {all_safe(people, sheltered)}"


def about_refuges(found: Prediction) -> list[str]:
    if not found.sheltered:
        return []
    groups = dict.fromkeys(group for use in found.refuges.values() for group, people in use.items() if people)
    who = (
        "1 person takes no stairs, and is"
        if found.sheltered == 1
        else f"{found.sheltered} people take no stairs, and are"
    )
    return [
        f"{who} not out but in a refuge ({', '.join(groups)}), in 95% of cases within "
        f"{seconds(found.refuge_time['95'])} of the alarm. They need help from there."
    ]


def _who_left_where(exits: dict[str, dict[str, float]]) -> list[str]:
    lines = []
    for name, groups in exits.items():
        members = ", ".join(f"{people:.0f} {group}" for group, people in groups.items() if people >= 0.5)
        line = f"Exit {name}: {sum(groups.values()):.0f} people"
        lines.append(f"{line} ({members})" if len(groups) > 1 and members else line)
    return lines


def lead_over_hand_rule(found: Prediction) -> list[str]:
    """That a fit is quicker than SFPE's hand calculation, by how much, and what that rests on."""
    time = found.judged.total_time["95"] + ((found.first_exit or 0) if found.from_first_exit else 0)
    if not (found.calibrated and found.by_sfpe and found.by_sfpe.time > _CLEAR_LEAD * time):
        return []
    return [
        f"That beats the hand rule by {seconds(found.by_sfpe.time - time)}: by SFPE's flows {found.by_sfpe}. "
        f"The quicker time rests on {found.drills}."
    ]


def for_whom(found: Prediction | Comparison | Assessment) -> str:
    """The end of a verdict. Empty for the observed people, of whom one speaks unless told otherwise."""
    return ", for other people than the observed" * (found.crowd == "other")


def both_bands(found: Prediction) -> list[str]:
    """The band that was asked for comes first."""
    if not found.other_crowd:
        return [_percentiles(found.total_time, found.extrapolated)]
    bands = {"same": found.total_time, "other": found.other_crowd.total_time}
    order = sorted(bands, key=lambda crowd: crowd != found.crowd)
    return [f"For {WHO[crowd]}: {_percentiles(bands[crowd], found.extrapolated)}" for crowd in order]


def prediction_headline(found: Prediction) -> list[str]:
    lines = [
        f"{what_is_predicted(found)}: {until(found.people, found.from_first_exit, found.sheltered)}",
        *both_bands(found),
        *about_refuges(found),
    ]
    return lines + to_add_against_a_limit(found)


def to_add_against_a_limit(found: Prediction) -> list[str]:
    if not found.from_first_exit or found.first_exit is None:
        return []
    return [f"Against a limit, add the {seconds(found.first_exit)} from the alarm to the first exit."]


def what_the_band_covers(found: Prediction) -> str:
    covered = f"From {found.replicates} runs. The band covers the parameters' uncertainty"
    if error := found.model_error:
        return (
            f"{covered}, the scatter between runs, and the model's own error on {error.series} series "
            f"of real {error.at}."
        )
    if found.calibrated:
        return f"{covered} and the scatter between runs."
    return f"From {found.replicates} runs. The band covers the scatter between runs, and nothing else."


def what_other_people_are(found: Prediction) -> list[str]:
    if not found.other_crowd:
        return []
    return [
        f"The band for other people adds how the flows of {found.other_crowd.error.series} real crowds "
        "differ, none of whom pushed or was infirm. Their delays are taken to be the same."
    ]


def how_precise(found: Prediction) -> list[str]:
    if not (interval := found.judged.interval_95):
        return []
    line = f"The 95th percentile lies between {span(*interval).replace(' to ', ' and ')} (90% interval)."
    shown = found.convergence[:: -(len(found.convergence) // 5 + 1)][::-1]
    steps = ", ".join(f"{seconds(estimate.value)} after {estimate.runs}" for estimate in shown)
    return [f"{line} By the model alone it was {steps} runs." if len(found.convergence) > 1 else line]


def what_limits(found: Prediction) -> list[str]:
    if not found.typical_run:
        return []
    limit = next((element for element in found.typical_run.elements if element.limits), None)
    if not limit:
        return ["No door, corridor or stair limits the time: the last people out hardly queue."]
    rated = f"By SFPE's hand calculation its {limit.people} people need {seconds(limit.sfpe)}."
    return [
        f"What limits the time: {limit.name}, {limit.width:.3g} m wide, where a queue stands for "
        f"{seconds(limit.queue_stands)}. {rated if limit.sfpe else 'It is unrated by hand.'}"
    ]


def by_hand(element: Element) -> str:
    return seconds(element.sfpe) if element.sfpe else "unrated"


def prediction_details(found: Prediction) -> list[str]:
    lines = [*lead_over_hand_rule(found), *how_precise(found), what_the_band_covers(found)]
    lines += what_other_people_are(found)
    if found.model_error and found.within_model:
        lines.append(f"The model alone: {_percentiles(found.within_model.total_time, found.extrapolated)}")
    if found.from_fit:
        lines.append(f"From the fit: {', '.join(found.from_fit)}")
    if found.from_design:
        lines.append(f"From the design: {assignments(found.from_design)}")
    if found.time_spent:
        lines.append(where_time_goes(found.time_spent))
    lines += what_limits(found)
    if len(found.exits) > 1:
        lines += _who_left_where(found.exits)
    if found.clear_times:
        lines.append(when_clear({storey: times["50"] for storey, times in found.clear_times.items()}))
    for name, groups in found.refuges.items():
        lines += [f"Refuge {name}: {people:.3g} people"] if (people := sum(groups.values())) else []
    if found.rooms:
        latest = sorted(found.rooms, key=lambda room: -room.time["50"])[:_MOST_ROOMS]
        clear = ", ".join(f"{room.label} {seconds(room.time['50'])}" for room in latest)
        lines.append(f"The last rooms are clear, in the median: {clear}")
    for name, band in found.measures.items():
        median = with_its_unit(band["50"], found.measure_units[name])
        lines.append(f"{name}: median {median}, and in 90% of cases {band['5']:.3g} to {band['95']:.3g}")
    return lines + by_hand_rules(found)


def by_hand_rules(found: Prediction) -> list[str]:
    lines = []
    if found.hand_rule is not None:
        lines.append(f"By hand, in proportion to people over width: {seconds(found.hand_rule)}")
    if found.imo is not None and not found.clear_times:
        lines.append(
            f"By the design rules, for the slowest door alone: "
            f"SFPE {seconds(found.sfpe)}, IMO {seconds(found.imo)}"
        )
    return lines
