"""Digests of values, of files and of the code behind a result."""

import hashlib
import json
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from directpos.provenance.project import PACKAGE

# The libraries whose version can change a number or a picture, by the name that code imports.
_LIBRARIES = ("h5py", "matplotlib", "netCDF4", "numba", "numpy", "pandas", "scipy", "xarray")
_IMPORT = re.compile(
    r"^[ \t]*(?:from +([\w.]+) +import +(\([^)]*\)|.*)|import +(.+))", flags=re.MULTILINE
)
_FOR_TYPE_CHECKERS = re.compile(r"^if TYPE_CHECKING:\n(?: .*\n)+", flags=re.MULTILINE)


def short_digest(value: Any) -> str:
    """Twelve hexadecimal digits that stand for any JSON value."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:12]


def file_sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def code_digest(*modules: str, notebooks: tuple[Path, ...] = ()) -> str:
    """Of modules and notebooks, all that they import from this package, and their libraries."""
    cells = [cell for notebook in notebooks for cell in _cells(notebook)]
    names = import_closure([*modules, *(name for cell in cells for name in _imports(cell))])
    sources = {name: source for name in names if (source := _source(name)) is not None}
    imported = {name.partition(".")[0] for name in names}
    versions = {library: _version(library) for library in _LIBRARIES if library in imported}
    return short_digest([sources, cells, versions])


def import_closure(modules: Iterable[str]) -> set[str]:
    """`modules` and the names that they import, followed as far as this package reaches."""
    found: set[str] = set()
    waiting = list(modules)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += _imports(_source(name) or "")
    return found


@cache
def _imports(source: str) -> tuple[str, ...]:
    """By pattern: parsing every module would add half a second to each start of the workflow."""
    names = []
    for package, members, plain in _IMPORT.findall(_FOR_TYPE_CHECKERS.sub("", source)):
        for name in re.findall(r"([\w.]+)(?: +as +\w+)?", re.sub("#.*", "", members or plain)):
            submodule = f"{package}.{name}"
            names.append(name if plain else package if _source(submodule) is None else submodule)
    return tuple(names)


@cache
def _source(module: str) -> str | None:
    top, *parts = module.split(".")
    if top == PACKAGE.name:
        stem = PACKAGE.joinpath(*parts)
        for path in (stem / "__init__.py", stem.with_suffix(".py")):
            if path.is_file():
                return path.read_text(encoding="utf-8")
    return None


def _cells(notebook: Path) -> list[str]:
    try:
        return ["".join(cell["source"]) for cell in json.loads(notebook.read_bytes())["cells"]]
    except (OSError, ValueError, KeyError):
        return []  # The job that needs it says what is wrong, and all others can run.


@cache
def _version(library: str) -> str:
    from importlib import metadata  # slow to import, and every job's receipts do without it

    return metadata.version(library)
