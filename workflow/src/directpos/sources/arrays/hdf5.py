"""Find the arrays in an HDF5 file, which may be netCDF-4 or MATLAB v7.3."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from directpos import limits
from directpos.sources.arrays.variable import (
    Variable,
    along,
    described,
    in_memory,
    on_disk,
    with_fields,
)

_ATTRIBUTES = ("units", "scale_factor", "add_offset", "_FillValue", "missing_value")
_NETCDF_ONLY_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_NETCDF_FILL = 9.969209968386869e36


def hdf5_variables(
    path: Path, scratch_file: Callable[[], Path], stack: ExitStack, *, matlab: bool
) -> dict[str, Variable]:
    """Every dataset as `group.name`, and every numeric attribute as `name@attribute`."""
    # A slab never comes back to a chunk, so a cache of chunks would only cost time.
    file = stack.enter_context(h5py.File(path, "r", locking=False, rdcc_nbytes=0))

    def scratch() -> h5py.File:
        return stack.enter_context(h5py.File(scratch_file(), "w", locking=False, rdcc_nbytes=0))

    def walk(name: str, node: Any, parents: tuple[Any, ...]) -> Iterator[tuple[str, Variable]]:
        if node is None or node in parents:
            return
        if not matlab:
            yield from _numeric_attributes(name, node)
        if isinstance(node, h5py.Dataset) and matlab and h5py.check_ref_dtype(node.dtype):
            for label, member in _members(name, node):
                yield from walk(label, member, (*parents, node))
        elif isinstance(node, h5py.Dataset) and matlab:
            yield name, _as_in_matlab(node, _dataset(node, scratch))
        elif isinstance(node, h5py.Dataset) and node.shape is not None:
            if _NETCDF_ONLY_DIMENSION not in str(node.attrs.get("NAME")):
                yield from with_fields(name, _dataset(node, scratch), node.dtype).items()
        elif isinstance(node, h5py.Group):
            for key in node:
                # Another file's contents would escape the workflow's list of inputs.
                external = isinstance(node.get(key, getlink=True), h5py.ExternalLink)
                if not external and not (matlab and key.startswith("#")):
                    label = f"{name}.{key}" if name else key
                    yield from walk(label, node.get(key), (*parents, node))

    return dict(walk("", file, ()))


def _numeric_attributes(name: str, node: Any) -> Iterator[tuple[str, Variable]]:
    for key in node.attrs:
        if key.startswith("_") or key in _ATTRIBUTES:
            continue
        if (stored := node.attrs.get_id(key)).dtype.kind in "fiu" and stored.shape is not None:
            yield f"{name}@{key}", in_memory(np.asarray(node.attrs[key]))


def _members(name: str, references: h5py.Dataset) -> Iterator[tuple[str, Any]]:
    """The contents of a MATLAB cell array, or of one field of a struct array."""
    if references.size > limits.MOST_ANCHORS:
        return
    owner, _, field = name.rpartition(".")
    is_cell = "MATLAB_class" in references.attrs
    for number, reference in enumerate(np.ravel(references[()]), start=1):
        label = f"{name}{{{number}}}" if is_cell else f"{owner}({number}).{field}"
        yield label, references.file[reference]


def _as_in_matlab(dataset: h5py.Dataset, variable: Variable) -> Variable:
    if dataset.attrs.get("MATLAB_empty"):
        return Variable((0, 0), "empty")
    if "MATLAB_object_decode" in dataset.attrs:
        is_text = dataset.attrs.get("MATLAB_class") == b"char"
        return Variable(variable.shape[::-1], "text" if is_text else "MATLAB object")
    return variable.transposed()


def _dataset(dataset: h5py.Dataset, scratch: Callable[[], h5py.File]) -> Variable:
    stored = dataset

    def slab(axis: int, start: int, stop: int) -> NDArray[Any]:
        nonlocal stored
        if not stored.shape:
            return np.atleast_1d(stored[()])
        filtered = stored.id.get_create_plist().get_nfilters()
        if filtered and min(stored.chunks[axis], stored.shape[axis] - start) > stop - start:
            stored = _unfiltered(stored, scratch())
        return stored[along(axis, start, stop)]

    plain = (
        dataset.dtype.kind in "fiuc" and dataset.id.get_type().get_size() == dataset.dtype.itemsize
    )
    if plain and dataset.id.get_storage_size() and (offset := dataset.id.get_offset()):
        # Across the last axis, this is many times faster than the library.
        variable = on_disk(Path(dataset.file.filename), offset, dataset.shape, dataset.dtype)
    else:
        variable = replace(described(dataset.shape, dataset.dtype, slab), slab=slab)
    attributes = {key: dataset.attrs[key] for key in _ATTRIBUTES if key in dataset.attrs}
    if dataset.dtype.kind == "f" and float(dataset.fillvalue) == _NETCDF_FILL:
        attributes.setdefault("_FillValue", dataset.fillvalue)
    return replace(variable, attributes=attributes, dimensions=_dimension_names(dataset))


def _unfiltered(dataset: h5py.Dataset, scratch: h5py.File) -> h5py.Dataset:
    """A copy without compression, or every slab would inflate the same long chunks again."""
    copy = scratch.create_dataset(
        "copy",
        dataset.shape,
        dataset.dtype,
        chunks=tuple(map(min, dataset.chunks, dataset.shape)),
        fill_time="never",
    )
    for chunk in dataset.iter_chunks():
        copy[chunk] = dataset[chunk]
    return copy


def _dimension_names(dataset: h5py.Dataset) -> tuple[str, ...]:
    names = tuple(
        axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "")
        for axis in dataset.dims
    )
    return names if all(names) else ()
