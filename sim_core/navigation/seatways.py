"""The narrow ways between rows of seats. People leave their own, and enter no other."""

import shapely
from shapely.geometry.base import BaseGeometry

_WIDEST, _SHORTEST = 0.55, 1.5  # m
_FEWEST = 3  # one or two such ways are passages, and no seating


def seatways_in(floor: BaseGeometry) -> list[BaseGeometry]:
    """They are told by their shape, so seats that were drawn by hand have them too."""
    wide = floor.buffer(-_WIDEST / 2, join_style="mitre").buffer(_WIDEST / 2 + 1e-3, join_style="mitre")
    strips = [
        part for part in shapely.get_parts(floor - wide) if part.length > 2 * _SHORTEST and part.area > 0.3
    ]
    return strips if len(strips) >= _FEWEST else []
