"""Results in words, shared by the terminal and the report."""

from typing import Any

from sim_core.parameters import Values


def figure(value: float | str | None, digits: int = 3) -> str:
    return "unknown" if value is None else "never" if value == "inf" else f"{value:.{digits}g}"


def error_text(fit: Values) -> str:
    if fit["error"] is None:
        return f"not scored ({fit['status']})"
    spread = "" if fit["error_se"] is None else f" ± {fit['error_se']:.3f}"
    return f"{fit['error']:.3f}{spread} s"


def fit_lines(result: Values) -> list[str]:
    lines = [
        f"{name} = {value:.4g} {result['units'][name]}".strip()
        for name, value in result.get("best", {}).items()
    ]
    lines.append(f"Error on {result['replicates']} unused seeds: {error_text(result)} (± one standard error)")
    if len(result["targets"]) > 1:
        lines += [f"{fit['name']} ({fit['role']}): {error_text(fit)}" for fit in result["targets"]]
    if numbers := result["dimensionless"]:
        lines.append("Dimensionless: 𝒜 = {A:.3g}, 𝒦 = {K:.3g}, 𝒦c = {Kc:.3g}".format(**numbers))
    return lines


def posterior_lines(result: Values) -> list[str]:
    lines = [
        f"{name}: 90% between {low:.3g} and {high:.3g} {result['units'][name]}".rstrip()
        + f"; {result['verdicts'][name]} ({result['share_of_prior'][name]:.0%} of the prior's width)"
        for name, (low, high) in result["intervals"].items()
    ]
    if valley := result["valley"]:
        lines.append(
            f"Across the valley the posterior is {valley['narrowing']:.1f} times narrower than the prior."
        )
        if "formula" in valley:
            lines.append(
                f"The valley: {valley['formula']}, within a factor of {valley['within_factor']:.2f} (90%)."
            )
    test = result["emulator"]
    return [
        *lines,
        f"At the best parameters, {result['p_value']:.0%} of runs stray further than the observation.",
        f"The emulator's 90% region holds {test['coverage_90']:.0%} of {test['held_out_runs']} new runs.",
    ]


def prediction_lines(result: Values) -> list[str]:
    changes = ", ".join(f"{name} = {value}" for name, value in result["changes"].items()) or "no change"
    totals = ", ".join(f"{p}%: {figure(t)}" + " s" * (t != "inf") for p, t in result["total_time"].items())
    return [
        f"{result['target']} with {changes}: time until all {result['people']} are out",
        totals,
        f"From {result['replicates']} runs. This covers the parameters' uncertainty and the scatter between "
        "runs, but not errors of the model itself.",
    ]


def sensitivity_lines(result: Values) -> list[str]:
    def share(value: Any, interval: list[Any]) -> str:
        return (
            "unknown" if None in (value, *interval) else "{:.2f} ({:.2f} to {:.2f})".format(value, *interval)
        )

    lines = []
    for output in ("error", "evacuation_time"):
        found = result[output]
        for name in found["first_order"]:
            first, total = (
                share(found[o][name], found[f"{o}_ci"][name]) for o in ("first_order", "total_order")
            )
            lines.append(f"{output}, {name}: alone {first}, with interactions {total}")
        lines.append(f"{output}, noise: {share(found['noise_share'], found['noise_share_ci'])}")
    return [*lines, "These are shares of the variance of single runs, with 95% intervals."]
