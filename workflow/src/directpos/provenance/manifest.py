"""The manifest of a target: its config, its steps, and which step made which file."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from directpos import __version__
from directpos.errors import InputError
from directpos.evaluation.stamp import run_identifier
from directpos.formats.atomic import write_text
from directpos.project import files_under
from directpos.provenance.digests import file_sha256
from directpos.provenance.machine import describe_machine, package_versions

FORMAT_VERSION = 1

# An archive's own records, beside the manifests of its targets.
CHECKSUMS = "SHA256SUMS"
CONFIG = "provenance/config.yaml"
CONTENTS = "provenance/archive.json"


def header(kind: str) -> dict[str, Any]:
    return {"format": f"directpos-{kind}", "format_version": FORMAT_VERSION, "version": __version__}


def write_manifest(path: Path, target: Mapping[str, Any]) -> None:
    """Complete what the plan knows of a target with what only the finished run can tell."""
    files = [
        {
            "path": name,
            "bytes": file.stat().st_size,
            "sha256": file_sha256(file),
            "step": step["key"],
        }
        for step in target["steps"]
        if step["product"]
        for name, file in files_under(Path(), step["outputs"]).items()
    ]
    manifest = {
        **header("manifest"),
        "run": run_identifier(),
        **target,
        "files": files,
        "machine": describe_machine(),
        "packages": package_versions(),
    }
    write_text(path, json.dumps(manifest, indent=1, ensure_ascii=False) + "\n")


def parse_record(content: bytes, kind: str, where: str) -> dict[str, Any]:
    """A "manifest", or the contents of an "archive". Refuses one of a later release."""
    try:
        record = json.loads(content)
        known = record["format"] == f"directpos-{kind}"
        newer = record["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        known = False
    if not known:
        raise InputError(f"{where} is no {kind} of directpos")
    if newer:
        raise InputError(
            f"{where} has format version {record['format_version']}, newer than version "
            f"{FORMAT_VERSION}, which this directpos reads. Upgrade directpos"
        )
    return record
