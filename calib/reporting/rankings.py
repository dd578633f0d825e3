"""A cross-validation in words, and as the sections of its page."""

import numpy as np
from matplotlib.figure import Figure

from ..results.judgements import CrossValidation, ModelDifference
from .figures import literal, panels
from .html import Section, png
from .wording.phrases import aligned

_METHOD = (
    "Each model is fitted to each target in turn, and predicts the others. An error is a share of the "
    "observed values. Coverage is how often the 90% band of the posterior and the scatter "
    "holds them, without any allowance for the model's own error."
)
_MOST_PANELS = 9


def _gap(found: ModelDifference) -> str:
    if found.interval is None:
        return f"{100 * found.mean:.1f} points, but an interval needs more targets"
    low, high = (100 * end for end in found.interval)
    return f"{100 * found.mean:.1f} points, with a 95% interval of {low:z.1f} to {high:z.1f}"


def verdict(found: CrossValidation) -> list[str]:
    """The best model against each other one, the nearest first, and then its error."""
    (best, *others), lines = found.models, []
    for pair in found.differences[: len(others)]:
        relation = f"{pair.better} predicts better than {pair.worse}"
        relation = relation if pair.told_apart else f"{pair.better} and {pair.worse} cannot be told apart"
        lines.append(f"{relation}: their errors differ by {_gap(pair)}.")
    return [*lines, f"The error of {best.name} is {best.error:.1%}, in what it was not fitted to."]


def _table(found: CrossValidation) -> list[list[str]]:
    """Each cell has the error, and in brackets the coverage."""
    names = [*dict.fromkeys(name for model in found.models for name in model.measures)]
    rows = [["Error (coverage)", "all", *names]]
    for model in found.models:
        scores = [model, *map(model.measures.get, names)]
        rows.append(
            [model.name, *(f"{each.error:.1%} ({each.coverage:.0%})" if each else "–" for each in scores)]
        )
    by_hand = [f"{found.by_hand[name]:.1%}" if name in found.by_hand else "–" for name in names]
    return [*rows, ["by hand", "", *by_hand]]


def details(found: CrossValidation) -> list[str]:
    return aligned(_table(found))


def _figure(found: CrossValidation) -> Figure:
    """Each prediction over the observed value, with its band."""
    names = [*dict.fromkeys(name for each in found.predictions for name in each.measures if name != "exits")]
    targets = sorted({each.target for each in found.predictions})
    models = [*dict.fromkeys(model.name for model in found.models)]
    figure, axes = panels(len(names := names[:_MOST_PANELS]), 2, (9 if len(names) == 1 else 5.4, 4))
    for axis, name in zip(axes, names, strict=True):
        for number, model in enumerate(models):
            for place, target in enumerate(targets):
                cases = [
                    each.measures.get(name)
                    for each in found.predictions
                    if (each.model, each.target) == (model, target)
                ]
                bands = [
                    100 * (np.array([m.low, m.median, m.high]) / m.observed - 1)
                    for m in cases
                    if m and m.observed
                ]
                low, median, high = np.reshape(bands, (-1, 3)).T
                at = (
                    place
                    - 0.4
                    + 0.8 * (number + (np.arange(len(low)) + 0.5) / max(len(low), 1)) / len(models)
                )
                axis.vlines(at, low, high, color=f"C{number}", alpha=0.6)
                axis.plot(at, median, ".", color=f"C{number}", label=None if place else literal(model))
        axis.axhline(0, color="k", linewidth=0.8)
        axis.set_xticks(
            range(len(targets)), [literal(target[:30]) for target in targets], rotation=30, ha="right"
        )
        axis.set(title=literal(name), ylabel="predicted − observed (%)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def sections(found: CrossValidation) -> list[Section]:
    lead, *lines = verdict(found)
    pairs = [
        [pair.better, pair.worse, _gap(pair), "yes" if pair.told_apart else "no"]
        for pair in found.differences
    ]
    text = "A dot is the median from one fitted target, and its line the 90% band."
    return [
        Section("Summary", verdict=lead, lines=lines, notices=found.notices),
        Section("The models", _METHOD, table=_table(found)),
        *[Section("Each pair", table=[["Better", "Worse", "Difference", "Told apart"], *pairs])]
        * (len(pairs) > 1),
        Section("Every prediction", text, image=png(_figure(found))),
    ]
