"""What kind of place a scenario is. A model's error is known only for the kinds that it was tested on."""

import numpy as np
import shapely

from .kernels.segments import OUTDOORS, TX, TY, ends_of
from .navigation.floor import SNAP, floor_of
from .people.crowd import place
from .scenario import Scenario

_IN_SIGHT = 0.9  # of the people
_BEFORE, _BESIDE = 0.5, 0.1  # m; a door has floor so far before it and beside it, unlike a corridor's end


def is_open_room(scenario: Scenario) -> bool:
    """Whether people walk straight to a door, with no stair, corridor or oncoming group on their way."""
    if (
        scenario.stairs
        or len(scenario.parts) > 1
        or scenario.refuges
        or len({group.exit for group in scenario.groups if group.people}) > 1
    ):
        return False
    floor, starts = floor_of(scenario), place(scenario, 0).positions[:: scenario.people // 500 + 1]
    area, ends = floor.area.buffer(2 * SNAP), ends_of(floor.exits)
    for (start, end), row in zip(ends, floor.exits, strict=True):
        along, left = row[[TX, TY]] * _BESIDE, np.array([-row[TY], row[TX]]) * _BEFORE
        sides = (left,) if row[OUTDOORS] else (left, -left)
        beside = [point + side for point in (start - along, end + along) for side in sides]
        if not shapely.contains_xy(area, beside).any():
            return False
    walks = shapely.shortest_line(shapely.points(starts), shapely.multilinestrings(shapely.linestrings(ends)))
    return bool(shapely.covers(area, walks).mean() >= _IN_SIGHT)
