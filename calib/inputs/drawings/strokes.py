"""A DXF file -> the strokes and texts that a viewer shows, with blocks unpacked."""

import logging
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.affinity import affine_transform, scale

from sim_core.navigation.floor import MAX_WALLS

from ...errors import InputError
from ..options import MAX_TABLE_BYTES
from ..text import check_file

GRID = 1e-3  # m; ends that are nearer meet
_SAG = 0.02  # m by which an arc's chords may miss it
_MAX_DEPTH, _MAX_POINTS = 16, 4 * MAX_WALLS
_TEXTS = ("TEXT", "MTEXT", "ATTRIB")
_PICTURES = ("IMAGE", "WIPEOUT", "VIEWPORT")  # ezdxf would give their frames


@dataclass(frozen=True)
class Stroke:
    """One line of a drawing, in the drawing's units.

    It has a `path`, or else it is a `text` at a `place`, or of a `kind` without either.
    """

    layer: str
    kind: str
    path: Any = None
    width: float = 0.0
    text: str = ""
    place: Any = None
    window: Any = None  # the polygon beyond which it is clipped away

    def moved(self, matrix: Any) -> "Stroke":
        """This stroke where a block's reference places it."""
        (a, d, *_), (b, e, *_), _, (x, y, *_) = matrix.rows()
        return replace(
            self,
            path=self.path and self.path.transform(matrix),
            width=self.width * abs(a * e - b * d) ** 0.5,
            place=None if self.place is None else matrix.transform(self.place),
            window=self.window and affine_transform(self.window, [a, b, d, e, x, y]),
        )

    def shapes(self, metres: float) -> list[Any]:
        """Lines in metres.

        One with a width, or a closed one that is clipped, gives the outline of what is seen.
        """
        points = np.array([vertex.vec2 for vertex in self.path.flattening(_SAG / metres, segments=2)])
        shape = line = shapely.LineString((points * metres / GRID).round() * GRID)
        if self.width * metres > GRID:
            shape = line.buffer(self.width * metres / 2, cap_style="flat", join_style="mitre")
        if self.window is not None:
            is_area = shape is line and line.is_closed and len(points) > 3
            shape = shapely.make_valid(shapely.Polygon(line.coords)) if is_area else shape
            shape &= scale(self.window, metres, metres, origin=(0, 0))
        return [part for part in shapely.get_parts(shape) if part.length > 0]


def _is_an_error(record: logging.LogRecord) -> bool:
    """ezdxf warns of each flaw that it mends."""
    return record.levelno >= logging.ERROR


def _open(path: Path) -> Any:
    import ezdxf.filemanagement
    import ezdxf.recover

    check_file(path, MAX_TABLE_BYTES)
    logging.getLogger("ezdxf").addFilter(_is_an_error)
    try:
        with path.open("rb") as file:
            is_binary = file.read(18) == b"AutoCAD Binary DXF"
        return ezdxf.filemanagement.readfile(path) if is_binary else ezdxf.recover.readfile(path)[0]
    except Exception as error:  # ezdxf has many kinds, and lets others through
        raise InputError(f"this is not a readable DXF file ({error}): export it again") from None


def _width_of(entity: Any) -> float:
    if entity.dxftype() == "LWPOLYLINE":
        return entity.dxf.const_width or max((max(ends) for ends in entity.get_points("se")), default=0.0)
    if entity.dxftype() == "POLYLINE" and entity.is_2d_polyline:
        return max([entity.dxf.default_start_width, *(vertex.dxf.start_width for vertex in entity.vertices)])
    return 0.0


def _wall_of(multiline: Any) -> list[Any]:
    """The outline of each stretch between its outermost lines."""
    from ezdxf import path

    sides = [
        [
            vertex.location + vertex.miter_direction * pick(params[0] for params in vertex.line_params)
            for pick in (min, max)
        ]
        for vertex in multiline.vertices
    ]
    pairs = zip(sides, sides[1:] + sides[: multiline.is_closed], strict=False)
    return [path.from_vertices([*start, *end[::-1]], close=True) for start, end in pairs]


def _strokes_of(entity: Any, layer: str) -> list[Stroke]:
    from ezdxf import path

    kind = entity.dxftype()
    if kind in _TEXTS:
        return [Stroke(layer, kind, text=entity.plain_text().strip(), place=entity.dxf.insert)]
    if kind in _PICTURES:
        return [Stroke(layer, kind)]
    try:
        paths = _wall_of(entity) if kind == "MLINE" else path.make_path(entity).sub_paths()
    except TypeError:  # dimensions and the like
        return [Stroke(layer, kind)]
    return [Stroke(layer, kind, path, _width_of(entity)) for path in paths if len(path)]


def _copies(reference: Any) -> tuple[int, int]:
    """Rows and columns. Those without a spacing lie on each other."""
    placing = reference.dxf
    return max(placing.row_count if placing.row_spacing else 1, 1), max(
        placing.column_count if placing.column_spacing else 1, 1
    )


def _window_of(reference: Any) -> Any:
    from ezdxf.xclip import XClip

    if not ((clip := XClip(reference)).has_clipping_path and clip.is_clipping_enabled):
        return None
    outline = clip.get_wcs_clipping_path()
    inner = shapely.make_valid(shapely.Polygon(np.array(outline.inner_polygon())))
    if not outline.is_inverted_clip:
        return inner
    return shapely.box(*outline.outer_bounds().extmin, *outline.outer_bounds().extmax) - inner


class ModelSpace:
    """The model space. In a block, layer 0 stands for the layer of the block's reference."""

    def __init__(self, path: Path) -> None:
        self.document = _open(path)
        layers = list(self.document.layers)
        self._frozen = {layer.dxf.name.lower() for layer in layers if layer.is_frozen()}
        self._hidden = self._frozen | {layer.dxf.name.lower() for layer in layers if layer.is_off()}
        self._contents: dict[str | None, tuple[list[Stroke], list[Any]]] = {}
        self._sizes: dict[str | None, Counter[str]] = {}

    def is_hidden(self, layer: str) -> bool:
        return layer.lower() in self._hidden

    def _content(self, block: str | None) -> tuple[list[Stroke], list[Any]]:
        """Its own strokes, and its references to other blocks."""
        if block not in self._contents:
            entities = self.document.modelspace() if block is None else self.document.blocks.get(block)
            if entities is None:
                raise InputError(f"the block {block} is used but not defined: export the drawing again")
            strokes, references = [], []
            for entity in entities:
                is_unknown = not entity.dxf.is_supported("layer")  # such as an add-on's wall
                common = entity.graphic_properties() if is_unknown else entity.dxf
                if common.get("invisible", 0):
                    continue
                layer = common.get("layer", "0")
                if entity.dxftype() != "INSERT":
                    strokes += _strokes_of(entity, layer)
                elif (inner := entity.block()) is not None and inner.block.is_xref and not len(inner):
                    strokes.append(Stroke(layer, "XREF", text=inner.block.dxf.get("xref_path") or inner.name))
                else:
                    references.append(entity)
                    strokes += [stroke for label in entity.attribs for stroke in _strokes_of(label, layer)]
            self._contents[block] = strokes, references
        return self._contents[block]

    def _size(self, block: str | None, depth: int = 0) -> Counter[str]:
        """The points on each layer, counted without unpacking anything."""
        if depth > _MAX_DEPTH:
            raise InputError(
                f"blocks are nested deeper than the limit of {_MAX_DEPTH}, or contain themselves"
            )
        if block not in self._sizes:
            (strokes, references), size = self._content(block), Counter[str]()
            for stroke in strokes:
                size[stroke.layer] += 1 + (len(stroke.path) if stroke.path else 0)
            for reference in references:
                rows, columns = _copies(reference)
                for layer, points in self._size(reference.dxf.name, depth + 1).items():
                    size[reference.dxf.layer if layer == "0" else layer] += rows * columns * points
            self._sizes[block] = size
        return self._sizes[block]

    @cached_property
    def layers(self) -> Counter[str]:
        """Those that hold anything, with their points."""
        try:
            return self._size(None)
        except InputError:
            raise
        except Exception as error:  # ezdxf has many kinds
            raise InputError(f"an entity cannot be read ({error}): explode it, and export again") from None

    def strokes(self, layers: Collection[str], most: int = _MAX_POINTS) -> list[Stroke]:
        """Those on these layers, in the order of drawing.

        One that is asked for is shown, even if it is hidden.
        """
        if sum(self.layers[layer] for layer in layers) > most:
            largest = max(layers, key=lambda layer: self.layers[layer])
            raise InputError(
                f"the drawing has more than {MAX_WALLS:,} wall segments: simplify the layer {largest!r}"
            )
        return list(self._unpacked(None, "0", set(layers)))

    def _unpacked(self, block: str | None, outer: str, layers: set[str]) -> Iterator[Stroke]:
        strokes, references = self._content(block)
        for stroke in strokes:
            if (layer := outer if stroke.layer == "0" else stroke.layer) in layers:
                yield replace(stroke, layer=layer)
        for reference in references:
            layer = outer if reference.dxf.layer == "0" else reference.dxf.layer
            within = {layer if size == "0" else size for size in self._size(reference.dxf.name)}
            if not within & layers or (layer.lower() in self._frozen and layer not in layers):
                continue
            inner, window = list(self._unpacked(reference.dxf.name, layer, layers)), _window_of(reference)
            reference.dxf.row_count, reference.dxf.column_count = _copies(reference)
            for copy in reference.multi_insert() if reference.mcount > 1 else [reference]:
                for stroke in (entity.moved(copy.matrix44()) for entity in inner):
                    is_clipped_twice = window is not None and stroke.window is not None
                    yield replace(
                        stroke, window=window & stroke.window if is_clipped_twice else window or stroke.window
                    )
