"""The model `orderly`: its speed beside JuPedSim and its first law, half the step, dense counterflow."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import calib
from experiments.cases.verification_tests import door_flow
from sim_core import simulate
from sim_core.models import orderly

from .buildings import office
from .common import header, row, timed
from .speed_model import half_the_step, speed

ORDERLY = {"model": "orderly"}
_TIMED = ("barracks_090", "hermes_300", "junction_240_150", "counterflow_360_200", "office_stair")


def counterflow() -> None:
    header("Place", "Runs", "Lock-ups", "Longest wait for the next exit (s)")
    for name in ("counterflow_360_200", "counterflow_360_250"):
        scenario = calib.load_target(name).scenario()
        with ThreadPoolExecutor() as pool:
            runs = list(pool.map(lambda seed, place=scenario: simulate(place, ORDERLY, seed), range(200)))
        wait = max(np.diff(run.exit_times).max() for run in runs)
        row(name, len(runs), sum(run.status != "finished" for run in runs), f"{wait:.1f}")


def cost() -> None:
    """The two laws take turns, so that both meet one drift."""
    header("Place", "A run (s)", "Over one of the first law")
    places = {name: calib.load_target(name).scenario(ORDERLY) for name in _TIMED}
    cases = [(f"`{name}`", place, None, "first") for name, place in places.items()]
    for name, place, *sets in [*cases, ("The office, on design values", office(6), "design", "first_design")]:
        runs = [partial(simulate, place, ORDERLY | {"parameter_set": each}) for each in sets]
        seconds = [[timed(partial(run, seed), time.process_time)[0] for run in runs] for seed in range(6)]
        now, first = np.mean(seconds[1:], axis=0)  # the first run finds the routes
        row(name, f"{now:.3f}", f"{now / first:.2f}")


def design_doors() -> None:
    """The verification judges single runs. This tells their scatter from a bias."""
    header("Door (m)", "Mean specific flow (1/(m s))", "Lowest and highest run", "Mean with half the step")
    design = ORDERLY | {"parameter_set": "design"}
    for width in (0.9, 1.2, 1.8, 2.4):
        usual, fine = (
            np.array([door_flow(values, seed, width) for seed in range(20)])
            for values in (design, design | {"time_step": orderly.LONGEST_STEP / 2})
        )
        row(width, f"{usual.mean():.2f}", f"{usual.min():.2f} to {usual.max():.2f}", f"{fine.mean():.2f}")


def main() -> None:
    speed({"`orderly`": ORDERLY})
    places = ("barracks_090", "hermes_300", "corridor_240_240", "junction_240_150", "counterflow_360_200")
    half_the_step(
        "orderly", orderly.LONGEST_STEP, (*places, "corridor_240_065", "junction_240_050", "juelich")
    )
    cost()
    design_doors()
    counterflow()
