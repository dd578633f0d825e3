"""report.html: whatever a run's folder holds, on one page."""

import datetime
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from sim_core.parameters import Values

from .. import provenance
from ..execution.files import Folder, read_json, writing
from ..execution.store import LANDSCAPE, open_landscape, read_attrs, read_dataset
from ..inputs.origins import changed_inputs
from ..notices import Notice, warning
from ..problem import Problem
from ..results.assessments import Assessment
from ..results.findings import Findings, restore
from ..results.fits import BestFit, BestOfFront, Check, Fit, Posterior, Sensitivity, restore_fit
from ..results.judgements import CrossValidation, Samples
from . import figures, rankings, samples
from .answers import Answer, answers_in
from .drafts import picture
from .html import Section, png, write_page
from .inside import inside_sections
from .method import closing_sections
from .runs import run_sections
from .sections import (
    answer_sections,
    clearance_sections,
    inputs_section,
    plan_sections,
    stall_section,
    use_sections,
)
from .summary import headline, summary_of_answer, summary_of_fit
from .wording.fits import (
    SHARES,
    about_posterior,
    fit_in_prose,
    fit_verdict,
    front_table,
    posterior_table,
    sensitivity_table,
)


def _out_of_date(found: Findings, fit: Fit | None, command: str) -> list[Notice]:
    """A warning, if today's code did not compute this result, or if the `fit` rests on something else."""
    if not provenance.engine().items() <= found.computed_by.items():
        cause = "Another version of crowdcalib or its libraries computed this"
    elif fit and any(
        found.computed_by.get(key) != fit.computed_by.get(key) for key in ("input", "simulator")
    ):
        cause = "This and the fit rest on different versions of the simulator or of the observation"
    else:
        return []
    return [warning("out_of_date", f"{cause}, so it may be out of date. Run {command} again.")]


def _best(fit: Fit | None) -> dict[str, float]:
    return fit.best if isinstance(fit, BestFit) else {}


def _fit_picture(fit: Fit) -> bytes:
    """Measures inside have a section of their own."""
    inside = {
        name.partition("@")[0] for name, check in fit.measures.items() if check.is_inside or check.details
    }
    scored = [
        each for each in fit.targets if each.replicates and getattr(each, "quantity", None) not in inside
    ]
    return picture(scored, lambda: figures.fit(scored))


def _fit_notices(fit: Fit | None) -> list[Notice]:
    return _out_of_date(fit, None, "the command under Reproduce") + fit.notices if fit else []


def _fit_sections(folder: Path, problem: Problem, fit: Fit, notices: list[Notice]) -> Iterator[Section]:
    yield Section("Fit", fit_in_prose(fit), notices=notices, image=_fit_picture(fit))
    yield from inside_sections(problem, fit, _best(fit))
    if isinstance(fit, BestOfFront):
        image = png(figures.front(fit, open_landscape(folder / LANDSCAPE)))
        text = "Parameter sets that no other beats on both errors. The fit above has the least joint error."
        yield Section("The trade-off", text, image=image, table=front_table(fit))
    for place, scored in enumerate(fit.targets):  # earlier releases had one for each target
        if scored.stall:
            index = place if scored.target_index is None else scored.target_index
            yield stall_section(problem, index, _best(fit), scored.stall)


def _fitted_run(problem: Problem, best: Values) -> list[Section]:
    if not problem.evacuations:
        return []
    index = problem.evacuations[0]
    return run_sections(problem, index, best, problem.targets[index].points[1][-1])


def _landscape(data: xr.Dataset, problem: Problem, best: Values) -> bytes:
    inputs = [problem.document(), best, data.key.to_numpy(), data.error.to_numpy()]
    return picture(inputs, lambda: figures.landscape(data, problem.space, best))


def _search_sections(folder: Path, problem: Problem, fit: Fit | None) -> Iterator[Section]:
    data = open_landscape(folder / LANDSCAPE)
    if not problem.space or not np.isfinite(data.error).any():
        return
    counts = Counter(data.status.values.tolist())
    statuses = ", ".join(f"{count} {status}" for status, count in counts.items())
    text = (
        f"Each dot is a candidate ({statuses}). Runs that were cut, being far too slow, or that stalled "
        "have extrapolated errors. Many parameter sets may fit about as well as the best."
    )
    yield Section("Landscape", text, image=_landscape(data, problem, _best(fit)))
    if data.job["command"] != "landscape":
        checked = (fit.joint_error or fit.error) if fit else None
        inputs = [checked, data.key.to_numpy(), data.error.to_numpy()]
        yield Section("Convergence", image=picture(inputs, lambda: figures.convergence(data, checked)))


def _posterior_section(folder: Path, problem: Problem, posterior: Posterior, marks: list[Notice]) -> Section:
    samples = read_dataset(folder / "posterior.zarr", "posterior")
    image = picture(posterior, lambda: figures.corner_plot(samples, problem.space))
    text, table = " ".join(about_posterior(posterior)), posterior_table(posterior)
    return Section(
        "What the data determine", text, table=table, notices=marks + posterior.notices, image=image
    )


def _sensitivity_sections(folder: Path, fit: Fit | None) -> Iterator[Section]:
    if document := read_json(folder / "sensitivity.json"):
        found = restore(Sensitivity, document)
        notices = _out_of_date(found, fit, "calib sensitivity") + found.notices
        notices += changed_inputs(folder / "sensitivity.zarr")
        table, image = sensitivity_table(found), png(figures.sensitivity(found))
        yield Section("Sensitivity", SHARES, table=table, names=2, notices=notices, image=image)


def _check_sections(folder: Path, fit: Fit | None) -> Iterator[Section]:
    for path in sorted(folder.glob("check-*.json"), key=lambda path: -path.stat().st_mtime_ns):
        found, store = restore(Check, read_json(path)), path.with_suffix(".zarr")
        title, notices = (
            f"Check against {found.target}",
            _out_of_date(found, None, "calib check") + changed_inputs(store),
        )
        if found.best != _best(fit):
            yield Section(
                title, notices=[warning("out_of_date", "The fit has changed since. Run calib check again.")]
            )
            continue
        yield Section(
            title,
            verdict=fit_verdict(found),
            notices=notices + found.notices,
            image=_fit_picture(found),
        )
        yield from inside_sections(
            Problem.described(read_attrs(store)["job"]), found, {}, f" ({found.target})"
        )


def _close_look(answer: Answer, posterior: Posterior | None) -> tuple[list[Section], list[Section]]:
    """The sections that follow the answer's own, and those that end the report.

    Inputs that were fitted are the posterior's medians.
    """
    if not (shown := answer.shown) or not answer.store.exists():
        return [], []
    found, place, run = answer.found, answer.problem, shown.typical_run
    medians = {name: posterior.medians[name] for name in place.space} if posterior else {}
    plan = plan_sections(place, 0, medians, f" ({shown.name})" if hasattr(shown, "name") else "")
    inputs, before_alarm = inputs_section(place, 0, medians), None
    if isinstance(found, Assessment):
        designed = replace(answer, store=answer.store.with_name(str(found.as_designed.store))).problem
        inputs = inputs_section(designed, 0, medians, found.criteria)
        before_alarm, worst = found.criteria.detection + found.criteria.alarm, found.scenarios[0]
        if worst.stranded:
            values = medians | {f"{name}.closes": 0.0 for name in worst.lost}
            plan = plan_sections(designed, 0, values, f" ({worst.name})", worst.stranded)
    details = [*plan, *use_sections(shown), *clearance_sections(shown.clear_times)]
    details += run_sections(place, 0, run.values, run.time, shown, before_alarm) if run else []
    return details, [*closing_sections(place, found, shown), inputs]


def _stored(folder: Path) -> tuple[Problem | None, Fit | None, Posterior | None]:
    """The problem, the fit and the posterior of the folder's calibration, as far as it has them."""
    fit, posterior = (read_json(folder / name) for name in ("result.json", "posterior.json"))
    fitted = (
        Problem.described(read_attrs(folder / LANDSCAPE)["job"]) if (folder / LANDSCAPE).exists() else None
    )
    return fitted, restore_fit(fit) if fit else None, restore(Posterior, posterior) if posterior else None


def draw_ahead(folder: Path, best: Values | None) -> None:
    """Draft what will not change: what a search's `best` decides, or else what the folder has already."""
    fitted, fit, posterior = _stored(folder)
    if not fitted:
        return
    if best is not None:
        _fitted_run(fitted, best)
        _landscape(open_landscape(folder / LANDSCAPE), fitted, best)
        plan_sections(fitted, 0, best)
        return
    list(_search_sections(folder, fitted, fit))
    if fit:
        _fit_picture(fit)
    if posterior:
        _posterior_section(folder, fitted, posterior, [])


def _about(stores: list[Path], problem: Problem) -> Section:
    attrs = [read_attrs(store) for store in stores]
    facts = [f"{target.name}: {target.source}" for target in problem.targets if target.source]
    facts.append(", ".join(f"{name} {version}" for name, version in attrs[0]["versions"].items()))
    commands = dict.fromkeys(filter(None, (stored["settings"].get("command_line") for stored in attrs)))
    return Section("Reproduce", paragraphs=facts, code="\n".join(commands))


def _sections(folder: Path) -> Iterator[Section]:
    """The latest answer leads, or else the fit."""
    fitted, fit, posterior = _stored(folder)
    marks = _out_of_date(posterior, fit, "calib posterior and calib predict") if posterior else []
    changed = changed_inputs(folder / LANDSCAPE)
    judged = [(answer, answer.why_void(posterior)) for answer in answers_in(folder)]
    current = [answer for answer, void in judged if not void]

    def notices_of(answer: Answer) -> list[Notice]:
        dated = changed + marks if fitted else _out_of_date(answer.found, None, "its command")
        has_verdict = any(getattr(answer.found, name, None) for name in ("within", "verdict"))
        if has_verdict:  # today's rules may give another
            dated = [replace(notice, severity="objection") for notice in dated]
        return dated + answer.found.notices

    closing: list[Section] = []
    if current:
        details, closing = _close_look(current[0], posterior)
        yield summary_of_answer(current[0], fitted, fit, notices_of(current[0]))
        yield from [*answer_sections(current[0], fitted, []), *details]
    elif fitted:
        notices = changed + _fit_notices(fit) + marks + (posterior.notices if posterior else [])
        yield summary_of_fit(fitted, fit, posterior, notices)
        closing = [*closing_sections(fitted), inputs_section(fitted, 0, _best(fit))] if fit else []
    for answer, void in judged:
        if void:
            yield Section(answer.title, notices=void)
        elif answer is not current[0]:
            first, *others = answer_sections(answer, fitted, notices_of(answer))
            yield replace(first, paragraphs=[" ".join(headline(answer.found)), *first.paragraphs])
            yield from others
    if fitted and fit:
        yield from _fit_sections(folder, fitted, fit, _fit_notices(fit) if current else [])
        if not current:
            clear = getattr(fit.targets[0], "clear_times", {})
            yield from plan_sections(fitted, 0, _best(fit))
            yield from clearance_sections({storey: {"50": time} for storey, time in clear.items()})
            yield from _fitted_run(fitted, _best(fit))
    if fitted:
        yield from _check_sections(folder, fit)
        yield from _search_sections(folder, fitted, fit)
        yield from [_posterior_section(folder, fitted, posterior, marks)] if posterior else ()
    yield from _sensitivity_sections(folder, fit)
    yield from closing


def _of_many_runs(folder: Path) -> tuple[str, list[Section]] | None:
    """The title and the sections of a sample's or a cross-validation's page, if the folder is of one."""
    if (store := folder / "sample_runs.zarr").exists():
        title, document = "A sample", read_json(folder / "sample.json")
        sections = document and samples.sections(
            restore(Samples, document), read_dataset(folder / "samples.zarr")
        )
    elif (store := folder / "crossval.zarr").exists():
        title, document = "Which model predicts best", read_json(folder / "crossval.json")
        sections = document and rankings.sections(restore(CrossValidation, document))
    else:
        return None
    reproduce = Section("Reproduce", code=read_attrs(store)["settings"]["command_line"])
    return title, [*(sections or [Section("Summary", verdict="This job has not finished.")]), reproduce]


def _title_block(answered: list[Path], problem: Problem) -> tuple[str, list[list[str]]]:
    """The title and the other rows of [project]: the latest answer's, or else the fitted targets'."""
    places = [Problem.described(read_attrs(store)["job"]) for store in answered if store.exists()]
    project = dict(
        next((target.project for each in (*places, problem) for target in each.targets if target.project), ())
    )
    title = project.pop("title", "")
    return title, [[key[:1].upper() + key[1:].replace("_", " "), text] for key, text in project.items()]


def write_report(run: Folder) -> Path:
    """Write the report of a folder, whether its job has finished or not. Every job does so at its end.

    Args:
        run: The folder of a calibration, a design or a comparison.

    Returns:
        The path of `report.html`, which needs no other file and no network.

    Examples:
        >>> calib.write_report("runs/drill")
    """
    folder, subtitle = (
        Path(run),
        f"Evacuation report by crowdcalib, written on {datetime.date.today().isoformat()}",
    )
    if found := _of_many_runs(folder):
        return write_page(folder / "report.html", *found, subtitle)
    answered = [answer.store for answer in answers_in(folder)]
    stores = [*filter(Path.exists, [folder / LANDSCAPE, *answered, folder / "sensitivity.zarr"])]
    stores = stores or [*folder.glob("prediction-*.zarr")] or [folder / LANDSCAPE]
    problem, (_, fit, _) = Problem.described(read_attrs(stores[0])["job"]), _stored(folder)
    if fit:
        with writing(folder / "fit.png"):
            (folder / "fit.png").write_bytes(_fit_picture(fit))
    names = ", ".join(target.name for target in problem.targets[: problem.fitted])
    sections = [*_sections(folder), _about(stores, problem)]
    title, block = _title_block(answered[:1], problem)
    return write_page(folder / "report.html", title or names, sections, subtitle, block)
