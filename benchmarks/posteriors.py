"""Whether the interval of the 95th percentile allows for a posterior that is sampled anew."""

import shutil
import tempfile

import numpy as np

import calib
from calib.job import Job

from .common import header, local_client, row
from .drills import HALL, observed

POSTERIORS, RUNS = 12, 600


def main() -> None:
    """The truth is taken to be the percentile of all their runs together."""
    drill, found = observed(HALL, {"time_gap": 0.7, "delay": 20, "delay_spread": 0.3}, 1), []
    with local_client() as client, tempfile.TemporaryDirectory() as folder:
        where = Job(0, {"client": client}).without_reports
        run = calib.calibrate(drill, budget=150, check=20, out=f"{folder}/run", **where)["out"]
        for seed in range(POSTERIORS):
            copy = shutil.copytree(run, f"{run}-{seed}")
            calib.infer_posterior(copy, budget=200, seed=seed, **where)
            found.append(calib.predict_evacuation(copy, replicates=RUNS, seed=seed, **where))
    truth = np.percentile([each["run_times"] for each in found], 95)
    header("Interval", f"Of {POSTERIORS} posteriors, those that hold the truth", "Median half-width")
    of_runs = [(each["convergence"][-1]["low"], each["convergence"][-1]["high"]) for each in found]
    for name, ends in (("Of the runs alone", of_runs), ("As given", [each["interval_95"] for each in found])):
        held = sum(low <= truth <= high for low, high in ends)
        row(name, held, f"{np.median(np.diff(ends)) / 2 / truth:.1%}")
