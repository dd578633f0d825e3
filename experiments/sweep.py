"""Running a study: simulate every point, pool the replicates, write the dataset and the page."""

import importlib
import re
import shlex
import warnings
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr

from calib.errors import InputError, JobError, log, whole
from calib.jobs.cluster import Cluster, ClusterOptions
from calib.jobs.folder import Folder, Job, evaluating, write_json
from calib.jobs.store import write_dataset, writing
from calib.jobs.work import Outcome, Run, Stream, seed_for
from calib.reporting.html import Section, png, write_page
from calib.simulators import import_named, shippable_digest
from sim_core.crowd import place
from sim_core.parameters import unknown
from sim_core.simulation import check_pairing

from .catalogue import STUDIES
from .comparison import compare
from .reference import read_reference
from .study import Grid, Measuring, Study
from .tables import records, table_of


def find(name: str) -> Study:
    if ":" in name:
        if not isinstance(study := import_named(name), Study):
            raise InputError(f"{name} is not an experiments.Study")
        return study
    if name not in STUDIES:
        raise unknown("study", name, STUDIES)
    return importlib.import_module(f"experiments.{name.replace('-', '_')}").STUDY


def _pooled(study: Study, points: list[dict[str, Any]], outcomes: list[Outcome]) -> xr.Dataset:
    statuses = np.reshape([outcome.status for outcome in outcomes], (len(points), -1))
    numbers = np.reshape([outcome.measured for outcome in outcomes], (*statuses.shape, -1))
    known = study.known()
    data = xr.Dataset(
        coords={n: ("point", [p[n] for p in points], {"units": known[n].unit}) for n in points[0]}
    )
    ends = np.cumsum([measure.size for measure in study.measures.values()])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # all NaN pools to NaN
        for (name, measure), block in zip(
            study.measures.items(), np.split(numbers, ends[:-1], axis=2), strict=True
        ):
            runs = block.reshape(*statuses.shape, *measure.shape.values())
            dimensions, attrs = ("point", *measure.shape), {"units": measure.units}
            data[name] = dimensions, runs[:, 0] if measure.sample else np.nanmean(runs, axis=1), attrs
            if measure.spread:
                data[f"{name}_sd"] = dimensions, np.nanstd(runs, axis=1, ddof=1), attrs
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


def run_and_describe(
    study: Study | str,
    *,
    set: Grid | None = None,
    replicates: int | None = None,
    full: bool = False,
    reference: Folder | Sequence[Folder] = (),
    seed: int = 0,
    out: Folder | None = None,
    **where: Unpack[ClusterOptions],
) -> tuple[list[dict[str, Any]], list[str]]:
    cluster, seed = Cluster(where), whole("seed", seed, 0, 2**32 - 1)
    name, study = (study, find(study)) if isinstance(study, str) else (study.name, study)
    changes = {key: np.atleast_1d(values).tolist() for key, values in (set or {}).items()}
    points = study.points(full, changes)
    usual = (full and study.full_replicates) or study.replicates
    replicates = whole("replicates", usual if replicates is None else replicates, 1, 10**6)
    paths: Any = reference if isinstance(reference, list | tuple) else [reference]
    tables = {path: read_reference(path, points[0]) for path in paths}
    _check(study, points)

    own_code = [] if name in STUDIES else [study.scenario, study.measure, study.limits]
    identity = {"command": "study", "study": name, "seed": seed, "fixed": study.fixed, "points": points}
    identity["code"] = [shippable_digest(function) for function in own_code if function]
    words = [name, *["--full"] * full, "--replicates", str(replicates), "--seed", str(seed)]
    words += [
        word for key, values in changes.items() for word in ("--set", f"{key}={','.join(map(str, values))}")
    ]
    line = f"python -m experiments {shlex.join(words)}"
    job = Job(study.name, identity, out, {"command_line": line}, "runs.zarr")
    runs = [Run(point, seed_for(seed, Stream.SEARCH, i)) for point in points for i in range(replicates)]
    with job.claimed():
        with evaluating(job, Measuring(study), cluster, len(runs)) as evaluator:
            data = _pooled(study, points, evaluator.outcomes(runs))
        if not (kept := int(data.runs.sum())):
            raise JobError(f"no run gave a result: {next(iter(evaluator.failures), 'all were unstable')}")
        lost = [f"{len(runs) - kept} runs were unstable or failed, and are left out"] * (kept < len(runs))
        write_dataset(data, job.folder / "study.zarr")
        result = write_json(job.folder / "result.json", records(data))

        sections = [Section("Method", study.description, warnings=lost, code=line)]
        for title, content in study.figures(data) if study.figures else ():
            if isinstance(content, list):
                sections.append(Section(title, lines=content))
                continue
            sections.append(Section(title, image=(image := png(content))))
            with writing(path := job.folder / f"{re.sub('[^a-z0-9]+', '-', title.lower())}.png"):
                path.write_bytes(image)
        comparisons = [compare(study, data, table, str(path)) for path, table in tables.items()]
        write_page(
            job.folder / "report.html",
            study.name,
            [*sections, *comparisons, Section("All points", table=table_of(data))],
        )
    for text in [*lost, *(f"{section.title}: {text}" for section in comparisons for text in section.lines)]:
        log.warning(text)
    rows = table_of(data)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    lines += [text for section in sections if section.lines for text in ("", section.title, *section.lines)]
    return result, [*lines, "", f"Report: {job.folder / 'report.html'}"]


def run_study(study: Study | str, **options: Any) -> list[dict[str, Any]]:
    """Run a study, or the built-in one of that name, and return one record for each point.

    The options are those of `python -m experiments`: `set` (name -> values), `replicates`, `full`,
    `reference`, `seed`, `out`, and `client`, `scheduler` or `workers`.
    """
    return run_and_describe(study, **options)[0]
