"""What a reader of observations returns, and its account of the file."""

from dataclasses import dataclass, field
from typing import Any

from sim_core.parameters import Values
from sim_core.result import Array

from ..measures.tracks import Tracks
from ..observations.diagram import Diagram
from ..problem.target import Entry


@dataclass(frozen=True)
class Doubt:
    """A reason to think that a file was misread, and the reading options that would each settle it.

    Unless it `insists`, it is dropped if the first gives the curve that was read, or if none gives another.
    One that `is_for_any_source` holds for a simulator's file and a target file's lists too.
    """

    text: str
    offers: list[Values]
    insists: bool = False
    is_for_any_source: bool = False


@dataclass
class Sketch:
    """What can be shown of a plan, even of one that is refused. `marks` are shapes or WKT in metres, by kind.

    A `drawing` has `layers` that were read, and a unit of so many `metres`, as far as those are known.
    """

    marks: dict[str, list[Any]] = field(default_factory=dict)
    storey: str = ""
    drawing: Any = None
    layers: list[str] = field(default_factory=list)
    metres: float | None = None


@dataclass
class Account:
    """What became of each part of a file. `notes` are what every command should show.

    `options` are the reading options that have a part in reading such a file.
    """

    entries: list[Entry] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    options: set[str] = field(default_factory=set)
    doubts: list[Doubt] = field(default_factory=list)
    sketches: list[Sketch] = field(default_factory=list)  # the last is of the plan that is being read

    def use(self, part: str, reason: str) -> None:
        self.entries.append(Entry(part, True, reason))

    def ignore(self, part: str, reason: str, *, tell: bool = False) -> None:
        self.entries.append(Entry(part, False, reason))
        if tell:
            self.note(f"ignored {part}: {reason}")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


@dataclass(frozen=True)
class Curve:
    """People out by each time, in all and by each of `exits`. The rest is given where the file tells it."""

    times: Array
    counts: Array
    exits: dict[str, "Curve"] = field(default_factory=dict)
    people: int | None = None
    row_times: str | None = None
    positions: Array | None = None  # where each person was first seen
    entry_times: Array | None = None  # and when
    tracks: Tracks | None = None
    diagram: Diagram | None = None  # in place of all that
