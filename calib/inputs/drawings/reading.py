"""A drawing and what a target file says of it -> the floor, its exits and where people start."""

import re
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sim_core.navigation.floor import check_one_level, edges
from sim_core.parameters import Values, unknown

from ...errors import InputError
from ..curve import Account
from ..options import metres_in
from .exits import DrawnExit, exit_at, label_of
from .outlines import AS_WALLS, floor_within, obstacles_of, outlines, where
from .strokes import GRID, ModelSpace, Stroke
from .units import metres_in_unit
from .walls import GAP, Leak, floor_between

# Each role, and the layer that has it in JuPedSim's convention.
LAYERS = {
    "walkable_area": "walkablearea",
    "obstacles": "obstacles",
    "exits": "exits",
    "start_area": "distributions",
}
WALLS = "walls"


@dataclass(frozen=True)
class Drawing:
    """Shapes in metres. `stated` are the target file's exits, as they lie in this floor."""

    walkable_area: BaseGeometry
    exits: list[DrawnExit]
    stated: list[Any]
    start_area: BaseGeometry | None


class NoFloor(InputError):
    """The drawing was read, but nothing says yet what in it is the floor."""


def _conventional(role: str, sheet: ModelSpace) -> list[str]:
    """Also as part of a longer name. A hidden layer counts only if no other has a role that a plan needs."""
    plain = {layer: re.sub(r"[^a-z]", "", layer.lower()) for layer in sheet.layers}
    found = [layer for layer, name in plain.items() if name == LAYERS[role] or f"jps{LAYERS[role]}" in name]
    shown = [layer for layer in found if not sheet.is_hidden(layer)]
    return shown if shown or role == "obstacles" else found


def _named(role: str, sheet: ModelSpace, wanted: Any) -> list[str]:
    """* stands for any letters, in layers that are shown."""
    found = []
    for name in np.atleast_1d(wanted).astype(str):
        exact = [layer for layer in sheet.layers if layer.lower() == name.lower()]
        like = [
            layer
            for layer in sheet.layers
            if fnmatchcase(layer.lower(), name.lower()) and not sheet.is_hidden(layer)
        ]
        if not exact + like:
            raise unknown(f"layer for {role}:", str(name), sheet.layers)
        found += exact or like
    return found


def _roles(sheet: ModelSpace, named: Values, account: Account) -> dict[str, list[str]]:
    if strangers := named.keys() - {*LAYERS, WALLS}:
        raise unknown("key in layers:", min(strangers), [*LAYERS, WALLS])
    if named.keys() >= {WALLS, "walkable_area"}:
        raise InputError(
            "layers names both walls and a walkable_area: with an outline, the walls are obstacles"
        )
    chosen = {role: _conventional(role, sheet) for role in LAYERS} | {WALLS: list[str]()}
    chosen |= {role: _named(role, sheet, wanted) for role, wanted in named.items()}
    if chosen[WALLS]:
        chosen["walkable_area"] = []
    for layer in sheet.layers:
        may_matter = bool(re.search(r"(?i)wall|wand|mur|exit|obsta|column|pillar", layer))
        if roles := [role for role, layers in chosen.items() if layer in layers]:
            account.use(f"layer {layer!r}", ", ".join(roles))
            if sheet.is_hidden(layer):
                account.note(f"the layer {layer!r} is read, although it is frozen or off")
        elif sheet.is_hidden(layer):
            account.ignore(
                f"layer {layer!r}", "it is frozen or off; to read it, name it in layers", tell=may_matter
            )
        else:
            account.ignore(f"layer {layer!r}", "it has no role; see layers under [geometry]", tell=may_matter)
    return chosen


def _drawn(strokes: list[Stroke], role: str, account: Account) -> list[Stroke]:
    """Those that have an outline."""
    for stroke in strokes:
        if stroke.kind == "XREF":
            raise InputError(
                f"the layer {stroke.layer!r} refers to another drawing, {stroke.text}: bind that into "
                "this one, and export again"
            )
    for layer in dict.fromkeys(stroke.layer for stroke in strokes):
        others = {
            stroke.kind
            for stroke in strokes
            if stroke.layer == layer and not stroke.path and not (stroke.text and role == "exits")
        }
        if others:
            account.ignore(
                f"{', '.join(sorted(others))} in layer {layer!r}", "these have no outline", tell=True
            )
    return [stroke for stroke in strokes if stroke.path]


def _exits(strokes: list[Stroke], metres: float) -> list[DrawnExit]:
    drawn = [
        (shape, stroke.layer)
        for stroke in strokes
        if stroke.path
        for shape in replace(stroke, width=0).shapes(metres)
    ]
    texts = [
        (stroke.text, shapely.Point(stroke.place.vec2 * metres))
        for stroke in strokes
        if stroke.text and stroke.place is not None
    ]
    shapes = [shape.simplify(GRID) for found in outlines([shape for shape, _ in drawn]) for shape in found]
    exits = []
    for shape in shapes:
        if shape.geom_type == "LineString" and len(edges(shape)) > 1:
            raise InputError(
                f"the exit at {where(shape)} is not one straight line. If it is a door with its swing, "
                "give the exits as lines under [geometry], and either draw the floor's outline with the "
                "walls as obstacles, or name the walls' layer as layers.walls"
            )
        rank = max(
            range(len(drawn)),
            key=lambda n: (drawn[n][0] & shape.buffer(2 * GRID)).length > 0.01 and len(drawn) - n,
        )
        exits.append(DrawnExit(shape, rank, label_of(shape, drawn[rank][1], texts, shapes)))
    return exits


def _door(shape: BaseGeometry) -> BaseGeometry:
    if shape.geom_type != "LineString" or len(edges(shape)) != 1:
        raise InputError(
            f"with layers.walls, each exit must be one straight line, unlike that at {where(shape)}"
        )
    return shape


def read_drawing(path: Path, given: Values, exits: list[Any], account: Account) -> Drawing:
    """`given` has `layers`, further `walls` and `openings`, and perhaps `length_unit` and `close_gaps`.

    `exits` are the target file's.
    """
    sheet = ModelSpace(path)
    metres = metres_in(given["length_unit"]) if "length_unit" in given else None
    sketch = account.sketches[-1]
    sketch.drawing, sketch.metres = sheet, metres
    chosen = _roles(sheet, given["layers"], account)
    sketch.layers = [*dict.fromkeys(layer for layers in chosen.values() for layer in layers)]
    everything = sheet.strokes({layer for layers in chosen.values() for layer in layers})
    of_role = {role: [each for each in everything if each.layer in layers] for role, layers in chosen.items()}
    strokes = {role: _drawn(found, role, account) for role, found in of_role.items()}
    if not (plan := strokes[WALLS] or strokes["walkable_area"]):
        message = (
            "no layer jps-walkablearea has an outline. Name the layers under [geometry], as in "
            'layers = {walkable_area = "...", obstacles = "...", exits = "..."}. '
            f"{AS_WALLS}. There are: {', '.join(sheet.layers) or 'none'}"
        )
        sketch.layers = []
        raise NoFloor(message)
    if not strokes[WALLS] and (given["walls"] or given["openings"] or "close_gaps" in given):
        raise InputError("walls, openings and close_gaps under [geometry] need layers.walls")
    sketch.metres = metres = metres or metres_in_unit(
        sheet.document, plan, strokes["exits"], account, may_guess=not strokes[WALLS]
    )
    levels = (
        shapely.LineString(np.array(stroke.path.control_vertices()) * metres)
        for stroke in strokes["walkable_area"]
    )
    check_one_level(levels, "the walkable area")

    def shapes(role: str) -> list[Any]:
        """An outline's width is only that of the pen."""
        is_solid = role in (WALLS, "obstacles")
        return [
            shape
            for stroke in strokes[role]
            for shape in (stroke if is_solid else replace(stroke, width=0)).shapes(metres)
        ]

    needs_drawn = not exits or any(shape.geom_type == "Point" for shape in exits)
    drawn = _exits(of_role["exits"], metres) if needs_drawn else []
    exits = [exit_at(shape, drawn) if shape.geom_type == "Point" else shape for shape in exits]
    if strokes[WALLS]:
        if not (doors := [*map(_door, exits or [way_out.shape for way_out in drawn])]):
            raise NoFloor("the walls need exits: give them as lines in metres, under [geometry]")
        sketch.marks["exits"], gap = doors, given.get("close_gaps", GAP)
        try:
            floor, doors = floor_between(
                shapes(WALLS) + given["walls"], doors, given["openings"], gap, account
            )
        except Leak as leak:
            sketch.marks["openings"] = leak.lines
            raise
        drawn, exits = (
            ([], doors)
            if exits
            else ([replace(way_out, shape=door) for way_out, door in zip(drawn, doors, strict=True)], [])
        )
    else:
        floor = floor_within(shapes("walkable_area"), account)
    area = shapely.set_precision(floor - obstacles_of(shapes("obstacles")), GRID).simplify(GRID)
    sketch.marks["exits"] = exits or [way_out.shape for way_out in drawn]
    starts = outlines(shapes("start_area"))[0]
    return Drawing(area, drawn, exits, shapely.union_all(starts) if starts else None)
