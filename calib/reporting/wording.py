"""Results in words, shared by the terminal and the report."""

import math

from ..results import BestFit, Fit, Interval, Posterior, PowerLawValley, Prediction, Sensitivity, TargetFit

_SYMBOLS = {"A": "𝒜", "K": "𝒦", "Kc": "𝒦c"}


def seconds(time: float) -> str:
    return f"{time:.3g} s" if math.isfinite(time) else "never"


def error_text(fit: Fit | TargetFit) -> str:
    if math.isnan(fit.error):
        return f"not scored ({fit.status})"
    spread = "" if math.isnan(fit.error_se) else f" ± {fit.error_se:.3f}"
    return f"{fit.error:.3f}{spread} s"


def fit_lines(fit: Fit) -> list[str]:
    lines = []
    if isinstance(fit, BestFit):
        lines += [f"{name} = {value:.4g} {fit.units[name]}".strip() for name, value in fit.best.items()]
    lines.append(f"Error on {fit.replicates} unused seeds: {error_text(fit)} (± one standard error)")
    if len(fit.targets) > 1:
        lines += [f"{target.name} ({target.role}): {error_text(target)}" for target in fit.targets]
    if fit.dimensionless:
        numbers = (f"{_SYMBOLS.get(name, name)} = {value:.3g}" for name, value in fit.dimensionless.items())
        lines.append(f"Dimensionless: {', '.join(numbers)}")
    return lines


def posterior_lines(found: Posterior) -> list[str]:
    lines = []
    for name, (low, high) in found.intervals.items():
        interval = f"90% between {low:.3g} and {high:.3g} {found.units[name]}".rstrip()
        share = f"{found.share_of_prior[name]:.0%} of the prior's width"
        lines.append(f"{name}: {interval}; {found.verdicts[name]} ({share})")
    if valley := found.valley:
        lines.append(
            f"Across the valley the posterior is {valley.narrowing:.1f} times narrower than the prior."
        )
    if isinstance(valley, PowerLawValley):
        lines.append(f"The valley: {valley.formula}, within a factor of {valley.within_factor:.2f} (90%).")
    test = found.emulator
    return [
        *lines,
        f"At the best parameters, {found.p_value:.0%} of runs stray further than the observation.",
        f"The emulator's 90% region holds {test.coverage_90:.0%} of {test.held_out_runs} new runs.",
    ]


def what_is_predicted(found: Prediction) -> str:
    changes = ", ".join(f"{name} = {value}" for name, value in found.changes.items())
    return f"{found.target} with {changes}" if changes else f"{found.target} as it is"


def prediction_lines(found: Prediction) -> list[str]:
    return [
        f"{what_is_predicted(found)}: time until all {found.people} are out",
        ", ".join(f"{percentile}%: {seconds(time)}" for percentile, time in found.total_time.items()),
        f"From {found.replicates} runs. This covers the parameters' uncertainty and the scatter between "
        "runs, but not errors of the model itself.",
    ]


def _share(value: float, interval: Interval) -> str:
    if any(map(math.isnan, (value, *interval))):
        return "unknown"
    return f"{value:.2f} ({interval[0]:.2f} to {interval[1]:.2f})"


def sensitivity_lines(found: Sensitivity) -> list[str]:
    lines = []
    for output, indices in (("error", found.error), ("evacuation_time", found.evacuation_time)):
        for name in indices.first_order:
            first = _share(indices.first_order[name], indices.first_order_ci[name])
            total = _share(indices.total_order[name], indices.total_order_ci[name])
            lines.append(f"{output}, {name}: alone {first}, with interactions {total}")
        lines.append(f"{output}, noise: {_share(indices.noise_share, indices.noise_share_ci)}")
    return [*lines, "These are shares of the variance of single runs, with 95% intervals."]
