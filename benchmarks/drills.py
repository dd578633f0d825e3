"""Recovery tests of a drill with delays and two exits, each of which is counted every five seconds."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from distributed import Client

import calib
from calib.observations.counts import Counts
from calib.problem import Space, Target
from sim_core import simulate
from sim_core.scenario import rectangle

from .common import header, local_client, row

TESTS, PEOPLE, EVERY = 20, 100, 5.0
RANGES = Space.read({"time_gap": "0.3:1.2:log", "delay": "10:60:log", "delay_spread": "0.1:0.5"})
HALL = Target(
    name="hall",
    times=(),
    counts=(),
    row_times="sampled",
    geometry={
        "walkable_area": rectangle(0, 0, 16, 10),
        "exits": ["LINESTRING (0 4.6, 0 5.4)", "LINESTRING (12 0, 13 0)"],
        "exit_names": ["west", "south"],
    },
    crowd={"people": PEOPLE},
    parameters={"model": "cfsm"},
    ranges=RANGES.document(),
)


def observed(place: Target, truth: dict[str, float], seed: int) -> Target:
    physics = {name: value for name, value in truth.items() if "." not in name}
    people = simulate(place.scenario(truth), place.parameters | physics, seed).people
    moments = tuple((EVERY * np.arange(np.ceil(people.exit_time.max() / EVERY) + 1)).tolist())
    counts = [np.sort(people.exit_time[people.exit == number]).searchsorted(moments) for number in range(2)]
    exits = {
        name: Counts(moments, tuple(at_exit.tolist()))
        for name, at_exit in zip(place.exit_names, counts, strict=True)
    }
    return replace(place, times=moments, counts=tuple(np.sum(counts, axis=0).tolist()), exits=exits)


def recovery_test(
    place: Target, number: int, folder: Path, client: Client
) -> tuple[list[tuple[bool, float]], bool]:
    """For each parameter, whether its interval holds the truth and its share of the prior; and any misfit."""
    ranges = Space.read(place.ranges)
    truth = ranges.point(np.random.default_rng([14, number]).random(len(ranges)))
    calib.calibrate(
        observed(place, truth, 10**6 + number), budget=150, check=60, out=folder, seed=number, client=client
    )
    found = calib.infer_posterior(folder, budget=400, seed=number, client=client)
    holds = [low <= truth[name] <= high for name, (low, high) in found["intervals"].items()]
    return list(zip(holds, found["share_of_prior"].values(), strict=True)), not found["model_fits"]


def recover_in(place: Target) -> None:
    with local_client() as client, tempfile.TemporaryDirectory() as folder:
        tests = [recovery_test(place, number, Path(folder, str(number)), client) for number in range(TESTS)]
    header(f"{TESTS} recovery tests", "90% interval holds the truth", "Median share of the prior's width")
    for name, (holds, shares) in zip(
        place.ranges, np.transpose([each for each, _ in tests], (1, 2, 0)), strict=True
    ):
        row(f"`{name}`", int(holds.sum()), f"{np.median(shares):.0%}")
    print(f"\nFalse misfits: {sum(misfit for _, misfit in tests)}")


def main() -> None:
    recover_in(HALL)
