"""Whether the interval of the 95th percentile holds the truth, although each prediction stops by need."""

import shutil
import tempfile
from typing import Any

import numpy as np
from distributed import Client
from scipy import stats

import calib
from calib.problem import Target

from .common import header, local_client, row
from .drills import HALL, observed

JOBS, POSTERIORS = 100, 12
LAWS = {
    "normal, 2%": stats.norm(100, 2),
    "log-normal, 6%": stats.lognorm(0.06, scale=100),
    "Gumbel, 8%": stats.gumbel_r(100, 6.5),
}
PLACE = Target(name="known", times=(), counts=(), crowd={"people": 1})


def known(parameters: dict[str, Any], seed: int) -> list[float]:
    return [[*LAWS.values()][int(parameters["law"])].ppf(np.random.default_rng(seed).random())]


def other_posteriors(folder: str, client: Client) -> None:
    """One drill, whose posterior is sampled many times. The truth is the percentile of all their runs."""
    drill, found = observed(HALL, {"time_gap": 0.7, "delay": 20, "delay_spread": 0.3}, 1), []
    calib.calibrate(drill, budget=150, check=20, out=folder, client=client)
    for seed in range(POSTERIORS):
        copy = shutil.copytree(folder, f"{folder}-{seed}")
        calib.infer_posterior(copy, budget=200, seed=seed, client=client)
        found.append(calib.predict_evacuation(copy, replicates=1000, seed=seed, client=client))
    truth = np.percentile([each["run_times"] for each in found], 95)
    header("Interval", f"Of {POSTERIORS} posteriors, those that hold the truth", "Median half-width")
    of_runs = [(each["convergence"][-1]["low"], each["convergence"][-1]["high"]) for each in found]
    for name, ends in (("Of the runs alone", of_runs), ("As given", [each["interval_95"] for each in found])):
        row(
            name,
            sum(low <= truth <= high for low, high in ends),
            f"{np.median(np.diff(ends)) / 2 / truth:.1%}",
        )


def main() -> None:
    with local_client() as client, tempfile.TemporaryDirectory() as folder:
        other_posteriors(f"{folder}/drill", client)
    header("Distribution, and its spread", f"Of {JOBS} intervals, those that hold the truth", "Median runs")
    with local_client() as client, tempfile.TemporaryDirectory() as folder:
        for number, (name, law) in enumerate(LAWS.items()):
            jobs = [
                calib.predict_evacuation(
                    target=PLACE,
                    simulator=known,
                    set={"law": number},
                    seed=seed,
                    out=f"{folder}/{number}-{seed}",
                    client=client,
                )
                for seed in range(JOBS)
            ]
            holds = sum(low <= law.ppf(0.95) <= high for low, high in (job["interval_95"] for job in jobs))
            row(name, holds, f"{np.median([job['replicates'] for job in jobs]):.0f}")
