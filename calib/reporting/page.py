"""report.html: whatever a run's folder holds, on one page."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from ..jobs.files import Folder, read_json, writing
from ..jobs.store import LANDSCAPE, open_landscape, read_attrs
from ..problem import CUSTOM, Problem
from ..results import BestFit, Fit, Posterior, Prediction, Sensitivity, restore
from . import figures, scenes, wording
from .html import Section, png, write_page


def _best(fit: Fit | None) -> dict[str, float]:
    return fit.best if isinstance(fit, BestFit) else {}


def _fit_sections(folder: Path, problem: Problem, fit: Fit | None) -> Iterator[Section]:
    if fit is None:
        yield Section("Fit", warnings=["This job has not finished. Run its command to resume it."])
        return
    image = png(figures.fit([target for target in fit.targets if target.replicates]))
    with writing(folder / "fit.png"):
        (folder / "fit.png").write_bytes(image)
    text = "The error is the mean absolute gap between observed and mean simulated times."
    yield Section("Fit", text, wording.fit_lines(fit), fit.warnings, image=image)
    if fit.model != CUSTOM:
        target, best = problem.targets[0], _best(fit)
        scenario, duration = target.scenario(problem.values(0, best)), target.points[1][-1]
        if picture := scenes.crowd_at_fit(scenario, problem.physics(0, best), duration):
            yield Section("The crowd", "One run with these parameters.", image=png(picture))


def _search_sections(folder: Path, problem: Problem, fit: Fit | None) -> Iterator[Section]:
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
    yield Section("Landscape", text, image=png(figures.landscape(data, problem.space, _best(fit))))
    if data.job["command"] != "landscape":
        yield Section("Convergence", image=png(figures.convergence(data, fit.error if fit else None)))


def _uncertainty_sections(folder: Path, problem: Problem) -> Iterator[Section]:
    if document := read_json(folder / "posterior.json"):
        posterior = restore(Posterior, document)
        samples = xr.open_zarr(folder / "posterior.zarr", group="posterior", chunks=None)
        lines, image = wording.posterior_lines(posterior), png(figures.corner_plot(samples, problem.space))
        yield Section("What the data determine", lines=lines, warnings=posterior.warnings, image=image)
    for path in sorted(folder.glob("prediction-*.json")):
        prediction = restore(Prediction, read_json(path))
        lines, image = wording.prediction_lines(prediction), png(figures.prediction(prediction, problem))
        yield Section("Prediction", lines=lines, warnings=prediction.warnings, image=image)
    if document := read_json(folder / "sensitivity.json"):
        sensitivity = restore(Sensitivity, document)
        lines, image = wording.sensitivity_lines(sensitivity), png(figures.sensitivity(sensitivity))
        yield Section("Sensitivity", lines=lines, warnings=sensitivity.warnings, image=image)


def _stored_fit(folder: Path) -> Fit | None:
    if not (document := read_json(folder / "result.json")):
        return None
    return restore(BestFit if "best" in document else Fit, document)


def write_report(run: Folder) -> Path:
    """Write `report.html` for a run's folder, finished or not, and return its path."""
    folder = Path(run)
    only_sensitivity = (folder / "sensitivity.zarr").exists() and not (folder / LANDSCAPE).exists()
    attrs = read_attrs(folder / ("sensitivity.zarr" if only_sensitivity else LANDSCAPE))
    problem, sections = Problem.described(attrs["job"]), list[Section]()
    if not only_sensitivity:
        fit = _stored_fit(folder)
        sections += [*_fit_sections(folder, problem, fit), *_search_sections(folder, problem, fit)]
    sections += _uncertainty_sections(folder, problem)
    facts = [f"{target.name}: {target.source or 'no source given'}" for target in problem.targets]
    facts.append(", ".join(f"{name} {version}" for name, version in attrs["versions"].items()))
    sections.append(Section("Reproduce", lines=facts, code=attrs["settings"]["command_line"]))
    names = ", ".join(target.name for target in problem.targets[: problem.fitted])
    return write_page(folder / "report.html", f"crowdcalib: {names}", sections)
