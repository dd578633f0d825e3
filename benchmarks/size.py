"""Cost and memory for each person, as a corridor at 6 people/m² grows."""

import tracemalloc
from functools import partial

from sim_core import corridor, simulate
from sim_core.crowd import prepare

from .common import header, row, timed

STEP = 0.004  # s; below the automatic step, so that every size takes the same steps


def main() -> None:
    header("People", "ns for each person and step", "Over 300", "Peak bytes for each person")
    smallest = None
    for people, length in ((300, 10), (3_000, 28), (30_000, 90)):
        scenario = corridor(density=6, length=length, width=people / 6 / length)
        run = partial(simulate, scenario, {"v_d": 1, "time_step": STEP}, crowd=prepare(scenario, 0))
        run(time_limit=STEP)
        cost = min(timed(partial(run, time_limit=10))[0] for _ in range(3)) / (people * 10 / STEP)
        smallest = smallest or cost
        tracemalloc.start()
        run(time_limit=0.1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        row(f"{people:,}", f"{cost * 1e9:.0f}", f"{cost / smallest:.2f}", f"{peak / people:.0f}")
