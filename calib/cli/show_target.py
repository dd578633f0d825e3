"""A target as it was understood."""

from dataclasses import replace
from textwrap import shorten
from typing import Any

from sim_core import Scenario
from sim_core.models import names_a_law
from sim_core.parameters import Values

from ..errors import InputError, error_source, log
from ..execution.files import plain
from ..inputs.build_problem import as_design, build_problem
from ..inputs.curve import Account
from ..inputs.doubts import doubts_about_design
from ..inputs.drawings.reading import NoFloor
from ..inputs.runnable import check_runnable
from ..inputs.target_file import read_target
from ..inputs.unused import unused_in
from ..notices import note, ranked, warning
from ..observations.checks import with_its_unit
from ..observations.diagram import Diagram
from ..problem import CUSTOM, Problem, Target
from ..problem.inside import rooms_in
from .exit_codes import Reply

_ROWS = {
    "sampled": "so many were out by each time, and no more (else set row_times=exact)",
    "exact": "each time is the moment when that person left (else set row_times=sampled)",
}


def _elided(lines: list[str], most: int) -> list[str]:
    return lines if len(lines) <= most + 5 else [*lines[: most // 2], "       ...", *lines[-(most // 2) :]]


def _curve_lines(target: Target, row_times: str) -> list[str]:
    lines = [f"Rows:   {_ROWS[row_times]}"]
    for label, curves in (("Exit:  ", target.exits), ("Inside:", target.lines)):
        for name, curve in curves.items():
            kind = f", with {curve.row_times} rows" if curve.row_times else ""
            lines.append(f"{label} {name}: {curve.counts[-1]} people{kind}")
    rows = [f"{time:>10.6g} {count:>11}" for count, time in zip(*target.points, strict=True)]
    return [*lines, "  time (s)  people out", *_elided(rows, 24)]


def _measure_lines(target: Target) -> list[str]:
    lines = [f"Inside: the area {name} is {shape}" for name, shape in target.survey.areas.items()]
    for name, observation in [*target.observed.items()][1:]:
        bounds = observation.bounds()[0]
        lines.append(
            f"Inside: {name} = {with_its_unit(bounds.observed[0], bounds.unit)}"
            + ", fitted" * (name in target.fit)
        )
    return lines


def _account_lines(target: Target) -> list[str]:
    entries = sorted(target.account, key=lambda entry: not entry.used)
    return _elided([f"{'Used:   ' if e.used else 'Unused: '}{e.part}: {e.reason}" for e in entries], 60)


def _scene_lines(problem: Problem, scenario: Scenario) -> list[str]:
    diameters = " and ".join(f"{mean:.3g}" for mean, _ in scenario.diameters)
    exits = [f"{name}: {shape}" for name, shape in zip(scenario.exit_names, scenario.exits, strict=True)]
    groups = [f"{group.name} ({group.people})" for group in scenario.groups]
    rooms = [room.label for room in rooms_in(problem.targets[0].geometry)]
    storeys = f"Storeys: {shorten(', '.join(scenario.storeys), 200)}"
    return [
        storeys if scenario.storeys else f"Area:   {shorten(scenario.area, 100)}",
        *(
            [f"Counts: may be taken at {shorten(', '.join(scenario.counters), 200)}"]
            if scenario.counters
            else []
        ),
        f"Exits:  {shorten(', '.join(exits), 200)}",
        f"Crowd:  {scenario.people} people, start {scenario.start}, diameter {diameters} m",
        *([f"Groups: {shorten(', '.join(groups), 200)}"] if groups else []),
        *([f"Rooms:  {shorten(', '.join(rooms), 200)}"] if rooms else []),
        *([f"Refuges: {shorten(', '.join(scenario.refuge_names), 200)}"] if scenario.refuge_names else []),
        *_parameter_lines(problem),
    ]


def _parameter_lines(problem: Problem) -> list[str]:
    return [
        f"Fixed:  {', '.join(f'{name} = {value}' for name, value in problem.physics(0, {}).items())}",
        f"Varied: {', '.join(f'{name} = {span}' for name, span in problem.space.items()) or 'nothing'}",
    ]


def _corridor_lines(problem: Problem) -> list[str]:
    if not (width := problem.targets[0].sizes_with(problem.fixed).get("corridor_width")):
        return ["No corridor: to calibrate, add --set corridor_width=..."]
    check_runnable(problem)
    return [f"Corridor: {width:g} m wide, and endless", *_parameter_lines(problem)]


def _diagram_lines(diagram: Diagram) -> list[str]:
    rows = zip(diagram.densities, diagram.values, strict=True)
    return [
        f"density (1/m²)  {diagram.quantity} ({diagram.unit})",
        *(f"{x:>14.3g}  {y:.3g}" for x, y in rows),
    ]


def _save(figure: Any, path: str) -> None:
    from ..reporting.html import save

    with error_source(f"--plot {path}"):
        try:
            save(figure, path)
        except ValueError as error:
            raise InputError(str(error)) from None


def show_target(source: str, settings: Values, plot: str | None) -> Reply:
    """A plan that is refused is drawn all the same. A bare drawing without a floor is no error."""
    account = Account()
    try:
        return _shown(
            read_target(source, settings, needs_observation=False, account=account), settings, plot, account
        )
    except InputError as refusal:
        if not account.sketches:
            raise
        from .show_drawing import picture_of, shown_drawing

        at_fault = [sketch for sketch in account.sketches if sketch.storey and sketch.storey in str(refusal)]
        sketch = max(at_fault, key=lambda sketch: len(sketch.storey), default=account.sketches[-1])
        if plot and (figure := picture_of(sketch)):
            _save(figure, plot)
            refusal.add_note(f"{plot} shows the plan, as far as it was read.")
        if isinstance(refusal, NoFloor) and source.lower().endswith(".dxf"):
            with error_source(source):
                return shown_drawing(sketch)
        raise


def _shown(target: Target, settings: Values, plot: str | None, account: Account) -> Reply:
    """A bare curve is shown as such. With a geometry, the target gets every check of a search."""
    lines = [f"{target.name}: a place without an observation, for calib predict, compare and assess"]
    if target.counts:
        counts, times = target.points
        lines = [f"{target.name}: {counts[-1]} people out after {times[-1]:g} s, {len(counts)} points to fit"]
    if target.diagram:
        lines = [f"{target.name}: a fundamental diagram of {len(target.diagram.values)} points"]
    lines += [*filter(None, [target.source]), *_account_lines(target)]

    fixed, ranges, scenario = target.parameters, target.ranges or {}, None
    surveyed = replace(target, measures={})
    notices = [warning("input", text) for text in target.notes]
    if target.stated_model == CUSTOM and not names_a_law(settings.get("model")):
        lines += [f"Note: {text}" for text in target.notes]
    else:
        if target.geometry and not (
            target.counts or target.diagram or "people" in target.crowd | dict(settings)
        ):
            settings = {**settings, "people": 1}  # so that a bare plan can be checked and drawn
        if not (target.counts or target.diagram):
            target = as_design(target, settings)
        problem = build_problem(target, set=settings)  # it logs the notes
        fixed, ranges, surveyed = problem.physics(0, {}), problem.space.document(), problem.targets[0]
        if target.diagram:
            lines += [*_corridor_lines(problem), *_diagram_lines(target.diagram)]
        elif target.geometry or "door_width" in settings:
            notices += [warning("unused_input", text) for text in unused_in(target, problem.model)]
            notices += check_runnable(problem)
            for doubt in () if target.counts else doubts_about_design(problem, {*fixed}):
                log.warning(doubt.text)
                notices.append(doubt)
            scenario = problem.scenario(0, problem.space.middle)
            lines += _scene_lines(problem, scenario)
        else:
            lines.append("No geometry: to calibrate, add --set door_width=... --set people=...")
    row_times = None
    if target.counts:
        row_times = "sampled" if target.is_sampled else "exact"
        lines += [*_measure_lines(surveyed), *_curve_lines(target, row_times)]
        notices += [note("not_measured", text) for text in surveyed.survey.notes]
    if plot:
        from ..reporting.plans import Plan
        from ..reporting.scenes import target_figure

        left_out = {sketch.storey: sketch.marks.get("left out", []) for sketch in account.sketches}
        rooms = rooms_in(target.geometry)
        plan = Plan(scenario, surveyed.site.drawn, rooms, left_out=left_out) if scenario else None
        _save(target_figure(target, plan), plot)
    result: dict[str, Any] = {"name": target.name, "times": target.times, "counts": target.counts}
    result |= {
        "exits": target.exits,
        "lines": target.lines,
        "row_times": row_times,
        "people": scenario and scenario.people,
    }
    result |= {"kind": target.kind, "diagram": target.diagram, "account": target.account}
    result["measures"] = {name: {"observed": table["value"]} for name, table in surveyed.measures.items()}
    result |= {"notices": ranked(notices), "notes": [notice.text for notice in notices]}
    return plain(result | {"fixed": fixed, "ranges": ranges}), lines
