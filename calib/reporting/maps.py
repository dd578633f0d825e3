"""Maps of one run: where time is lost, how dense it gets, and until when anybody is there."""

from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure

from sim_core.navigation.layout import layout_of
from sim_core.result import Array

from ..measures.crowding import CONGESTED, fruin_levels, rset_map
from ..measures.local_density import SQUARE, squares_of
from ..scoring.recording import Recording
from .figures import literal, panels
from .plans import Plan, drawing_of
from .scenes import draw_storeys, size_for

_LEVELS = ListedColormap(["#2c7bb6", "#abd9e9", "#ffffbf", "#fdae61", "#d7191c", "#5e0a0b"])
_MOST_COURSES = 6

Grid = tuple[list[Array], Array]  # the edges along x and y, and the values (x, y) between them


def _map(
    plan: Plan, grid_of: Callable[[int], Grid], label: str, least_top: float = 0, **style: Any
) -> tuple[Figure, Any]:
    """The figure and its colour bar. Unless the `style` has a norm, the scale runs from 0."""
    figure = Figure(size_for(plan.scenario, with_scale=True), layout="constrained")
    axes = draw_storeys(figure, plan)
    grids = {storey: grid_of(storey) for storey in axes}
    if "norm" not in style:
        style |= {
            "vmin": 0,
            "vmax": max(np.nanmax(values, initial=least_top) for _, values in grids.values()),
        }
    for storey, (edges, values) in grids.items():
        extent = [*edges[0][[0, -1]], *edges[1][[0, -1]]]
        image = axes[storey].imshow(
            values.T, origin="lower", extent=extent, interpolation="none", zorder=0, **style
        )
    return figure, figure.colorbar(
        image, ax=[*axes.values()], label=label, location="bottom", shrink=0.6, aspect=40
    )


def _in_squares(run: Recording, values_on: Callable[[int], Array]) -> Callable[[int], Grid]:
    return lambda storey: (squares_of(run.scenario, storey).edges, values_on(storey))


def queue_map(run: Recording, plan: Plan) -> Figure:
    """Where people lose time against walking freely."""

    def lost(storey: int) -> Array:
        return np.where((seconds := run.time_lost(storey)) > 0, seconds / SQUARE**2, np.nan)

    return _map(plan, _in_squares(run, lost), "time lost in queues (s/m²)", 10, cmap="Reds")[0]


def density_map(run: Recording, plan: Plan) -> Figure:
    return _map(
        plan, _in_squares(run, run.highest_densities), "highest density (1/m²)", CONGESTED, cmap="Purples"
    )[0]


def fruin_map(run: Recording, plan: Plan) -> Figure:
    """Each square's worst level of service: on flights by Fruin's scale for stairs, else for walkways."""

    def levels(storey: int) -> Array:
        squares, name = squares_of(run.scenario, storey), (run.scenario.storeys or ("",))[storey]
        flights = shapely.union_all([*map(shapely.Polygon, drawing_of(plan, name).stairs)])
        is_stair = shapely.contains_xy(flights, squares.middles).reshape(squares.shape)
        return fruin_levels(run.highest_densities(storey), is_stair)

    norm = BoundaryNorm(np.arange(7) - 0.5, 6)
    figure, bar = _map(
        plan, _in_squares(run, levels), "Fruin's level of service, at its worst", cmap=_LEVELS, norm=norm
    )
    bar.set_ticks(range(6), labels=[*"ABCDEF"])
    bar.minorticks_off()
    return figure


def rset_grid(run: Recording, storey: int, before_alarm: float) -> Grid:
    """The RSET map of a storey, with the seconds from ignition to the alarm."""
    bounds = shapely.total_bounds(layout_of(run.scenario).outlines).reshape(2, 2)
    edges, times = rset_map(run.frames, storey, bounds)
    return edges, times + before_alarm


def rset_figure(run: Recording, plan: Plan, before_alarm: float) -> Figure:
    label = f"last time at which anybody is there (s from {'ignition' if before_alarm else 'the alarm'})"
    return _map(plan, lambda storey: rset_grid(run, storey, before_alarm), label, cmap="viridis_r")[0]


def density_courses(run: Recording) -> Figure:
    """The local density over time where it is highest, on the densest storeys."""
    figure, (axis,) = panels(1, size=(7.2, 2.8))
    storeys = [pair for pair in zip(run.densest_places(), run.densities, strict=True) if pair[0].density]
    for peak, local in sorted(storeys, key=lambda pair: -pair[0].density)[:_MOST_COURSES]:
        label = f"{literal(peak.storey[:30])} ({peak.x:.1f}, {peak.y:.1f})".strip()
        axis.plot(local.times, local.values[:, local.values.max(axis=0).argmax()], label=label)
    axis.axhline(CONGESTED, color="k", linestyle="--", linewidth=1, label=f"IMO's {CONGESTED:g} /m²")
    axis.set(xlabel="time from the alarm (s)", ylabel="density (1/m²)", xlim=(0, None), ylim=(0, None))
    figure.legend(loc="outside right upper", fontsize="small")
    return figure
