"""The memory that kernels work on. Every model shares this layout."""

from operator import itemgetter, setitem
from typing import Any, NamedTuple

import numpy as np

from ..result import Array
from .lanes import WIDTH

# Rows of World.people. EXIT is 1 + the exit passed (0 before), SIDE the side of it that is out.
# Inside, SIDE is 1 + the seam that they have crossed, until they are carried over.
# A HEADING, if not zero, replaces the route. PACE is a person's desired speed over the model's v_d.
# ROUTE says which layer of the navigation field they follow. OWN_EXIT is 1 + the exit that they were sent to,
# or 0 if any will do. STEEPNESS is 0 on the level, and 1 on usual steps. PART is a row of World.parts.
# OWN_A to OWN_E belong to the model.
X, Y, VX, VY, RADIUS, ID, EXIT, SIDE, HEADING_X, HEADING_Y, PACE, ROUTE, OWN_EXIT, STEEPNESS = range(14)
PART, OWN_A, OWN_B, OWN_C, OWN_D, OWN_E = range(14, 20)
CARRIED = 20  # the rows above follow a person when people are sorted; those below are recomputed
AIM_X, AIM_Y, FX, FY, EXTRA_X, EXTRA_Y, LISTED_X, LISTED_Y, LEEWAY, SPARE = range(CARRIED, CARRIED + 10)
START, WAY = SPARE, EXTRA_X  # until the first step: when each sets off (s), and how far from an exit (m)

# A link joins a person to a neighbour or a wall. Pairs come first, then walls, whose SECOND is a
# motionless ghost after the last person. CONTACT lists the links that touch.
FIRST, SECOND, WALL, NEXT, CONTACT = range(5)  # rows of World.ends
# Rows of World.links. N points at the first person. MEMORY is a contact's tangential history.
NX, NY, REACH, OVERLAP, LINK_FX, LINK_FY, MEMORY = range(7)
# Rows of World.lists: pairs that a wall may come between, people near exits, contacts to carry over,
# and pairs with a seam between them.
WATCHED_PAIR, WATCHED_WALL, NEAR_PERSON, NEAR_EXIT, KEPT_FIRST, KEPT_OTHER, SEAM_PAIR = range(7)
# Rows of World.places, for each person. SEAM is the nearest, as a row of World.lines. NEAR_LINE is whether
# they may cross any line while the lists hold.
PAIRS_FROM, FIRST_WALL_LINK, SEAM, NEAR_LINE, CELL_OF, RANK = range(6)
# Rows of World.departures, for each time that somebody gets out. WHERE is a row of World.exits.
WHEN, WHO, WHERE = range(3)
# Columns of World.parts: where its middle lies, its rows of World.lines, its first layer of the navigation
# field, and when somebody last left it by a seam (s).
MIDDLE_X, MIDDLE_Y, FIRST_LINE, LAST_LINE, FIRST_LAYER, LAST_LEFT = range(6)
# Columns of World.layers, which has a row for each layer of the navigation field: where its grid lies in
# World.signs and how large it is, and the row of World.goals that its signs count from.
FIRST_CELL, COLUMNS, ROWS, FIRST_GOAL = range(4)

# Each person's pairs are padded, with the distant ghost, to whole blocks. Loops over blocks have no
# branch that depends on the data, so a large crowd costs about as little a head as a small one.
BLOCK = WIDTH // 2
CELL = 0.1  # m; people in one cell of the navigation field share a goal
FAR = 1e3  # m; the separation of a link that does not act

RUNNING, UNSTABLE, FULL = range(3)

_COUNTS = "state people pairs links contacts watched near seam_pairs out wanted columns rows routes"
_REALS = "time step cutoff period reinjection left bottom cell_width cell_height"
# Of the neighbour lists: see neighbours.py. Nobody is further than `drift` from where they were listed.
_OF_LISTS = "margin lookahead largest_leeway slack drift listed_at"
CLOCK = np.dtype(
    [(name, np.int64) for name in _COUNTS.split()]
    + [(name, np.float64) for name in f"{_REALS} {_OF_LISTS}".split()]
    + [(name, np.bool_) for name in ("stale", "links_are_settled", "open_ends", "only_first_leaves")],
    align=True,
)


def _field(name: str) -> property:
    return property(itemgetter(name), lambda clock, value: setitem(clock, name, value))


# As numpy's own record, whose attributes take ten times as long to read.
_Clock = type("Clock", (np.void,), {name: _field(name) for name in CLOCK.names or ()})


class World(NamedTuple):
    clock: Any  # one CLOCK record
    people: Array
    ends: Array
    links: Array
    lists: Array
    places: Array
    cells: Array
    departures: Array
    walls: Array
    exits: Array
    goals: Array
    signs: Array  # in each cell of the navigation field: 1 + the goal to aim at, or 0
    layers: Array
    parts: Array
    lines: Array  # seams, and lines at which people are counted
    onward: Array  # (size of body, OWN_EXIT, line): the route to take beyond a seam
    passages: Array  # (counter, ID): when each first crossed (s)


def _padded(size: int) -> int:
    """An odd number of cache lines, so that rows do not compete for the same cache sets."""
    return 16 * ((size // 16 + 1) | 1)


def allocate(people: int, links: int, exit_slots: int, dtype: Any, **tables: Array) -> World:
    """An empty world. `tables` are its fields from the walls on."""
    clock = np.zeros(1, (_Clock, CLOCK))[0]
    clock.people, clock.stale = people, True
    slots, links = _padded(people + WIDTH), _padded(links + WIDTH)
    tables |= {name: tables[name].astype(dtype) for name in ("walls", "exits", "lines")}
    return World(
        clock=clock,
        people=np.zeros((SPARE + 1, slots), dtype),
        ends=np.zeros((CONTACT + 1, links), np.uint32),  # lanes beyond the last link must name somebody
        links=np.zeros((MEMORY + 1, links), dtype),
        lists=np.empty((SEAM_PAIR + 1, links), np.uint32),
        places=np.empty((RANK + 1, slots), np.uint32),
        cells=np.empty(8 * people + 4096, np.uint32),
        departures=np.empty((WHERE + 1, exit_slots)),
        **tables,
    )
