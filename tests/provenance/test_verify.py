import zipfile

import pytest

from directpos.cli import main
from workflow_runs import ROOT

STORED = ROOT / "tests" / "stored" / "format-1" / "archive.zip"
TABLE = "results/summary.csv"


def repacked(folder, changes):
    """The stored archive with members replaced, added or, for None, removed."""
    with zipfile.ZipFile(STORED) as old, zipfile.ZipFile(folder / "archive.zip", "w") as new:
        members = {name: old.read(name) for name in old.namelist()}
        for name, change in changes.items():
            members[name] = change and change(members.get(name, b""))
        for name, content in members.items():
            if content is not None:
                new.writestr(name, content)
    return str(folder / "archive.zip")


def longer(content):
    return content + b"\n"


@pytest.mark.parametrize(
    ("changes", "problems"),
    [
        ({}, []),
        (
            {TABLE: longer, "Snakefile": None, "notes.txt": longer},
            ["missing: Snakefile", "extra: notes.txt", f"changed: {TABLE}"],
        ),
        ({"ro-crate-metadata.json": longer}, ["changed: ro-crate-metadata.json"]),
        ({"ro-crate-metadata.json": None}, ["missing: ro-crate-metadata.json"]),
        ({"SHA256SUMS": longer}, ["changed: SHA256SUMS"]),
        ({"SHA256SUMS": None}, ["missing: SHA256SUMS"]),
        ({"provenance/archive.json": lambda old: old[:50]}, ["changed: provenance/archive.json"]),
    ],
)
def test_each_difference_is_named(tmp_path, capsys, changes, problems):
    assert main(["verify", repacked(tmp_path, changes)]) == (1 if problems else 0)
    assert capsys.readouterr().out.splitlines()[:-1] == problems


def test_code_of_a_changed_archive_is_not_run(tmp_path, capsys):
    assert main(["verify", repacked(tmp_path, {"Snakefile": longer}), "--rerun"]) == 1
    assert "running" not in capsys.readouterr().out


def test_archive_of_a_later_release_is_refused(tmp_path, capsys):
    def later(content):
        return content.replace(b'"format_version": 1', b'"format_version": 99')

    assert main(["verify", repacked(tmp_path, {"provenance/archive.json": later})]) == 2
    assert "format version 99, newer than" in capsys.readouterr().err


def test_cut_off_archive_gets_a_message(tmp_path, capsys):
    (tmp_path / "archive.zip").write_bytes(STORED.read_bytes()[:5000])
    assert main(["verify", str(tmp_path / "archive.zip")]) == 2
    assert "cut off" in capsys.readouterr().err
