"""Results in words, shared by the terminal and the report."""

import math
from dataclasses import astuple

from sim_core.parameters import Values

from ..observations.checks import with_its_unit
from ..observations.evaluation import Scored
from ..results.findings import Interval, TimeSpent, WhereTimeGoes
from ..results.fits import BestFit, BestOfFront, Fit, Posterior, PowerLawValley, Sensitivity
from ..results.predictions import BEATS_HAND_RULE, Comparison, Doors, Element, Option, Prediction

_SYMBOLS = {"A": "𝒜", "K": "𝒦", "Kc": "𝒦c"}
_CLEAR_LEAD = 1.1  # a ratio of two times


def seconds(time: float | None) -> str:
    if time is None:
        return "–"
    if math.isfinite(time) and time >= 999:
        return f"{time:,.0f} s"
    return f"{time:.3g} s" if math.isfinite(time) else "never"


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def error_text(fit: Fit | Scored) -> str:
    if math.isnan(fit.error):
        return f"not scored ({fit.status})"
    spread = "" if math.isnan(fit.error_se) else f" ± {fit.error_se:.3f}"
    unit = fit.unit.replace("1/m", "/m") or "of the observed values" * isinstance(fit, Fit)
    return f"{fit.error:.3f}{spread} {unit}".strip()


def _when_clear(times: dict[str, float]) -> str:
    clear = ", ".join(f"{storey} {seconds(time)}" for storey, time in times.items())
    return f"Storeys are clear, in the median: {clear}"


def fit_lines(fit: Fit) -> list[str]:
    lines = []
    if isinstance(fit, BestFit):
        lines += [f"{name} = {value:.4g} {fit.units[name]}".strip() for name, value in fit.best.items()]
    lines.append(f"Error on {fit.replicates} unused seeds: {error_text(fit)} (± one standard error)")
    if len(fit.targets) > 1:
        lines += [f"{target.name} ({target.role}): {error_text(target)}" for target in fit.targets]
    for curve in (curve for target in fit.targets for curve in target.others):
        use = (
            ""
            if curve.people is None
            else f"; {curve.people:.0f} use it, and {curve.counts[-1]:.0f} were counted"
        )
        lines.append(f"{curve.name}: {error_text(curve)}{use}")
    lines += [_when_clear(times) for target in fit.targets if (times := getattr(target, "clear_times", {}))]
    if fit.dimensionless:
        numbers = (f"{_SYMBOLS.get(name, name)} = {value:.3g}" for name, value in fit.dimensionless.items())
        lines.append(f"Dimensionless: {', '.join(numbers)}")
    return lines


def front_table(found: BestOfFront) -> list[list[str]]:
    rows = [[*(with_unit(target.name, target.unit) for target in found.fitted), *found.best]]
    for each in found.front:
        errors = (f"{error:.3f} ± {se:.3f}" for error, se in zip(each.errors, each.error_ses, strict=True))
        rows.append([*errors, *(f"{value:.3g}" for value in each.values.values())])
    return rows


def posterior_lines(found: Posterior) -> list[str]:
    lines = []
    for name, (low, high) in found.intervals.items():
        interval = f"90% between {low:.3g} and {high:.3g} {found.units[name]}".rstrip()
        share = f"{found.share_of_prior[name]:.0%} of the prior's width"
        lines.append(f"{name}: {interval}; {found.verdicts[name]} ({share})")
    if valley := found.valley:
        lines.append(
            f"Across the valley the posterior is {valley.narrowing:.1f} times narrower than the prior."
        )
    if isinstance(valley, PowerLawValley):
        lines.append(f"The valley: {valley.formula}, within a factor of {valley.within_factor:.2f} (90%).")
    if found.time_spent:
        lines.append(_where_time_goes(found.time_spent))
    test = found.emulator
    return [
        *lines,
        f"At the best parameters, {found.p_value:.0%} of runs stray further than the observation.",
        f"The surrogate model's 90% region holds {test.coverage_90:.0%} of {test.held_out_runs} new runs.",
    ]


def _assignments(values: Values) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def what_is_predicted(found: Prediction) -> str:
    return (
        f"{found.target} with {_assignments(found.changes)}" if found.changes else f"{found.target} as it is"
    )


def _percentiles(total_time: dict[str, float], left_out: list[str]) -> str:
    return ", ".join(f"{p}%: {seconds(time)}" for p, time in total_time.items() if p not in left_out)


def _until(people: int, from_first_exit: bool) -> str:
    return f"time from the {'first exit' if from_first_exit else 'alarm'} until all {people} are out"


def _spent(spent: TimeSpent) -> str:
    return f"{spent.waiting:.0f} s waiting, {spent.walking:.0f} s walking and {spent.queueing:.0f} s queueing"


def _where_time_goes(spent: WhereTimeGoes) -> str:
    return f"The last person out spends {_spent(spent.last)}; the mean one {_spent(spent.mean)}."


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


_WHO = {"same": "the people who were observed", "other": "other people"}


def for_whom(found: Prediction | Comparison) -> str:
    """The end of a verdict. Empty for the observed people, of whom one speaks unless told otherwise."""
    return ", for other people than the observed" * (found.crowd == "other")


def both_bands(found: Prediction) -> list[str]:
    """The band that was asked for comes first."""
    if not found.other_crowd:
        return [_percentiles(found.total_time, found.extrapolated)]
    bands = {"same": found.total_time, "other": found.other_crowd.total_time}
    order = sorted(bands, key=lambda crowd: crowd != found.crowd)
    return [f"For {_WHO[crowd]}: {_percentiles(bands[crowd], found.extrapolated)}" for crowd in order]


def prediction_headline(found: Prediction) -> list[str]:
    lines = [
        f"{what_is_predicted(found)}: {_until(found.people, found.from_first_exit)}",
        *both_bands(found),
    ]
    if found.from_first_exit and found.first_exit is not None:
        lines.append(
            f"Against a limit, add the {seconds(found.first_exit)} from the alarm to the first exit."
        )
    return lines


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


def span(low: float, high: float) -> str:
    return f"{seconds(low).removesuffix(' s')} to {seconds(high)}"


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


def _value_of(option: Option) -> float:
    return float(option.name.rpartition("=")[2])


def in_order(found: Comparison) -> list[Option]:
    """The listed options, and those that were tried between them."""
    options = [*found.options, *found.between]
    return sorted(options, key=_value_of) if found.between else options


def chosen(found: Comparison) -> Option:
    """The option that only just meets the limit, or else the quickest."""
    meeting = [option for option in in_order(found) if option.meets]
    if meeting:
        return max(meeting, key=lambda option: option.judged.total_time["95"])
    return min(found.options, key=lambda option: (bool(option.objections), option.judged.total_time["95"]))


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
    if found.within is None:
        return _quickest(found)
    options = in_order(found)
    verdict, *more = _which_meet(found, options)
    undecided = [option.name for option in options if option.verdict == "undecided"]
    if len(undecided) == len(options):
        return [f"It is undecided whether these options meet {found.within:g} s, for the reasons warned of."]
    return [verdict + _only_by_the_fit(options, found.within), *more, *_undecided(undecided)]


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
        f"These are for {_WHO[found.crowd]}. For {_WHO[unjudged]} (--crowd {unjudged}), "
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


def prediction_details(found: Prediction) -> list[str]:
    lines = [*lead_over_hand_rule(found), *how_precise(found), what_the_band_covers(found)]
    lines += what_other_people_are(found)
    if found.model_error and found.within_model:
        lines.append(f"The model alone: {_percentiles(found.within_model.total_time, found.extrapolated)}")
    if found.from_fit:
        lines.append(f"From the fit: {', '.join(found.from_fit)}")
    if found.from_design:
        lines.append(f"From the design: {_assignments(found.from_design)}")
    if found.time_spent:
        lines.append(_where_time_goes(found.time_spent))
    lines += what_limits(found)
    if len(found.exits) > 1:
        lines += _who_left_where(found.exits)
    if found.clear_times:
        lines.append(_when_clear({storey: times["50"] for storey, times in found.clear_times.items()}))
    for name, band in found.measures.items():
        median = with_its_unit(band["50"], found.measure_units[name])
        lines.append(f"{name}: median {median}, and in 90% of cases {band['5']:.3g} to {band['95']:.3g}")
    if found.hand_rule is not None:
        lines.append(f"By hand, in proportion to people over width: {seconds(found.hand_rule)}")
    if found.imo is not None and not found.clear_times:
        lines.append(
            f"By the design rules, for the slowest door alone: "
            f"SFPE {seconds(found.sfpe)}, IMO {seconds(found.imo)}"
        )
    return lines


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
    return [verdict, *([void] if passed_over else []), *_undecided(undecided)]


def doors_details(found: Doors) -> list[str]:
    first, lines = found.runs[0], []
    for label, run in zip(run_labels(found), found.runs, strict=True):
        if (width := run.door_limits_below) is not None:
            spent = run.time_spent[found.widths.index(width)]
            why = f" There the last person out spends {_spent(spent.last)}." if spent else ""
            lines.append(f"From {width:g} m on, the door is not what limits the time ({label}).{why}")
    changes = f" with {_assignments(found.changes)}" if found.changes else ""
    what = f"{first.target}{changes}: {_until(first.people, first.from_first_exit)}"
    return [
        *lines,
        f"{what}, as the median and the 90% band{for_whom(found)}.",
        *_other_band(found),
    ]


def _share(value: float, interval: Interval) -> str:
    if any(map(math.isnan, (value, *interval))):
        return "unknown"
    return f"{value:.2f} ({interval[0]:.2f} to {interval[1]:.2f})"


def sensitivity_lines(found: Sensitivity) -> list[str]:
    lines = []
    for output, indices in (
        ("error", found.error),
        ("evacuation_time", found.evacuation_time),
        *found.measures.items(),
    ):
        if indices is None:
            continue
        for name in indices.first_order:
            first = _share(indices.first_order[name], indices.first_order_ci[name])
            total = _share(indices.total_order[name], indices.total_order_ci[name])
            lines.append(f"{output}, {name}: alone {first}, with interactions {total}")
        lines.append(f"{output}, noise: {_share(indices.noise_share, indices.noise_share_ci)}")
    return [*lines, "These are shares of the variance of single runs, with 95% intervals."]


def aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in rows]
