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


def fit_lines(fit: Fit) -> list[str]:
    lines = []
    if isinstance(fit, BestFit):
        lines += [f"{name} = {value:.4g} {fit.units[name]}".strip() for name, value in fit.best.items()]
    lines.append(f"Error on {fit.replicates} unused seeds: {error_text(fit)} (± one standard error)")
    if len(fit.targets) > 1:
        lines += [f"{target.name} ({target.role}): {error_text(target)}" for target in fit.targets]
    for curve in (curve for target in fit.targets for curve in target.others):
        use = (
            ""
            if curve.people is None
            else f"; {curve.people:.0f} use it, and {curve.counts[-1]:.0f} were counted"
        )
        lines.append(f"{curve.name}: {error_text(curve)}{use}")
    lines += [when_clear(times) for target in fit.targets if (times := getattr(target, "clear_times", {}))]
    return lines + dimensionless_numbers(fit)


def errors_table(fit: Fit) -> list[list[str]]:
    """The error of each target, and of each of its exits and lines that was counted."""
    rows = [["Observation", "Role", f"Error on {fit.replicates} unused seeds", "People: simulated, counted"]]
    for target in fit.targets:
        rows.append([target.name, target.role, error_text(target), ""])
        for curve in target.others:
            use = "" if curve.people is None else f"{curve.people:.0f}, {curve.counts[-1]:.0f}"
            rows.append([curve.name, target.role, error_text(curve), use])
    return rows if any(row[-1] for row in rows[1:]) else [row[:-1] for row in rows]


def dimensionless_numbers(fit: Fit) -> list[str]:
    numbers = (
        f"{_SYMBOLS.get(name, name)} = {value:.3g}" for name, value in (fit.dimensionless or {}).items()
    )
    return [f"Dimensionless: {', '.join(numbers)}"] if fit.dimensionless else []


def front_table(found: BestOfFront) -> list[list[str]]:
    rows = [[*(with_unit(target.name, target.unit) for target in found.fitted), *found.best]]
    for each in found.front:
        errors = (f"{error:.3f} ± {se:.3f}" for error, se in zip(each.errors, each.error_ses, strict=True))
        rows.append([*errors, *(f"{value:.3g}" for value in each.values.values())])
    return rows


def posterior_table(found: Posterior) -> list[list[str]]:
    rows = [
        [with_unit(name, found.units[name]), *(f"{value:.3g}" for value in (low, found.medians[name], high))]
        + [f"{found.share_of_prior[name]:.0%}", found.verdicts[name]]
        for name, (low, high) in found.intervals.items()
    ]
    return [["Parameter", "5%", "Median", "95%", "Share of the prior's width", "Verdict"], *rows]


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
