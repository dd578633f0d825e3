"""Whether `orderly`'s shortcuts move the time until all are out."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy import stats

from sim_core import Scenario, room, simulate

from .buildings import BODIES, DESIGN, ORDERLY, office
from .common import header, row

DELAYED = {"delay": "pd7974_office_m1"}


def total_time(scenario: Scenario, values: dict[str, object], seed: int) -> float:
    return simulate(scenario, values, seed).exit_times[-1]


def change(percentile: int, times: np.ndarray) -> str:
    """That of a percentile from the first row of `times` to the second, with its 90% interval."""

    def in_percent(without: np.ndarray, with_them: np.ndarray, axis: int = -1) -> np.ndarray:
        return 100 * (
            np.percentile(with_them, percentile, axis) / np.percentile(without, percentile, axis) - 1
        )

    found = stats.bootstrap(times, in_percent, paired=True, confidence_level=0.9, method="percentile", rng=0)
    low, high = found.confidence_interval
    return f"{in_percent(*times):+.1f}% ({low:+.1f} to {high:+.1f})"


def main() -> None:
    door = partial(room, people=60, start="random", diameters=BODIES)
    cases = [
        ("6 storeys, with delays", office(6), "design", DESIGN | DELAYED, 100),
        ("6 storeys", office(6), "defaults", ORDERLY, 60),
        ("16 storeys of 50 people", office(16, people=50), "design", DESIGN, 20),
        ("a door of 0.8 m", door(door_width=0.8), "design", DESIGN, 800),
        ("a door of 0.5 m", door(door_width=0.5), "defaults", ORDERLY, 800),
    ]
    header("Place", "Parameters", "Seeds", "Median without (s)", "Its change", "That of the 95th percentile")
    with ProcessPoolExecutor() as pool:
        for place, scenario, name, values, seeds in cases:
            both = (partial(total_time, scenario, values | {"shortcuts": choice}) for choice in (0, 1))
            times = np.array([[*pool.map(run, range(seeds), chunksize=seeds // 20)] for run in both])
            row(place, name, seeds, f"{np.median(times[0]):.0f}", change(50, times), change(95, times))
