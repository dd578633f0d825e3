"""A target as it was understood."""

from textwrap import shorten
from typing import Any

from sim_core.parameters import Values

from ..errors import InputError, blaming
from ..inputs.posing import check_runnable, pose
from ..inputs.target_file import load_target

_ROWS = {
    "sampled": "Rows:   so many were out by each time, and no more (else set row_times=exact)",
    "exact": "Rows:   each time is the moment when that person left (else set row_times=sampled)",
}


def show_target(source: str, settings: Values, plot: str | None) -> tuple[dict[str, Any], list[str]]:
    """A bare curve is shown as such. With a geometry, the target gets every check of a search."""
    target, scenario = load_target(source, set=settings), None
    is_custom = target.parameters.get("model") == "custom"
    fixed, ranges = target.parameters, target.ranges or {}
    times, counts = target.times, target.counts
    lines = [
        f"{target.name}: {counts[-1]} people out after {target.points[1][-1]:g} s, "
        f"{len(target.points[0])} points to fit",
        *filter(None, [target.source]),
        _ROWS[row_times := "sampled" if target.is_sampled else "exact"],
    ]
    if is_custom:
        lines += [f"Note: {note}" for note in target.notes]
    else:
        problem = pose(target, set=settings)
        fixed, ranges = problem.physics(0, {}), problem.space.document()
        if target.geometry or "door_width" in settings:
            check_runnable(problem)
            middle = {name: span.value(0.5) for name, span in problem.space.items()}
            scenario = target.scenario(problem.values(0, middle))
            lines += [
                f"Area:   {shorten(scenario.area, 100)}",
                f"Exits:  {shorten(', '.join(scenario.exits), 200)}",
                f"Crowd:  {scenario.people} people, start {scenario.start}, diameter "
                + " and ".join(f"{mean:.3g}" for mean, _ in scenario.diameters)
                + " m",
                f"Fixed:  {', '.join(f'{name} = {value}' for name, value in fixed.items())}",
                f"Varied: {', '.join(f'{name} = {span}' for name, span in problem.space.items())}",
            ]
        else:
            lines.append("No geometry: to calibrate, add --set door_width=... --set people=...")
    rows = [f"{time:>10.6g} {count:>11}" for count, time in zip(*target.points, strict=True)]
    lines += [
        "  time (s)  people out",
        *(rows if len(rows) <= 30 else [*rows[:12], "       ...", *rows[-12:]]),
    ]
    if plot:
        from ..reporting.scenes import target_figure

        figure = target_figure(target, scenario)
        with blaming(f"--plot {plot}"):
            try:
                figure.savefig(plot)
            except ValueError as error:
                raise InputError(str(error)) from None
    result = {"name": target.name, "times": times, "counts": counts, "fixed": fixed, "ranges": ranges}
    return result | {
        "people": scenario and scenario.people,
        "notes": target.notes,
        "row_times": row_times,
    }, lines
