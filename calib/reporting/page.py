"""report.html: whatever a run's folder holds, on one page."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from sim_core.parameters import Values

from ..jobs.folder import Folder, read_json
from ..jobs.store import LANDSCAPE, open_landscape, read_attrs, writing
from ..problem import Problem
from . import figures, scenes, wording
from .html import Section, png, write_page


def _fit_sections(folder: Path, problem: Problem, result: Values) -> Iterator[Section]:
    image = png(figures.fit([target for target in result["targets"] if target["replicates"]]))
    with writing(folder / "fit.png"):
        (folder / "fit.png").write_bytes(image)
    text = "The error is the mean absolute gap between observed and mean simulated times."
    yield Section("Fit", text, wording.fit_lines(result), result["warnings"], image=image)
    if result["model"] != "custom":
        target, best = problem.targets[0], result.get("best", {})
        scenario, duration = target.scenario(problem.values(0, best)), target.points[1][-1]
        if picture := scenes.crowd_at_fit(scenario, problem.physics(0, best), duration):
            yield Section("The crowd", "One run with these parameters.", image=png(picture))


def _search_sections(folder: Path, problem: Problem, result: Values) -> Iterator[Section]:
    data = open_landscape(folder / LANDSCAPE)
    if not problem.space or not np.isfinite(data.error).any():
        return
    statuses = ", ".join(
        f"{count} {status}" for status, count in Counter(data.status.values.tolist()).items()
    )
    text = (
        f"Each dot is a candidate ({statuses}). Runs that were cut, being far too slow, or that stalled "
        "have extrapolated errors. Many parameter sets may fit about as well as the best."
    )
    yield Section("Landscape", text, image=png(figures.landscape(data, problem, result.get("best"))))
    if data.job["command"] != "landscape":
        yield Section("Convergence", image=png(figures.convergence(data, result.get("error"))))


def _uncertainty_sections(folder: Path, problem: Problem) -> Iterator[Section]:
    if found := read_json(folder / "posterior.json"):
        samples = xr.open_zarr(folder / "posterior.zarr", group="posterior", chunks=None)
        image = png(figures.corner_plot(samples, problem.space))
        yield Section(
            "What the data determine", "", wording.posterior_lines(found), found["warnings"], image=image
        )
    for path in sorted(folder.glob("prediction-*.json")):
        found = read_json(path)
        image = png(figures.prediction(found, problem))
        yield Section("Prediction", "", wording.prediction_lines(found), found["warnings"], image=image)
    if found := read_json(folder / "sensitivity.json"):
        image = png(figures.sensitivity(found))
        yield Section("Sensitivity", "", wording.sensitivity_lines(found), found["warnings"], image=image)


def write_report(run: Folder) -> Path:
    """Write `report.html` for a run's folder, finished or not, and return its path."""
    folder = Path(run)
    only_sensitivity = (folder / "sensitivity.zarr").exists() and not (folder / LANDSCAPE).exists()
    attrs = read_attrs(folder / ("sensitivity.zarr" if only_sensitivity else LANDSCAPE))
    problem, result = Problem.described(attrs["job"]), read_json(folder / "result.json") or {}
    sections = list(_fit_sections(folder, problem, result)) if result else []
    if not only_sensitivity:
        if not result:
            sections.append(
                Section("Fit", warnings=["This job has not finished. Run its command to resume it."])
            )
        sections += _search_sections(folder, problem, result)
    sections += _uncertainty_sections(folder, problem)
    facts = [f"{target.name}: {target.source or 'no source given'}" for target in problem.targets]
    facts.append(", ".join(f"{name} {version}" for name, version in attrs["versions"].items()))
    sections.append(Section("Reproduce", lines=facts, code=attrs["settings"]["command_line"]))
    names = ", ".join(target.name for target in problem.targets[: problem.fitted])
    return write_page(folder / "report.html", f"crowdcalib: {names}", sections)
