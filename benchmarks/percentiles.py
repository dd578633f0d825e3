"""Whether the interval of the 95th percentile holds the truth, although each prediction stops by need."""

import tempfile
from typing import Any

import numpy as np
from scipy import stats

import calib
from calib.problem import Target

from .common import header, local_client, row

JOBS = 100
LAWS = {
    "normal, 2%": stats.norm(100, 2),
    "log-normal, 6%": stats.lognorm(0.06, scale=100),
    "Gumbel, 8%": stats.gumbel_r(100, 6.5),
}
PLACE = Target(name="known", times=(), counts=(), crowd={"people": 1})


def known(parameters: dict[str, Any], seed: int) -> list[float]:
    return [[*LAWS.values()][int(parameters["law"])].ppf(np.random.default_rng(seed).random())]


def main() -> None:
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
