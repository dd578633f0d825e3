"""Grids of cells about a part's middle. Each is only as large as its part, and all lie in one array."""

from collections.abc import Sequence

import numpy as np

from ..kernels.world import CELL, COLUMNS, FIRST_CELL, ROWS
from ..parts import Place
from ..result import Array
from .floor import floor_at


def grid_shape(place: Place) -> tuple[int, int]:
    columns, rows = 2 * np.ceil(np.array(floor_at(place).area.bounds[2:]) / CELL).astype(int)
    return columns, rows


def cells_at(shape: Sequence[int | Array], x: Array, y: Array) -> tuple[Array, ...]:
    """The columns and the rows of these points. One beyond a grid gets its nearest cell."""
    return tuple(
        np.minimum(np.maximum((along / CELL + size / 2).astype(int), 0), size - 1)
        for along, size in zip((x, y), shape, strict=True)
    )


def end_to_end(grids: Sequence[Array]) -> tuple[Array, Array]:
    """The cells of all grids, and a table with each grid's FIRST_CELL, COLUMNS and ROWS."""
    firsts = np.cumsum([0, *(grid.size for grid in grids[:-1])])
    table = np.column_stack([firsts, [grid.shape for grid in grids]])
    return np.concatenate([grid.ravel() for grid in grids]), table


def places_in(table: Array, x: Array, y: Array) -> Array:
    """Where the cells of these points lie in the array. Each has a row of that `table`."""
    column, row = cells_at((table[..., COLUMNS], table[..., ROWS]), x, y)
    return table[..., FIRST_CELL] + column * table[..., ROWS] + row
