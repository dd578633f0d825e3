"""Corridors, corners, junctions and counterflow that one pool of volunteers walked (Hermes project, 2009)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calib.inputs.target_file import load_target
from calib.problem import Target

KINDS = ("corridor", "corner", "junction", "counterflow")


def without_stragglers(target: Target) -> Target:
    """The target, with a curve that ends at nine tenths of its people, and without measures."""
    count = round(0.9 * target.counts[-1])
    rows, seconds = (
        np.searchsorted(target.counts, count),
        float(np.interp(count, target.counts, target.times)),
    )
    return replace(
        target, times=(*target.times[:rows], seconds), counts=(*target.counts[:rows], count), measures={}
    )


@dataclass(frozen=True)
class RealPlace:
    """Its widths are in metres."""

    kind: str
    corridor: float
    entrance: float

    @property
    def name(self) -> str:
        return f"{self.kind}_{round(100 * self.corridor)}_{round(100 * self.entrance):03d}"

    @cached_property
    def target(self) -> Target:
        return load_target(self.name)

    @property
    def count(self) -> int:
        return without_stragglers(self.target).counts[-1]

    @property
    def seconds(self) -> float:
        return without_stragglers(self.target).times[-1]

    @property
    def inlet(self) -> float:
        """The width of all its entrances."""
        return self.entrance * (2 if self.kind in ("junction", "counterflow") else 1)


PLACES = (
    *(RealPlace("corridor", 2.4, entrance) for entrance in (0.65, 0.8, 0.95, 1.45, 1.9, 2.4)),
    *(RealPlace("corner", 2.4, entrance) for entrance in (0.5, 1.0, 1.5, 2.4)),
    *(RealPlace("junction", 2.4, entrance) for entrance in (0.5, 1.0, 1.5)),
    *(RealPlace("counterflow", 3.6, entrance) for entrance in (0.75, 1.2, 2.0, 2.5)),
)
FITTED = PLACES[2]  # an entrance that limits the flow, as a door that somebody has observed would


def by_hand(place: RealPlace) -> tuple[float, float]:
    """The time by the fitted entrance's flow for each metre, and the same within a corridor's capacity.

    The capacity is the highest flow of the diagram `hermes_corridor`.
    """
    densities, speeds = load_target("hermes_corridor").points
    flow = FITTED.count / FITTED.seconds * place.inlet / FITTED.inlet
    return place.count / flow, place.count / min(flow, (densities * speeds).max() * place.corridor)
