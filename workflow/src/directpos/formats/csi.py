"""Read a recording's `csi`. The netCDF library's masks and copies take longer than the reading."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from directpos.arrays import Complexes, Floats
from directpos.formats import netcdf

_SIMPLE_ATTRIBUTES = {"coordinates", "_FillValue", "scale_factor"}
_LARGEST_CHUNK_CACHE = 400 << 20


def csi_reader(path: Path, csi: Any) -> Callable[[int, int], Complexes]:
    """A recording's `read`, for the open netCDF variable (time, anchor, subcarrier, ri)."""
    _cache_one_row_of_chunks(csi)
    attributes = csi.__dict__
    simple = (
        csi.dtype in (np.float32, np.int16)
        and set(attributes) <= _SIMPLE_ATTRIBUTES
        and all(isinstance(attributes[key], np.number) for key in set(attributes) - {"coordinates"})
        and hasattr(csi, "_get")  # which the library does not promise
    )
    parts = partial(_decoded_here, csi, attributes) if simple else partial(_decoded, csi)

    def read(start: int, stop: int) -> Complexes:
        with netcdf.reading(path):
            return netcdf.join_parts(parts(start, stop))

    return read


def _decoded(csi: Any, start: int, stop: int) -> Floats:
    return np.ma.filled(csi[start:stop].astype(np.float32, copy=False), np.nan)


def _decoded_here(csi: Any, attributes: dict[str, Any], start: int, stop: int) -> Floats:
    snapshots, *others = csi.shape
    rows = range(snapshots)[start:stop]
    if not rows:
        return np.empty((0, *others), np.float32)
    stored = csi._get([rows.start, 0, 0, 0], [len(rows), *others], [1, 1, 1, 1])
    fill = attributes.get("_FillValue", netCDF4.default_fillvals[stored.dtype.str[1:]])
    scaled = stored * attributes["scale_factor"] if "scale_factor" in attributes else stored
    parts = scaled.astype(np.float32, copy=False)
    if fill <= np.fmax.reduce(stored, axis=None):  # a float's usual fill is huge, or NaN
        parts[stored == fill] = np.nan
    return parts


def _cache_one_row_of_chunks(csi: Any) -> None:
    """Without this, every block would decompress the same long chunks again."""
    if isinstance(chunks := csi.chunking(), list):
        size = 2 * chunks[0] * math.prod(csi.shape[1:]) * csi.dtype.itemsize
        csi.set_var_chunk_cache(size=min(size, _LARGEST_CHUNK_CACHE))
