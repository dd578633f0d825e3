"""The study `transfer`: how well each model predicts real doors and places that it was not fitted to."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from calib.errors import whole
from calib.execution.files import write_json
from calib.judging.held_out import Budgets, Contender
from calib.reporting.figures import panels
from calib.reporting.html import Section, png
from calib.reporting.wording.phrases import seconds
from sim_core.models import FOR_QUEUES, names_a_law

from ..cases import crowd_study, league
from ..cases.place_transfers import place_evidence_from, place_transfers, with_bands_of_other_kinds
from ..cases.real_doors import SERIES, DoorSeries
from ..cases.real_places import FITTED, KINDS
from ..cases.transfer_cases import BUDGETS, Transfer, evidence_from, transfers, with_held_out_bands
from ..cases.verification_tests import stair_flow
from ..custom_study import CustomStudy, StudyOptions

MODELS = ("orderly", "cfsm", "sfm", "dem")
_RULES = {"by hand": "hand_rule", "SFPE": "sfpe", "IMO": "imo"}
_METHOD = (
    "Each model is fitted to one width with its default ranges, and predicts the time of the last person "
    "who was counted at each other width. Negative errors are too quick, the unsafe side. A band adds the "
    "model's error as estimated from the other series alone. The rules of thumb are judged on the same cases."
)
_PLACE_METHOD = (
    f"Each model is fitted to {FITTED.name}, and predicts the time to nine tenths of the people elsewhere. A "
    "band adds the model's error as estimated from the other kinds of place alone. By hand, each metre of "
    "entrance passes as many as the fitted one; capped, no more than the corridor's capacity."
)
_SCORES = ("Mean error", "Largest underestimate", "Never", "In own band", "In band", "Half-width")


def _errors(rows: Sequence[Transfer], column: str) -> list[str]:
    """The mean absolute error where there is a time, the largest underestimate, and how many have none."""
    errors = np.array([getattr(row, column) / row.observed - 1 for row in rows])
    ended = errors[np.isfinite(errors)]
    if not len(ended):
        return ["–", "–", str(len(errors))]
    return [f"{np.abs(ended).mean():.1%}", f"{max(-ended.min(), 0):.0%}", str(len(errors) - len(ended))]


def _coverage(rows: Sequence[Transfer]) -> list[str]:
    alone = sum(row.model_low <= row.observed <= row.model_high for row in rows)
    banded = [row for row in rows if not math.isnan(row.median)]
    if not banded:
        return [str(alone), "–", "–"]
    held = sum(row.low <= row.observed <= row.high for row in banded)
    halves = [
        (row.high - row.low) / 2 / row.median if math.isfinite(row.high) else math.inf for row in banded
    ]
    half = np.median(halves)
    return [str(alone), str(held), f"±{half:.0%}" if math.isfinite(half) else "unbounded"]


def _summary(rows: Sequence[Transfer]) -> list[list[str]]:
    table = [["Crowds", "By", "Doors", *_SCORES]]
    groups = {
        "barracks, hermes": [row for row in rows if row.series in ("barracks", "hermes")],
        "corridor_exit": [row for row in rows if row.series == "corridor_exit"],
        "all orderly": [row for row in rows if row.orderly],
        "pushing": [row for row in rows if not row.orderly],
    }
    for title, group in groups.items():
        for model in dict.fromkeys(row.model for row in group):
            of_model = [row for row in group if row.model == model]
            table.append(
                [title, model, str(len(of_model)), *_errors(of_model, "predicted"), *_coverage(of_model)]
            )
        if cases := list({(row.series, row.fitted_width, row.width): row for row in group}.values()):
            for rule, column in _RULES.items():
                table.append([title, rule, str(len(cases)), *_errors(cases, column), "", "", ""])
    return table


def _place_summary(rows: Sequence[Transfer]) -> list[list[str]]:
    table = [["Places", "By", "Runs", *_SCORES]]
    groups = {"all": list(rows)} | {kind: [row for row in rows if row.series == kind] for kind in KINDS}
    for title, group in groups.items():
        for model in dict.fromkeys(row.model for row in group):
            of_model = [row for row in group if row.model == model]
            table.append(
                [title, model, str(len(of_model)), *_errors(of_model, "predicted"), *_coverage(of_model)]
            )
        if cases := list({(row.series, row.width): row for row in group}.values()):
            for rule, column in (("by hand", "hand_rule"), ("by hand, capped", "capped_hand_rule")):
                table.append([title, rule, str(len(cases)), *_errors(cases, column), "", "", ""])
    return table


def _place_figure(rows: Sequence[Transfer]) -> Figure:
    figure, (axis,) = panels(1, size=(10, 5))
    cases = list({(row.series, row.width): row for row in rows}.values())
    place_of = {(row.series, row.width): number for number, row in enumerate(cases)}
    for model in dict.fromkeys(row.model for row in rows):
        of_model = [row for row in rows if row.model == model]
        errors = np.minimum([100 * (row.predicted / row.observed - 1) for row in of_model], 60)
        axis.plot([place_of[row.series, row.width] for row in of_model], errors, "o", alpha=0.8, label=model)
    by_hand = [100 * (row.capped_hand_rule / row.observed - 1) for row in cases]
    axis.plot(by_hand, "k_", markersize=14, label="by hand, capped")
    axis.axhline(0, color="k", linewidth=0.8)
    axis.set_xticks(
        range(len(cases)), [f"{row.series}, {row.width:g} m" for row in cases], rotation=40, ha="right"
    )
    axis.set_ylabel("error of the time (%); 60 stands for more")
    figure.legend(loc="outside upper center", ncols=5)
    return figure


def _all_cases(rows: Sequence[Transfer]) -> list[list[str]]:
    table = [["Model", "Series", "Fitted (m)", "Width (m)", "Observed", "Model alone", "Band", *_RULES]]
    for row in rows:
        errors = [getattr(row, column) / row.observed - 1 for column in ("predicted", *_RULES.values())]
        alone, *rules = (f"{error:+z.0%}" if math.isfinite(error) else "never" for error in errors)
        band = (
            "–" if math.isnan(row.median) else f"{seconds(row.low).removesuffix(' s')} to {seconds(row.high)}"
        )
        widths = (f"{row.fitted_width:g}", f"{row.width:g}")
        table.append([row.model, row.series, *widths, seconds(row.observed), alone, band, *rules])
    return table


def _figure(rows: Sequence[Transfer]) -> Figure:
    models = list(dict.fromkeys(row.model for row in rows))
    figure, axes = panels(len(models) + 1, 2, (5.5, 4))
    views = [(model, model, "predicted") for model in models] + [("by hand", models[0], "hand_rule")]
    for axis, (title, model, column) in zip(axes, views, strict=True):
        for number, series in enumerate(SERIES):
            of_series = [row for row in rows if (row.model, row.series) == (model, series.name)]
            ratios = [row.width / row.fitted_width for row in of_series]
            times = np.clip([getattr(row, column) / row.observed for row in of_series], 0.42, 2.4)
            axis.plot(ratios, times, "o" if series.orderly else "^", color=f"C{number}", label=series.name)
        axis.axhline(1, color="k", linewidth=0.8)
        axis.set(title=title, xscale="log", yscale="log", xlim=(0.4, 3), ylim=(0.4, 2.5))
        axis.set(xlabel="width over the fitted width", ylabel="predicted over observed time")
        axis.minorticks_off()
        axis.set_xticks([0.5, 1, 2, 3], ["0.5", "1", "2", "3"])
        axis.set_yticks([0.5, 0.7, 1, 1.4, 2, 2.4], ["0.5", "0.7", "1", "1.4", "2", "more"])
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _caveats(chosen: Sequence[DoorSeries]) -> list[str]:
    alike = groupby(chosen, key=lambda series: series.caveat)
    return [f"{', '.join(series.name for series in group)}: {caveat}" for caveat, group in alike if caveat]


def _evidence(doors: Sequence[Transfer], places: Sequence[Transfer], model: str) -> dict[str, Any]:
    found = {
        "orderly": evidence_from(doors, model, orderly=True),
        "any": evidence_from(doors, model, orderly=False),
        "places": place_evidence_from(places, model),
    }
    document: dict[str, Any] = {crowds: asdict(evidence) for crowds, evidence in found.items() if evidence}
    if "places" in document and model in MODELS:
        document["stair_flow"] = round(
            np.mean([stair_flow({"model": model}, seed, 1.2) for seed in range(3)]), 2
        )
    return document


def _run(options: StudyOptions) -> tuple[list[Any], list[Section]]:
    given = [str(name) for name in options.changes.get("model", ())]
    others = [name for name in given if names_a_law(name) or name == "jupedsim"]
    models, names = options.chosen(
        model=[*MODELS, *others], series=[*(series.name for series in SERIES), *KINDS]
    ).values()
    if "model" not in options.changes:
        models.remove("dem")  # its fits take hours
    budgets = Budgets(None, None, 400) if options.full else BUDGETS
    if options.replicates is not None:
        budgets = Budgets(budgets.search, budgets.posterior, whole("replicates", options.replicates, 2))
    chosen, doors, places = (
        [series for series in SERIES if series.name in names],
        list[Transfer](),
        list[Transfer](),
    )
    for model in [*map(Contender.of, models)]:
        for series in chosen:
            for width in series.fitted:
                doors += transfers(model, series, width, budgets, options.folder, options.job)
        for kind in (kind for kind in KINDS if kind in names):
            places += place_transfers(model, kind, budgets, options.folder, options.job)
    doors, places, sections = with_held_out_bands(doors), with_bands_of_other_kinds(places), []
    evidence = {model: _evidence(doors, places, model) for model in models}
    records: list[Any] = [*doors, *places]
    if FOR_QUEUES in models and "series" not in options.changes:
        by_curve = [row for row in records if row.model == FOR_QUEUES]
        found = crowd_study.judge_crowds(
            Contender.of(FOR_QUEUES), by_curve, budgets, options.folder, options.job
        )
        at_places = [*places, *(row for row in found.times if row.is_place)]
        evidence[FOR_QUEUES] = _evidence(doors, at_places, FOR_QUEUES) | found.evidence()
        records, sections = records + found.records, crowd_study.sections(found)
    write_json(options.folder / "model_error.json", evidence)
    if doors:
        sections.append(
            Section("Errors at unseen doors", _METHOD, image=png(_figure(doors)), table=_summary(doors))
        )
        sections.append(Section("Caveats", lines=_caveats(chosen)))
    if places:
        image = png(_place_figure(places))
        sections.append(
            Section("Errors at other places", _PLACE_METHOD, image=image, table=_place_summary(places))
        )
    sections.append(Section("All predictions", table=_all_cases(doors + places)))
    if "series" not in options.changes:
        rows = {model: league.row_of(model, doors + places) for model in models}
        write_json(options.folder / "league.json", rows)
        sections.append(league.section(rows, doors + places))
    return records, sections


STUDY = CustomStudy("transfer", _run)
