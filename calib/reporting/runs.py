"""The sections of a report that look at one run: its queues, doors and densities, and its replay."""

import numpy as np

from sim_core.parameters import Values

from ..measures.crowding import RSET_CELL
from ..measures.inside import SPELL
from ..problem import CUSTOM, Problem
from ..results.predictions import DENSITY_CAVEAT, Element, Prediction, TypicalRun
from ..scoring.recording import Recording, record
from . import maps, replay
from .drafts import drafted
from .html import Section, svg
from .plans import Plan
from .wording.phrases import number, seconds
from .wording.predictions import what_limits

_FOR_RSET_MAP = 20_000  # frames; so that nobody skips a cell between two
_MOST_DOORS = 40
_FRUIN = (
    "In the same run: Fruin's level at each place's highest density, by his scale for stairs on the "
    "flights, and for walkways elsewhere. At A people walk freely. At F, from 2.2 /m² and on stairs from "
    "2.7, they shuffle."
)


def _queues_table(elements: list[Element]) -> list[list[str]]:
    rows = [
        [
            each.name,
            number(each.longest_queue),
            number(each.queue_stands),
            number(each.sfpe, missing="unrated"),
        ]
        for each in elements
    ]
    return (
        [["Where", "Longest queue (people)", "A queue stands for (s)", "Flow time by hand (s)"], *rows]
        if rows
        else []
    )


def _doors_section(run: TypicalRun) -> list[Section]:
    header = ["Door, exit or stair", "Width (m)", "People", "Simulated flow (1/s)", "SFPE's flow (1/s)"]
    rows = [
        [each.name, f"{each.width:.2f}", str(each.people), number(each.flow, 2), number(each.sfpe_flow, 2)]
        + [number(each.sfpe), number(each.longest_queue)]
        for each in run.doors
    ]
    text = (
        "In the same run. The simulated flow is from the 10% person to the 90% person, so it is below SFPE's "
        "wherever no queue feeds the door. The time by hand is the people over SFPE's flow."
    )
    table = [[*header, "Time by hand (s)", "Longest queue (people)"], *rows]
    return (
        [Section("Flows beside the hand calculation", text, table=table, most_rows=_MOST_DOORS)]
        if rows
        else []
    )


def _densities_section(run: Recording, typical: TypicalRun | None, drawings: list[str]) -> Section:
    rows = [
        [peak.storey or "the plan", f"{peak.density:.1f}", f"{peak.x:.1f}", f"{peak.y:.1f}"]
        for peak in reversed(typical.densities if typical else run.densest_places())
        if peak.density
    ]
    text = (
        f"In the same run: the people within 1 m, for each m² of floor there, as a mean over {SPELL:g} s. "
        f"Where they were compared, {DENSITY_CAVEAT}."
    )
    table = [["Where", "Highest density (1/m²)", "x (m)", "y (m)"], *rows]
    return Section("Highest densities", text, drawings=drawings, table=table)


def _rset_section(run: Recording, plan: Plan, before_alarm: float) -> Section:
    rows = [["Storey", "x (m)", "y (m)", "Last time (s)"]]
    for storey, name in enumerate(run.scenario.storeys or ("",)):
        (x, y), times = maps.rset_grid(run, storey, before_alarm)
        rows += [
            [name, f"{x[i] + RSET_CELL / 2:.2f}", f"{y[j] + RSET_CELL / 2:.2f}", f"{times[i, j]:.1f}"]
            for i, j in np.argwhere(np.isfinite(times))
        ]
    text = (
        f"In the same run: the last time at which anybody is in each cell of {RSET_CELL:g} m, after "
        f"Schröder, Arnold and Seyfried (2020), from positions that are {run.interval:.2g} s apart. It has "
        "no safety factor, and half of all runs take longer. The verdict rests on the tables above."
    )
    drawing = svg(maps.rset_figure(run, plan, before_alarm))
    return Section("RSET map", text, drawings=[drawing], table=rows, most_rows=0)


def run_sections(
    problem: Problem,
    index: int,
    values: Values,
    duration: float,
    shown: Prediction | None = None,
    before_alarm: float | None = None,
) -> list[Section]:
    """The sections on one run: the typical one of the prediction that is `shown`, or else any.

    It takes about `duration`. An assessment gives the seconds `before_alarm`, and gets more maps.
    """
    typical, name = shown.typical_run if shown else None, getattr(shown, "name", None)

    def draw() -> list[Section]:
        plan, frames = (
            Plan.of(problem, index, values),
            {} if before_alarm is None else {"most_frames": _FOR_RSET_MAP},
        )
        if not (
            run := record(
                plan.scenario,
                problem.physics(index, values),
                duration,
                typical.seed if typical else 0,
                **frames,
            )
        ):
            return []
        which = "one run with these parameters"
        if typical:
            which = f"the median run{f' of “{name}”' if name else ''}, which takes {seconds(duration)}"
        queues = Section(
            "Queues",
            " ".join([f"In {which}.", *(what_limits(shown) if shown else [])]),
            drawings=[svg(maps.queue_map(run, plan))],
            table=_queues_table(typical.elements if typical else []),
        )
        if before_alarm is None:
            crowding = [_densities_section(run, typical, [svg(maps.density_map(run, plan))])]
        else:
            crowding = [
                _densities_section(run, typical, [svg(maps.density_courses(run))]),
                Section("Level of service", _FRUIN, drawings=[svg(maps.fruin_map(run, plan))]),
                _rset_section(run, plan, before_alarm),
            ]
        crowd = Section("The crowd", "The same run.", replay=replay.replay(run, plan))
        return [queues, *(_doors_section(typical) if typical else ()), *crowding, crowd]

    inputs = [problem.document(), index, values, typical, name, before_alarm]
    return [] if problem.model == CUSTOM else drafted(inputs, draw)
