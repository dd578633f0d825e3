"""The measures inside a predicted crowd, and how far they can be trusted."""

from collections.abc import Iterator
from dataclasses import replace

import xarray as xr

from sim_core.result import Array
from sim_core.scenario import MAX_PEOPLE

from ..notices import Notice, note, warning
from ..observations.inside import Inside
from ..observations.observation import probes_of
from ..problem import Problem
from ..results.fits import Fit
from ..results.predictions import DENSITY_CAVEAT, ModelError
from .model_error import errors_inside


def inside_of(problem: Problem) -> list[Inside]:
    """Those of the first target's measures that are taken from frames, over its whole crowd."""
    target = problem.targets[0]
    survey = replace(target.survey, time_edges=[], mapped="")
    site = replace(target.site, counted=MAX_PEOPLE, survey=survey)
    return [each for each in site.observations(target.measures) if each.is_inside]


def numbers_inside(observations: list[Inside], runs: xr.Dataset) -> Iterator[tuple[str, str, Array]]:
    """The name, the unit and the values (run) of each measure, and of each detail that is one number."""
    for probe in probes_of(observations):
        for name, measure in probe.schema.measures.items():
            if not measure.shape:
                yield name, measure.units, runs[name].to_numpy()


def error_of(name: str, problem: Problem, fit: Fit | None) -> ModelError | None:
    """The model's error for a measure inside, if real crowds have told it."""
    is_fitted = bool(
        fit and any(each.is_inside and each.fitted and each.fits for each in fit.measures.values())
    )
    return errors_inside(problem.law, is_fitted).get(name.partition(":")[0])


def about_the_crowd(fit: Fit | None, errors: dict[str, ModelError | None]) -> list[Notice]:
    """Whether the calibration has shown its crowd to be right. `errors` are of the predicted measures."""
    checks = {name: check for name, check in fit.measures.items() if check.is_inside} if fit else {}
    if missed := [check.in_words(name) for name, check in checks.items() if check.fits is False]:
        text = f"the fit's crowd is wrong inside, so rely on no density or speed here: {'; '.join(missed)}"
        return [warning("crowd_misfit", text)]
    if errors and not any(check.fits for check in checks.values()):
        text = (
            f"no observation has checked the measures inside, and where they were compared, {DENSITY_CAVEAT}"
        )
        return [warning("crowd_unchecked", text)]
    if bare := [name for name, error in errors.items() if error is None]:
        return [note("crowd_unchecked", f"the bands of {', '.join(bare)} leave out the model's own error")]
    return []
