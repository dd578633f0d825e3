"""What a report says after its results: the method, what was verified and validated, and the limits."""

from sim_core.models import FOR_QUEUES

from ..problem import CUSTOM, Problem
from ..results.assessments import Assessment
from ..results.predictions import Comparison, Prediction
from .html import Section
from .wording.assessments import NO_SMOKE
from .wording.comparisons import comparison_details
from .wording.phrases import assignments
from .wording.predictions import how_precise, what_other_people_are, what_the_band_covers

_MODELS = {
    FOR_QUEUES: "keeps a time gap to the stream ahead, and does not push",
    "cfsm": "keeps a time gap to the nearest body ahead, as in the collision-free speed model",
    "sfm": "is driven and pushed by social forces",
    "dem": "is a grain that is driven, and collides with others",
}
_FIT = (
    "The parameters were searched for the least mean absolute gap between the observed values and the mean "
    "of the simulated ones. The error that is reported comes from seeds that the search never used."
)
_BY_HAND = (
    "The hand calculation counts the people at each door, corridor and stair in the median run, and lets "
    "them pass at SFPE's flows: 1.3 people a second for each metre of effective width, or 1.01 on usual "
    "steps. To that flow time it adds the time before they get there, by that run. Without a calibration, "
    "this sum must meet a limit too."
)
_SCENARIOS = (
    "Each scenario loses its exit or staircase from the start, and everybody knows that. All have the same "
    "seeds. A limit is met only if the whole 90% interval of the 95th percentile is within it."
)
_VERIFIED = (
    "The engine is tested after IMO MSC.1/Circ.1533 and RiMEA 4.1: speeds on the level and on stairs, flows "
    "at doors and stairs, pre-movement times, corners, counterflow, and the choice of exits. The command "
    "“python -m experiments verification” repeats those tests. With its design values, orderly passes them. "
    "Other values and models pass doors faster than the design rules allow. This is no claim of conformity."
)


def _model(problem: Problem) -> str:
    if problem.model == CUSTOM:
        return "Each run is made by your own simulator or law."
    how = _MODELS.get(problem.model, "moves by your own law")
    return (
        "Each person is simulated as a disc that walks to an exit by the quickest way. In the model "
        f"{problem.model}, a person {how}. Starting places, speeds and pre-movement times are drawn anew "
        "for each run."
    )


def _method(
    problem: Problem, found: Prediction | Comparison | Assessment | None, shown: Prediction | None
) -> Section:
    paragraphs = [_model(problem), *[_FIT] * (shown.calibrated if shown else True)]
    if shown:
        sources = [f"From the fit: {', '.join(shown.from_fit)}."] * bool(shown.from_fit)
        sources += [f"From the design: {assignments(shown.from_design)}."] * bool(shown.from_design)
        band = [what_the_band_covers(shown), *how_precise(shown), *what_other_people_are(shown)]
        paragraphs += [" ".join(band), " ".join(sources), _BY_HAND * bool(shown.by_sfpe)]
    if isinstance(found, Comparison) and found.options:
        paragraphs.append(comparison_details(found)[0])
    if isinstance(found, Assessment):
        paragraphs.append(_SCENARIOS)
        if screened := [f"“{scenario.name}”" for scenario in found.scenarios if scenario.screened]:
            paragraphs.append(
                f"A few runs showed that {', '.join(screened)} cannot govern. There the percentile and its "
                "interval assume a log-normal scatter."
            )
    return Section("Method", paragraphs=[*filter(None, paragraphs)])


def _evidence(problem: Problem, shown: Prediction | None) -> Section:
    verified = "crowdcalib has not verified your own code." if problem.model == CUSTOM else _VERIFIED
    untested = (
        "A fit proves little: check it against another observation with calib check, before you rely on it."
    )
    return Section(
        "Verification and validation", paragraphs=[verified, " ".join(shown.evidence) if shown else untested]
    )


def _limits(
    problem: Problem, found: Prediction | Comparison | Assessment | None, shown: Prediction | None
) -> Section:
    lines = (
        []
        if problem.model == CUSTOM
        else [NO_SMOKE, "Everybody knows the way, goes alone, and helps nobody."]
    )
    if isinstance(found, Assessment):
        lines.append("The ASET and the times for detection and alarm are inputs. Nothing here checks them.")
        lines.append(
            "A lost way out is the only effect of a fire, and no scenario loses one during the escape."
        )
    elif found:
        lines.append(
            "The times to detect a fire and to raise the alarm are not included, nor is a safety margin."
        )
    else:
        lines.append("The fitted values hold for these people and this place. Other values may fit as well.")
    if shown and not shown.calibrated:
        lines.append("No observation of this place stands behind these times.")
    if shown and shown.sheltered:
        lines.append(
            "Whoever reaches a refuge counts as safe. Its size, and the rescue from it, are not assessed."
        )
    if problem.targets[0].has_stairs:
        lines.append("No real stair has tested a prediction.")
    return Section("Limits", lines=lines)


def closing_sections(
    problem: Problem,
    found: Prediction | Comparison | Assessment | None = None,
    shown: Prediction | None = None,
) -> list[Section]:
    """Those of an answer that was `found`, of which one prediction is `shown`; or else those of a fit."""
    return [_method(problem, found, shown), _evidence(problem, shown), _limits(problem, found, shown)]
