"""What a prediction takes from each run's frames: when the rooms are clear, and how crowded it gets."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sim_core import Result

from ..measures import Measure, Schema
from ..measures.crowding import last_times_in
from ..measures.local_density import squares_of
from ..measures.tracks import interval_of
from ..observations.observation import Needs, Probe, Setting
from ..observations.probes import frames_in
from ..problem import Problem
from ..problem.inside import Room

_NEEDS = Needs(must_empty=True, frame_interval=1.0)


@dataclass(frozen=True)
class RoomTimes(Probe):
    """The time of the first frame from which on each room is empty. It is 0 if nobody ever enters."""

    rooms: tuple[Room, ...]
    needs = _NEEDS

    @cached_property
    def schema(self) -> Schema:
        return Schema(
            {"room_times": Measure("s", {"room": len(self.rooms)})},
            {"room": [room.label for room in self.rooms]},
        )

    def measure(self, result: Result | None, setting: Setting) -> dict[str, Any]:
        frames, storeys = frames_in(result), np.array([room.region.storey or 0 for room in self.rooms])
        assert result
        last, areas = np.zeros(len(storeys)), np.array([room.region.shape for room in self.rooms], object)
        for storey in np.unique(storeys):
            last[storeys == storey] = last_times_in(frames, storey, areas[storeys == storey])
        times = np.minimum(last + interval_of(frames), result.duration)
        is_never = (last == frames.times[-1]) & (result.status != "finished")
        return {"room_times": np.where(is_never, np.inf, np.nan_to_num(times))}


@dataclass(frozen=True)
class Crowding(Probe):
    """On each storey of a problem's first target: the highest local density, and the most congested place.

    That is the one which is over IMO's density for the largest share of the time, or else the densest.
    """

    problem: Problem
    needs = _NEEDS

    @cached_property
    def schema(self) -> Schema:
        levels = self.problem.targets[0].storeys or ("",)
        units = {"highest_density": "1/m²", "congested_share": "", "congested_x": "m", "congested_y": "m"}
        return Schema(
            {name: Measure(unit, {"level": len(levels)}) for name, unit in units.items()}, {"level": levels}
        )

    def measure(self, result: Result | None, setting: Setting) -> dict[str, Any]:
        scenario, rows = self.problem.scenario(0, self.problem.space.middle), []
        for storey in range(len(self.schema.labels["level"])):
            found = squares_of(scenario, storey).densities(frames_in(result), storey)
            if not len(found.squares):
                rows.append([0.0] * 4)
                continue
            highest, shares = found.values.max(axis=0), found.congested_shares
            worst = np.lexsort((highest, shares))[-1]
            rows.append([highest.max(), shares[worst], *found.middles[worst]])
        return dict(zip(self.schema.measures, np.transpose(rows), strict=True))
