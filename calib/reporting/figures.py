"""The figures of a report. None touches pyplot, so none disturbs a notebook."""

import itertools
import math
import re
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from sim_core.models.social_force import PUBLISHED_SETS
from sim_core.parameters import Values

from ..observations.evaluation import Scored
from ..problem import Problem, Space
from ..results.fits import BestOfFront, Sensitivity
from ..results.predictions import Comparison, Doors, Prediction
from .wording.comparisons import in_order, run_labels
from .wording.phrases import with_unit

_MOST_CURVES = 40


def panels(count: int, columns: int = 3, size: tuple[float, float] = (4.2, 3.5)) -> tuple[Figure, list[Any]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure((size[0] * columns, size[1] * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def literal(text: str) -> str:
    """Users' text, which matplotlib must neither take for a formula nor leave out of a legend."""
    return re.sub("^_", "\N{ZERO WIDTH SPACE}_", text).replace("$", r"\$")


def fit(fits: list[Scored]) -> Figure:
    targets = [curve for fit in fits for curve in (fit, *fit.others)][:_MOST_CURVES]
    figure, axes = panels(2 * len(targets), 2, (5.5, 3.8))
    for target, curve, residual in zip(targets, axes[::2], axes[1::2], strict=True):
        target.draw(curve, residual)
        curve.set_title(
            f"{literal(target.name[:40])} ({target.role}): error {target.error:.2f} {target.unit}"
        )
        curve.legend()
        residual.axhline(0, color="k", linewidth=0.8)
        residual.set_title("Residuals")
    return figure


def front(found: BestOfFront, data: xr.Dataset) -> Figure:
    figure, (axis,) = panels(1, size=(7, 4.5))
    errors, spreads = (
        np.transpose([getattr(each, key) for each in found.front]) for key in ("errors", "error_ses")
    )
    axis.plot(
        *data.get("measure_error", data.target_error).to_numpy().T,
        ".",
        color="lightgrey",
        label="candidates, on the search's seeds",
    )
    axis.errorbar(*errors, xerr=spreads[0], yerr=spreads[1], fmt="o-", label="the front, on unused seeds")
    x, y = (with_unit(f"error for {literal(target.name[:40])}", target.unit) for target in found.fitted)
    axis.set(
        xlabel=x, ylabel=y, xlim=(0, 1.5 * errors[0].max() + 1e-6), ylim=(0, 1.5 * errors[1].max() + 1e-6)
    )
    axis.legend()
    return figure


@dataclass(frozen=True)
class _View:
    """One panel of the landscape."""

    x: str
    y: str
    data: xr.Dataset
    best: Values | None
    title: str = ""


def _views(data: xr.Dataset, space: Space, best: Values | None) -> list[_View]:
    """k_n against k_t by v_d, as in Fig. 3 of arXiv:2007.06651; other parameters pair by pair."""
    if len(space) == 1:
        return [_View(next(iter(space)), "error", data, None)]
    if set(space) != {"k_n", "k_t", "v_d"}:
        return [_View(x, y, data, best) for x, y in itertools.combinations(space, 2)][:15]
    edges, views = space["v_d"].value(np.linspace(0, 1, 4)), []
    for band, (low, high) in enumerate(itertools.pairwise(edges)):
        inside = data.isel(evaluation=np.digitize(data.v_d, edges[1:-1]) == band)
        holds_best = best and np.digitize(best["v_d"], edges[1:-1]) == band
        title = f"v_d from {low:.3g} to {high:.3g} m/s"
        views.append(_View("k_n", "k_t", inside, best if holds_best else None, title))
    return views


def _plain_ticks(along: Axis) -> None:
    """Mark a log scale at 1, 2, 5, 10 and so on."""
    along.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter=FormatStrFormatter("%g"))
    along.set_minor_formatter(NullFormatter())


def _label(data: xr.Dataset, name: str) -> str:
    return literal(f"{name} ({unit})" if (unit := data[name].attrs.get("units")) else name)


def landscape(data: xr.Dataset, space: Space, best: Values | None) -> Figure:
    data = data.isel(evaluation=np.isfinite(data.error.to_numpy())).sortby("error", ascending=False)
    views = _views(data, space, best)
    figure, axes = panels(len(views))
    low = max(float(data.error.min()), 1e-3)
    norm = LogNorm(low, max(float(data.error.quantile(0.95)), 2 * low))
    scales = {name: "log" if span.log else "linear" for name, span in space.items()} | {"error": "linear"}
    for axis, view in zip(axes, views, strict=True):
        x, y = view.x, view.y
        dots = axis.scatter(view.data[x], view.data[y], c=view.data.error, norm=norm, s=22, cmap="viridis_r")
        if (x, y) == ("k_n", "k_t"):
            helbing = PUBLISHED_SETS["helbing"]
            axis.plot(helbing[x], helbing[y], "D", color="white", markeredgecolor="k", label="Helbing")
        if view.best:
            axis.plot(view.best[x], view.best[y], "r*", markersize=14, markeredgecolor="k", label="best fit")
        axis.set(title=view.title, xlabel=_label(data, x), ylabel=_label(data, y))
        axis.set(xscale=scales[x], yscale=scales[y])
        for along, name in ((axis.xaxis, x), (axis.yaxis, y)):
            if scales[name] == "log" and space[name].high < 30 * space[name].low:
                _plain_ticks(along)
        if axis.get_legend_handles_labels()[0]:
            axis.legend(loc="lower right", fontsize="small")
    _plain_ticks(figure.colorbar(dots, ax=axes, label=_label(data, "error")).ax.yaxis)
    return figure


def convergence(data: xr.Dataset, checked_error: float | None) -> Figure:
    figure, (axis,) = panels(1, size=(7, 3.5))
    runs, error = data.replicates.cumsum() * data.target.size, np.maximum(data.error.to_numpy(), 1e-6)
    axis.plot(runs, error, ".", alpha=0.35, label="candidates")
    axis.step(runs, np.fmin.accumulate(error), where="post", label="lowest so far (flattered by luck)")
    if checked_error:
        axis.axhline(checked_error, color="k", linestyle="--", label="best fit, on unused seeds")
    axis.set(xlabel="runs", ylabel=_label(data, "error"), yscale="log")
    _plain_ticks(axis.yaxis)
    figure.legend(loc="outside upper center", ncols=3, fontsize="small")
    return figure


def corner_plot(samples: xr.Dataset, space: Space) -> Figure:
    """Each axis spans the prior, so a flat histogram means that nothing was learnt."""
    import corner

    scales = {name: np.log10 if span.log else np.asarray for name, span in space.items()}
    columns = np.column_stack([scales[name](samples[name].to_numpy().ravel()) for name in space])
    figure = Figure((2.3 * len(space) + 1,) * 2)
    figure.subplots(len(space), len(space))
    corner.corner(
        columns,
        fig=figure,
        labels=[literal(f"log₁₀ {name}" if span.log else name) for name, span in space.items()],
        range=[tuple(scales[name]([span.low, span.high])) for name, span in space.items()],
        quantiles=[0.05, 0.95],
        bins=30,
        levels=(0.5, 0.9),
        smooth=0.8,
        color="C0",
        quiet=True,
    )
    return figure


def _draw_runs(found: Prediction, histogram: Any, convergence: Any) -> None:
    histogram.hist(found.run_times[np.isfinite(found.run_times)], bins="sturges", alpha=0.6)
    histogram.set(xlabel="time until all are out (s)", ylabel="runs")
    runs, low, value, high = np.transpose([astuple(estimate) for estimate in found.convergence])
    convergence.vlines(runs, low, high, label="90% interval")
    convergence.plot(runs, value, "o-")
    convergence.axhspan(
        *np.nan_to_num(value[-1], posinf=0) * np.array([0.98, 1.02]), alpha=0.15, label="± 2%"
    )
    convergence.set(xlabel="runs", ylabel="95th percentile of the runs (s)", xlim=(0, 1.2 * runs[-1]))
    convergence.legend(fontsize="small")


def prediction(found: Prediction, problem: Problem | None) -> Figure:
    figure, (axis, *others) = panels(
        3 if found.convergence else 1, size=(3.7, 3.4) if found.convergence else (6.5, 4)
    )
    if others:
        _draw_runs(found, *others)
    low, median, high = found.low_times, found.median_times, found.high_times
    finite = np.concatenate(
        [low, median, high, *([found.other_crowd.high_times] if found.other_crowd else [])]
    )
    edge = 1.1 * finite[np.isfinite(finite)].max() + 1e-9  # a band that never closes runs off the plot
    axis.fill_betweenx(found.counts, low, np.minimum(high, edge), alpha=0.25, label="90% band")
    axis.plot(median, found.counts, label="median")
    if other := found.other_crowd:
        axis.plot(other.low_times, found.counts, "C2:", label="90% band for other people")
        axis.plot(other.high_times, found.counts, "C2:")
    if found.model_error and found.within_model:
        axis.plot(found.within_model.median_times, found.counts, "C0--", label="the model alone")
    if found.hand_rule:
        axis.plot(found.hand_rule, found.people, "C1D", label="by hand")
    if problem and problem.evacuations:
        axis.plot(
            *problem.targets[problem.evacuations[0]].points[::-1],
            "k.",
            label="the observation that was fitted",
        )
    axis.set(xlabel="time (s)", ylabel="people out")
    axis.legend(loc="lower right", fontsize="small")
    return figure


def comparison(found: Comparison) -> Figure:
    options = in_order(found)
    figure, (axis,) = panels(1, size=(7.2, 1.2 + 0.3 * len(options)))
    low, median, high = (
        np.array([option.judged.total_time[p] for option in options]) for p in ("5", "50", "95")
    )
    by_hand = [option.by_hand.time if option.by_hand else np.nan for option in options]
    shown = np.array([*low, *median, *high, *by_hand, found.within or 1])
    edge, rows = 1.1 * shown[np.isfinite(shown)].max(), np.arange(len(options))
    colours = [{None: "C0", "yes": "C2", "no": "C3", "undecided": "C7"}[option.verdict] for option in options]
    axis.barh(rows, np.minimum(median, edge), 0.6, color=colours, alpha=0.35)
    axis.hlines(rows, np.minimum(low, edge), np.minimum(high, edge), "k", label="5% to 95% of cases")
    axis.plot(median, rows, "k|", markersize=10, label="median")
    if np.isfinite(by_hand).any():
        axis.plot(by_hand, rows, "kx", label="by hand")
    if found.within:
        axis.axvline(found.within, color="k", linestyle="--", label=f"the limit, {found.within:.4g} s")
    axis.set_yticks(rows, [literal(option.name[:60]) for option in options])
    axis.set(
        xlabel="time from the alarm until all are out (s)", xlim=(0, edge), ylim=(len(options) - 0.5, -0.5)
    )
    figure.legend(loc="outside upper center", ncols=4, fontsize="small")
    return figure


def doors(found: Doors) -> Figure:
    figure, (axis,) = panels(1, size=(7.5, 4.8))
    bands = np.array(
        [[[total[p] for total in found.times_of(run)] for p in ("5", "50", "95")] for run in found.runs]
    )
    rules = np.array([found.runs[0].hand_rule, found.sfpe, found.imo], float)
    shown = np.concatenate([bands.ravel(), rules[0], [found.within or 1]])
    top = 1.25 * shown[np.isfinite(shown)].max()  # a band that never closes runs off the plot
    for label, (low, median, high) in zip(run_labels(found), bands, strict=True):
        (line,) = axis.plot(found.widths, median, "o-", label=f"{literal(label)}, with its 90% band")
        band = np.minimum([low, high], top)
        axis.fill_between(found.widths, *band, color=line.get_color(), alpha=0.2)
        axis.vlines(found.widths, *band, color=line.get_color(), alpha=0.5)
    for label, style, times in zip(("by hand", "SFPE", "IMO"), ("k.--", "kx:", "k+-."), rules, strict=True):
        if np.isfinite(times).any():
            axis.plot(found.widths, times, style, linewidth=1, label=label)
    if found.within:
        axis.axhline(found.within, color="C3", label=f"the limit, {found.within:g} s")
    if found.narrowest:
        axis.plot(found.narrowest, found.within, "C3v", markersize=10, label="the narrowest that meets it")
    axis.set(xlabel="door width (m)", ylabel="time until all are out (s)", ylim=(0, top))
    axis.legend(fontsize="small")
    return figure


def sensitivity(found: Sensitivity) -> Figure:
    outputs = ({"error": found.error} if found.error else {}) | {"evacuation time": found.evacuation_time}
    outputs |= {literal(name): indices for name, indices in found.measures.items()}
    figure, axes = panels(len(outputs), size=(5.5, 3.5))
    for axis, (title, indices) in zip(axes, outputs.items(), strict=True):
        names = list(indices.first_order)
        for shift, label, shares, intervals in (
            (-0.2, "first order", indices.first_order, indices.first_order_ci),
            (0.2, "total order", indices.total_order, indices.total_order_ci),
        ):
            places = np.arange(len(names)) + shift
            axis.bar(places, list(shares.values()), 0.4, label=label)
            axis.vlines(places, *np.transpose(list(intervals.values())), color="k")
        axis.bar(len(names), indices.noise_share, 0.4, color="grey")
        axis.vlines(len(names), *indices.noise_share_ci, color="k")
        axis.set_xticks(range(len(names) + 1), [*map(literal, names), "noise"])
        axis.set(title=title, ylabel="share of variance")
        axis.legend()
    return figure
