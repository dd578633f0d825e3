"""Published distributions of pre-movement time. The figures are second hand: check them in your edition."""

import math
from typing import NamedTuple

_99TH = 2.326  # standard deviations


class PublishedDelay(NamedTuple):
    """`after` seconds, plus a log-normal time that is cut off at `longest`."""

    source: str
    median: float
    spread: float
    longest: float | None = None
    after: float = 0.0
    for_storeys: str | None = None  # the row to take in its place, if this one is for one storey alone


_PD7974_BUILDINGS = {
    "b1": "a simple building of one storey (B1)",
    "b1_b2": "a simple building of one storey or more (B1, B2)",
    "b2": "a simple building of several storeys (B2)",
    "b3": "a large, complex building (B3)",
}
_PD7974_OCCUPANTS = {"office": "awake and familiar", "shop": "awake and unfamiliar"}
# Minutes that are added for finding the way, by the kind of building. The first is a row's own.
_PD7974_ADDITIONS = {"office": {"b1_b2": 0, "b3": 0.5}, "shop": {"b1": 0, "b2": 0.5, "b3": 1}}


def _of_pd7974(use: str, management: str, first: float, last: float) -> dict[str, PublishedDelay]:
    """A row, which gives the 1st and 99th percentiles in minutes, and that row with each addition."""
    name, found = f"pd7974_{use}_{management}", {}
    median, spread = 60 * math.sqrt(first * last), math.log(last / first) / (2 * _99TH)
    for building, added in _PD7974_ADDITIONS[use].items():
        source = (
            f"PD 7974-6, for people who are {_PD7974_OCCUPANTS[use]}, in {_PD7974_BUILDINGS[building]} with "
            f"automatic detection (A1, A2) and management level {management.upper()}: 98% set off between "
            f"{first + added:g} and {last + added:g} min"
        )
        for_storeys = f"{name}_b2" if building == "b1" else None
        found[f"{name}_{building}" if added else name] = PublishedDelay(
            source, median, spread, after=60 * added, for_storeys=for_storeys
        )
    return found


PUBLISHED_DELAYS = {
    **_of_pd7974("office", "m1", 0.5, 1.5),
    **_of_pd7974("office", "m2", 1, 3),
    **_of_pd7974("shop", "m1", 0.5, 2.5),
    **_of_pd7974("shop", "m2", 1, 4),
    "imo_day": PublishedDelay("IMO MSC.1/Circ.1533, by day: 0 to 300 s", math.exp(3.44), 0.94, 300),
    "imo_night": PublishedDelay(
        "IMO MSC.1/Circ.1533, by night: 400 to 700 s", math.exp(3.95), 0.84, 300, 400
    ),
}
