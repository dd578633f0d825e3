"""Pictures of places and of the people in them."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure, FigureBase
from shapely.plotting import patch_from_polygon

from sim_core import Scenario
from sim_core.navigation.layout import layout_of
from sim_core.people.crowd import Crowd
from sim_core.people.traits import Traits
from sim_core.result import Array
from sim_core.settling import prepare
from sim_core.stalls import Stall, Stranded

from ..problem import Target
from .figures import literal, panels
from .labels import Label
from .plans import Plan, StoreyOutline, bounds_of, columns_for, drawing_of, drawings_of, shown_storeys

_PAGE = 7.2  # inches that a printed page has across
_MARKED = {"exits": "limegreen", "doors to staircases": "blue"}
_MOST_NAMES = 30  # of a storey's rooms, or of its doors; more would hide the plan
_LARGE = 40.0  # m; a plan from this size on gets thin walls


def _add_label(axis: Any, text: str, shape: Any, colour: str, ending: str = "") -> None:
    axis.add_artist(Label(literal(text if len(text) <= 40 else f"{text[:39]}…") + ending, shape, colour))


def _add_lines(axis: Any, lines: Sequence[Array] | Array, **style: Any) -> None:
    """As one path, which keeps a page small."""
    if len(lines):
        axis.plot(*np.concatenate([np.vstack([line, (np.nan, np.nan)]) for line in lines]).T, **style)


def _draw(axis: Any, drawing: StoreyOutline, scenario: Scenario, names_doors: bool = True) -> None:
    for outline in drawing.stairs:
        axis.fill(*outline.T, facecolor="none", edgecolor="grey", hatch="///", linewidth=0.5)
    is_small = np.ptp(bounds_of(scenario), axis=0).max() < _LARGE and not drawing.storey
    _add_lines(axis, drawing.walls, color="k", linewidth=1.5 if is_small else 0.8)
    for name, lines in drawing.lost:
        axis.plot(*lines.mean(axis=(0, 1)), "x", color="red", markersize=9, markeredgewidth=2, zorder=4)
        _add_lines(axis, lines, color="red", linewidth=2)
        _add_label(axis, name, shapely.multilinestrings(lines), "red", ": lost")
    for marks, colour, is_named in (
        (drawing.exits, "green", len(scenario.exits) + len(drawing.lost) > 1),
        (drawing.refuges, "darkviolet", names_doors),
        (drawing.doors, "blue", names_doors and len(drawing.doors) <= _MOST_NAMES),
    ):
        for name, lines in marks:
            _add_lines(axis, lines, color=colour.replace("green", "limegreen"), linewidth=2)
            if is_named:
                _add_label(axis, name, shapely.multilinestrings(lines), colour)
    (left, bottom), (right, top) = bounds_of(scenario)
    axis.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", autoscale_on=False)
    axis.set_title(literal(drawing.storey[:40]), fontsize=10)
    axis.tick_params(labelsize=8)


def draw_floor(axis: Any, scenario: Scenario, storey: str | None = None) -> None:
    _draw(axis, drawing_of(Plan(scenario), storey or ""), scenario)
    axis.set(xlabel="x (m)", ylabel="y (m)")


def draw_region(axis: Any, name: str, shape: Any) -> None:
    """An area in which things are measured, or a line from which travel is timed."""
    lines = [*map(shapely.get_coordinates, shapely.get_parts(shape.boundary if shape.area else shape))]
    _add_lines(axis, lines, color="C1", linestyle="-" if shape.area else "--", linewidth=1.2)
    if shape.area:
        _add_label(axis, name, shape, "C1")


def _draw_room(axis: Any, name: str, area: Any) -> None:
    """A tint, since an outline would close its doors."""
    axis.add_patch(patch_from_polygon(area, facecolor="#f3ecd8", edgecolor="none", zorder=0))
    if name:
        _add_label(axis, name, area, "0.25")


def _draw_left_out(axis: Any, name: str, area: Any) -> None:
    axis.add_patch(patch_from_polygon(area, facecolor="mistyrose", edgecolor="red", linewidth=0.6))
    _add_label(axis, name, area, "red")


def size_for(scenario: Scenario, count: int | None = None, with_scale: bool = False) -> tuple[float, float]:
    """The size of a figure that holds so many of the scenario's storeys, by default all (inches)."""
    bounds, count = bounds_of(scenario), count or len(shown_storeys(scenario))
    columns, (width, height) = columns_for(count, bounds), bounds[1] - bounds[0]
    needed = -(-count // columns) * (0.88 * _PAGE / columns * height / width + 0.5) + 0.3
    return _PAGE, min(needed, 6.6 if count > 1 else 4.4) + 0.7 * with_scale


def draw_storeys(figure: FigureBase, plan: Plan, storey: str | None = None) -> dict[int, Any]:
    """A panel for one `storey`, or else for each that is shown, by its number."""
    drawings, axes = drawings_of(plan) if storey is None else [drawing_of(plan, storey)], {}
    columns = columns_for(len(drawings), bounds_of(plan.scenario))
    for index, drawing in enumerate(drawings):
        axes[drawing.number] = axis = figure.add_subplot(-(-len(drawings) // columns), columns, index + 1)
        _draw(axis, drawing, plan.scenario, names_doors=columns < 3)
        axis.set(xlabel="x (m)" * (index >= len(drawings) - columns), ylabel="y (m)" * (index % columns == 0))
    return axes


def draw_people(axis: Any, positions: Array, radii: Array, **style: Any) -> EllipseCollection:
    size = 2 * radii
    bodies = EllipseCollection(
        size, size, 0, units="xy", offsets=positions, offset_transform=axis.transData, **style
    )
    axis.add_collection(bodies)
    return bodies


def _draw_observation(axis: Any, target: Target) -> None:
    axis.set_title(literal(target.name))
    if diagram := target.diagram:
        axis.plot(diagram.densities, diagram.values, "ko-")
        axis.set(xlabel="density (1/m²)", ylabel=f"{diagram.quantity} ({diagram.unit})", ylim=(0, None))
        return
    axis.plot(target.times, target.counts, "k.-" if len(target.times) < 200 else "k-", label="in all")
    for curves, style in ((target.exits, "-"), (target.lines, ":")):
        for name, curve in curves.items():
            axis.plot(curve.times, curve.counts, style, label=literal(name))
    if target.exits or target.lines:
        axis.legend()
    axis.set(xlabel="time (s)", ylabel="people out")


def _draw_start(figure: FigureBase, plan: Plan, storey: str | None = None) -> dict[int, Any]:
    """A starting crowd, in which those who enter later are grey, with the rooms and the measured areas."""
    scenario = plan.scenario
    crowd, traits = _starting_crowd(scenario), Traits.plain(scenario, 1.0)
    is_late = np.array(scenario.entry_times or [0] * scenario.people) > 0
    colours = np.where(is_late, "lightgrey", [f"C{group % 10}" for group in traits.groups])
    positions, axes = (
        crowd.positions + layout_of(scenario).shifts[traits.parts],
        draw_storeys(figure, plan, storey),
    )
    for number, axis in axes.items():
        if (here := np.take(scenario.storey_numbers, traits.parts) == number).any():
            draw_people(axis, positions[here], crowd.radii[here], facecolors=colours[here], rasterized=True)
        rooms = [room for room in plan.rooms if (room.region.storey or 0) == number]
        for room in rooms:
            _draw_room(axis, room.name * (len(rooms) <= _MOST_NAMES), shapely.from_wkt(room.region.shape))
        name = scenario.storeys[number] if scenario.storeys else ""
        for area in plan.left_out.get(
            name, plan.left_out.get(name.rpartition(" ")[0], ())
        ):  # or of its copies
            _draw_left_out(axis, "left out", area)
            low, high = np.reshape(area.bounds, (2, 2)) + [[-1], [1]]
            axis.set_xlim(min(axis.get_xlim()[0], low[0]), max(axis.get_xlim()[1], high[0]))
            axis.set_ylim(min(axis.get_ylim()[0], low[1]), max(axis.get_ylim()[1], high[1]))
        for name, region in plan.regions:
            if (region.storey or 0) == number:
                draw_region(axis, name, shapely.from_wkt(region.shape))
    return axes


@lru_cache(maxsize=1)
def _starting_crowd(scenario: Scenario) -> Crowd:
    return prepare(scenario, 0)


def storey_figure(plan: Plan, storey: str, title: str, stranded: Sequence[Stranded] = ()) -> Figure:
    """One storey across a page. Those who have no way out are ringed."""
    figure = Figure(size_for(plan.scenario, 1), layout="constrained")
    (axis,) = _draw_start(figure, plan, storey).values()
    for group in stranded:
        if group.storey == storey:
            axis.plot(
                *group.positions.T, "o", color="red", markerfacecolor="none", markersize=6, rasterized=True
            )
    axis.set_title(literal(title[:70]), fontsize=10)
    return figure


def target_figure(target: Target | None, plan: Plan | None) -> Figure:
    """The observation and the place, as far as there are any."""
    has_curve = bool(target and (target.counts or target.diagram))
    width, height = 1.4 * np.array(size_for(plan.scenario)) if plan else (0.01, 5)
    figure = Figure((6 * has_curve + width, max(height, 4 * has_curve)), layout="constrained")
    grid = figure.add_gridspec(1, 2, width_ratios=(6 * has_curve or 0.01, width))
    for_curve, for_place = map(figure.add_subfigure, (grid[0], grid[1]))
    if target and has_curve:
        _draw_observation(for_curve.add_subplot(), target)
    if plan:
        _draw_start(for_place, plan)
        late = np.count_nonzero(plan.scenario.entry_times)
        later = f", {late} more later (grey)" if late else ""
        for_place.suptitle(f"{plan.scenario.people - late} people at t = 0{later}; exits in green")
    return figure


def stall_figure(scenario: Scenario, stall: Stall) -> Figure:
    figure, axes = panels(2, size=(5.5, 4.8))
    for axis in axes:
        draw_floor(axis, scenario, stall.storey)
        draw_people(axis, stall.positions, np.full(len(stall.positions), scenario.widest_body / 2))
        axis.plot(stall.x, stall.y, "o", markersize=30, markerfacecolor="none", markeredgecolor="red")
    axes[0].set_title(f"{stall.people} people are left after {stall.time:.0f} s")
    title = literal(f"Most stand on {stall.storey}") if stall.storey else "Where they stand"
    axes[1].set(xlim=(stall.x - 3, stall.x + 3), ylim=(stall.y - 3, stall.y + 3), title=title)
    return figure


def rooms_figure(
    title: str, floor: Any, rooms: Mapping[str, Any], left_out: Mapping[str, Any], marks: Mapping[str, Any]
) -> Figure:
    """A floor with its rooms, and in red those left out. `marks` are named lines, by their colour."""
    left, bottom, right, top = shapely.total_bounds([floor, *left_out.values()])
    size = np.array([right - left, top - bottom]) + 2
    figure = Figure(np.maximum(size * min(15 / size.max(), 0.6), 5), layout="constrained")
    axis = figure.add_subplot(title=literal(title), xlabel="x (m)", ylabel="y (m)", aspect="equal")
    if floor.area:
        axis.add_patch(patch_from_polygon(floor, facecolor="#f3ecd8", edgecolor="k", linewidth=0.6))
    for name, area in left_out.items():
        _draw_left_out(axis, f"left out: {name}", area)
    for colour, lines in marks.items():
        for name, line in lines.items():
            axis.plot(*line.xy, color=colour, linewidth=3)
            _add_label(axis, name, line, colour)
    for name, area in rooms.items():
        _add_label(axis, name, area, "0.25")
    axis.set(xlim=(left - 2, right + 2), ylim=(bottom - 2, top + 2))
    return figure


def layers_figure(
    layers: dict[str, list[Any]], marks: Mapping[str, list[Any]], scale: float, unit: str, title: str
) -> Figure:
    """A drawing's layers, with exits and openings marked, on a grid from which to read coordinates."""
    drawn = {name: shapes for name, shapes in layers.items() if shapes}
    left, bottom, right, top = shapely.total_bounds([shape for shapes in drawn.values() for shape in shapes])
    figure = Figure(
        (16, min(15 * (top - bottom) / max(right - left, 1e-3), 14) + 1.5 + len(drawn) / 16),
        layout="constrained",
    )
    axis, colours = figure.add_subplot(), [*colormaps["tab10"].colors, *colormaps["Dark2"].colors]  # type: ignore[attr-defined]
    styles = [(name, drawn[name], colours[n % len(colours)], 0.7) for n, name in enumerate(drawn)]
    styles += [
        (name, shapes, _MARKED.get(name, "red"), 4)
        for name, shapes in marks.items()
        if shapes and name != "left out"
    ]
    for area in marks.get("left out", ()):
        _draw_left_out(axis, "left out", area)
    for name, shapes, colour, width in styles:
        parts = shapely.get_parts(shapely.get_parts(shapes))
        outlines = [*shapely.get_rings(parts), *parts[shapely.get_dimensions(parts) < 2]]
        lines = [scale * shapely.get_coordinates(outline) for outline in outlines]
        axis.add_collection(LineCollection(lines, colors=[colour], linewidths=width, label=literal(name)))
    axis.autoscale()
    axis.set(aspect="equal", title=literal(title), xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    axis.locator_params(nbins=25)
    axis.ticklabel_format(useOffset=False, style="plain")
    axis.minorticks_on()
    axis.grid(linewidth=0.3)
    figure.legend(loc="outside lower center", ncols=4)
    return figure
