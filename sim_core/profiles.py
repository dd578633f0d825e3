"""Published speeds of people with impaired mobility. The figures are second hand: check your edition."""

from typing import NamedTuple

Span = tuple[float, float]
USUAL_DOWN, USUAL_UP = 0.86, 0.63  # m/s on usual steps, of IMO's men of 30 to 50


class Profile(NamedTuple):
    """The speeds are uniform within these spans (m/s). Those on stairs are along the slope of usual steps."""

    source: str
    level: Span
    down: Span
    up: Span


def _of_imo(who: str, grade: int, *speeds: Span) -> Profile:
    return Profile(f"IMO MSC.1/Circ.1533, {who} over 50, mobility impaired ({grade})", *speeds)


PROFILES = {
    "imo_impaired_women_1": _of_imo("women", 1, (0.43, 0.71), (0.34, 0.56), (0.28, 0.46)),
    "imo_impaired_women_2": _of_imo("women", 2, (0.37, 0.61), (0.29, 0.49), (0.23, 0.39)),
    "imo_impaired_men_1": _of_imo("men", 1, (0.64, 1.06), (0.38, 0.64), (0.29, 0.49)),
    "imo_impaired_men_2": _of_imo("men", 2, (0.55, 0.91), (0.33, 0.55), (0.25, 0.41)),
}
