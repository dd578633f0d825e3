"""The time to record an evaluation, as the store grows."""

import tempfile
from pathlib import Path

import numpy as np

from calib.inputs.posing import pose
from calib.jobs.store import Store
from calib.scoring.landscape import landscape_layout

from .common import header, row, timed

BATCH = 32


def main() -> None:
    layout = landscape_layout(pose("blackfriday"))
    rng, keys = np.random.default_rng(0), iter(range(10**9))

    def record(count: int) -> None:
        for _ in range(count):
            values = {
                name: rng.random(tuple(c.across.values()))
                for name, c in layout.tables["evaluation"].columns.items()
            }
            store.add("evaluation", values | {"key": next(keys), "status": "finished"})
        store.commit()

    header("Evaluations stored", f"ms for each, in commits of {BATCH}", "Over 1,000", "Files")
    with tempfile.TemporaryDirectory() as folder:
        store, stored, first = Store(Path(folder) / "landscape.zarr", layout, {}), 0, None
        for size in (1_000, 10_000, 100_000):
            record(size - stored)
            cost = np.mean([timed(lambda: record(BATCH))[0] for _ in range(64)]) / BATCH  # over a whole chunk
            stored, first = size + 64 * BATCH, first or cost
            row(
                f"{size:,}",
                f"{cost * 1e3:.2f}",
                f"{cost / first:.2f}",
                sum(p.is_file() for p in store.path.rglob("*")),
            )
