"""The figures of a report. None touches pyplot, so none disturbs a notebook."""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from sim_core.parameters import PUBLISHED_SETS, Values
from sim_core.result import Array

from ..problem import Problem
from ..space import Space


def panels(count: int, columns: int = 3, size: tuple[float, float] = (4.2, 3.5)) -> tuple[Figure, list[Any]]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure((size[0] * columns, size[1] * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def literal(text: str) -> str:
    """Users' text, which matplotlib must not take for a formula."""
    return text.replace("$", r"\$")


def floats(values: Any) -> Array:
    """A list from a JSON file, with its nulls and 'inf's."""
    return np.array(values, dtype=float)


def fit(targets: list[Values]) -> Figure:
    figure, axes = panels(2 * len(targets), 2, (5.5, 3.8))
    for target, curve, residual in zip(targets, axes[::2], axes[1::2], strict=True):
        counts, observed = target["counts"], floats(target["observed_times"])
        low, mean, high = (floats(target[f"{name}_times"]) for name in ("low", "mean", "high"))
        curve.fill_betweenx(counts, low, high, alpha=0.25, label="90% of single runs")
        curve.plot(mean, counts, label="simulated mean")
        curve.plot(observed, counts, "k.", label="observed")
        title = f"{literal(target['name'][:40])} ({target['role']}): error {target['error']:.2f} s"
        curve.set(xlabel="time (s)", ylabel="people out", title=title)
        curve.legend(loc="upper left")
        residual.fill_between(counts, low - observed, high - observed, alpha=0.25)
        residual.plot(counts, mean - observed, ".-")
        residual.axhline(0, color="k", linewidth=0.8)
        residual.set(xlabel="people out", ylabel="simulated − observed time (s)", title="Residuals")
    return figure


def _label(problem: Problem, units: Values, name: str) -> dict[str, str]:
    return {
        "label": f"{name} ({units[name]})" if units.get(name) else name,
        "scale": "log" if problem.space[name].log else "linear",
    }


def landscape(data: xr.Dataset, problem: Problem, best: Values | None) -> Figure:
    """k_n against k_t by v_d, as in Fig. 3 of arXiv:2007.06651; other parameters pair by pair."""
    space, units = problem.space, {name: data[name].attrs.get("units") for name in problem.space}
    data = data.isel(evaluation=np.isfinite(data.error.to_numpy())).sortby("error", ascending=False)
    everything = np.ones(data.error.size, bool)
    if set(space) == {"k_n", "k_t", "v_d"}:
        edges = space["v_d"].value(np.linspace(0, 1, 4))
        bands = np.digitize(data.v_d, edges[1:-1])
        best_band = best and np.digitize(best["v_d"], edges[1:-1])
        views = [
            ("k_n", "k_t", bands == n, f"v_d from {edges[n]:.3g} to {edges[n + 1]:.3g} m/s", best_band == n)
            for n in range(3)
        ]
    else:
        pairs = list(itertools.combinations(space, 2))[:15] or [(next(iter(space)), "error")]
        views = [(x, y, everything, "", True) for x, y in pairs]
    figure, axes = panels(len(views))
    low = max(float(data.error.min()), 1e-3)
    norm = LogNorm(low, max(float(data.error.quantile(0.95)), 2 * low))
    for axis, (x, y, chosen, title, holds_best) in zip(axes, views, strict=True):
        shown = data.isel(evaluation=chosen)
        dots = axis.scatter(shown[x], shown[y], c=shown.error, norm=norm, s=22, cmap="viridis_r")
        if (x, y) == ("k_n", "k_t"):
            helbing = PUBLISHED_SETS["helbing"]
            axis.plot(helbing[x], helbing[y], "D", color="white", markeredgecolor="k", label="Helbing")
        if best and holds_best and y in best:
            axis.plot(best[x], best[y], "r*", markersize=14, markeredgecolor="k", label="best fit")
        axis.set(title=title, ylabel="error (s)")
        for prefix, name in (("x", x), ("y", y)):
            if name in space:
                axis.set(**{prefix + key: value for key, value in _label(problem, units, name).items()})
        if axis.get_legend_handles_labels()[0]:
            axis.legend(loc="lower right", fontsize="small")
    bar = figure.colorbar(dots, ax=axes, label="error (s)", format="%g", ticks=LogLocator(subs=(1, 2, 5)))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    return figure


def convergence(data: xr.Dataset, checked_error: float | None) -> Figure:
    figure, (axis,) = panels(1, size=(7, 3.5))
    runs, error = data.replicates.cumsum() * data.target.size, np.maximum(data.error.to_numpy(), 1e-6)
    axis.plot(runs, error, ".", alpha=0.35, label="candidates")
    axis.step(runs, np.fmin.accumulate(error), where="post", label="lowest so far (flattered by luck)")
    if checked_error:
        axis.axhline(checked_error, color="k", linestyle="--", label="best fit, on unused seeds")
    axis.set(xlabel="runs", ylabel="error (s)", yscale="log")
    axis.yaxis.set_major_formatter(FormatStrFormatter("%g"))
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
        labels=[f"log₁₀ {name}" if span.log else name for name, span in space.items()],
        range=[tuple(scales[name]([span.low, span.high])) for name, span in space.items()],
        quantiles=[0.05, 0.95],
        bins=30,
        levels=(0.5, 0.9),
        smooth=0.8,
        color="C0",
        quiet=True,
    )
    return figure


def prediction(result: Values, problem: Problem) -> Figure:
    figure, (axis,) = panels(1, size=(6.5, 4))
    low, median, high = (floats(result[f"{name}_times"]) for name in ("low", "median", "high"))
    finite = np.concatenate([low, median, high])
    edge = 1.1 * finite[np.isfinite(finite)].max() + 1e-9  # a band that never closes runs off the plot
    axis.fill_betweenx(result["counts"], low, np.minimum(high, edge), alpha=0.25, label="90% band")
    axis.plot(median, result["counts"], label="median")
    counts, times = problem.targets[0].points
    axis.plot(times, counts, "k.", label="the observation that was fitted")
    axis.set(xlabel="time (s)", ylabel="people out")
    axis.legend(loc="lower right")
    return figure


def sensitivity(result: Values) -> Figure:
    figure, axes = panels(2, size=(5.5, 3.5))
    for axis, output in zip(axes, ("error", "evacuation_time"), strict=True):
        found = result[output]
        names = list(found["first_order"])
        for shift, order in ((-0.2, "first_order"), (0.2, "total_order")):
            places = np.arange(len(names)) + shift
            axis.bar(places, floats([*found[order].values()]), 0.4, label=order.replace("_", " "))
            axis.vlines(places, *floats([*found[f"{order}_ci"].values()]).T, color="k")
        axis.bar(len(names), floats(found["noise_share"]), 0.4, color="grey")
        axis.vlines(len(names), *floats(found["noise_share_ci"]), color="k")
        axis.set_xticks(range(len(names) + 1), [*names, "noise"])
        axis.set(title=output.replace("_", " "), ylabel="share of variance")
        axis.legend()
    return figure
