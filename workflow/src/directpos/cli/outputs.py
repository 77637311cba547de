"""Check the outputs of a command that writes several, before it does any work."""

from collections.abc import Sequence
from pathlib import Path

from directpos.cli.options import refuse_overwriting
from directpos.errors import InputError


def refuse_clashes(outputs: Sequence[Path | None], *inputs: Path | None) -> None:
    """Refuse an output that is an input, a folder or another output. None is not asked for."""
    seen = set()
    for output in filter(None, outputs):
        refuse_overwriting(output, *inputs)
        if output.is_dir():
            raise InputError(f"{output} is a folder; name a file to write")
        if output.resolve() in seen:
            raise InputError(f"{output} is named for two outputs; give each its own file")
        seen.add(output.resolve())
