"""The elements of an IFC file that matter to an evacuation, as plain shapes in metres."""

import multiprocessing
import os
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sim_core.result import Array

from ...errors import InputError
from ..text import check_file

MAX_BYTES, MAX_ELEMENTS = 300 * 2**20, 50_000
GRID = 0.001  # m
_BARRIERS = ("IfcWall", "IfcColumn", "IfcCurtainWall", "IfcPlate", "IfcRailing")
_NO_ROOMS = ("EXTERNAL", "GFA")  # outdoors, and the gross floor area


@dataclass(frozen=True)
class Element:
    """Something seen from above, between two heights."""

    name: str
    footprint: BaseGeometry
    bottom: float
    top: float


@dataclass(frozen=True)
class Space(Element):
    storey: str
    storey_elevation: float | None
    people: int | None


@dataclass(frozen=True)
class Opening(Element):
    """The hole in a wall. It has a `width` if a door fills it that states one."""

    is_door: bool
    width: float | None


@dataclass
class Model:
    """Each of `stairs` has its name, and its level faces that are large enough to step on."""

    spaces: list[Space] = field(default_factory=list)
    barriers: list[Element] = field(default_factory=list)
    openings: list[Opening] = field(default_factory=list)
    stairs: list[tuple[str, list[Element]]] = field(default_factory=list)
    not_placed: list[str] = field(default_factory=list)


def _from_above(triangles: Array) -> BaseGeometry:
    faces = shapely.polygons(triangles[..., :2])
    return shapely.union_all(faces[shapely.area(faces) > GRID**2], grid_size=GRID / 10)


def _treads(triangles: Array) -> Iterator[Element]:
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    level = triangles[normals[:, 2] > 0.999 * np.linalg.norm(normals, axis=1)]
    heights = level[:, :, 2].mean(axis=1).round(2)
    for height in np.unique(heights):
        for face in shapely.get_parts(_from_above(level[heights == height])):
            if face.area > 0.08 and not face.buffer(-0.06).is_empty:  # no stringer's top, nor a rail's
                yield Element("", face, height, height)


def _name(product: Any) -> str:
    return f"{product.is_a()} {product.Name or product.GlobalId}"


class _Reader:
    def __init__(self, file: Any) -> None:
        import ifcopenshell.geom
        import ifcopenshell.util.element
        import ifcopenshell.util.unit

        self._file, self._geometry, self._relations = file, ifcopenshell.geom, ifcopenshell.util.element
        self._metres, self._settings = (
            ifcopenshell.util.unit.calculate_unit_scale(file),
            self._geometry.settings(),
        )
        self._settings.set("use-world-coords", True)
        self._settings.set("disable-opening-subtractions", True)  # a window is no way through
        self._model = Model()

    def _triangles(self, product: Any) -> Array:
        """Its surface (triangle, corner, xyz), which is empty if it has none."""
        if not product.Representation:
            return np.empty((0, 3, 3))
        try:
            shape: Any = self._geometry.create_shape(self._settings, product)
        except RuntimeError:
            self._model.not_placed.append(f"{_name(product)}: its shape cannot be read")
            return np.empty((0, 3, 3))
        return np.reshape(shape.geometry.verts, (-1, 3))[np.array(shape.geometry.faces, int).reshape(-1, 3)]

    def _extent(self, product: Any) -> tuple[BaseGeometry, float, float] | None:
        triangles = self._triangles(product)
        if not len(triangles) or (footprint := _from_above(triangles)).is_empty:
            return None
        return footprint, float(triangles[..., 2].min()), float(triangles[..., 2].max())

    def _add_space(self, space: Any) -> None:
        name = " ".join(dict.fromkeys(filter(None, (space.Name, space.LongName)))) or "room"
        if (
            getattr(space, "PredefinedType", None) or getattr(space, "InteriorOrExteriorSpace", None)
        ) in _NO_ROOMS:
            self._model.not_placed.append(f"the space {name}: the model says that it is no room")
        elif extent := self._extent(space):
            storey = self._relations.get_aggregate(space) or self._relations.get_container(space)
            elevation = getattr(storey, "Elevation", None)
            people = self._relations.get_pset(space, "Pset_SpaceOccupancyRequirements", "OccupancyNumber")
            self._model.spaces.append(
                Space(
                    name,
                    *extent,
                    storey=getattr(storey, "Name", None) or "storey",
                    storey_elevation=None if elevation is None else elevation * self._metres,
                    people=round(people) if isinstance(people, int | float) and people > 0 else None,
                )
            )
        else:
            self._model.not_placed.append(f"the space {name}: it has no shape")

    def _hole(self, opening: Any, walls: dict[int, Element]) -> tuple[BaseGeometry, float, float] | None:
        """An opening's shape may stand out of its wall."""
        hosts = [walls.get(voids.RelatingBuildingElement.id()) for voids in opening.VoidsElements]
        if not hosts or not hosts[0] or not (extent := self._extent(opening)):
            return None
        return (within, *extent[1:]) if (within := extent[0] & hosts[0].footprint).area else None

    def _add_openings(self, walls: dict[int, Element]) -> None:
        for door in self._file.by_type("IfcDoor"):
            holes = [self._hole(fills.RelatingOpeningElement, walls) for fills in door.FillsVoids]
            if extent := next(filter(None, holes), None) or self._extent(door):
                width = door.OverallWidth and door.OverallWidth * self._metres
                self._model.openings.append(Opening(_name(door), *extent, is_door=True, width=width))
            else:
                self._model.not_placed.append(f"{_name(door)}: it has no shape")
        for opening in self._file.by_type("IfcOpeningElement"):
            if not opening.HasFillings and (extent := self._hole(opening, walls)):
                self._model.openings.append(Opening(_name(opening), *extent, is_door=False, width=None))

    def _is_of_stair(self, product: Any) -> bool:
        whole = self._relations.get_aggregate(product)
        return bool(whole and whole.is_a("IfcStair"))

    def _add_stairs(self) -> None:
        """Steps are measured on the shape, since the stated sizes are often in another unit, or missing."""
        for stair in (*self._file.by_type("IfcStair"), *self._file.by_type("IfcStairFlight")):
            if not self._is_of_stair(stair):
                parts = [stair, *sorted(self._relations.get_decomposition(stair), key=lambda part: part.id())]
                shapes = [self._triangles(part) for part in parts if not part.is_a("IfcRailing")]
                self._model.stairs.append((_name(stair), [*_treads(np.concatenate(shapes))]))
        self._model.not_placed += [
            f"{_name(ramp)}: ramps are not read" for ramp in self._file.by_type("IfcRamp")
        ]

    def model(self) -> Model:
        if not (spaces := self._file.by_type("IfcSpace")):
            raise InputError("the model has no IfcSpace: export it again with its rooms")
        barriers = [product for kind in _BARRIERS for product in self._file.by_type(kind)]
        if (count := len(spaces) + len(barriers) + len(self._file.by_type("IfcDoor"))) > MAX_ELEMENTS:
            raise InputError(
                f"the model has {count:,} rooms, walls and doors, and the limit is {MAX_ELEMENTS:,}: "
                "export a part"
            )
        for space in spaces:
            self._add_space(space)
        walls = {
            product.id(): Element(_name(product), *extent)
            for product in barriers
            if not self._is_of_stair(product) and (extent := self._extent(product))
        }
        self._model.barriers = [*walls.values()]
        self._add_openings(walls)
        self._add_stairs()
        return self._model


def _model_in(path: Path) -> Model:
    import ifcopenshell

    try:
        file = ifcopenshell.open(path, ".ifc")
        if errors := [
            line for line in ifcopenshell.get_log().splitlines() if line.lower().startswith("[error]")
        ]:
            raise InputError(f"the model is damaged ({errors[0].rpartition('] ')[2]:.200}): export it again")
        return _Reader(file).model()
    except InputError:
        raise
    except Exception as error:  # a damaged file fails in many ways
        raise InputError(f"the model cannot be read ({error!s:.200}): export it again") from None


def read_model(path: Path) -> Model:
    """It is read in a process of its own, which a damaged file may crash."""
    check_file(path, MAX_BYTES)
    with path.open("rb") as file:
        head = file.read(1000)
        file.seek(-min(path.stat().st_size, 1000), os.SEEK_END)
        tail = file.read()
    if b"ISO-10303-21" not in head:
        raise InputError("this is no IFC file in the usual text form: unpack it, or export it as .ifc")
    if b"END-ISO-10303-21" not in tail:
        raise InputError("the model is cut short: copy or export it again")
    if not find_spec("ifcopenshell"):
        raise InputError(
            'IfcOpenShell is not installed. In the folder of crowdcalib, run: pip install ".[ifc]"'
        )
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        try:
            return process.submit(_model_in, path).result()
        except BrokenProcessPool:
            raise InputError(
                "the model is damaged, and IfcOpenShell crashed on it: export it again"
            ) from None
