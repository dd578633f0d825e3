"""Running a study: simulate every point, pool the replicates, write the dataset and the page."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from calib.errors import JobError, log, whole
from calib.execution.files import Folder, writing
from calib.execution.store import write_dataset
from calib.execution.work import Run, Stream, seed_for
from calib.notices import warning
from calib.reporting.html import Section, png
from calib.reporting.wording.phrases import aligned
from calib.sources import fingerprint_of_sources
from sim_core.models import MODEL
from sim_core.people.crowd import place
from sim_core.simulation import check_pairing

from .comparison import compare
from .custom_study import CustomStudy, StudyOptions
from .reference import read_reference
from .study import Grid, Measuring, Study
from .tables import records, table_of


def _as_text(value: Any) -> Any:
    """A law's name without the law."""
    return str(value) if isinstance(value, str) else value


def _pooled(study: Study, points: list[dict[str, Any]], runs: xr.Dataset, ends: list[str]) -> xr.Dataset:
    """`runs` go point by point. Their statuses, the `ends`, come apart, as a measure may have that name."""
    known, statuses = study.known(points), np.reshape(ends, (len(points), -1))
    data = xr.Dataset(
        coords={
            n: (
                "point",
                [np.nan if p[n] is None else _as_text(p[n]) for p in points],
                {"units": known[n].unit},
            )
            for n in points[0]
        }
    )
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all NaN pools to NaN
        for name, measure in study.measures.items():
            found = runs[name].to_numpy().reshape(*statuses.shape, *measure.shape.values())
            dimensions, attrs = ("point", *measure.shape), {"units": measure.units}
            data[name] = dimensions, found[:, 0] if measure.sample else np.nanmean(found, axis=1), attrs
            if measure.spread:
                data[f"{name}_sd"] = dimensions, np.nanstd(found, axis=1, ddof=1), attrs
    data["runs"] = "point", np.isin(statuses, ("finished", "stalled")).sum(axis=1)
    data["stalled"] = "point", (statuses == "stalled").sum(axis=1)
    data.attrs["swept"] = list(points[0])
    return study.derive(data) if study.derive else data


def _check(study: Study, points: list[dict[str, Any]]) -> None:
    scenarios = set()
    for values in ({**study.fixed, **point} for point in points):
        scenarios.add(scenario := study.scenario(values))
        check_pairing(scenario, study.physics(values), None)
    place(max(scenarios, key=lambda scenario: scenario.people), 0)


def _computed_by(workload: Measuring) -> dict[str, str]:
    """A run is stored as a row of numbers, so the measures' order and sizes are part of what it means."""
    study = workload.study
    return {
        "studies": fingerprint_of_sources(["experiments/**/*.py"]),
        "functions": " ".join(each.fingerprint for each in (workload.shipment, *workload.laws)),
        "measures": ", ".join(f"{name} ({measure.size})" for name, measure in study.measures.items()),
        "scene": ", ".join(sorted(study.scene)),
    }


def _findings(study: Study, data: xr.Dataset, folder: Path) -> list[Section]:
    """The study's own figures and lines of text. Each figure is also a file."""
    sections = []
    for title, content in study.figures(data) if study.figures else ():
        if isinstance(content, list):
            sections.append(Section(title, lines=content))
            continue
        image, path = png(content), folder / f"{re.sub('[^a-z0-9]+', '-', title.lower())}.png"
        with writing(path):
            path.write_bytes(image)
        sections.append(Section(title, image=image))
    return sections


def as_custom(
    study: Study, changes: Grid, replicates: int | None, full: bool, references: Sequence[Folder]
) -> CustomStudy:
    """The sweep with these options, checked and ready to run."""
    if "model" in study.fixed:  # a law is imported here, and travels from here
        study = replace(study, fixed={**study.fixed, "model": MODEL.check(study.fixed["model"])})
    points = study.points(full, changes)
    usual = study.full_replicates if full and study.full_replicates else study.replicates
    seeds = range(whole("replicates", usual if replicates is None else replicates, 1, 10**6))
    tables = {path: read_reference(path, points[0]) for path in references}
    _check(study, points)
    workload, printed = Measuring(study, points), list[str]()

    def run(options: StudyOptions) -> tuple[list[Any], list[Section]]:
        job = options.job
        runs = [
            Run(point, seed_for(job.seed, Stream.SEARCH, i), purpose="study")
            for point in points
            for i in seeds
        ]
        with job.evaluating(workload, len(runs)) as evaluator:
            ends = [outcome.status for outcome in evaluator.outcomes(runs)]
            data = _pooled(study, points, evaluator.labelled(runs), ends)
        if not data.runs.any():
            raise JobError(f"no run gave a result: {evaluator.why_lost()}")
        write_dataset(data.assign_attrs(computed_by=job.record.computed_by), options.folder / "study.zarr")

        method = Section("Method", study.description)
        if lost := len(runs) - int(data.runs.sum()):
            method.notices.append(
                warning("lost_runs", f"{lost} runs were unstable or failed, and are left out")
            )
            log.warning(method.notices[0].text)
        findings = _findings(study, data, options.folder)
        comparisons = [compare(study, data, table, str(path)) for path, table in tables.items()]
        for section in comparisons:
            for text in section.lines:
                log.warning("%s: %s", section.title, text)
        printed.extend([*aligned(table_of(data)), ""])
        printed.extend(line for each in findings if each.lines for line in (each.title, *each.lines, ""))
        return records(data), [method, *findings, *comparisons, Section("All points", table=table_of(data))]

    identity = {"fixed": study.fixed, "points": points}
    return CustomStudy(study.name, run, identity, _computed_by(workload), lambda sections: printed)
