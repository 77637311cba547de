"""Prepare the working directory, so that Snakemake reruns what is outdated or damaged."""

import json
import struct
import sys
from collections.abc import Iterable
from pathlib import Path

from directpos.formats.atomic import write_text
from directpos.pipeline import layout, local_files
from directpos.pipeline.steps import Step

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# Where each version of HDF5's superblock states the length of the file.
_LENGTH_OFFSET = {0: 40, 1: 44, 2: 28, 3: 28}


def is_cut_off(path: Path) -> bool:
    """Whether one of our netCDF-4 files is shorter than its header says."""
    with path.open("rb") as file:
        header = file.read(64)
    if len(header) < 64 or not header.startswith(_HDF5_SIGNATURE):
        return True
    (length,) = struct.unpack_from("<Q", header, _LENGTH_OFFSET.get(header[8], 28))
    return path.stat().st_size < length


def write_recipes(steps: Iterable[Step]) -> None:
    """A recipe that is newer than a step's outputs makes Snakemake run the step."""
    for step in steps:
        recipe = Path(step.recipe)
        if not recipe.exists():
            write_text(recipe, json.dumps(step.describe()))


def renew_damaged(steps: Iterable[Step]) -> None:
    """Have the steps run again whose outputs were cut short, or lost from a folder of figures."""
    recorded = _recorded_sizes()
    for step in steps:
        if damaged := _first_damaged(step, recorded.get(step.key, {})):
            print(f"directpos: {damaged} is damaged or gone, and is made again", file=sys.stderr)
            if step.rule in ("fetch", "link"):
                damaged.unlink()
            else:
                # Snakemake overlooks a small file that is newer but unchanged.
                write_text(Path(step.recipe), Path(step.recipe).read_text(encoding="utf-8") + "\n")


def remove_partial_files(steps: Iterable[Step]) -> None:
    """What jobs left behind that were killed while writing. No other run may be under way."""
    folders = {Path(step.output).parent for step in steps}
    folders |= {Path(step.output, step.key) for step in steps}
    for folder in folders:
        for partial in folder.glob(".*.partial"):
            partial.unlink(missing_ok=True)


def _first_damaged(step: Step, recorded: dict[str, int]) -> Path | None:
    present = [path for path in map(Path, step.outputs) if path.exists()]
    if step.rule == "link":
        return Path(step.output) if not present and Path(step.output).is_symlink() else None
    if len(present) < len(step.outputs):
        return None
    if step.rule == "fetch":
        return present[0] if local_files.checksum(present[0]) != step.reads[0].sha256 else None
    for path in present:
        if path.suffix == ".nc" and is_cut_off(path):
            return path
    if step.rule == "record" and not _manifest(present[0]):
        return present[0]
    return next((Path(name) for name, size in recorded.items() if _has_shrunk(name, size)), None)


def _has_shrunk(name: str, size: int) -> bool:
    path = Path(name)
    return not path.exists() or path.stat().st_size < size


def _recorded_sizes() -> dict[str, dict[str, int]]:
    """The size of each published file, by the key of the step that made it."""
    sizes: dict[str, dict[str, int]] = {}
    for path in Path().glob(layout.MANIFEST.format(target="*")):
        for file in _manifest(path).get("files", []):
            sizes.setdefault(file["step"], {})[file["path"]] = file["bytes"]
    return sizes


def _manifest(path: Path) -> dict:
    try:
        return json.loads(path.read_bytes())
    except ValueError:
        return {}
