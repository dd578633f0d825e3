"""Assessments in words."""

from ...measures.crowding import CONGESTED, SIGNIFICANT
from ...results.assessments import AssessedScenario, Assessment, Margin
from .phrases import number, seconds
from .predictions import about_refuges, for_whom, lead_over_hand_rule

NO_SMOKE = (
    "There is no smoke and no fire in these runs, and no lift: nobody is slowed, turned back or harmed."
)
_MOST_NAMED = 3


def _some(texts: list[str]) -> str:
    more = f"; and {len(texts) - _MOST_NAMED} more" if len(texts) > _MOST_NAMED else ""
    return "; ".join(texts[:_MOST_NAMED]) + more


def _when(scenario: AssessedScenario) -> str:
    return f"with {scenario.name}" if scenario.lost else "with nothing lost"


def no_way_out(scenario: AssessedScenario) -> str:
    people = sum(group.people for group in scenario.stranded)
    who = "1 person has" if people == 1 else f"{people} people have"
    return f"{_when(scenario)}, {who} no way out ({_some([*map(str, scenario.stranded)])})"


def _against_its_limit(margin: Margin) -> str:
    if margin.unit != "s":
        return f"{margin.name} is {margin.required:.1f} /m², against a limit of {margin.limit:g}"
    if margin.required == float("inf"):
        return f"{margin.name} is never clear"
    return (
        f"{margin.name} needs {margin.required:.0f} s of an ASET of {margin.limit:g} s, a margin of "
        f"{margin.margin:.0f} s"
    )


def _verdict(found: Assessment) -> str:
    worst, whom = found.scenarios[0], for_whom(found)
    if worst.stranded:
        return f"The design fails: {no_way_out(worst)}."
    assert worst.rset
    if found.verdict is None:
        if worst.objections:
            return (
                f"The governing scenario is “{worst.name}”, and its time cannot be trusted, for the reasons "
                "warned of."
            )
        return f"The governing scenario is “{worst.name}”: its RSET is {seconds(worst.rset.total)}{whom}."
    deciding = next(margin for margin in worst.margins if margin.verdict == found.verdict)
    opening = {
        "yes": "The design meets its criteria in every scenario",
        "no": "The design does not meet its criteria",
        "undecided": "It is undecided whether the design meets its criteria",
    }[found.verdict]
    factor = " with the safety factor," * (found.criteria.safety_factor != 1 and deciding.unit == "s")
    return (
        f"{opening}{whom}. In the governing scenario, “{worst.name}”,{factor} {_against_its_limit(deciding)}."
    )


def _parts(found: Assessment) -> str:
    scenario, factor = found.simulated[0], found.criteria.safety_factor
    rset = scenario.rset
    assert rset
    if rset.total == float("inf"):
        return f"The place does not empty in 95% of cases {_when(scenario)}."
    travel = "travel by the hand calculation, which is the slower" if rset.by_hand else "travel"
    return (
        f"The RSET {_when(scenario)} is {rset.detection:g} s of detection + {rset.alarm:g} s of alarm + "
        f"{rset.pre_movement:.0f} s of pre-movement + {rset.travel:.0f} s of {travel} = {rset.total:.0f} s, "
        "in 95% of cases."
    ) + f" Against an ASET it counts {factor:g} times." * bool(factor != 1 and scenario.margins)


def tightest_margins(found: Assessment) -> list[tuple[Margin, AssessedScenario]]:
    """Each criterion in the scenario that is worst for it. Those that are not met come first."""
    order = {"no": 0, "undecided": 1, "yes": 2}
    pairs = [(margin, scenario) for scenario in found.scenarios for margin in scenario.margins]
    tightest: dict[str, tuple[Margin, AssessedScenario]] = {}
    for margin, scenario in sorted(pairs, key=lambda pair: (order[pair[0].verdict], pair[0].margin)):
        tightest.setdefault(margin.name, (margin, scenario))
    return [*tightest.values()]


def _least_margin(found: Assessment) -> tuple[Margin, AssessedScenario]:
    return min(tightest_margins(found), key=lambda pair: (pair[0].unit != "s", pair[0].margin))


def assessment_headline(found: Assessment) -> list[str]:
    lines = [_verdict(found)]
    lines += [f"Likewise {no_way_out(scenario)}." for scenario in found.scenarios[1:] if scenario.stranded][
        :_MOST_NAMED
    ]
    lines += [_parts(found), *about_refuges(found.simulated[0]), *lead_over_hand_rule(found.simulated[0])]
    if found.meets and _against_its_limit((least := _least_margin(found))[0]) not in lines[0]:
        lines.append(f"The least margin is {_when(least[1])}: {_against_its_limit(least[0])}.")
    for verdict, words in (("no", "Not met"), ("undecided", "Undecided")):
        missed = [
            f"{_when(scenario)}, {_against_its_limit(margin)}"
            for margin, scenario in tightest_margins(found)
            if margin.verdict == verdict and _against_its_limit(margin) not in lines[0]
        ]
        lines += [f"{words}: {_some(missed)}."] if missed else []
    if not any(scenario.margins for scenario in found.scenarios):
        lines.append("No ASET is given, so no time is judged.")
    if not found.congestion:
        lines.append(f"No place is over {CONGESTED:g} people/m² for more than {SIGNIFICANT:.0%} of the time.")
    return lines


def scenarios_table(found: Assessment) -> list[list[str]]:
    """Columns that no scenario has a value for are left out."""
    header = ["Scenario", "Median (s)", "95% (s)", "Flow time by hand (s)", "RSET (s)", "Least margin (s)"]
    rows = [[*header, "Highest density (1/m²)", "Runs", "Meets"]]
    for scenario in found.scenarios:
        times = [number(scenario.judged.total_time[percentile]) for percentile in ("50", "95")]
        margin = min((margin.margin for margin in scenario.margins if margin.unit == "s"), default=None)
        density = max((storey.density["95"] for storey in scenario.crowding), default=None)
        rows.append(
            [scenario.name, *times, number(scenario.by_sfpe.flow_time if scenario.by_sfpe else None)]
            + [number(scenario.rset.total if scenario.rset else None), number(margin), number(density, 1)]
            + [str(scenario.replicates), "no way out" if scenario.stranded else scenario.verdict or "–"]
        )
    columns = [column for column in zip(*rows, strict=True) if {*column[1:]} != {"–"}]
    return [[*row] for row in zip(*columns, strict=True)]
