"""One run with its frames, and what they show of queues and densities."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim_core import Frames, Result, Scenario, simulate
from sim_core.parameters import LawError, Values
from sim_core.result import Array, People

from ..measures.local_density import LocalDensities, squares_of
from ..results.predictions import Density

_MOST_FRAMES, _MOST_POSITIONS = 600, 2_000_000


@dataclass(frozen=True)
class Recording:
    scenario: Scenario
    result: Result
    frames: Frames
    people: People
    interval: float  # s between frames

    @cached_property
    def storeys(self) -> Array:
        """The storey of each (frame, person): 0 on one level, and -1 once they are gone."""
        on_one_level = np.where(np.isfinite(self.frames.positions[..., 0]), 0, -1)
        return on_one_level if self.frames.storeys is None else self.frames.storeys

    @cached_property
    def losses(self) -> Array:
        """The time that each (frame, person) loses until the next frame, against walking freely (s)."""
        assert self.frames.queueing is not None
        return np.diff(self.frames.queueing, axis=0, append=self.frames.queueing[-1:])

    def time_lost(self, storey: int) -> Array:
        """The time that is lost in each of a storey's squares (s)."""
        here, edges = self.storeys == storey, squares_of(self.scenario, storey).edges
        return np.histogramdd(self.frames.positions[here], edges, weights=self.losses[here])[0]

    @cached_property
    def densities(self) -> list[LocalDensities]:
        """The local densities on each storey."""
        storeys = range(len(self.scenario.storeys) or 1)
        return [squares_of(self.scenario, storey).densities(self.frames, storey) for storey in storeys]

    def highest_densities(self, storey: int) -> Array:
        """Each square's highest local density, and NaN where nobody ever is."""
        found = self.densities[storey]
        return squares_of(self.scenario, storey).as_map(found.squares, found.values.max(axis=0))

    def densest_places(self) -> list[Density]:
        """One on each storey."""
        found = []
        for storey, local in zip(self.scenario.storeys or ("",), self.densities, strict=True):
            highest = local.values.max(axis=0)
            place = local.middles[highest.argmax()] if len(highest) else (0.0, 0.0)
            found.append(Density(storey, float(highest.max(initial=0)), *place))
        return found


def record(
    scenario: Scenario, parameters: Values, duration: float, seed: int = 0, most_frames: int = _MOST_FRAMES
) -> Recording | None:
    """`duration` (s) is about how long the run takes. None if it is unstable, or fails."""
    interval = max(duration / np.clip(_MOST_POSITIONS // scenario.people, 40, most_frames), 0.2)
    try:
        result = simulate(
            scenario, parameters, seed, time_limit=2 * duration, frame_interval=interval, timed=True
        )
    except LawError:
        return None
    if result.status == "unstable" or result.frames is None or result.people is None:
        return None
    return Recording(scenario, result, result.frames, result.people, float(interval))
