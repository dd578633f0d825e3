"""The dictionaries that jobs return, as types. Their keys are the fields of the classes in `results`."""

from dataclasses import fields
from typing import Any, NotRequired, TypedDict

from .results import assessments, findings, fits, judgements, predictions


def _typed(name: str, result: type[findings.Findings], **optional: Any) -> Any:
    keys = {field.name: Any for field in fields(result)} | dict.fromkeys(result.DERIVED_KEYS, list[str])
    rest = {key: NotRequired[kind] for key, kind in (optional | {"out": str}).items()}
    return TypedDict(name, keys | {"seconds": float} | rest)  # type: ignore[operator]


JobResult: Any = _typed("JobResult", findings.Findings)
FitResult: Any = _typed("FitResult", fits.Fit)
ScoreResult: Any = _typed("ScoreResult", fits.Score)
CheckResult: Any = _typed("CheckResult", fits.Check)
CalibrationResult: Any = _typed("CalibrationResult", fits.BestFit, points=int, front=list)
PosteriorResult: Any = _typed("PosteriorResult", fits.Posterior)
PredictionResult: Any = _typed("PredictionResult", predictions.Prediction)
ComparisonResult: Any = _typed("ComparisonResult", predictions.Comparison)
AssessmentResult: Any = _typed(
    "AssessmentResult", assessments.Assessment, governing=str, verdict=Any, meets=Any
)
DoorsResult: Any = _typed("DoorsResult", predictions.Doors)
SampleResult: Any = _typed("SampleResult", judgements.Samples)
CrossValidationResult: Any = _typed("CrossValidationResult", judgements.CrossValidation)
SensitivityResult: Any = _typed("SensitivityResult", fits.Sensitivity)
