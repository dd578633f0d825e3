"""So many people through doors so wide: all that the rules of thumb know of an evacuation."""

import math
from dataclasses import dataclass

from sim_core.floor import floor_of

from .problem import Problem, base_name

# People a metre and second. The orderly crowds in docs/real-crowds.md stay below the first, those that
# pushed were above it, and none passed more than the second.
ORDERLY_FLOW, HIGHEST_FLOW = 3.0, 6.5
_DESIGN_FLOW = 1.3  # of SFPE and IMO
_SFPE_BOUNDARY = 0.3  # m of each door that is not used


@dataclass(frozen=True)
class Passage:
    doors: tuple[float, ...]  # m
    people: int

    @property
    def width(self) -> float:
        return sum(self.doors)

    def flow(self, seconds: float) -> float:
        """For each metre, if all pass in that time."""
        return self.people / self.width / seconds if seconds > 0 else math.inf

    @property
    def imo(self) -> float:
        return self.people / (_DESIGN_FLOW * self.width)

    @property
    def sfpe(self) -> float:
        used = sum(max(door - _SFPE_BOUNDARY, 0) for door in self.doors)
        return self.people / (_DESIGN_FLOW * used) if used else math.inf


@dataclass(frozen=True)
class ObservedPassage(Passage):
    seconds: float

    @property
    def is_orderly(self) -> bool:
        return self.flow(self.seconds) <= ORDERLY_FLOW

    def scaled_to(self, other: Passage) -> float:
        """The hand rule: time in proportion to people over width."""
        return other.people / other.width / self.flow(self.seconds)


def doors_of(problem: Problem, part: int) -> tuple[float, ...]:
    """The widths of a target's exits. Empty if they are varied, are areas, or are not known."""
    target, values = problem.targets[part], problem.values(part, {})
    if target.diagram or "door_width" in map(base_name, problem.space):
        return ()
    if width := (target.sizes() | values).get("door_width"):
        return (width,)
    if problem.simulator:
        return ()
    smallest = {name: span.low for name, span in problem.space.items()}
    floor = floor_of(problem.scenario(part, smallest))
    return () if floor.has_areas else floor.widths


def _counted_doors(problem: Problem, part: int) -> tuple[float, ...]:
    doors, counted = doors_of(problem, part), problem.targets[part].fitted_exits.values()
    return tuple(doors[number] for number in counted) if doors and counted else doors


def observed_passages(problem: Problem) -> list[ObservedPassage]:
    """Of the fitted targets whose doors are known."""
    return [
        ObservedPassage(doors, target.counts[-1], float(target.points[1][-1]))
        for part, target in enumerate(problem.targets[: problem.fitted])
        if (doors := _counted_doors(problem, part))
    ]
