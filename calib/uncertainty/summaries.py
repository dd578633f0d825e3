"""A curve, summed up by the logarithms of the times that a few stretches of it take.

Unlike its points, which all carry every earlier delay, these are nearly Gaussian and only weakly
correlated.
"""

import numpy as np

from sim_core.result import Array

from ..problem import Problem

STRETCHES = 5  # of each target's curve
_FAR = 1.5  # a stretch that is e^1.5 times too long or short is simply "far off"


def summaries(problem: Problem, times: Array) -> Array:
    """log(simulated / observed) duration of each stretch, along the last axis. Zero is a perfect fit."""
    columns = []
    for part in range(problem.fitted):
        index = np.flatnonzero((problem.parts == part) & (problem.observed > 0))
        ends = index[np.unique(np.ceil(np.linspace(0, len(index), STRETCHES + 1)[1:]).astype(int) - 1)]
        ends = ends[np.diff(problem.observed[ends], prepend=0) > 0]
        ratio = np.diff(times[..., ends], prepend=0) / np.diff(problem.observed[ends], prepend=0)
        columns.append(np.log(np.clip(ratio, np.exp(-_FAR), np.exp(_FAR))))
    return np.concatenate(columns, axis=-1)
