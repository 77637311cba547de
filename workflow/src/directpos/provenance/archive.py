"""Pack results with all that made them into one zip file, to the same bytes every time."""

import hashlib
import json
import mmap
import shlex
import shutil
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from directpos.errors import InputError
from directpos.formats.atomic import whole_file
from directpos.provenance import sources
from directpos.provenance.crate import METADATA, crate_metadata
from directpos.provenance.digests import file_sha256
from directpos.provenance.manifest import CHECKSUMS, CONFIG, CONTENTS, header, parse_record

Members = dict[str, bytes | Path]


def write_archive(out: Path, project: Path, manifest_keys: Mapping[str, str]) -> None:
    """`manifest_keys` has the path of each target's manifest, and the key that it must have."""
    manifests = [_current_manifest(Path(path), key) for path, key in manifest_keys.items()]
    revision = sources.revision(project)
    patch = revision.pop("patch")
    config: dict[str, Any] = {}
    for manifest in manifests:
        studies = config.get("studies", {}) | manifest["config"].get("studies", {})
        config |= manifest["config"] | {"studies": studies}
    contents = {**header("archive"), **revision, "manifests": list(manifest_keys)}
    members: Members = {
        **{
            name: sources.public_source(name, file.read_bytes(), project)
            for name, file in sources.source_files(project).items()
        },
        **{path: Path(path) for path in manifest_keys},
        **{file["path"]: Path(file["path"]) for one in manifests for file in one["files"]},
        CONFIG: yaml.safe_dump(config, sort_keys=False, default_flow_style=None).encode(),
        CONTENTS: json.dumps(contents, indent=1).encode(),
        "provenance/uncommitted.patch": patch.encode(),
    }
    files = {name: _digest_and_size(members[name]) for name in sorted(members)}
    members[METADATA] = crate_metadata(files, manifests, revision)
    files[METADATA] = _digest_and_size(members[METADATA])
    members[CHECKSUMS] = "".join(f"{sha}  {name}\n" for name, (sha, _) in files.items()).encode()
    _write_zip(out, members)


def _current_manifest(path: Path, key: str) -> dict[str, Any]:
    """Snakemake has brought all up to date, unless it was told to overlook changes."""
    manifest = parse_record(path.read_bytes(), "manifest", str(path))
    stale = [] if manifest["run"] == key else [str(path)]
    for step in manifest["steps"]:
        files = [file for file in manifest["files"] if file["step"] == step["key"]]
        changed = any(file_sha256(Path(file["path"])) != file["sha256"] for file in files)
        if changed or (files and not any(_holds(file["path"], step["key"]) for file in files)):
            stale.append(step["outputs"][0])
    if stale:
        raise InputError(
            f"{stale[0]} is not what this config and code make, so nothing was packed. Run the "
            f"same command again with: --forcerun {shlex.join(stale)}"
        )
    return manifest


def _holds(path: str, key: str) -> bool:
    """Whether a file's metadata names the step; every format of ours stores that as plain text."""
    if not Path(path).stat().st_size:
        return False
    with Path(path).open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as content:
        return content.find(key.encode()) >= 0


def _digest_and_size(content: bytes | Path) -> tuple[str, int]:
    if isinstance(content, Path):
        return file_sha256(content), content.stat().st_size
    return hashlib.sha256(content).hexdigest(), len(content)


def _write_zip(out: Path, members: Members, executables: Sequence[str] = ("run",)) -> None:
    with whole_file(out) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, content in sorted(members.items()):
            info = zipfile.ZipInfo(name)  # dated 1980, whenever it is made
            info.compress_type = zipfile.ZIP_DEFLATED
            info.external_attr = (0o100755 if name in executables else 0o100644) << 16
            if isinstance(content, bytes):
                archive.writestr(info, content)
                continue
            info.file_size = content.stat().st_size
            with content.open("rb") as source, archive.open(info, "w") as target:
                shutil.copyfileobj(source, target)
