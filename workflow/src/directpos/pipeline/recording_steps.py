"""The steps from a track's source to its recording."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from directpos.errors import InputError
from directpos.pipeline import layout, local_files
from directpos.pipeline.steps import InputFile, Step, as_json
from directpos.pipeline.tracks import Track, download_path
from directpos.provenance.digests import code_digest
from directpos.provenance.privacy import public_url
from directpos.simulation.settings import SimulationSettings
from directpos.sources.registry import FORMATS
from directpos.sources.settings import Spec, files_like


@dataclass(frozen=True)
class Places:
    """Where a run looks for files."""

    project: Path
    """The folder of the Snakefile."""
    search: Sequence[Path] = ()
    """Where to look for a relative path that is not in the working directory."""
    mirror: Path | None = None


@dataclass(frozen=True)
class Source:
    """A track's recording, before it is made."""

    step: Step
    block: dict[str, Any]
    """The keys of the config that describe it, without anything local to this machine."""
    snapshots: int | None = None
    """Where it is known beforehand."""


def fetch_step(download: Any, credit: str | None, places: Places) -> Step:
    """For a file with a `name`, a `url` and a `sha256`, which alone decides the result."""
    path = download_path(download)
    mirror = [f"--mirror={places.mirror}"] if places.mirror else []
    return Step(
        "fetch",
        [path],
        reads=[InputFile(path, download.sha256, public_url(download.url), credit)],
        options=[download.url, f"--sha256={download.sha256}", *mirror],
    )


def plan_source(track: Track, places: Places) -> Source:
    """Refuses a track whose files are missing or unsound."""
    if isinstance(track.source, SimulationSettings):
        return _simulated(track, track.source)
    try:
        return _measured(track, track.source, places)
    except (InputError, OSError) as error:
        raise InputError(f"{track.where}: {error}") from None


def _simulated(track: Track, simulation: SimulationSettings) -> Source:
    settings = simulation.model_dump(mode="json")
    step = Step(
        "simulate",
        [track.path(layout.RECORDING), track.path(layout.LINKS)],
        code_digest("directpos.cli.simulate"),
        settings,
        options=["--settings-json", as_json(settings)],
    )
    return Source(step, settings, simulation.snapshots)


def _measured(track: Track, spec: Spec, places: Places) -> Source:
    fetched = Path(download_path(track.download)) if track.download else None
    spec = spec.with_paths(
        lambda path: path if path == fetched else local_files.locate(path, places.search)
    )
    # A file that is yet to be fetched must not count as missing.
    spec.with_paths(lambda path: Path(__file__) if path == fetched else path).require_inputs()
    files = [str(path) for path in spec.inputs()]
    is_recording = track.format == "recording"
    main_file = spec.model_copy(update={"floor_plan": None}).inputs()[0]
    facts = local_files.recording_facts(main_file) if is_recording and not fetched else {}
    credit = spec.credit or facts.get("credit")
    portable, reads = _portable(spec, Path(track.path(layout.OWN_DATA)), fetched, credit)
    if track.sha256 and track.sha256 != (found := local_files.checksum(main_file)):
        raise InputError(f"{main_file} has the SHA-256 {found}, not {track.sha256}")

    block = portable.model_dump(mode="json", exclude={"format", "help"})
    as_it_is = is_recording and spec.floor_plan is None
    step = Step(
        "link" if as_it_is else "convert",
        [track.path(layout.RECORDING)],
        "" if as_it_is else code_digest("directpos.cli.import_", FORMATS[track.format].module),
        None if as_it_is else block,
        after=[fetch_step(track.download, credit, places)] if track.download else [],
        reads=reads,
        # Snakemake cannot take a path with braces; the key notices a change to it all the same.
        inputs={"files": [file for file in files if "{" not in file]},
        options=[_link_target(files[0], track) if as_it_is else spec.model_dump_json()],
    )
    if track.download:
        block = {key: value for key, value in block.items() if key != "path"}
        block |= {"url": public_url(track.download.url), "sha256": track.download.sha256}
    return Source(step, block, facts.get("snapshots"))


def _link_target(file: str, track: Track) -> str:
    """Relative where the user's path is, so that the working directory can be moved."""
    folder = Path(track.path(layout.RECORDING)).parent.resolve()
    return file if Path(file).is_absolute() else os.path.relpath(Path(file).resolve(), folder)


def _portable(
    spec: Spec, home: Path, fetched: Path | None, credit: str | None
) -> tuple[Spec, list[InputFile]]:
    """The spec as if its files lay in `home`, and those files."""
    homes: dict[Path, Path] = {}
    reads: dict[Path, InputFile] = {}

    def move(path: Path) -> Path:
        if path == fetched:
            return path
        folder = local_files.private_folder(path)
        new = homes.setdefault(folder, home / str(len(homes) + 1) if homes else home)
        for file in files_like(path):
            name = (new / file.relative_to(folder)).as_posix()
            reads[file] = InputFile(name, local_files.checksum(file), credit=credit)
        return new / path.relative_to(folder)

    return spec.with_paths(move), list(reads.values())
