"""The inside of the crowd in a report: real beside simulated."""

from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure

from sim_core import Scenario
from sim_core.result import Array

from ..observations.checks import Detail, MeasureCheck
from ..problem import Problem
from ..results.fits import Fit
from .figures import literal, panels
from .html import Section, png
from .scenes import draw_floor, draw_region
from .wording.fits import measures_table

_MOST_PANELS = 12
_TEXT = (
    "One code measures the tracks and the runs. A measure fits if its error is within what chance and the "
    "observation's uncertainty explain."
)


def _edges(middles: Array) -> Array:
    half = (middles[1] - middles[0]) / 2 if len(middles) > 1 else 0.25
    return np.append(middles - half, middles[-1] + half)


def _maps(squares: Detail, measures: dict[str, MeasureCheck], scenario: Scenario | None) -> Figure:
    """The real and the simulated density, on one colour scale."""
    x, y = (_edges(squares.at[axis]) for axis in "xy")
    height = np.clip(4.4 * np.ptp(y) / np.ptp(x), 2, 6.5)
    figure, axes = panels(2, size=(np.clip(height * np.ptp(x) / np.ptp(y) + 1.1, 3, 5.5), height + 0.9))
    top = np.nanmax([squares.observed, squares.simulated])
    regions = {
        check.shape: name.partition(":")[2].partition("@")[0]
        for name, check in measures.items()
        if check.shape
    }
    for axis, title, values in zip(
        axes, ("real", "simulated"), (squares.observed, squares.simulated), strict=True
    ):
        mesh = axis.pcolormesh(x, y, values.T, cmap="Purples", vmin=0, vmax=top, zorder=0)
        if scenario:
            draw_floor(axis, scenario)
        for shape, name in regions.items():
            draw_region(axis, name, shapely.from_wkt(shape))
        axis.set(
            xlim=x[[0, -1]], ylim=y[[0, -1]], aspect="equal", title=title, xlabel="x (m)", ylabel="y (m)"
        )
    figure.colorbar(mesh, ax=axes, label="mean density (1/m²)", shrink=0.9)
    return figure


def _draw_course(axis: Any, name: str, check: MeasureCheck) -> None:
    course = check.details["course"]
    axis.fill_between(
        times := course.at["time"], course.low, course.high, alpha=0.25, label="90% of single runs"
    )
    axis.plot(times, course.simulated, label="simulated mean")
    axis.plot(times, course.observed, "k.-", label="real")
    axis.set(
        xlabel="time from the first exit (s)",
        ylabel=f"{name.partition(':')[0]} ({check.unit})",
        ylim=(0, None),
    )


def _draw_distribution(axis: Any, name: str, check: MeasureCheck) -> None:
    times = check.details["distribution"]
    axis.fill_betweenx(
        shares := times.at["percent"], times.low, times.high, alpha=0.25, label="90% of single runs"
    )
    axis.plot(times.simulated, shares, label="simulated mean")
    axis.plot(times.observed, shares, "k.-", label="real")
    axis.set(xlabel="time from the line to the exit (s)", ylabel="people who took less (%)", xlim=(0, None))


def _is_observed(check: MeasureCheck, detail: str) -> bool:
    return detail in check.details and bool(np.isfinite(check.details[detail].observed).any())


def _courses(measures: dict[str, MeasureCheck]) -> Figure | None:
    """Densities and speeds over time, and the distributions of travel times."""
    drawn = [
        (draw, name, check)
        for name, check in measures.items()
        for detail, draw in (("course", _draw_course), ("distribution", _draw_distribution))
        if _is_observed(check, detail)
    ][:_MOST_PANELS]
    if not drawn:
        return None
    figure, axes = panels(len(drawn), size=(3.7, 3.3))
    for axis, (draw, name, check) in zip(axes, drawn, strict=True):
        draw(axis, name, check)
        axis.set_title(literal(name[:40]))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, fontsize="small")
    return figure


def inside_sections(problem: Problem, fit: Fit, best: dict[str, float], which: str = "") -> list[Section]:
    """The table of measures, and for each target with tracks its maps and its courses."""
    if not (table := measures_table(fit)):
        return []
    sections = [Section(f"Inside the crowd{which}", _TEXT, table=table)]
    for index, target in enumerate(problem.targets):
        measures = {name: check for name, check in fit.measures.items() if check.target_index == index}
        of_target = f" ({target.name})" if which or len(problem.targets) > 1 else ""
        for check in (check for check in measures.values() if _is_observed(check, "map")):
            has_floor = problem.model != "custom" or "walkable_area" in target.geometry
            image = png(
                _maps(check.details["map"], measures, problem.scenario(index, best) if has_floor else None)
            )
            text = (
                "The mean from when 10% have left until 90% have. The real map is empty wherever no camera "
                "looked. Travel is timed from any dashed line."
            )
            sections.append(Section(f"Map of density{of_target}", text, image=image))
        if figure := _courses(measures):
            sections.append(Section(f"Over time, and from person to person{of_target}", image=png(figure)))
    return sections
