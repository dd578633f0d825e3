"""Cost and memory for each person, as a corridor at 6 people/m² grows."""

import tracemalloc
from functools import partial

import numpy as np

from sim_core import corridor
from sim_core.settling import prepare
from sim_core.simulation import simulate_from

from .common import header, row, timed

STEP = 0.004  # s; below the automatic step, so that every size takes the same steps


def main() -> None:
    runs, peaks = {}, {}
    for people, length in ((300, 10), (3_000, 28), (30_000, 90)):
        scenario = corridor(density=6, length=length, width=people / 6 / length)
        run = runs[people] = partial(
            simulate_from, prepare(scenario, 0), scenario, {"v_d": 1, "time_step": STEP}
        )
        run(time_limit=STEP)
        tracemalloc.start()
        run(time_limit=0.1)
        peaks[people] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()

    def cost(people: int) -> float:
        """Every size does the same work, so that all see the same share of the machine's slow moments."""
        seconds = timed(lambda: [runs[people](time_limit=2) for _ in range(30_000 // people)])[0]
        return seconds / (30_000 * 2 / STEP)

    costs = np.median([[cost(people) for people in runs] for _ in range(3)], axis=0)
    header("People", "ns for each person and step", "Over 300", "Peak bytes for each person")
    for (people, peak), each in zip(peaks.items(), costs, strict=True):
        row(f"{people:,}", f"{each * 1e9:.0f}", f"{each / costs[0]:.2f}", f"{peak / people:.0f}")
