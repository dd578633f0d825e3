"""The commands as a user starts them, in turns with those of an earlier release, which is taken from git."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from .common import header, row, timed

ROOT, RELEASE, SEEDS = Path(__file__).parent.parent, "e237b39", range(5)
WIDTHS = "east.width+west.width=1.2,1.5,1.8"


@dataclass
class Version:
    source: Path
    folder: Path
    largest_worker: int = 0  # bytes

    def start(self, *arguments: object, **options: Any) -> psutil.Popen:
        """Python, with this version's code and kernels."""
        paths = {"NUMBA_CACHE_DIR": str(self.folder / "kernels"), "PYTHONPATH": str(self.source)}
        command = [sys.executable, *map(str, arguments)]
        return psutil.Popen(command, cwd=self.source, env=os.environ | paths, **options)

    def seconds(self, *arguments: object) -> float:
        started = time.perf_counter()
        job = self.start("-m", "calib", *arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while job.poll() is None:
            with suppress(psutil.NoSuchProcess, psutil.TimeoutExpired):
                sizes = [child.memory_info().rss for child in job.children(recursive=True)]
                self.largest_worker = max([self.largest_worker, *sizes])
                job.wait(0.5)
        assert job.returncode == 0, arguments
        return time.perf_counter() - started

    def calibrate(self, name: str, *options: object) -> float:
        return self.seconds("de", "--target", "blackfriday", "--out", self.folder / name, *options)

    def result(self, name: str, file: str = "result.json") -> dict:
        return json.loads((self.folder / name / file).read_text())


Versions = tuple[Version, Version]  # the release, and this one


def compared(name: str, old: float, new: float) -> None:
    row(name, f"{old:.1f}", f"{new:.1f}", f"{new / old:.2f}")


def default_job(versions: Versions) -> None:
    header("Black Friday's default job", f"At {RELEASE} (s)", "Now (s)", "Ratio")
    cold = np.array([each.calibrate("cold") for each in versions])
    warm = [[each.calibrate(f"seed {seed}", "--seed", seed) for each in versions] for seed in SEEDS]
    compared(f"mean of {len(SEEDS)} seeds", *np.mean(warm, axis=0))
    compared("with an empty cache", *cold)
    compared("of which compiling", *(cold - warm[0]))
    same = [len({each.result(f"seed {seed}")["error"] for each in versions}) == 1 for seed in SEEDS]
    print(f"\nThe same digits in {sum(same)} of {len(same)}")


def _fit_and_doors(version: Version, seed: int) -> tuple[float, float]:
    folder = version.folder / f"barracks {seed}"
    fit = version.seconds(
        "de", "--target", "barracks", "--set=model=orderly", "--out", folder, "--seed", seed
    )
    doors = version.seconds("doors", folder, "--widths", "1.2,1.6,2.0,2.5", "--within", 60, "--seed", seed)
    return fit, doors


def readme(versions: Versions) -> None:
    header("`barracks` with `orderly`", f"At {RELEASE} (s)", "Now (s)", "Ratio")
    trial = ("evaluate", "--target", "barracks", "--set=model=orderly", "--replicates", 2)
    compared("two runs, as the second model", *(each.seconds(*trial) for each in versions))
    fits, doors = np.mean([[_fit_and_doors(each, seed) for each in versions] for seed in SEEDS[:2]], axis=0).T
    compared("fit, mean of 2 seeds", *fits)
    compared("four doors, with the posterior", *doors)


def office(versions: Versions) -> None:
    header("The office", "Prediction (s)", "Three widths (s)", "Ratio", "Runs", "95th percentiles, known to")
    totals = []
    for name, each in zip((f"At {RELEASE}", "Now"), versions, strict=True):
        file, folder = each.folder / "office.toml", each.folder / "office"
        each.seconds("init", file, "--building")
        each.seconds("predict", "--target", file, "--replicates", 2, "--out", each.folder / "compiling")
        times = [each.seconds("predict", "--target", file, "--out", folder)]
        found = [each.result("office", next(folder.glob("prediction-*.json")).name)]
        times += [each.seconds("compare", "--target", file, "--option", WIDTHS, "--out", folder)]
        found += each.result("office", "compare.json")["options"]
        totals.append(sum(times))
        runs = ", ".join(str(one["replicates"]) for one in found)
        known = ", ".join(f"±{np.ptp(one['interval_95']) / 2 / one['total_time']['95']:.1%}" for one in found)
        row(name, *(f"{seconds:.0f}" for seconds in times), f"{totals[-1] / totals[0]:.2f}", runs, known)


def tall(versions: Versions) -> None:
    """All three runs of a row share a core, so that they meet one drift. The seconds are the processor's."""
    header(
        "Parameters", f"40 storeys at {RELEASE} (s)", "Now (s)", "Ratio", "A person's second, over 6 storeys"
    )
    script, (old, now), jobs = ROOT / "benchmarks" / "one_office.py", versions, {}
    for name, core in zip(("design", "defaults"), cycle(os.sched_getaffinity(0))):
        cases = (old, 40, 1), (now, 40, 2), (now, 6, 24)
        jobs[name] = [each.start(script, name, *size, stdout=subprocess.PIPE) for each, *size in cases]
        for job in jobs[name]:
            job.cpu_affinity([core])
    for name, started in jobs.items():
        (before, _), (seconds, cost), (_, of_low) = (json.loads(job.communicate()[0]) for job in started)
        row(name, f"{before:.0f}", f"{seconds:.0f}", f"{seconds / before:.2f}", f"{cost / of_low:.2f}")


def fits(version: Version) -> None:
    version.calibrate("open ends", "--set", "wall_ends=open")
    header("Job", "Runs", "k_n", "k_t", "v_d", "Error on 200 unused seeds (s)")
    for name in (*(f"seed {seed}" for seed in SEEDS), "open ends"):
        result = version.result(name)
        best = (f"{value:.3g}" for value in result["best"].values())
        row(name, result["runs"], *best, f"{result['error']:.3f} ± {result['error_se']:.3f}")


def main() -> None:
    help_command = [sys.executable, "-m", "calib.de", "--help"]
    print(f"--help: {timed(lambda: subprocess.run(help_command, capture_output=True, check=True))[0]:.2f} s")
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
    with tempfile.TemporaryDirectory() as name, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        folder = Path(name)
        files.extractall(folder / "release", filter="data")
        old, now = Version(folder / "release", folder / "old"), Version(ROOT, folder / "new")
        for each in (old, now):
            each.start("-m", "compileall", "-q", "calib", "sim_core").wait()
        default_job((old, now))
        fits(now)
        readme((old, now))
        office((old, now))
        tall((old, now))
        print(f"\nLargest worker: {now.largest_worker / 1e6:.0f} MB")
