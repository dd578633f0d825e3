"""Fits, posteriors and sensitivities in words."""

import math

from ...observations.checks import SPREADS, Detail, MeasureCheck
from ...observations.evaluation import Scored
from ...results.findings import Interval
from ...results.fits import BestFit, BestOfFront, Fit, Posterior, PowerLawValley, Sensitivity
from .phrases import when_clear, where_time_goes, with_unit

SHARES = "These are shares of the variance of single runs, with 95% intervals."
_IN_WORDS = {
    "density": "the density",
    "speed": "the speed",
    "travel": "the travel time",
    "headways": "the headway",
}
_SYMBOLS = {"A": "𝒜", "K": "𝒦", "Kc": "𝒦c"}


def error_text(fit: Fit | Scored) -> str:
    if math.isnan(fit.error):
        return f"not scored ({fit.status})"
    spread = "" if math.isnan(fit.error_se) else f" ± {fit.error_se:.3f}"
    unit = fit.unit.replace("1/m", "/m") or "of the observed values" * isinstance(fit, Fit)
    return f"{fit.error:.3f}{spread} {unit}".strip()


def best_values(fit: Fit) -> list[str]:
    if not isinstance(fit, BestFit):
        return []
    return [f"{name} = {value:.4g} {fit.units[name]}".strip() for name, value in fit.best.items()]


def _errors_apart(fit: Fit) -> list[str]:
    """The error of each of several targets, and of each exit and line that was counted."""
    lines = [
        f"{target.name} ({target.role}): {error_text(target)}" for target in fit.targets if fit.targets[1:]
    ]
    for curve in (curve for target in fit.targets for curve in target.others):
        use = (
            ""
            if curve.people is None
            else f"; {curve.people:.0f} use it, and {curve.counts[-1]:.0f} were counted"
        )
        lines.append(f"{curve.name}: {error_text(curve)}{use}")
    return lines


def _dimensionless(fit: Fit) -> list[str]:
    numbers = (
        f"{_SYMBOLS.get(name, name)} = {value:.3g}" for name, value in (fit.dimensionless or {}).items()
    )
    return [f"Dimensionless: {', '.join(numbers)}"] if fit.dimensionless else []


def fit_lines(fit: Fit) -> list[str]:
    error = f"Error on {fit.replicates} unused seeds: {error_text(fit)} (± one standard error)"
    clear = [when_clear(times) for target in fit.targets if (times := getattr(target, "clear_times", {}))]
    return [*best_values(fit), error, *_errors_apart(fit), *clear, *_dimensionless(fit)]


def fit_in_prose(fit: Fit) -> str:
    sentences = [f"The best fit has {', '.join(values)}"] if (values := best_values(fit)) else []
    sentences.append(
        f"On {fit.replicates} seeds that no search used, the mean absolute gap between the observed and the "
        f"mean simulated values is {error_text(fit)}, with its standard error"
    )
    return " ".join(f"{sentence}." for sentence in [*sentences, *_errors_apart(fit), *_dimensionless(fit)])


def front_table(found: BestOfFront) -> list[list[str]]:
    rows = [[*(with_unit(target.name, target.unit) for target in found.fitted), *found.best]]
    for each in found.front:
        errors = (f"{error:.3f} ± {se:.3f}" for error, se in zip(each.errors, each.error_ses, strict=True))
        rows.append([*errors, *(f"{value:.3g}" for value in each.values.values())])
    return rows


def posterior_table(found: Posterior) -> list[list[str]]:
    rows = [
        [
            with_unit(name, found.units[name]),
            f"{found.medians[name]:.3g}",
            f"between {low:.3g} and {high:.3g}",
        ]
        + [f"{found.share_of_prior[name]:.0%}", found.verdicts[name]]
        for name, (low, high) in found.intervals.items()
    ]
    return [["Parameter", "Median", "In 90% of cases", "Share of the prior's width", "Verdict"], *rows]


def posterior_lines(found: Posterior) -> list[str]:
    lines = []
    for name, (low, high) in found.intervals.items():
        interval = f"90% between {low:.3g} and {high:.3g} {found.units[name]}".rstrip()
        share = f"{found.share_of_prior[name]:.0%} of the prior's width"
        lines.append(f"{name}: {interval}; {found.verdicts[name]} ({share})")
    return lines + about_posterior(found)


def about_posterior(found: Posterior) -> list[str]:
    lines = []
    if valley := found.valley:
        lines.append(
            f"Across the valley the posterior is {valley.narrowing:.1f} times narrower than the prior."
        )
    if isinstance(valley, PowerLawValley):
        lines.append(f"The valley: {valley.formula}, within a factor of {valley.within_factor:.2f} (90%).")
    if found.time_spent:
        lines.append(where_time_goes(found.time_spent))
    test = found.emulator
    return [
        *lines,
        f"At the best parameters, {found.p_value:.0%} of runs stray further than the observation.",
        f"The surrogate model's 90% region holds {test.coverage_90:.0%} of {test.held_out_runs} new runs.",
    ]


def _share(value: float, interval: Interval) -> str:
    if any(map(math.isnan, (value, *interval))):
        return "unknown"
    return f"{value:.2f} ({interval[0]:.2f} to {interval[1]:.2f})"


def sensitivity_table(found: Sensitivity) -> list[list[str]]:
    rows = [["Output", "Parameter", "Alone", "With interactions"]]
    outputs = {"error": found.error, "evacuation_time": found.evacuation_time, **found.measures}
    for output, indices in outputs.items():
        if indices is None:
            continue
        for name in indices.first_order:
            first = _share(indices.first_order[name], indices.first_order_ci[name])
            rows.append(
                [output, name, first, _share(indices.total_order[name], indices.total_order_ci[name])]
            )
        rows.append([output, "noise", _share(indices.noise_share, indices.noise_share_ci), ""])
    return rows


def sensitivity_lines(found: Sensitivity) -> list[str]:
    lines = [
        f"{output}, {name}: " + (f"alone {first}, with interactions {total}" if total else first)
        for output, name, first, total in sensitivity_table(found)[1:]
    ]
    return [*lines, SHARES]


def fit_verdict(fit: Fit) -> str:
    """A sentence that tells the exits from the crowd inside, where both were observed."""
    error = f"the curve's error is {error_text(fit)}"
    if fit.exits_fit is False:
        crowd = {None: "", True: ", though the measures inside do", False: ", nor does the crowd inside"}
        return f"The exits do not fit{crowd[fit.crowd_fits]}: {error}, which is more than chance explains."
    if fit.crowd_fits is False:
        kinds = (
            name.partition("@")[0].partition(":")[0]
            for name, check in fit.measures.items()
            if check.fits is False
        )
        missed = [_IN_WORDS.get(kind, kind) for kind in dict.fromkeys(kinds) if kind != "exits"]
        which = f"{', '.join(missed[:-1])} and {missed[-1]} are" if missed[1:] else f"{missed[0]} is"
        return f"The exits fit, but the crowd does not: {error}, and {which} missed."
    if fit.crowd_fits:
        return f"The exits fit, and so does the crowd: {error}, and no measure inside is missed."
    return f"The exits fit: {error}. Nothing inside the crowd was observed."


def measures_table(fit: Fit) -> list[list[str]]:
    """Empty if the observations are only curves and diagrams."""
    rows = [["Measure", "Observed", "Simulated", "90% of runs", "Fitted", "Verdict"]]
    for name, check in fit.measures.items():
        verdict = {None: "not observed", True: "fits", False: "missed"}[check.fits]
        numbers: dict[str, MeasureCheck | Detail] = {name: check}
        numbers |= {
            f"its {words}": check.details[key] for key, words in SPREADS.items() if key in check.details
        }
        for label, found in numbers.items():
            band = f"{found.low:.3g} to {found.high:.3g}" if math.isfinite(found.high) else "–"
            judged = ["yes" if check.fitted else "no", verdict] if found is check else ["", ""]
            rows.append([label, check.text(found.observed), check.text(found.simulated), band, *judged])
    return rows if any(check.is_inside or check.details for check in fit.measures.values()) else []
