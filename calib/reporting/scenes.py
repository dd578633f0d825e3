"""Pictures of places and of the people in them."""

from typing import Any

import numpy as np
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure

from sim_core import Scenario, simulate
from sim_core.floor import floor_of
from sim_core.parameters import Values
from sim_core.result import Array
from sim_core.segments import AX, AY, LENGTH, TX, TY
from sim_core.settling import prepare
from sim_core.stalls import Stall

from ..problem import Target
from .figures import literal, panels


def draw_floor(axis: Any, scenario: Scenario) -> None:
    floor = floor_of(scenario)
    for rows, colour in ((floor.walls, "k"), (floor.exits, "limegreen")):
        starts = rows[:, [AX, AY]] + floor.origin
        ends = starts + rows[:, [TX, TY]] * rows[:, [LENGTH]]
        axis.add_collection(
            LineCollection(list(np.stack([starts, ends], axis=1)), colors=colour, linewidths=2)
        )
    low, high = np.reshape(floor.area.bounds, (2, 2)) + floor.origin + [[-1], [1]]
    axis.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xlabel="x (m)", ylabel="y (m)")


def draw_people(axis: Any, positions: Array, radii: Array, **style: Any) -> EllipseCollection:
    size = 2 * radii
    bodies = EllipseCollection(
        size, size, 0, units="xy", offsets=positions, offset_transform=axis.transData, **style
    )
    axis.add_collection(bodies)
    return bodies


def zoom_to(axis: Any, positions: Array) -> None:
    low, high = np.nanmin(positions, axis=0) - 1, np.nanmax(positions, axis=0) + 1
    axis.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))


def crowd_at_fit(scenario: Scenario, parameters: Values, duration: float) -> Figure | None:
    """Three moments of one run."""
    result = simulate(scenario, parameters, time_limit=0.7 * duration, frame_interval=duration / 3)
    if result.status == "unstable" or (frames := result.frames) is None:
        return None
    figure, axes = panels(len(frames.times), size=(3.8, 4.4))
    speeds = np.linalg.norm(frames.velocities, axis=-1)
    limits = (0, max(np.nanpercentile(speeds, 98), 0.1))
    for axis, time, positions, speed in zip(axes, frames.times, frames.positions, speeds, strict=True):
        draw_floor(axis, scenario)
        here = np.isfinite(speed)
        bodies = draw_people(
            axis, positions[here], frames.radii[here], array=speed[here], cmap="plasma", clim=limits
        )
        zoom_to(axis, frames.positions.reshape(-1, 2))
        axis.set_title(f"t = {time:.1f} s")
    figure.colorbar(bodies, ax=axes, label="speed (m/s)", shrink=0.7)
    return figure


def target_figure(target: Target, scenario: Scenario | None) -> Figure:
    figure, axes = panels(max(bool(target.counts) + bool(scenario), 1), size=(6.5, 5))
    if target.counts:
        axes[0].plot(target.times, target.counts, "k.-" if len(target.times) < 200 else "k-", label="in all")
        for name, own in target.exits.items():
            axes[0].plot(own.times, own.counts, label=literal(name))
        if target.exits:
            axes[0].legend()
        axes[0].set(xlabel="time (s)", ylabel="people out", title=literal(target.name))
    if scenario:
        crowd = prepare(scenario, 0)
        is_late = np.array(scenario.entry_times or [0] * scenario.people) > 0
        draw_floor(axes[-1], scenario)
        colours = np.where(is_late, "lightgrey", "C0")
        draw_people(axes[-1], crowd.positions + floor_of(scenario).origin, crowd.radii, facecolors=colours)
        later = f", {is_late.sum()} more later (grey)" if is_late.any() else ""
        axes[-1].set_title(f"{(~is_late).sum()} people at t = 0{later}; exits in green")
    return figure


def stall_figure(scenario: Scenario, stall: Stall) -> Figure:
    figure, axes = panels(2, size=(5.5, 4.8))
    for axis in axes:
        draw_floor(axis, scenario)
        draw_people(axis, stall.positions, np.full(len(stall.positions), scenario.widest_body / 2))
        axis.plot(stall.x, stall.y, "o", markersize=30, markerfacecolor="none", markeredgecolor="red")
    axes[0].set_title(f"{stall.people} people are left after {stall.time:.0f} s")
    axes[1].set(xlim=(stall.x - 3, stall.x + 3), ylim=(stall.y - 3, stall.y + 3), title="Where they stand")
    return figure
