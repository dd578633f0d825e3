"""What a report opens with: the verdict, its band, what it rests on, and the notices."""

from ..notices import Notice, of_severity, warning
from ..problem import Problem
from ..results.assessments import Assessment
from ..results.fits import BestFit, Fit, Posterior
from ..results.predictions import Comparison, Doors, Prediction
from .answers import Answer
from .html import Section
from .wording.assessments import NO_SMOKE, assessment_headline
from .wording.comparisons import comparison_headline, doors_headline
from .wording.fits import error_text, fit_verdict
from .wording.phrases import seconds, span, with_unit
from .wording.predictions import (
    about_refuges,
    all_safe,
    for_whom,
    lead_over_hand_rule,
    what_is_predicted,
    what_limits,
)

_TITLE = "Summary"


def _fitted_to(fitted: Problem, fit: Fit | None) -> str:
    names = ", ".join(target.name for target in fitted.targets[: fitted.fitted])
    model = f"the model {fitted.model}" if fitted.model != "custom" else "your simulator"
    return f"{model}, fitted to {names}" + (f" with an error of {error_text(fit)}" if fit else "")


def _band(times: dict[str, float]) -> str:
    return f"the median is {seconds(times['50'])}, and 90% of cases take {span(times['5'], times['95'])}."


def headline(found: Prediction | Comparison | Assessment) -> list[str]:
    if isinstance(found, Assessment):
        return assessment_headline(found)
    if isinstance(found, Doors) and found.within:
        return doors_headline(found)
    if isinstance(found, Comparison):
        return comparison_headline(found) if found.options else ["The widths are compared below."]
    if found.objections:
        return ["This prediction cannot be trusted, for the reasons below."]
    if found.judged.total_time["95"] == float("inf"):
        return ["The place does not empty in 95% of cases."]
    safe = (
        all_safe(found.people, found.sheltered) if found.sheltered else f"all {found.people} people are out"
    )
    start = "the first exit" if found.from_first_exit else "the alarm"
    return [
        f"In 95% of cases {safe} within "
        f"{seconds(found.judged.total_time['95'])} of {start}{for_whom(found)}.",
        *about_refuges(found),
        *lead_over_hand_rule(found),
    ]


def _about_the_time(shown: Prediction) -> str:
    which = getattr(shown, "name", None) or what_is_predicted(shown)
    sentences = [f"For {which}, {_band(shown.total_time)}"]
    if shown.other_crowd:
        sentences.append(f"With other people than the observed, {_band(shown.other_crowd.total_time)}")
    return " ".join(sentences + what_limits(shown))


def summary_of_answer(
    answer: Answer, fitted: Problem | None, fit: Fit | None, notices: list[Notice]
) -> Section:
    (verdict, *paragraphs), shown = headline(answer.found), answer.shown
    if {*of_severity("objection", notices)} - {*answer.found.notices}:  # it arose since the answer was given
        verdict, paragraphs = "This answer is out of date, for the reasons below.", []
    evidence = _fitted_to(fitted, fit) if fitted else "the inputs in the appendix, and on no observation"
    basis = f"It rests on {evidence}."
    if isinstance(answer.found, Assessment):
        paragraphs += [*(what_limits(shown) if shown else ()), f"{basis} {NO_SMOKE}"]
    else:
        paragraphs += [_about_the_time(shown)] if shown else []
        paragraphs.append(f"{basis} The times to detect a fire and to raise the alarm are not included.")
    return Section(_TITLE, verdict=verdict, paragraphs=paragraphs, notices=notices)


def summary_of_fit(
    fitted: Problem, fit: Fit | None, posterior: Posterior | None, notices: list[Notice]
) -> Section:
    if fit is None:
        unfinished = warning("unfinished", "Run its command to resume it.")
        return Section(_TITLE, verdict="This job has not finished.", notices=[unfinished])
    fits = getattr(fit, "model_fits", None)
    judgement = (
        "" if fits is None else ", which chance explains" if fits else ", which is more than chance explains"
    )
    lead = (
        "The error is"
        if fits is None
        else "The model fits: its error is"
        if fits
        else "The model does not fit: its error is"
    )
    text = (
        f"It rests on {_fitted_to(fitted, None)}, and was checked on {fit.replicates} seeds that no search "
        "used."
    )
    if fitted.space and not posterior:
        text += " Other values may fit as well: calib posterior gives their intervals."
    rows = [["Parameter", "Best fit", *["90% interval"] * bool(posterior)]]
    for name, value in fit.best.items() if isinstance(fit, BestFit) else ():
        ends = [" to ".join(f"{end:.3g}" for end in posterior.intervals.get(name, ()))] if posterior else []
        rows.append([with_unit(name, fitted.units()[name]), f"{value:.4g}", *ends])
    verdict = f"{lead} {error_text(fit)}{judgement}."
    if fit.crowd_fits is False or (fit.crowd_fits and fits == fit.exits_fit):
        verdict = fit_verdict(fit)
    return Section(_TITLE, text, verdict=verdict, table=rows if rows[1:] else [], notices=notices)
