"""Append-only tables in one zarr store, safe against a crash at any moment.

The store is zarr format 2 with consolidated metadata. Readers learn every array's length from the
single file .zmetadata, and replacing that file, last, is the commit.
"""

import json
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr

from sim_core.parameters import Values

from ..errors import InputError
from .files import writing

FORMAT_VERSION = 1
LANDSCAPE = "landscape.zarr"
_CHUNK_BYTES = 2**19


@dataclass(frozen=True)
class Column:
    dtype: str
    units: str = ""
    across: dict[str, int] = field(default_factory=dict)  # further dimensions and their sizes


@dataclass(frozen=True)
class Table:
    group: str
    columns: dict[str, Column]


@dataclass(frozen=True)
class Layout:
    """`tables` maps each dimension that grows to its table. `fixed` is written once."""

    tables: Mapping[str, Table] = field(default_factory=dict)
    fixed: xr.Dataset = field(default_factory=xr.Dataset)

    def with_table(self, dimension: str, table: Table) -> "Layout":
        return Layout({**self.tables, dimension: table}, self.fixed)


@contextmanager
def replacing_store(path: Path) -> Iterator[Path]:
    """A path to build a store at. It takes the place of `path` once it is whole."""
    new, old = (path.with_name(f".{path.name}.{age}") for age in ("new", "old"))
    with writing(path):
        for leftover in (new, old):
            shutil.rmtree(leftover, ignore_errors=True)
        yield new
        if path.exists():
            path.rename(old)
        new.rename(path)
        shutil.rmtree(old, ignore_errors=True)


def write_dataset(data: xr.Dataset | xr.DataTree, path: Path) -> None:
    data.attrs["format_version"] = FORMAT_VERSION
    with replacing_store(path) as new:
        data.to_zarr(new, zarr_format=2, consolidated=True)


def read_attrs(path: Path) -> dict[str, Any]:
    try:
        attrs = json.loads((path / ".zmetadata").read_text("utf-8"))["metadata"][".zattrs"]
        version = attrs["format_version"]
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is missing or is no crowdcalib store: give the folder of a run") from None
    if version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, which is newer: upgrade crowdcalib")
    return attrs


def open_landscape(run: str | PathLike[str]) -> xr.Dataset:
    """A run's evaluations so far, in memory. `run` is its folder, or any store in it."""
    path = Path(run) if (Path(run) / ".zmetadata").exists() else Path(run) / LANDSCAPE
    read_attrs(path)
    return xr.open_zarr(path, chunks=None).load()


class Store:
    """Every table has a column `key` that identifies a row."""

    def __init__(self, path: Path, layout: Layout, attrs: Values) -> None:
        self.path = path
        self.tables = tables = layout.tables
        if not path.exists():
            self._create(layout.fixed.assign_attrs(attrs, format_version=FORMAT_VERSION))
        committed = zarr.open_consolidated(path, mode="r", zarr_format=2)
        self._committed: Any = committed
        self._keys = {dimension: set(self.read(dimension, "key").tolist()) for dimension in tables}
        self._lengths = {dimension: len(keys) for dimension, keys in self._keys.items()}
        self._pending: dict[str, list[Values]] = {dimension: [] for dimension in tables}
        self._committed_at = time.monotonic()
        with writing(path):
            for leftover in path.rglob("*.partial"):
                leftover.unlink()
            self._root: Any = zarr.open_group(path, mode="r+", zarr_format=2, use_consolidated=False)
            self._root.attrs["settings"] = attrs.get("settings", {})
        self._arrays: dict[str, dict[str, Any]] = {
            dimension: {name: self._root[f"{table.group}/{name}"] for name in table.columns}
            for dimension, table in tables.items()
        }

    def _create(self, fixed: xr.Dataset) -> None:
        with replacing_store(self.path) as new:
            fixed.to_zarr(new, zarr_format=2, consolidated=False)
            for dimension, table in self.tables.items():
                group = zarr.open_group(new, path=table.group, mode="a", zarr_format=2)
                for name, column in table.columns.items():
                    tail = tuple(column.across.values())
                    row_bytes = np.dtype(column.dtype).itemsize * int(np.prod(tail))
                    group.create_array(
                        name,
                        shape=(0, *tail),
                        chunks=(int(np.clip(_CHUNK_BYTES // row_bytes, 8, 2048)), *tail),
                        dtype=column.dtype,
                        fill_value=None,  # else xarray would mask zeros
                        attributes={"_ARRAY_DIMENSIONS": [dimension, *column.across], "units": column.units},
                    )
            zarr.consolidate_metadata(new, zarr_format=2)

    def read(self, dimension: str, name: str) -> Any:
        """A column as it was when the store was opened."""
        return self._committed[f"{self.tables[dimension].group}/{name}".lstrip("/")][:]

    def add(self, dimension: str, row: Values) -> None:
        """Queue a row for the next commit, unless its key is there already."""
        if row["key"] not in self._keys[dimension]:
            self._keys[dimension].add(row["key"])
            self._pending[dimension].append(row)

    @property
    def seconds_since_commit(self) -> float:
        return time.monotonic() - self._committed_at

    def commit(self) -> None:
        """Safe to repeat after an interruption: it writes the same rows at the same places."""
        with writing(self.path):
            for dimension, rows in self._pending.items():
                start = self._lengths[dimension]
                for name, array in self._arrays[dimension].items():
                    if array.shape[0] != start + len(rows):  # also cuts off what a crash left
                        array.resize((start + len(rows), *array.shape[1:]))
                    if rows:
                        array[start:] = np.array([row[name] for row in rows], array.dtype)
            zarr.consolidate_metadata(self.path, zarr_format=2)
        lengths = {name: self._lengths[name] + len(rows) for name, rows in self._pending.items()}
        self._lengths, self._pending = lengths, {dimension: [] for dimension in self.tables}
        self._committed_at = time.monotonic()
