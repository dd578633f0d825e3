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
from zarr.storage import LocalStore

from sim_core.parameters import Values

from ..errors import InputError
from .files import retry_while_locked, writing

FORMAT_VERSION = 1
LANDSCAPE = "landscape.zarr"
_CHUNK_BYTES = 2**19
# Our arrays have no fill value, so a chunk of zeros that is left out would be undefined to other readers.
_EVERY_CHUNK = {"array.write_empty_chunks": True}


@dataclass(frozen=True)
class StoreColumn:
    dtype: str
    units: str = ""
    across: dict[str, int] = field(default_factory=dict)  # further dimensions and their sizes


@dataclass(frozen=True)
class StoreTable:
    group: str
    columns: dict[str, StoreColumn]
    fixed: xr.Dataset = field(default_factory=xr.Dataset)  # what its group holds besides; written once


Tables = Mapping[str, StoreTable]  # by the dimension along which each grows


@contextmanager
def replacing_store(path: Path) -> Iterator[Path]:
    """A path to build a store at. It takes the place of `path` once it is whole."""
    new, old = (path.with_name(f".{path.name}.{age}") for age in ("new", "old"))
    with writing(path):
        for leftover in (new, old):
            shutil.rmtree(leftover, ignore_errors=True)
        yield new
        if path.exists():
            retry_while_locked(lambda: path.rename(old))
        retry_while_locked(lambda: new.rename(path))
        shutil.rmtree(old, ignore_errors=True)


def _literally(path: Path) -> Any:
    """xarray would take some folders' names for addresses."""
    return LocalStore(path)


def read_dataset(path: Path, group: str | None = None) -> xr.Dataset:
    return xr.open_zarr(_literally(path), group=group, chunks=None).load()


def write_dataset(data: xr.Dataset | xr.DataTree, path: Path) -> None:
    data.attrs["format_version"] = FORMAT_VERSION
    with replacing_store(path) as new:
        data.to_zarr(_literally(new), zarr_format=2, consolidated=True, write_empty_chunks=True)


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
    """Load every evaluation of a search into memory, also while it is running.

    Args:
        run: Its folder, or any store in it.

    Returns:
        The varied parameters, `error`, `error_se` and `mean_times`, along the dimension `evaluation`.

    Examples:
        >>> calib.open_landscape("runs/blackfriday").plot.scatter(x="k_t", y="error", xscale="log")
    """
    path = Path(run) if (Path(run) / ".zmetadata").exists() else Path(run) / LANDSCAPE
    read_attrs(path)
    return read_dataset(path)


class Store:
    """Every table has a column `key` that identifies a row."""

    def __init__(self, path: Path, tables: Tables, attrs: Values) -> None:
        self.path, self.tables = path, tables
        if not path.exists():
            self._create({**attrs, "format_version": FORMAT_VERSION})
        committed = zarr.open_consolidated(path, mode="r", zarr_format=2)
        self._committed: Any = committed
        keys = {dimension: self.read(dimension, "key").tolist() for dimension in tables}
        self._keys = {dimension: set(column) for dimension, column in keys.items()}
        self._lengths = {dimension: len(column) for dimension, column in keys.items()}
        self._pending: dict[str, list[Values]] = {dimension: [] for dimension in tables}
        self._committed_at = time.monotonic()
        with writing(path):
            for leftover in path.rglob("*.partial"):
                leftover.unlink()
            self._root: Any = zarr.open_group(path, mode="r+", zarr_format=2, use_consolidated=False)
            self._root.attrs.update({key: attrs[key] for key in ("job", "settings") if key in attrs})
        with zarr.config.set(_EVERY_CHUNK):
            self._arrays: dict[str, dict[str, Any]] = {
                dimension: {name: self._root[f"{table.group}/{name}"] for name in table.columns}
                for dimension, table in tables.items()
            }

    def _create(self, attrs: Values) -> None:
        with replacing_store(self.path) as new:
            options: dict[str, Any] = {"zarr_format": 2, "consolidated": False, "write_empty_chunks": True}
            for table in self.tables.values():
                table.fixed.to_zarr(_literally(new), group=table.group or None, mode="a", **options)
            zarr.open_group(new, mode="a", zarr_format=2).update_attributes(dict(attrs))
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

    def add(self, dimension: str, row: Values, *, again: bool = False) -> None:
        """Queue a row for the next commit. If its key is there already, then only with `again`."""
        if again or row["key"] not in self._keys[dimension]:
            self._keys[dimension].add(row["key"])
            self._pending[dimension].append(row)

    @property
    def seconds_since_commit(self) -> float:
        return time.monotonic() - self._committed_at

    def _write_pending(self) -> None:
        """Safe to repeat after an interruption: it writes the same rows at the same places."""
        for dimension, rows in self._pending.items():
            start = self._lengths[dimension]
            for name, array in self._arrays[dimension].items():
                if array.shape[0] != start + len(rows):  # also cuts off what a crash left
                    array.resize((start + len(rows), *array.shape[1:]))
                if rows:
                    unknown = np.full(array.shape[1:], "" if array.dtype.kind == "U" else np.nan)
                    array[start:] = np.array([row.get(name, unknown) for row in rows], array.dtype)
        zarr.consolidate_metadata(self.path, zarr_format=2)

    def commit(self) -> None:
        with writing(self.path):
            retry_while_locked(self._write_pending)
        lengths = {name: self._lengths[name] + len(rows) for name, rows in self._pending.items()}
        self._lengths, self._pending = lengths, {dimension: [] for dimension in self.tables}
        self._committed_at = time.monotonic()
