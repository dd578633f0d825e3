"""The law's shared numbers and each crowd's own, fitted to samples of many real runs at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.optimize import least_squares

from calib.execution.run_table import as_folder
from calib.problem import Space, Target
from sim_core.result import Array

# A miss by so much, as a logarithm, weighs 1. Times come first, since people size doors by them.
TOLERANCES = {"time": 0.04, "shape": 0.08, "density": 0.08, "travel": 0.11, "beside": 0.5}
_UNSAFE = 1.3  # times the weight, for a time that is too short and a density that is too low
_PULL = 4.0  # towards the middle of the ranges, since the parabolas are least reliable in the corners


def log_misses(target: Target, exits: Array, inside: Mapping[str, Array]) -> dict[str, Array]:
    """The logarithms of simulated over real values. `exits` is (run, the target's point).

    The time is that of nine tenths of a whole curve, as the last few straggle. Its shape is the time of half
    as many, over that.
    """
    counts, times = target.points

    def until(share: float) -> Array:
        at = share * counts[-1]
        return np.log([np.interp(at, counts, row) for row in exits] / np.interp(at, counts, times))

    found = {"time": until(0.9 if len(counts) > 4 else 1)}
    if len(counts) > 2:
        found["shape"] = until(0.45) - found["time"]
    for name, table in target.measures.items():
        kind = "beside" if name == "density:beside" else name.partition(":")[0]
        if kind in TOLERANCES:
            found[kind] = np.log(np.maximum(inside[name], 1e-2) / table["value"])
    return found


@dataclass(frozen=True)
class Response:
    """One miss of one run, as a sum of parabolas in the parameters at these `columns` of the joint space."""

    kind: str
    weight: float
    columns: list[int]
    coefficients: Array

    @staticmethod
    def terms(offsets: Array) -> Array:
        return np.concatenate([np.ones_like(offsets[..., :1]), offsets, offsets**2], axis=-1)

    def residual(self, offsets: Array) -> float:
        miss = self.terms(offsets[self.columns]) @ self.coefficients
        is_unsafe = miss < 0 and self.kind in ("time", "density")
        return self.weight * miss / TOLERANCES[self.kind] * (_UNSAFE if is_unsafe else 1)


def responses(
    target: Target, samples: xr.Dataset, joint: Space, crowd: str, weight: float
) -> Iterator[Response]:
    """`samples` have one run at each point. In the `joint` space, a crowd's own numbers end in @CROWD."""
    runs = samples.isel(replicate=0)
    runs = runs.isel(point=(runs.status == "finished").to_numpy())
    own = {name: name.removesuffix(f"@{crowd}") for name in joint}
    columns = [column for column, name in enumerate(joint) if own[name] in runs]
    offsets = Space({own[name]: span for name, span in joint.items() if own[name] in runs}).unit(runs) - 0.5
    inside = {name: runs[as_folder(name)].to_numpy() for name in target.measures}
    for kind, misses in log_misses(target, runs.exits.to_numpy(), inside).items():
        yield Response(kind, weight, columns, np.linalg.lstsq(Response.terms(offsets), misses)[0])


def best_of(every: Sequence[Response], joint: Space) -> dict[str, float]:
    """Large misses count only linearly, so that no one run that the law cannot fit bends the rest."""

    def residuals(offsets: Array) -> Array:
        return np.append([response.residual(offsets) for response in every], _PULL * offsets)

    found = least_squares(residuals, np.zeros(len(joint)), bounds=(-0.5, 0.5), loss="soft_l1", f_scale=4)
    return {name: float(f"{value:.3g}") for name, value in joint.point(0.5 + found.x).items()}
