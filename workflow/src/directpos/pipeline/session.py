"""One start of Snakemake: read the config, set up the jobs' environment, and say what came out."""

import os
import re
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

from directpos.errors import InputError
from directpos.pipeline import layout, repair
from directpos.pipeline.plan import Plan, make_plan
from directpos.pipeline.recording_steps import Places
from directpos.pipeline.steps import with_ancestors
from directpos.provenance.digests import short_digest
from directpos.provenance.machine import processor
from directpos.sources.yaml_file import read_yaml


def start(
    project: Path,
    overlays: Sequence[Path],
    overrides: Mapping[str, Any],
    started_in: Path,
    *,
    on_node: bool,
) -> Plan:
    """The plan for `--configfile` and `--config`. A user's mistake ends the run with status 2."""
    folders = [*(file.parent for file in reversed(overlays)), started_in, project]
    try:
        # Snakemake's own reader takes `3.75e9` for text and `010` for 8, so read the files again.
        files = [read_yaml(file) for file in (project / "config" / "config.yaml", *overlays)]
        plan = make_plan([*files, _with_nulls(overrides)], Places(project, folders))
        repair.write_recipes(plan.steps.values())
        if not on_node:
            repair.renew_damaged(plan.steps.values())
    except (InputError, OSError) as error:
        stop(str(error), 2 if isinstance(error, InputError) else 1)
    _set_environment(on_node)
    return plan


def stop(message: str, status: int = 2) -> NoReturn:
    """Snakemake would wrap an exception in a traceback."""
    print(f"directpos: {message}", file=sys.stderr)
    sys.exit(status)


def require_plain_names(plan: Plan) -> None:
    """Cluster executors put paths into shell commands and log patterns without quoting them."""
    for path in plan.steps:
        if odd := re.search(r"[^\w ./+-]", path):
            stop(f"on a cluster, {path} cannot hold {odd[0]!r}; use letters, digits, spaces, _.+-")


def closing_words(plan: Plan, since: float) -> Iterator[str]:
    """The table and the folders of each target that was finished after the time `since`."""
    for record in plan.targets.values():
        manifest = Path(record.output)
        if not manifest.exists() or manifest.stat().st_mtime < since:
            continue
        steps = with_ancestors([record])
        for step in steps:
            if step.rule in ("summarize", "claims"):
                yield f"\n{Path(step.outputs[-1]).read_text(encoding='utf-8').partition('<!--')[0]}"
                yield f"Table:     {_shown(step.output)}"
        for step in steps:
            if step.rule == "figures":
                yield f"Figures:   {_shown(step.output)}"
                yield f"Notebooks: {_shown(step.outputs[1])}"
            elif step.rule == "animate":
                yield f"Animation: {_shown(step.output)}"


def _shown(path: str) -> Path:
    return Path(path).absolute()


def _with_nulls(value: Any) -> Any:
    """Nested values of `--config` arrive as text. The models convert all but null."""
    if isinstance(value, Mapping):
        return {str(key): _with_nulls(part) for key, part in value.items()}
    return None if value in ("null", "~") else value


def _set_environment(on_node: bool) -> None:
    # Jobs use the `directpos` of this interpreter, even if its environment is not activated.
    scripts = sysconfig.get_path("scripts")
    os.environ["PATH"] = os.pathsep.join([scripts, os.environ.get("PATH", os.defpath)])
    # Each file has one writer and is renamed when whole; locks only fail on network file systems.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    if on_node:
        # Nodes with different processors that write one cache can mix up each other's code.
        folder = layout.NUMBA_CACHE.format(processor=short_digest(processor()))
        os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(folder).absolute()))
