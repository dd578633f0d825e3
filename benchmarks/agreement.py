"""Does `fast` give the mean curve of `reference`?"""

import itertools
import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from sim_core.models.social_force import PUBLISHED_SETS
from sim_core.result import Array

from .common import OPTIMUM, TARGET, black_friday, header, row

COUNTS = TARGET.points[0][1:]


def curves(values: dict[str, Any], runs: int) -> Array:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(lambda seed: black_friday(values, seed), range(runs)))
    if statuses := {result.status for result in results} - {"finished"}:
        print(f"{values}: some runs are {statuses}, and are left out")
    return np.array([r.exit_times[COUNTS - 1] for r in results if r.status == "finished"])


def main() -> None:
    """The deviation is the mean absolute gap between the mean curves, over the reference's mean."""
    cases: dict[str, dict[str, Any]] = {"optimum": OPTIMUM}
    for k_n, k_t, v_d in itertools.product((1e3, 3e5), (3e4, 3e6), (2, 5)):
        cases[f"k_n {k_n:.0e}, k_t {k_t:.0e}, v_d {v_d}"] = {"k_n": k_n, "k_t": k_t, "v_d": v_d}
    cases |= {f"{name}, v_d 5": {"parameter_set": name, "v_d": 5} for name in PUBLISHED_SETS}
    header("Point", "Reference runs", "Reference (s)", "Fast (s)", "Deviation", "2 standard errors", "Agrees")
    for name, values in cases.items():
        fast = curves(values, 48)
        runs = 32 if name == "optimum" else int(np.clip(450 / fast[:, -1].mean(), 4, 8))
        # At this corner explicit friction is unstable at 0.1 ms, and `reference` says so.
        halved = {"time_step": 5e-5} if values == {"k_n": 1e3, "k_t": 3e6, "v_d": 5} else {}
        reference = curves(values | halved | {"integrator": "reference"}, runs)
        scale = reference.mean()
        deviation = np.abs(fast.mean(axis=0) - reference.mean(axis=0)).mean() / scale
        # The scatter is taken from the larger sample.
        noise = 2 * fast.std(axis=0, ddof=1).mean() * (1 / len(fast) + 1 / len(reference)) ** 0.5 / scale
        ends = (f"{times[:, -1].mean():.1f}" for times in (reference, fast))
        verdict = "yes" if deviation <= max(0.03, noise) else "NO"
        row(name, len(reference), *ends, f"{deviation:.1%}", f"{noise:.1%}", verdict)
