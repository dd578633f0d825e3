"""A plan that has no floor yet, or was refused: its layers and coordinates, from which it can be mended."""

from contextlib import suppress
from typing import Any

import numpy as np
import shapely
from matplotlib.figure import Figure

from sim_core.scenario import MAX_EXTENT

from ..errors import InputError
from ..inputs.curve import Sketch
from ..inputs.drawings.units import declared_unit, size_of
from ..inputs.options import METRES_IN
from ..reporting.scenes import layers_figure
from .exit_codes import Reply

_MOST_POINTS = 300_000  # that are drawn

Shapes = dict[str, list[Any]]


def _layers(sketch: Sketch) -> tuple[Shapes, float | None, float]:
    """The drawing's shapes, its unit in metres, and its size in that unit. Without one it is 100 across."""
    sheet = sketch.drawing
    layers = [layer for layer in sheet.layers if not sheet.is_hidden(layer) or layer in sketch.layers]
    if not (
        strokes := [stroke for stroke in sheet.strokes(sketch.layers or layers, _MOST_POINTS) if stroke.path]
    ):
        raise InputError("the drawing has no lines")
    extent, declared = size_of(strokes) or 1.0, declared_unit(sheet.document)
    metres = sketch.metres or (declared[1] if declared and 2 <= extent * declared[1] <= MAX_EXTENT else None)
    shapes: Shapes = {layer: [] for layer in layers}
    for stroke in strokes:
        shapes[stroke.layer] += stroke.shapes(metres or 100 / extent)
    return shapes, metres, extent


def _readable(marks: list[Any]) -> list[Any]:
    with np.errstate(all="ignore"):
        shapes = [
            shapely.from_wkt(mark, on_invalid="fix") if isinstance(mark, str) else mark for mark in marks
        ]
    return [
        shape
        for shape in shapes
        if shapely.is_geometry(shape)
        and not shape.is_empty
        and np.abs(shapely.get_coordinates(shape)).max() < 1e9
    ]


def picture_of(sketch: Sketch) -> Figure | None:
    """None if nothing of the plan can be drawn."""
    marks, scale, unit = {kind: _readable(shapes) for kind, shapes in sketch.marks.items()}, 1.0, "m"
    layers = {kind: marks.pop(kind, []) for kind in ("floor", "walls", "lines")}
    with suppress(InputError):
        if sketch.drawing:
            drawn, metres, extent = _layers(sketch)
            layers |= {f"layer {name}": shapes for name, shapes in drawn.items()}
            if not metres:
                layers, marks, scale, unit = drawn, {}, extent / 100, "drawing units"
    return layers_figure(layers, marks, scale, unit, sketch.storey) if any(layers.values()) else None


def shown_drawing(sketch: Sketch) -> Reply:
    sheet, (shapes, metres, extent) = sketch.drawing, _layers(sketch)
    lines = ["A drawing without a floor. Its layers:"]
    lines += [
        f"  {layer}: {f'{len(shapes[layer])} lines' if layer in shapes else 'frozen or off'}"
        for layer in sheet.layers
    ]
    if metres:
        lines.append(
            f"It is {extent * metres:.3g} m across. If not, add --set length_unit={'|'.join(METRES_IN)}"
        )
    else:
        lines.append(
            f"It is {extent:.6g} units across. For coordinates in metres, add --set "
            f"length_unit={'|'.join(METRES_IN)}"
        )
    lines += [
        "In a target file, name the walls' layers, and give each exit as a line across its opening, in "
        "metres:",
        "  [geometry]",
        '  walkable_area = "FILE.dxf"',
        '  layers.walls = ["LAYER"]',
        '  exits.main = "LINESTRING (X0 Y0, X1 Y1)"',
    ]
    result = {
        "layers": {layer: len(shapes.get(layer, ())) for layer in sheet.layers},
        "metres_in_unit": metres,
    }
    return result, lines
