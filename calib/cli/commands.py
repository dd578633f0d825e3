"""One function for each command: call the library, and put its result into words."""

import shlex
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

import calib
from sim_core.models import FOR_QUEUES, MODEL, model_named
from sim_core.parameters import Values

from ..errors import InputError, error_source, log
from ..inputs.templates import blank_sheet
from ..reporting.wording.assessments import NO_SMOKE, assessment_headline, scenarios_table
from ..reporting.wording.comparisons import (
    comparison_details,
    comparison_headline,
    comparison_table,
    doors_details,
    doors_headline,
    doors_table,
)
from ..reporting.wording.fits import (
    fit_lines,
    fit_verdict,
    front_table,
    measures_table,
    posterior_lines,
    sensitivity_lines,
)
from ..reporting.wording.phrases import aligned
from ..reporting.wording.predictions import prediction_details, prediction_headline, what_limits
from ..results.assessments import Assessment
from ..results.findings import Findings, restore
from ..results.fits import BestFit, BestOfFront, Check, Fit, Posterior, Score, Sensitivity, restore_fit
from ..results.judgements import CrossValidation, Samples
from ..results.predictions import Comparison, Doors, Prediction
from .exit_codes import Reply


def with_program(options: dict[str, Any]) -> dict[str, Any]:
    """`options`, with those that describe a program made into one simulator."""
    names = {
        "command": "line",
        "output": "output",
        "template": "templates",
        "read": "read",
        "time_limit": "time_limit",
    }
    if not (given := {name: options.pop(flag) for flag, name in names.items() if flag in options}):
        return options
    if "line" not in given:
        raise InputError(
            "--template, --output, --read and --time-limit describe a program: name it with --command"
        )
    if "output" not in given:
        raise InputError("--command needs --output, the file that the program writes")
    if "simulator" in options:
        raise InputError("--command and --simulator exclude each other: give one")
    return options | {"simulator": calib.Command(**given)}


def _framed(result: Values, answer: list[str], details: Sequence[str] = ()) -> list[str]:
    """Objections come before the `answer`, and the other notices follow it at once."""
    notices = restore(Findings, result).notices
    opening = [f"WARNING: {notice.text}." for notice in notices if notice.severity == "objection"]
    others = [notice for notice in notices if notice.severity != "objection"]
    lines = [*opening, ""] if opening else []
    lines += [*answer, *(f"{notice.severity.capitalize()}: {notice.text}" for notice in others), *details]
    if "out" in result:
        lines += [f"Files:  {result['out']}", f"Report: {Path(result['out']) / 'report.html'}"]
    return lines


def _measures(fit: Fit) -> list[str]:
    return [f"  {row}" for row in aligned(table)] if (table := measures_table(fit)) else []


def _searched(result: Values) -> Reply:
    fit = restore_fit(result)
    assert isinstance(fit, BestFit)
    ahead = f", {fit.twin_runs:,} of our engine ahead of them," if fit.twin_runs else ""
    heading = f"Best fit after {fit.runs:,} runs{ahead} and {result['seconds']:.0f} s"
    lines = [heading, *(f"  {line}" for line in fit_lines(fit))]
    lines += [fit_verdict(fit)] * (fit.crowd_fits is not None) + _measures(fit)
    if isinstance(fit, BestOfFront):
        lines += ["The front, on unused seeds:", *aligned(front_table(fit))]
    if fit.setup:
        lines += ["In JuPedSim:", *(f"  {line}" for line in fit.setup)]
    lines = _framed(result, lines)
    if fit.model_fits:
        lines.append(
            f"Other values may fit as well. To see which: calib posterior {shlex.quote(result['out'])}"
        )
    if fit.model in MODEL.choices and fit.model != FOR_QUEUES and model_named(fit.model).for_orderly:
        lines.append(f"For corridors, junctions, counterflow and stairs, fit with --set model={FOR_QUEUES}")
    return result, lines


def de(**options: Any) -> Reply:
    return _searched(calib.calibrate(**options))


def optuna(sampler: str, **options: Any) -> Reply:
    return _searched(calib.calibrate(searcher=sampler, **options))


def landscape(**options: Any) -> Reply:
    return _searched(calib.map_landscape(**options))


def front(**options: Any) -> Reply:
    return _searched(calib.trace_front(**options))


def evaluate(**options: Any) -> Reply:
    result = calib.evaluate_parameters(**options)
    score = restore(Score, result)
    if "out" not in result and any(target.stall for target in score.targets):
        log.warning("runs stall: add --out DIR for a picture of where")
    return result, _framed(
        result, [*fit_lines(score), *_measures(score), f"{score.seconds_per_run:.3g} s for each run"]
    )


def check(**options: Any) -> Reply:
    result = calib.check_fit(**options)
    found = restore(Check, result)
    lines = [f"{found.target}: {fit_verdict(found)}", *fit_lines(found), *_measures(found)]
    return result, _framed(result, lines)


def crossval(**options: Any) -> Reply:
    from ..reporting import rankings  # late, as matplotlib would delay every command

    result = calib.cross_validate(**options)
    found = restore(CrossValidation, result)
    return result, _framed(result, rankings.verdict(found), rankings.details(found))


def sample(**options: Any) -> Reply:
    from ..reporting import samples  # likewise

    result = calib.sample_parameters(**options)
    return result, _framed(result, samples.lines(restore(Samples, result)))


def posterior(**options: Any) -> Reply:
    result = calib.infer_posterior(**options)
    return result, _framed(result, posterior_lines(restore(Posterior, result)))


def predict(**options: Any) -> Reply:
    result = calib.predict_evacuation(**options)
    found = restore(Prediction, result)
    headline, details = prediction_headline(found), prediction_details(found)
    return result, _framed(result, headline, details)


def compare(**options: Any) -> Reply:
    result = calib.compare_designs(**options)
    found = restore(Comparison, result)
    details = [*comparison_details(found), *aligned(comparison_table(found))]
    return result, _framed(result, comparison_headline(found), details)


def assess(**options: Any) -> Reply:
    result = calib.assess_design(**options)
    found = restore(Assessment, result)
    details = [*what_limits(found.simulated[0]), NO_SMOKE, *aligned(scenarios_table(found))]
    return result, _framed(result, assessment_headline(found), details)


def doors(**options: Any) -> Reply:
    result = calib.compare_doors(**options)
    found = restore(Doors, result)
    headline = doors_headline(found)
    details = [*doors_details(found), *aligned(doors_table(found))]
    answer = (headline, details) if headline else (details, [])
    return result, _framed(result, *answer)


def sensitivity(**options: Any) -> Reply:
    result = calib.analyse_sensitivity(**options)
    return result, _framed(result, sensitivity_lines(restore(Sensitivity, result)))


def report(run: str) -> Reply:
    path = str(calib.write_report(run))
    return {"report": path}, [path]


def init(file: str, building: bool = False, model: bool = False, source: str | None = None) -> Reply:
    if (building := building or source is not None) and model:
        raise InputError("--model excludes --building and --from: give one")
    path = Path("mylaw.py" if model and file == "target.toml" else file)
    template = "law.py" if model else "building.toml" if building else "drill.toml"
    with error_source(path):
        suffixes = (Path(template).suffix, *(() if building or model else blank_sheet.SUFFIXES))
        if path.suffix.lower() not in suffixes or path.exists():
            raise InputError(f"give the name of a new file that ends in {' or '.join(suffixes)}")
        if model and not path.stem.isidentifier():
            raise InputError("a law's file needs a name of letters, digits and _, so that it can be imported")
    if source is not None:
        from .from_model import init_from_model

        return init_from_model(path, Path(source))
    with error_source(path):
        if path.suffix.lower() == suffixes[0]:
            content = (resources.files("calib.inputs.templates") / template).read_bytes()
            path.write_bytes(content.replace(b"MODULE:", f"{path.stem}:".encode()))
        else:
            blank_sheet.write_blank_sheet(path)
    advice = f"Fill it in, then check it with: calib target {shlex.quote(file)}"
    if model:
        advice = f"In its folder, try: calib de --target barracks --set model={path.stem}:MODEL"
    return {"file": str(path) if model else file}, [f"Wrote {path if model else file}. {advice}"]


def target(target: str, set: Values | None = None, plot: str | None = None) -> Reply:
    from .show_target import show_target

    return show_target(target, set or {}, plot)
