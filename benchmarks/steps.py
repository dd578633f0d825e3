"""Is `fast` converged where friction is high? There runs scatter widely, and `reference` affords too few."""

import numpy as np

from .agreement import curves
from .common import header, row

SHORT_STEP = 1e-3  # s
POINTS = ((1e3, 3e6, 2, 40), (3e5, 3e6, 2, 120), (3e5, 3e6, 5, 80), (1.2e5, 1.2e6, 5, 80))


def main() -> None:
    header("k_n, k_t, v_d", "Runs", "At 1 ms (s)", "Runs", "At the usual step (s)", "Gap ± 2 standard errors")
    for k_n, k_t, v_d, runs in POINTS:
        values = {"k_n": k_n, "k_t": k_t, "v_d": v_d}
        short, usual = curves(values | {"time_step": SHORT_STEP}, runs), curves(values, 2 * runs)
        # Each run's mean time over the counts, which is what the error compares.
        paces = [times.mean(axis=1) / short.mean() for times in (short, usual)]
        noise = 2 * np.sqrt(sum(pace.var(ddof=1) / len(pace) for pace in paces))
        ends = (cell for times in (short, usual) for cell in (len(times), f"{times[:, -1].mean():.1f}"))
        row(f"{k_n:.2g}, {k_t:.2g}, {v_d}", *ends, f"{paces[1].mean() - 1:+.1%} ± {noise:.1%}")
