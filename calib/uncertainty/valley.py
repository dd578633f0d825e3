"""What posterior samples say: intervals, who is constrained, and the valley as a formula."""

from typing import Any

import numpy as np

from sim_core.result import Array

from ..space import Space


def _width(samples: Array) -> Any:
    return np.subtract(*np.percentile(samples, [95, 5], axis=0))


def _verdict(share: float) -> str:
    if share < 0.5:
        return "constrained by the data"
    return "weakly constrained" if share < 0.8 else "not constrained: the interval mostly repeats the prior"


def valley(space: Space, units: Array) -> dict[str, Any] | None:
    """One parameter, k_t if it is varied, as a power law of the others."""
    if len(space) < 2:
        return None
    direction = np.linalg.eigh(np.cov(units.T))[1][:, 0]
    prior = np.random.default_rng(0).random((20_000, len(space)))
    name = "k_t" if "k_t" in space else list(space)[int(np.argmax(np.abs(direction)))]
    values = {other: span.value(units[:, axis]) for axis, (other, span) in enumerate(space.items())}
    found = {
        "parameter": name,
        "narrowing": _width(prior @ direction) / _width(units @ direction),
        "direction": dict(zip(space, direction, strict=True)),
    }
    if min(span.low for span in space.values()) < 0:
        return found
    return found | _power_law(name, values)


def _power_law(name: str, values: dict[str, Array]) -> dict[str, Any]:
    """One exponent may change with its own parameter, if the valley is clearly curved."""
    references = {other: float(f"{np.median(values[other]):.2g}") for other in values if other != name}
    logs = {other: np.log(values[other] / reference) for other, reference in references.items()}
    wanted = np.log(values[name])

    def fitted(curved: str | None) -> tuple[float, str | None, Array]:
        terms = np.column_stack(
            [np.ones(len(wanted)), *logs.values(), *([logs[curved] ** 2] if curved else [])]
        )
        fit = np.linalg.lstsq(terms, wanted)[0]
        return float(np.percentile(np.abs(wanted - terms @ fit), 90)), curved, fit

    straight, bent = fitted(None), min(map(fitted, logs), key=lambda found: found[0])
    miss, curved, fit = bent if bent[0] < 0.8 * straight[0] else straight
    exponents, factors = dict(zip(references, fit[1:], strict=False)), [f"{np.exp(fit[0]):.3g}"]
    for other, power in exponents.items():
        ratio = f"({other} / {references[other]:g})"
        factors.append(
            f"{ratio}^({power:.2f} {fit[-1]:+.3f} ln{ratio})" if other == curved else f"{ratio}^{power:.2f}"
        )
    return {
        "formula": f"{name} ≈ {' · '.join(factors)}",
        "coefficient": np.exp(fit[0]),
        "references": references,
        "exponents": exponents,
        "curvature": {curved: fit[-1]} if curved else {},
        "within_factor": np.exp(miss),
    }


def describe(space: Space, units: Array) -> dict[str, Any]:
    """`units` are samples (draw, parameter) in the unit cube, on which the prior is uniform."""
    quantiles = dict(zip(space, np.percentile(units, [5, 50, 95], axis=0).T, strict=True))
    shares = dict(zip(space, _width(units) / 0.9, strict=True))
    return {
        "intervals": {name: span.value(quantiles[name][[0, 2]]) for name, span in space.items()},
        "medians": {name: span.value(quantiles[name][1]) for name, span in space.items()},
        "share_of_prior": shares,
        "verdicts": {name: _verdict(share) for name, share in shares.items()},
        "against_bounds": [n for n, (low, _, high) in quantiles.items() if (low < 0.025) != (high > 0.975)],
        "valley": valley(space, units),
    }
