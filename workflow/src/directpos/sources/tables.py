"""Tables as people save them: CSV, TSV or xlsx, in any usual encoding, separator and notation.

    table = read_table(path, TIME, "x", "y")
    time, position = table.seconds(TIME), table.positions(height=1.0)

A column is asked for by name, or by a tuple of names of which the first one present is taken.
Case, punctuation and a unit in the header, as in `X (mm)` or `x_mm`, play no part in the match.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from directpos.arrays import Floats
from directpos.errors import InputError
from directpos.sources import cells, units
from directpos.sources.sheets import Row, Sheet, candidate_sheets

Column: TypeAlias = str | tuple[str, ...]

TIME = ("time", "timestamp", "t", "datetime", "epoch", "seconds")
NAME = ("name", "anchor", "anchor name", "anchor id", "antenna", "id", "label")
ANCHOR = ("anchor", "anchor name", "anchor id")
RANGE = ("range", "distance")

_ROWS_SEARCHED_FOR_HEADER = 100
_SPREADSHEET_DAYS = (36_526, 73_051)  # the years 2000 and 2100
_TOTALS = ("total", "totals", "sum", "summe", "mean", "average")


@dataclass(frozen=True)
class Table:
    """The cells under a header. An empty cell is an error, or NaN given `missing=True`."""

    path: Path
    headers: tuple[str, ...]
    rows: Sequence[Row]
    separator: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, row: int) -> str:
        """The file and line of a row, to begin a message with."""
        return f"{self.path}, line {self.rows[row][0]}"

    def has(self, column: Column) -> bool:
        return bool(_matches(self.headers, self.columns.get(_names(column)[0], column)))

    def text(self, column: Column) -> list[str]:
        """The column's cells, trimmed."""
        index = self._index(column)
        return [row[index] for _, row in self.rows]

    def numbers(self, column: Column, *, missing: bool = False) -> Floats:
        """The column's numbers as they stand, whatever their unit."""
        mark = self._decimal_mark(column)
        values = [cells.parse_number(cell, mark) for cell in self.text(column)]
        return self._complete(column, values, f"a number with the decimal mark {mark!r}", missing)

    def lengths(self, column: Column, unit: str | None = None, *, missing: bool = False) -> Floats:
        """Metres. The cells are in the header's unit, or `unit`, or else metres."""
        factor = units.METRES[self._unit(column, unit, units.METRES) or "m"]
        return self.numbers(column, missing=missing) * factor

    def angles(self, column: Column, unit: str | None = None, *, missing: bool = False) -> Floats:
        """Radians. The header or `unit` must say "deg" or "rad"."""
        if (unit := self._unit(column, unit, units.RADIANS)) is None:
            header = self._header(column)
            raise InputError(
                f"{self.path}: is {header!r} in degrees or radians? Name the column "
                f"'{header} (deg)' or '{header} (rad)'"
            )
        return self.numbers(column, missing=missing) * units.RADIANS[unit]

    def seconds(self, column: Column, unit: str | None = None, *, missing: bool = False) -> Floats:
        """Seconds, from numbers, Unix timestamps in s to ns, ISO 8601 dates or h:mm:ss."""
        texts = self.text(column)
        if any(":" in cell or cell[4:5] == cell[7:8] == "-" for cell in texts):
            instants = [cells.parse_instant(cell) for cell in texts]
            expected = "an unambiguous time such as 2024-03-01T13:05:09.25 or 13:05:09.25"
            return self._complete(column, instants, expected, missing)
        counts = self.numbers(column, missing=missing)
        unit = self._unit(column, unit, units.SECONDS)
        first, last = np.fmin.reduce(counts), np.fmax.reduce(counts)
        if (
            not unit
            and first > _SPREADSHEET_DAYS[0]
            and last < min(first + 1, _SPREADSHEET_DAYS[1])
        ):
            raise InputError(
                f"{self.path}: {self._header(column)!r} may count a spreadsheet's days. Add the "
                "unit, (d) or (s), to its header"
            )
        return counts * units.SECONDS[unit or cells.epoch_unit(last)]

    def positions(
        self, unit: str | None = None, height: float | None = None, *, missing: bool = False
    ) -> Floats:
        """Metres, (row, xyz), from the columns x, y and z. `height` [m] stands in for no z."""
        axes = "xy" if height is not None and not self.has("z") else "xyz"
        stated = [self._unit(axis, unit, units.METRES) for axis in axes]
        if None in stated and set(stated) - {None, "m"}:
            raise InputError(f"{self.path}: give a unit for each of {', '.join(axes)}, or for none")
        position = np.full((len(self), 3), height or 0.0, float)
        for index, axis in enumerate(axes):
            position[:, index] = self.lengths(axis, unit, missing=missing)
        return position

    def _index(self, column: Column) -> int:
        found = _matches(self.headers, self.columns.get(_names(column)[0], column))
        if not found:
            raise InputError(_no_such_column(self.path, self.headers, [column]))
        if len(found) > 1:
            twins = " and ".join(repr(self.headers[index]) for index in found)
            raise InputError(f"{self.path}: the columns {twins} mean the same; rename one")
        return found[0]

    def _header(self, column: Column) -> str:
        return self.headers[self._index(column)]

    def _unit(self, column: Column, given: str | None, known: Mapping[str, float]) -> str | None:
        header = self._header(column)
        stated = units.split_unit(header)[1]
        if stated and given and stated != given:
            raise InputError(f"{self.path}: the column {header!r} is not in {given}, as stated")
        if (unit := stated or given) and unit not in known:
            raise InputError(
                f"{self.path}: the unit of {header!r} must be one of {', '.join(known)}"
            )
        return unit

    def _decimal_mark(self, column: Column) -> str:
        texts = self.text(column)
        mark = self.decimal or cells.proven_decimal_mark(texts)
        # A semicolon is the separator of countries in which 1.500 may be fifteen hundred.
        doubtful = ".," if self.separator == ";" else ","
        marked = (row for row, cell in enumerate(texts) if any(sign in cell for sign in doubtful))
        if mark or (row := next(marked, None)) is None or not cells.parse_number(texts[row], "."):
            return mark or "."
        if mark := cells.proven_decimal_mark(cell for _, row in self.rows for cell in row):
            return mark
        raise InputError(
            f"{self.where(row)}: the mark in {texts[row]!r} may set off decimals or thousands. "
            "State `decimal`, or save the numbers ungrouped and with another count of decimals"
        )

    def _complete(
        self, column: Column, values: list[float | None], expected: str, missing: bool
    ) -> Floats:
        for row, (value, cell) in enumerate(zip(values, self.text(column), strict=True)):
            if value is None and not (missing and cells.is_missing(cell)):
                problem = f"is {cell!r}, not {expected}" if cell else "is empty"
                raise InputError(f"{self.where(row)}: {self._header(column)!r} {problem}")
        return np.array(values, float)


def read_table(
    path: Path,
    *required: Column,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    columns: Mapping[Any, str] | None = None,
) -> Table:
    """Read the table under the first row that names all `required` columns.

    With none required, the header is the first row that is as wide as the rows below it.
    `columns` maps a column's usual name to its header in this file.
    """
    columns = columns or {}
    required = (*(name for name in required if _names(name)[0] not in columns), *columns.values())
    found: list[tuple[Sheet, list[Row]]] = []
    nearest: list[str] = []
    for candidate in candidate_sheets(path, sheet, encoding):
        top = list(islice(candidate.rows, _ROWS_SEARCHED_FOR_HEADER))
        if (start := _header_row(top, required)) is not None:
            found.append((candidate, top[start:]))
            if candidate.separator:
                break
        for _, row in top:
            nearest = max(nearest, row, key=lambda row: _count_present(row, required))
        nearest = nearest or (top[0][1] if top else [])
    if not found:
        raise InputError(_no_such_column(path, nearest, required))
    if len(found) > 1:
        names = " and ".join(repr(candidate.name) for candidate, _ in found)
        raise InputError(f"{path}: the sheets {names} all fit; keep one, or name it as `sheet`")
    candidate, ((_, headers), *rows) = found[0]
    headers, rows = _body(path, headers, [*rows, *candidate.rows])
    return Table(path, tuple(headers), rows, candidate.separator, decimal, columns)


def _header_row(top: list[Row], required: Sequence[Column]) -> int | None:
    # The first cell counts even when it is empty, as it is over the index that pandas writes.
    widths = [1 + sum(map(bool, row[1:])) for _, row in top]
    for index, (_, row) in enumerate(top):
        # A title may hold a column's name, but it is narrower than the table.
        wide = len(required) > 1 or widths[index] >= max(widths[-1], 1 if required else 2)
        if wide and _count_present(row, required) == len(required):
            return index
    return None


def _body(path: Path, headers: list[str], rows: list[Row]) -> tuple[list[str], list[Row]]:
    """Drop comments, repeated headers and totals, take in a row of units, and pad the rows."""
    rows = [(line, row) for line, row in rows if row != headers and not _is_comment(row)]
    if rows and all(units.unit_symbol(cell) for cell in rows[0][1] if not cells.is_missing(cell)):
        stated = [*rows.pop(0)[1], *[""] * len(headers)]
        headers = [
            header if cells.is_missing(unit) else f"{header} ({units.unit_symbol(unit)})"
            for header, unit in zip(headers, stated, strict=False)
        ]
    while rows and _key(next(filter(None, rows[-1][1]))) in _TOTALS:
        rows.pop()
    if not rows:
        raise InputError(f"{path} has a header but no rows")
    while not headers[-1]:
        headers.pop()
    for line, row in rows:
        if any(row[len(headers) :]):
            raise InputError(
                f"{path}, line {line}: there are more cells than the {len(headers)} headers. Does "
                "a name or a number hold the separator?"
            )
        row.extend([""] * (len(headers) - len(row)))
    return headers, rows


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("#") and (row[0][1:2] in ("", " ") or not any(row[1:]))


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def _names(column: Column) -> tuple[str, ...]:
    return (column,) if isinstance(column, str) else column


def _matches(headers: Sequence[str], column: Column) -> list[int]:
    for name in _names(column):
        if headers.count(name) == 1 and units.split_unit(name)[1]:
            return [headers.index(name)]
        if found := [
            index
            for index, header in enumerate(headers)
            if _key(name) in (_key(header), _key(units.split_unit(header)[0]))
        ]:
            return found
    return []


def _count_present(headers: Sequence[str], required: Sequence[Column]) -> int:
    return sum(bool(_matches(headers, column)) for column in required)


def _no_such_column(path: Path, headers: Sequence[str], required: Sequence[Column]) -> str:
    if not headers:
        return f"{path} is empty"
    absent = [repr(_names(column)[0]) for column in required if not _matches(headers, column)]
    wanted = f"no column {' or '.join(absent)}" if absent else "no header row"
    return f"{path} has {wanted}; the likeliest header reads {', '.join(headers)[:200]!r}"
