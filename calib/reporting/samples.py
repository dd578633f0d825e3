"""A sample in words, and as the sections of its page."""

import itertools
from textwrap import shorten

import xarray as xr
from matplotlib.figure import Figure

from ..results.judgements import Samples
from .figures import literal, panels
from .html import Section, png
from .wording.phrases import with_unit

_MOST_PARAMETERS, _MOST_MEASURES = 6, 6


def lines(found: Samples) -> list[str]:
    runs = "one run" if found.replicates == 1 else f"{found.replicates} runs"
    return [
        f"{found.points:,} points with {runs} each are in {found.store}",
        f"Parameters: {', '.join(found.parameters)}",
        f"Measures: {shorten(', '.join(found.measures), 400)}",
    ]


def _figure(data: xr.Dataset, parameters: list[str], measures: list[str]) -> Figure:
    figure, axes = panels(
        len(measures) * len(parameters), len(parameters), (min(4.2, 11 / len(parameters)), 2.4)
    )
    for axis, (measure, parameter) in zip(axes, itertools.product(measures, parameters), strict=True):
        x, y = xr.broadcast(data[parameter], data[measure])
        axis.plot(x.to_numpy().ravel(), y.to_numpy().ravel(), ".", markersize=3, alpha=0.5)
        xlabel, ylabel = (
            literal(with_unit(name, data[name].attrs["units"])) for name in (parameter, measure)
        )
        axis.set(xlabel=xlabel, ylabel=ylabel if parameter == parameters[0] else "")
    return figure


def sections(found: Samples, data: xr.Dataset) -> list[Section]:
    numbers = [name for name in found.measures if {*data[name].dims} <= {"point", "replicate"}]
    shown = [name for name in numbers if "." not in name and data[name].min() < data[name].max()]
    shown = sorted(shown, key=lambda name: name not in ("total_time", "error"))[:_MOST_MEASURES]
    summary = Section("Summary", lines=lines(found), notices=found.notices)
    if not shown:
        return [summary]
    image = png(_figure(data, found.parameters[:_MOST_PARAMETERS], shown))
    return [
        summary,
        Section(
            "Each measure against each parameter",
            "A dot is one run, or for the error one point.",
            image=image,
        ),
    ]
