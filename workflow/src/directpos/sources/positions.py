"""Anchors and floor plans from tables."""

import json
from pathlib import Path
from typing import Any

from directpos.arrays import Floats
from directpos.errors import InputError
from directpos.limits import MOST_ANCHORS
from directpos.sources.settings import FloorPlan, TableFile
from directpos.sources.tables import NAME, Column, Table, read_table


def open_table(file: TableFile, *required: Column) -> Table:
    """The table that a spec names, with its columns under the names that the spec gives them."""
    assert file.path
    return read_table(
        file.path,
        *required,
        sheet=file.sheet,
        decimal=file.decimal,
        encoding=file.encoding,
        columns=file.columns,
    )


def read_anchors(
    source: Path | TableFile, height: float | None = None
) -> tuple[tuple[str, ...], Floats]:
    """Names, and positions [m] (anchor, xyz), in the order of the rows.

    Without a column of names, the anchors are "1", "2" and so on.
    """
    file = TableFile(path=source) if isinstance(source, Path) else source
    table = open_table(file, "x", "y")
    if height is None and not table.has("z"):
        raise InputError(f"{table.path} has no column 'z'; add one, or state the `height`")
    if len(table) > MOST_ANCHORS:
        raise InputError(f"{table.path} has {len(table):,} anchors; the limit is {MOST_ANCHORS:,}")
    names = table.text(NAME) if table.has(NAME) else numbered(len(table))
    for row, name in enumerate(names):
        if not name or min(name) < " ":
            raise InputError(f"{table.where(row)}: the name {name!r} is not one line of text")
        if name in names[:row]:
            raise InputError(f"{table.where(row)}: the name {name!r} is used twice")
    return tuple(names), table.positions(file.unit, height)


def numbered(count: int) -> tuple[str, ...]:
    """The names of anchors that have none."""
    return tuple(str(number + 1) for number in range(count))


def floor_plan_json(plan: FloorPlan) -> str:
    """The recording's attribute `floor_plan`: the corners [m] of the outline and the obstacles."""
    shapes: dict[str, Any] = {"outline": plan.outline, "obstacles": plan.obstacles}
    if plan.path:
        table = open_table(plan, "x", "y")
        shape = ("shape", *NAME)
        names = table.text(shape) if table.has(shape) else ["outline"] * len(table)
        polygons: dict[str, list[list[float]]] = {}
        current = "outline"
        for name, corner in zip(names, table.positions(plan.unit, 0.0).tolist(), strict=True):
            current = name.casefold() or current
            polygons.setdefault(current, []).append(corner[:2])
        if "outline" not in polygons:
            raise InputError(f"{plan.path}: one shape must be named 'outline'")
        shapes = {"outline": polygons.pop("outline"), "obstacles": list(polygons.values())}
    return json.dumps(shapes)
