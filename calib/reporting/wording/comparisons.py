"""Comparisons of designs and of doors in words."""

import math
import re
from collections import defaultdict
from dataclasses import astuple

from ...results.predictions import BEATS_HAND_RULE, Comparison, Doors, Option
from .phrases import assignments, seconds, span, time_spent_text
from .predictions import WHO, about_refuges, by_hand, for_whom, lead_over_hand_rule, until

_SHUT = r"(^|, )shut=[^,]*"  # in an option's name


def _value_of(option: Option) -> float:
    return float(option.name.rpartition("=")[2])


def in_order(found: Comparison) -> list[Option]:
    """The listed options, and those that were tried between them."""
    options = [*found.options, *found.between]
    return sorted(options, key=_value_of) if found.between else options


def _deciding(found: Comparison) -> list[Option]:
    """The options to choose from. Of those that differ only in what is shut, the worst stands for all."""
    designs = defaultdict(list)
    for option in in_order(found):
        designs[re.sub(_SHUT, "", option.name)].append(option)
    order = {"no": 2, "undecided": 1}

    def severity(option: Option) -> tuple[int, float]:
        return order.get(option.verdict or "", 0), option.judged.total_time["95"]

    return [max(options, key=severity) for options in designs.values()]


def chosen(found: Comparison) -> Option:
    """The option that only just meets the limit, or else the quickest."""
    if meeting := [option for option in _deciding(found) if option.meets]:
        return max(meeting, key=lambda option: option.judged.total_time["95"])
    return min(_deciding(found), key=lambda option: (bool(option.objections), option.judged.total_time["95"]))


def _worst_case(found: Comparison) -> list[str]:
    """Empty unless the options differ in what is shut."""
    deciding, worst = _deciding(found), chosen(found)
    if len(deciding) == len(in_order(found)):
        return []
    which = "The worst case" if len(deciding) == 1 else "The worst case of the best design"
    time, limit = worst.judged.total_time["95"], ""
    if found.within:
        does = {"yes": "meets", "no": "does not meet"}.get(worst.verdict or "", "is not shown to meet")
        limit = f" It {does} {found.within:g} s."
    out = f"all are out after {seconds(time)}" if math.isfinite(time) else "it does not empty"
    return [f"{which} is {worst.name}: {out} in 95% of cases{for_whom(found)}.{limit}"]


def _quickest(found: Comparison) -> list[str]:
    if (best := chosen(found)).objections:
        return ["No option has a time that can be trusted, for the reasons warned of."]
    quicker = [
        option.name
        for option in found.options
        if option.judged.total_time["95"] < best.judged.total_time["95"]
    ]
    which = "option that can be trusted" if quicker else "option"
    time = seconds(best.judged.total_time["95"])
    line = f"The quickest {which} is {best.name}: all are out after {time} in 95% of cases{for_whom(found)}."
    if quicker:
        line += f" The shorter time of {'; '.join(quicker)} does not count, for the reasons warned of."
    return [line, *lead_over_hand_rule(best)]


def _only_by_the_fit(options: list[Option], within: float) -> str:
    """The sentence that follows a verdict which the hand rule would not give. Empty if there is none."""
    beating = [option for option in options if BEATS_HAND_RULE in (notice.kind for notice in option.notices)]
    if not beating:
        return ""
    misses = [
        f"{option.name} by {seconds(option.by_sfpe.time - within)}" for option in beating if option.by_sfpe
    ]
    return f" That rests on {beating[0].drills}: SFPE's hand rule fails {', and '.join(misses)}."


def _undecided(names: list[str]) -> list[str]:
    return [f"It is undecided for {'; '.join(names)}, for the reasons warned of."] if names else []


def comparison_headline(found: Comparison) -> list[str]:
    worst, refuges = _worst_case(found), about_refuges(chosen(found))
    if found.within is None:
        return ([*worst, *lead_over_hand_rule(chosen(found))] if worst else _quickest(found)) + refuges
    return worst + _against_the_limit(found, found.within) + refuges


def _against_the_limit(found: Comparison, within: float) -> list[str]:
    options = in_order(found)
    verdict, *more = _which_meet(found, options)
    undecided = [option.name for option in options if option.verdict == "undecided"]
    if len(undecided) == len(options):
        return [f"It is undecided whether these options meet {within:g} s, for the reasons warned of."]
    return [verdict + _only_by_the_fit(options, within), *more, *_undecided(undecided)]


def _which_meet(found: Comparison, options: list[Option]) -> list[str]:
    limit = f"{found.within:g} s in 95% of cases{for_whom(found)}"
    meeting = [option.name for option in options if option.meets]
    if not meeting:
        return [f"None of these options is shown to meet {limit}."]
    if len(meeting) == len(options):
        return [f"All of these options meet {limit}."]
    if found.number is None:
        return [f"These options meet {limit}: {'; '.join(meeting)}. The others are not shown to."]
    values = [*map(_value_of, options)]
    ends = (("least", found.least, min(values)), ("most", found.most, max(values)))
    unit = " m" if found.number.endswith("width") else ""
    lines = [
        f"The {end} {found.number} that meets {limit}: {value:g}{unit}."
        for end, value, last in ends
        if value != last
    ]
    return lines or [f"These options meet {limit}: {'; '.join(meeting)}. Those between are not shown to."]


def _other_band(found: Comparison) -> list[str]:
    """The 95th percentiles for the crowd that the verdicts are not for."""
    unjudged = "other" if found.crowd == "same" else "same"
    times = [
        f"{option.name}: {seconds((option if unjudged == 'same' else option.other_crowd).total_time['95'])}"
        for option in in_order(found)
        if option.other_crowd
    ]
    if not times:
        return []
    return [
        f"These are for {WHO[found.crowd]}. For {WHO[unjudged]} (--crowd {unjudged}), "
        f"95% of cases are within {'; '.join(times)}."
    ]


def comparison_details(found: Comparison) -> list[str]:
    return [
        "Times are from the alarm until all are out. All options have the same seeds, "
        f"so their difference from {found.options[0].name} has a narrow 90% interval of its own.",
        *_other_band(found),
    ]


def comparison_table(found: Comparison) -> list[list[str]]:
    rows = [["Option", "Median", "95% (its interval)", "Difference", "Limited by (by hand)", "Runs", "Meets"]]
    for option in in_order(found):
        interval = f" ({span(*option.judged.interval_95)})" if option.judged.interval_95 else ""
        gap, elements = option.difference, option.typical_run.elements if option.typical_run else []
        difference = f"{gap.mean:+.1f} ± {gap.interval[1] - gap.mean:.1f} s" if gap else "–"
        limit = next((f"{element.name} ({by_hand(element)})" for element in elements if element.limits), "–")
        times = [seconds(option.judged.total_time["50"]), seconds(option.judged.total_time["95"]) + interval]
        rows.append([option.name, *times, difference, limit, str(option.replicates), option.verdict or "–"])
    return [row[:-1] for row in rows] if found.within is None else rows


def run_labels(found: Doors) -> list[str]:
    models = [run.model for run in found.runs]
    return [run.model if models.count(run.model) == 1 else f"{run.model} ({run.run})" for run in found.runs]


def doors_table(found: Doors) -> list[list[str]]:
    rows = [["Width", *run_labels(found), "By hand", "SFPE", "IMO", "Last: waits, walks, queues"]]
    for index, width in enumerate(found.widths):
        totals = (found.times_of(run)[index] for run in found.runs)
        bands = [
            f"{seconds(total['50'])} ({seconds(total['5'])} to {seconds(total['95'])})" for total in totals
        ]
        rules = (found.runs[0].hand_rule[index], found.sfpe[index], found.imo[index])
        spent = found.runs[0].time_spent[index]
        last = ", ".join(f"{part:.0f}" for part in astuple(spent.last)) + " s" if spent else "–"
        rows.append([f"{width:g} m", *bands, *map(seconds, rules), last])
    return rows


def doors_headline(found: Doors) -> list[str]:
    if found.within is None:
        return []
    limit = f"{found.within:g} s in 95% of cases{for_whom(found)}"
    verdict = f"None of these doors is shown to meet {limit}."
    if found.narrowest is not None:
        narrowest = found.options[found.widths.index(found.narrowest) :][:1]
        verdict = f"The narrowest of these doors that meets {limit}: {found.narrowest:g} m."
        verdict += _only_by_the_fit(narrowest, found.within)
    passed_over, undecided = [], []
    for index, width in enumerate(width for width in found.widths if width < (found.narrowest or math.inf)):
        if all(run.verdicts and run.verdicts[index] != "no" for run in found.runs):
            undecided.append(f"{width:g} m")
        elif all(found.times_of(run)[index]["95"] <= found.within for run in found.runs):
            passed_over.append(f"{width:g}")
    void = f"The model's times for {', '.join(passed_over)} m do not count, for the reasons warned of."
    refuges = about_refuges(found.options[0]) if found.options else []
    return [verdict, *([void] if passed_over else []), *_undecided(undecided), *refuges]


def doors_details(found: Doors) -> list[str]:
    first, lines = found.runs[0], []
    for label, run in zip(run_labels(found), found.runs, strict=True):
        if (width := run.door_limits_below) is not None:
            spent = run.time_spent[found.widths.index(width)]
            why = f" There the last person out spends {time_spent_text(spent.last)}." if spent else ""
            lines.append(f"From {width:g} m on, the door is not what limits the time ({label}).{why}")
    changes = f" with {assignments(found.changes)}" if found.changes else ""
    what = f"{first.target}{changes}: {until(first.people, first.from_first_exit)}"
    return [
        *lines,
        f"{what}, as the median and the 90% band{for_whom(found)}.",
        *_other_band(found),
    ]
