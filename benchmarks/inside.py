"""Fitting a density beside the curve: what it costs, and what it tells of the parameters."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from distributed import Client

import calib
from calib.problem import Space, Target
from sim_core import simulate

from .common import header, local_client, row

TESTS, SEEDS = 20, range(3)
FITS = {"The curve": "exits", "The curve and the density": "exits,density:front"}
RANGES = Space.read({"time_gap": "0.5:1.3:log", "least_headway": "0.05:0.6"})
REAL = ("hermes_300", "entrance_560_low")


def with_density(name: str) -> Target:
    return replace(calib.load_target(name), parameters={"model": "orderly"})


def recovery_test(number: int, folder: Path, client: Client) -> list[list[tuple[bool, float]]]:
    """For each fit and parameter: whether its interval holds the truth, and its share of the prior."""
    place, truth = (
        with_density("entrance_560_low"),
        RANGES.point(np.random.default_rng([17, number]).random(2)),
    )
    place = replace(place, ranges=RANGES.document())
    run = simulate(place.scenario(), place.parameters | truth, 10**6 + number, frame_interval=0.04)
    calib.export_trajectories(run.frames, folder / "tracks.txt")
    read = calib.load_target(folder / "tracks.txt", set={"line": place.geometry["exits"][0]})
    observed, found = (
        replace(place, times=read.times, counts=read.counts, tracks=read.tracks, measures={}),
        [],
    )
    for fit in FITS.values():
        options = {"seed": number, "client": client}
        out = calib.calibrate(
            observed, fit=fit, budget=48, check=20, out=folder / f"{number} {len(fit)}", **options
        )["out"]
        posterior = calib.infer_posterior(out, **options)
        intervals, shares = posterior["intervals"], posterior["share_of_prior"]
        found.append(
            [(intervals[name][0] <= truth[name] <= intervals[name][1], shares[name]) for name in RANGES]
        )
    return found


def recovery(folder: Path, client: Client) -> None:
    tests = np.array([recovery_test(number, folder, client) for number in range(TESTS)])
    header(
        "Fitted",
        "Parameter",
        f"90% interval holds the truth, of {TESTS}",
        "Median share of the prior's width",
    )
    for fit, of_fit in zip(FITS, tests.transpose(1, 2, 3, 0), strict=True):
        for name, (holds, shares) in zip(RANGES, of_fit, strict=True):
            row(fit, f"`{name}`", int(holds.sum()), f"{np.median(shares):.0%}")
    ratios = tests[:, 1, 1, 1] / tests[:, 0, 1, 1]
    print(f"\nThe headway's, with density over without: {np.median(ratios):.2f}, at most {ratios.max():.2f}")


def cost(folder: Path, client: Client) -> None:
    header("Target", "Fitted", "Runs", "Time over the curve's", "Curve's error (s)", "Density (1/m²)")
    calib.evaluate_parameters(with_density("entrance_560_low"), replicates=4, client=client)  # it compiles
    for name in REAL:
        times, density = [], with_density(name).measures["density:front"]["value"]
        for label, fit in FITS.items():
            fits = [
                calib.calibrate(
                    with_density(name),
                    fit=fit,
                    seed=seed,
                    out=folder / f"{name} {seed} {label}",
                    client=client,
                )
                for seed in SEEDS
            ]
            times.append(sum(each["seconds"] for each in fits))
            errors, densities = np.transpose(
                [(f["error"], f["measures"]["density:front"]["simulated"]) for f in fits]
            )
            row(
                f"`{name}`, {density} /m²",
                label,
                round(np.mean([each["runs"] for each in fits])),
                f"{times[-1] / times[0]:.1f}",
                f"{errors.min():.2f} to {errors.max():.2f}",
                f"{densities.min():.2f} to {densities.max():.2f}",
            )


def main() -> None:
    with local_client() as client, tempfile.TemporaryDirectory() as folder:
        cost(Path(folder), client)
        recovery(Path(folder), client)
