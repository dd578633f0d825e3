"""The lines that show one storey, or a plan on one level, in the plan's own coordinates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from sim_core import Scenario
from sim_core.kernels.segments import ends_of
from sim_core.navigation.floor import SNAP, edges
from sim_core.navigation.layout import layout_of
from sim_core.parameters import Values
from sim_core.result import Array

from ..measures.inside import Region
from ..problem import Problem
from ..problem.inside import Room, rooms_in

MOST_STOREYS = 12  # in one picture

Marks = list[tuple[str, Array]]  # names, each with its lines (line, point, xy)


@dataclass(frozen=True)
class Plan:
    """A scenario, with what a drawing shows besides. `lost` are exits that were taken out, as name -> WKT.

    `left_out` are the rooms of each storey's drawing that are no part of its floor.
    """

    scenario: Scenario
    regions: Sequence[tuple[str, Region]] = ()
    rooms: Sequence[Room] = ()
    lost: Mapping[str, str] = field(default_factory=dict)
    left_out: Mapping[str, Sequence[shapely.Polygon]] = field(default_factory=dict)

    @classmethod
    def of(cls, problem: Problem, index: int, values: Values) -> "Plan":
        target = problem.targets[index]
        lost = target.geometry.get("lost", {})
        return cls(problem.scenario(index, values), target.site.drawn, rooms_in(target.geometry), lost)


@dataclass
class StoreyOutline:
    """Each line is (point, xy). `doors` lead to staircases, or are lines at which people are counted.

    What is shut from the start is `lost`, and none of the others.
    """

    storey: str
    number: int
    walls: list[Array] = field(default_factory=list)
    stairs: list[Array] = field(default_factory=list)
    exits: Marks = field(default_factory=list)
    doors: Marks = field(default_factory=list)
    refuges: Marks = field(default_factory=list)
    lost: Marks = field(default_factory=list)


def _lines_of(shape: str) -> Array:
    drawn = shapely.force_2d(shapely.from_wkt(shape))
    return np.array(edges(drawn.boundary if drawn.area else drawn))


def drawing_of(plan: Plan, storey: str) -> StoreyOutline:
    scenario, layout = plan.scenario, layout_of(plan.scenario)
    drawing = StoreyOutline(storey, scenario.storeys.index(storey) if storey else 0)
    drawing.lost += [(name, _lines_of(shape)) for name, shape in plan.lost.items()]
    shut = {access.name for access in scenario.access if not access.closes}
    for part, floor, outline in zip(scenario.parts, layout.floors, layout.outlines, strict=True):
        if part.storey != storey:
            continue
        walls = ends_of(floor.walls) + floor.origin
        drawing.walls += (
            edges(shapely.multilinestrings(walls) & outline.buffer(SNAP)) if part.staircase else [*walls]
        )
        for stair in part.stairs:
            shapes = shapely.get_parts(shapely.make_valid(shapely.from_wkt(stair.area)) & outline)
            drawing.stairs += [shapely.get_coordinates(shape.exterior) for shape in shapes if shape.area]
        marks = [(drawing.doors, name, _lines_of(shape)) for name, shape in part.lines]
        for number, gate in enumerate(part.gates):
            lines = ends_of(floor.exits[floor.exit_numbers == number]) + floor.origin
            if gate.is_refuge:
                marks.append((drawing.refuges, gate.name, _lines_of(gate.shape)))
            elif gate.exit is not None or not part.staircase:
                marks.append((drawing.doors if gate.partner else drawing.exits, gate.name, lines))
        for kind, name, lines in marks:
            label = f"refuge {name}" if kind is drawing.refuges else name
            (drawing.lost if name in shut else kind).append((label, lines))
    return drawing


def shown_storeys(scenario: Scenario) -> list[str]:
    """Their names from the top down. A tall building has some at even steps."""
    names = scenario.storeys or ("",)
    return [
        names[number]
        for number in np.linspace(len(names) - 1, 0, min(len(names), MOST_STOREYS)).round().astype(int)
    ]


def drawings_of(plan: Plan) -> list[StoreyOutline]:
    return [drawing_of(plan, storey) for storey in shown_storeys(plan.scenario)]


def bounds_of(scenario: Scenario) -> Array:
    """The lowest and the highest (x, y) of all storeys, with a margin."""
    return shapely.total_bounds(layout_of(scenario).outlines).reshape(2, 2) + [[-1], [1]]


def columns_for(storeys: int, bounds: Array) -> int:
    """So that the storeys fill about a page's width, and a little less height."""
    width, height = bounds[1] - bounds[0]
    return int(np.clip(round((1.3 * storeys * height / width) ** 0.5), 1, min(storeys, 4)))
