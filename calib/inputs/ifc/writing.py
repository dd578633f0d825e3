"""A building that was read from a model, as the text of a target file."""

import json
import math
import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from ..drawings.outlines import where
from .elements import GRID
from .stairs import Climb
from .storeys import FRAME, NARROWEST, SAME_LEVEL, Building, served_by

_AREA_PER_PERSON = 10  # m²


@dataclass(frozen=True)
class NamedStorey:
    """A storey's shapes under the names that the target file gives them."""

    name: str
    floor: BaseGeometry
    rooms: dict[str, BaseGeometry]
    left_out: dict[str, BaseGeometry]
    people: dict[str, int]
    doors: dict[str, BaseGeometry]
    exits: dict[str, BaseGeometry]
    other_outer_doors: dict[str, BaseGeometry]
    stair_doors: dict[str, BaseGeometry]


class _Names:
    """Names that a target file allows, none of them twice."""

    def __init__(self) -> None:
        self._taken = {"none"}

    def new(self, wanted: str) -> str:
        name = plain = " ".join(re.sub(r"[.@=,+]", "-", _printable(wanted)).split())[:60].strip() or "unnamed"
        number = 1
        while name in self._taken:
            name = f"{plain} ({(number := number + 1)})"
        self._taken.add(name)
        return name


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _quoted(value: str | BaseGeometry) -> str:
    return json.dumps(value if isinstance(value, str) else shapely.to_wkt(value, 4), ensure_ascii=False)


def _comments(title: str, texts: Sequence[str]) -> list[str]:
    counted = [text + f" ({count} times)" * (count > 1) for text, count in Counter(texts).items()]
    lines = [
        textwrap.fill(_printable(text), 110, initial_indent="# - ", subsequent_indent="#   ")
        for text in counted
    ]
    return ["#", f"# {title}:", *lines] if lines else []


def _staircase_name(number: int) -> str:
    return f"stair{number + 1}"


def _on_floor(line: BaseGeometry, floor: BaseGeometry) -> BaseGeometry:
    """A door or a flight may be a little wider than the room before it."""
    return max(shapely.get_parts(line & floor.buffer(5 * GRID)), key=lambda piece: piece.length, default=line)


def named_storeys(building: Building) -> list[NamedStorey]:
    names, found = _Names(), []
    for number in range(len(building.staircases)):
        names.new(_staircase_name(number))
    served = [served_by(staircase, building.storeys) for staircase in building.staircases]
    for number, storey in enumerate(building.storeys):
        name = names.new(storey.name if storey.rooms else f"{storey.name} at {storey.level:.0f} m")
        rooms = {names.new(room.name): room for room in storey.rooms}
        is_street = storey is building.street
        outer = {
            names.new(f"exit{index}" if is_street else f"{name} exit{index}"): _on_floor(
                door.threshold.line(), storey.floor
            )
            for index, door in enumerate(storey.outer_doors, 1)
        }
        found.append(
            NamedStorey(
                name,
                storey.floor,
                rooms={
                    label: shapely.set_precision(room.footprint, GRID).simplify(3 * GRID)
                    for label, room in rooms.items()
                },
                left_out={names.new(room.name): room.footprint for room in storey.left_out},
                people={label: room.people for label, room in rooms.items() if room.people},
                doors={
                    names.new(f"D{index} {door.room.name}"): door.threshold.line()
                    for index, door in enumerate(storey.doors, 1)
                },
                exits=outer if is_street else {},
                other_outer_doors={} if is_street else outer,
                stair_doors={
                    _staircase_name(index): _on_floor(doors[number].line(), storey.floor)
                    for index, doors in enumerate(served)
                    if number in doors
                },
            )
        )
    return found


def _storey_lines(storey: NamedStorey) -> Iterator[str]:
    yield from ("", "[[storeys]]", f"name = {_quoted(storey.name)}")
    if not storey.people:
        area = storey.floor.area
        yield f"people = {math.ceil(area / _AREA_PER_PERSON)}  # assumed, on {area:.0f} m²"
    for key, shapes in (
        ("exits", storey.exits),
        ("# exits", storey.other_outer_doors),
        ("lines", storey.doors),
    ):
        yield from (f"{key}.{_quoted(name)} = {_quoted(line)}" for name, line in shapes.items())
    yield f"walkable_area = {_quoted(storey.floor)}"
    for name, room in storey.rooms.items():
        yield from ("", "[[storeys.rooms]]", f"name = {_quoted(name)}", f"area = {_quoted(room)}")
        if name in storey.people:
            yield f"people = {storey.people[name]}"
        elif storey.people:
            yield f"area_per_person = {_AREA_PER_PERSON}  # assumed"


def _staircase_lines(
    name: str, climbs: Sequence[Climb], storeys: Sequence[NamedStorey], levels: Sequence[float]
) -> list[str]:
    """It has the narrowest and the steepest of its flights throughout."""
    served = [number for number, storey in enumerate(storeys) if name in storey.stair_doors]
    heights = np.diff(
        [levels[number] for number in range(served[0], served[-1] + 1) if not storeys[number].floor.is_empty]
    )
    steepest = max(climbs, key=lambda climb: climb.riser / climb.tread)
    return [
        *("", "[[staircases]]", f"name = {_quoted(name)}", 'ends = "inside"'),
        *(f"doors.{_quoted(storeys[n].name)} = [{_quoted(storeys[n].stair_doors[name])}]" for n in served),
        f"width = {min(climb.width for climb in climbs):.2f}",
        f"storey_height = {heights.round(2).tolist()}",
        f"riser = {steepest.riser:.3f}",
        f"tread = {steepest.tread:.3f}",
    ]


def assumptions(building: Building) -> list[str]:
    higher = [
        storey.name for storey in building.storeys if storey.outer_doors and storey is not building.street
    ]
    return [
        f"Where the model states no occupancy, there is one person for each {_AREA_PER_PERSON} m². State "
        "the real numbers.",
        "A model has no pre-movement time. Give a delay under [parameters].",
        f"The street is at {building.street.name}. Each door there that leads outdoors is an exit.",
        *(f"The outer doors of {name} are no exits. If one is, take the # from its line." for name in higher),
        f"All doors are open, and {FRAME} m narrower than the model states, for the frame and the leaf.",
        f"There is no furniture. Gaps under {NARROWEST} m are closed, and floors within "
        f"{SAME_LEVEL:g} m are level.",
        *(
            [
                "Each staircase has the width, steps and height of the model's, but two flights and two "
                "landings for each storey. Its doors are the ends of the model's flights. A plan may show it "
                "over rooms or another staircase, whose people it does not meet."
            ]
            if building.staircases
            else []
        ),
    ]


def reachable_share(building: Building) -> float:
    """The share of the rooms' area from which a way leads out, on the storeys that have any."""
    storeys = [storey for storey in building.storeys if storey.rooms]
    kept = sum(room.footprint.area for storey in storeys for room in storey.rooms)
    return kept / (kept + sum(room.footprint.area for storey in storeys for room in storey.left_out))


def not_placed(building: Building, storeys: Sequence[NamedStorey]) -> list[str]:
    rooms = [
        f"the room {name} of {area.area:.0f} m² at {where(area)} on {storey.name}: no way leads from it to "
        "an exit"
        for storey in storeys
        for name, area in storey.left_out.items()
    ]
    return [*rooms, *building.not_placed]


def target_text(name: str, building: Building, storeys: Sequence[NamedStorey]) -> str:
    lines = [
        "# From a building model. Check it with `calib target FILE --plot plan.png`. Lengths are in metres.",
        *_comments("Assumed", assumptions(building)),
        *_comments("Not placed", not_placed(building, storeys)),
        *("", f"name = {_quoted(_printable(name))}", "", "[parameters]"),
        '# delay = "pd7974_office_m1"  # a published distribution, or a median in seconds',
        *(line for storey in storeys if not storey.floor.is_empty for line in _storey_lines(storey)),
    ]
    levels = [storey.level for storey in building.storeys]
    for number, climbs in enumerate(building.staircases):
        lines += _staircase_lines(_staircase_name(number), climbs, storeys, levels)
    return "\n".join(lines) + "\n"
