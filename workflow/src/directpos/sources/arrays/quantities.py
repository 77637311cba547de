"""Times, frequencies and positions from a file's variables, in seconds, hertz and metres."""

import math
from collections.abc import Mapping

import numpy as np

from directpos import limits
from directpos.arrays import Floats
from directpos.errors import InputError
from directpos.sources import cells, units
from directpos.sources.arrays.files import ArrayFile
from directpos.sources.arrays.settings import Positions, Quantity
from directpos.sources.arrays.variable import Variable


def read_vector(file: ArrayFile, quantity: Quantity, known: Mapping[str, float]) -> Floats:
    """A row or column of numbers, in the base unit of `known`."""
    if quantity.value is not None:
        return np.array([quantity.value])
    variable = _real_variable(file, quantity.variable)
    if sum(size > 1 for size in variable.shape) > 1:
        raise InputError(
            f"{file.path}: {quantity.variable!r} has shape {variable.shape}; it must be a vector"
        )
    values = variable.read_all().ravel()
    if values.dtype.kind in "mM":
        elapsed = values - np.datetime64(0, "s") if values.dtype.kind == "M" else values
        return elapsed / np.timedelta64(1, "s")
    stated, _, since = stated_unit(variable).partition(" since ")
    unit = quantity.unit or _known_unit(file, quantity.variable, stated, known)
    if unit is None and known is units.SECONDS:
        unit = cells.epoch_unit(np.fmax.reduce(values))
    return values.astype(float) * known.get(unit or "", 1.0) + (cells.parse_instant(since) or 0.0)


def read_positive(
    file: ArrayFile, quantity: Quantity, known: Mapping[str, float], key: str
) -> float:
    """The single positive number that the spec's `key` stands for."""
    values = read_vector(file, quantity, known)
    if len(values) != 1 or not 0 < values[0] < math.inf:
        found = f"{values[0]:g}" if len(values) == 1 else f"{len(values)} numbers"
        raise InputError(f"`{key}` must be one positive number, not {found}")
    return float(values[0])


def read_positions(file: ArrayFile, spec: Positions, count: int | None = None) -> Floats:
    """Metres, (position, xyz), from rows or from columns. `count` is how many to expect."""
    variable = _real_variable(file, spec.variable)
    values = np.atleast_2d(variable.read_all().squeeze()).astype(float)
    widths = (3,) if spec.height is None else (2, 3)
    readings = [way for way in (values, values.T) if way.ndim == 2 and way.shape[1] in widths]
    if not readings:
        raise InputError(
            f"{file.path}: {spec.variable!r} has shape {variable.shape}; positions have x, y and "
            "z, or x and y with a stated `height`"
        )
    # A square matrix is read a row at a time.
    values = next((way for way in readings if len(way) == count), readings[0])
    unit = spec.unit or _known_unit(file, spec.variable, stated_unit(variable), units.METRES)
    position = np.full((len(values), 3), spec.height or 0.0, float)
    position[:, : values.shape[1]] = values * units.METRES[unit or "m"]
    return position


def stated_unit(variable: Variable) -> str:
    """The variable's attribute `units`, or nothing."""
    text = variable.attributes.get("units", "")
    return text.decode(errors="replace") if isinstance(text, bytes) else str(text)


def _known_unit(
    file: ArrayFile, name: str | None, stated: str, known: Mapping[str, float]
) -> str | None:
    if stated and units.unit_symbol(stated) not in known:
        raise InputError(
            f"{file.path}: {name!r} is in {stated!r}; state its `unit`, one of {', '.join(known)}"
        )
    return units.unit_symbol(stated)


def _real_variable(file: ArrayFile, name: str | None) -> Variable:
    variable = file.find(name)
    if variable.kind != "real" or math.prod(variable.shape) > 3 * limits.MOST_SNAPSHOTS:
        raise InputError(
            f"{file.path}: {name!r} is {variable.kind} with shape {variable.shape}, which cannot "
            "be times, frequencies or positions"
        )
    return variable
