"""The sections of a report that give an answer, its plan and its inputs."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from sim_core import Scenario
from sim_core.parameters import Values
from sim_core.stalls import Stall, Stranded

from ..notices import Notice
from ..problem import CUSTOM, Problem, Target
from ..results.assessments import Assessment, Criteria
from ..results.predictions import Comparison, Doors, Prediction
from . import assessments, figures, scenes
from .answers import Answer
from .drafts import drafted, picture
from .html import Section, png, svg
from .inputs import inputs_table
from .plans import Plan
from .wording.comparisons import (
    comparison_details,
    comparison_table,
    doors_details,
    doors_table,
)
from .wording.phrases import number, where_time_goes, with_unit
from .wording.predictions import (
    both_bands,
    by_hand_rules,
    to_add_against_a_limit,
    until,
)


def stall_section(problem: Problem, index: int, point: Values, stall: Stall) -> Section:
    inputs = [problem.document(), index, point, stall]
    image = picture(inputs, lambda: scenes.stall_figure(problem.scenario(index, point), stall))
    return Section(
        "Where runs stall", f"One run of {problem.targets[index].name}: {stall.cause}.", image=image
    )


def _prediction_sections(title: str, found: Prediction, fitted: Problem | None) -> list[Section]:
    bands = {"The people who were observed" if found.other_crowd else "All runs": found.total_time}
    bands |= {"Other people": found.other_crowd.total_time} if found.other_crowd else {}
    bands |= (
        {"The model alone": found.within_model.total_time} if found.model_error and found.within_model else {}
    )
    shown = [percentile for percentile in found.total_time if percentile not in found.extrapolated]
    table = [
        ["For", *(f"{p}% (s)" for p in shown)],
        *([whom, *(number(band[p], 1) for p in shown)] for whom, band in bands.items()),
    ]
    text = (
        f"Percentiles of the {until(found.people, found.from_first_exit, found.sheltered)}. "
        f"{both_bands(found)[0]}."
    )
    paragraphs = [*to_add_against_a_limit(found), *(f"{line}." for line in by_hand_rules(found))]
    paragraphs += [where_time_goes(found.time_spent)] if found.time_spent else []
    sections = [
        Section(title, text, paragraphs=paragraphs, table=table, image=png(figures.prediction(found, fitted)))
    ]
    if found.measures:
        rows = [
            [with_unit(name, found.measure_units[name]), *(f"{band[p]:.3g}" for p in ("5", "50", "95"))]
            for name, band in found.measures.items()
        ]
        sections.append(Section("Measures inside", table=[["Measure", "5%", "Median", "95%"], *rows]))
    if found.rooms:
        rows = [
            [room.label, number(room.time["50"]), number(room.time["95"])] for room in reversed(found.rooms)
        ]
        text = "When the last person has left each room, from the alarm."
        sections.append(
            Section("Rooms", text, table=[["Room", "Median (s)", "95% (s)"], *rows], most_rows=60)
        )
    return sections


def answer_sections(answer: Answer, fitted: Problem | None, notices: list[Notice]) -> list[Section]:
    """The first of them has the `notices`."""
    found = answer.found
    if isinstance(found, Assessment):
        sections = assessments.sections(found)
    elif isinstance(found, Doors):
        text, image = " ".join(doors_details(found)), png(figures.doors(found))
        sections = [Section(answer.title, text, image=image, table=doors_table(found))]
    elif isinstance(found, Comparison):
        text = " ".join(["Times are from the alarm until all are out.", *comparison_details(found)[1:]])
        sections = [
            Section(
                answer.title, text, drawings=[svg(figures.comparison(found))], table=comparison_table(found)
            )
        ]
    else:
        sections = _prediction_sections(answer.title, found, fitted)
    sections[0].notices = notices
    if answer.shown and answer.shown.stall:
        sections.append(stall_section(place := answer.problem, 0, place.space.middle, answer.shown.stall))
    return sections


def _distinct_storeys(target: Target, scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Each storey that is drawn, from the top down, and its title. One copy stands for the rest."""
    if not scenario.storeys:
        yield "", f"{scenario.people} people"
    people = Counter[str]()
    for part, count in (home for group, _ in scenario.members for home in scenario.homes(group)):
        people[scenario.parts[part].storey] += count
    ends = np.cumsum([storey["copies"] for storey in target.geometry.get("storeys", ())]).tolist()
    for first, last in reversed([*pairwise([0, *ends])]):
        lowest, *higher = scenario.storeys[first:last]
        yield (
            lowest,
            f"{lowest}: {people[lowest]} people" + (f"; likewise up to {higher[-1]}" if higher else ""),
        )


def plan_sections(
    problem: Problem, index: int, values: Values, which: str = "", stranded: Sequence[Stranded] = ()
) -> list[Section]:
    if problem.model == CUSTOM or not (target := problem.targets[index]).is_evacuation:
        return []

    def draw() -> list[str]:
        plan = Plan.of(problem, index, values)
        return [
            svg(scenes.storey_figure(plan, *storey, stranded))
            for storey in _distinct_storeys(target, plan.scenario)
        ]

    text = (
        "With one starting crowd. Exits are green, inner doors blue, stairs hatched, and what is lost is red."
    )
    text += " Those who have no way out are ringed." * bool(stranded)
    return [
        Section(
            f"The plan{which}", text, drawings=drafted([problem.document(), index, values, stranded], draw)
        )
    ]


def inputs_section(problem: Problem, index: int, fitted: Values, criteria: Criteria | None = None) -> Section:
    text = (
        "Each is stated by you, fitted to the observation, or a default of the model. For a prediction, "
        "a fitted value is the median of those that its runs drew."
    )
    return Section(
        "Appendix: Inputs", text, table=inputs_table(problem, index, fitted, criteria), is_text=True
    )


def use_sections(found: Prediction) -> list[Section]:
    """Who leaves by which exit, and who ends in which refuge."""
    ends = {f"exit {name}": use for name, use in found.exits.items()}
    ends |= {f"refuge {name}": use for name, use in found.refuges.items()}
    rows = []
    for name, use in ends.items():
        groups = [f"{group} ({people:.0f})" for group, people in use.items() if people >= 0.5]
        rows.append(
            [name, ", ".join(groups) if len(use) > 1 and len(groups) <= 6 else "–", number(sum(use.values()))]
        )
    table = [["Where", "Groups", "People"], *rows]
    return (
        [Section("Use of the exits", "The mean over all runs.", table=table, names=2)]
        if len(rows) > 1
        else []
    )


def clearance_sections(clear_times: dict[str, dict[str, float]]) -> list[Section]:
    """The table of clearance times, which are given as storey -> percentile -> s."""
    columns = {"50": "Median (s)", "95": "95% (s)"}
    columns = {p: title for p, title in columns.items() if all(p in times for times in clear_times.values())}
    rows = [[storey, *(number(times[p]) for p in columns)] for storey, times in reversed(clear_times.items())]
    text = (
        "When the last person has left each storey, for a staircase or an exit. From the alarm, by the "
        "model alone."
    )
    return [Section("Clearance times", text, table=[["Storey", *columns.values()], *rows])] if rows else []
