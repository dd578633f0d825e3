"""Twin experiments: observe one simulated run, then see whether the intervals hold its parameters.

The truth is drawn from the prior. The scene is Black Friday with a third of the crowd, and each
twin goes through calibrate, posterior and predict as a user's data would, on smaller budgets.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from distributed import Client

import calib
from calib.problem import pose
from sim_core import simulate

from .common import header, local_client, row

TWINS, PEOPLE, COUNTED, OTHER_DOOR = 20, 100, 88, 2.0


def twin(number: int, folder: Path, client: Client) -> dict[str, float]:
    problem = pose("blackfriday", set={"people": PEOPLE})
    target, truth = problem.targets[0], problem.space.point(np.random.default_rng([7, number]).random(3))

    def exit_times(seed: int, **sizes: float) -> np.ndarray:
        return simulate(target.scenario(problem.fixed | sizes), problem.physics(0, truth), seed).exit_times

    counts = np.linspace(0, COUNTED, 21).round().astype(int)
    times = np.append(0, exit_times(10**6 + number))[counts]
    observed = replace(target, times=tuple(times.tolist()), counts=tuple(counts.tolist()))
    options = {"seed": number, "client": client}
    calib.calibrate(observed, set=problem.fixed, budget=128, out=folder, **options)
    posterior = calib.infer_posterior(folder, budget=1000, **options)
    total = calib.predict_evacuation(folder, set={"door_width": OTHER_DOOR}, replicates=200, **options)[
        "total_time"
    ]
    happened = exit_times(2 * 10**6 + number, door_width=OTHER_DOOR)[PEOPLE - 1]
    return {name: low <= truth[name] <= high for name, (low, high) in posterior["intervals"].items()} | {
        "prediction": float(total["5"]) <= happened <= float(total["95"]),
        "narrowing": posterior["valley"]["narrowing"],
        "emulator": posterior["emulator"]["coverage_90"],
        "fits": posterior["model_fits"],
    }


def main() -> None:
    with local_client() as client, tempfile.TemporaryDirectory() as folder:
        twins = []
        for number in range(TWINS):
            twins.append(twin(number, Path(folder) / str(number), client))
            print(number, twins[-1], flush=True)
    header("Measure", f"In {TWINS} twins")
    for name in ("k_n", "k_t", "v_d", "prediction"):
        row(f"90% interval holds the true {name}", sum(found[name] for found in twins))
    row("no false alarm of misfit", sum(found["fits"] for found in twins))
    for name in ("narrowing", "emulator"):
        low, median, high = np.percentile([found[name] for found in twins], [0, 50, 100])
        row(name, f"median {median:.2f}, from {low:.2f} to {high:.2f}")
