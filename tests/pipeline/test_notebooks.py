import nbformat
import pytest

from directpos.cli import main
from workflow_runs import ROOT


def notebook_of(path, *sources, tags=("parameters",)):
    cells = [nbformat.v4.new_code_cell(source) for source in sources]
    cells[0].metadata["tags"] = list(tags)
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    return str(path)


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.name)
def test_shipped_notebook_takes_parameters_and_holds_no_outputs(path):
    cells = nbformat.read(path, as_version=4).cells
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in cells) == 1
    assert not any(cell.get("outputs") for cell in cells)


def test_parameter_stays_text_and_local_paths_are_left_out(tmp_path):
    source = notebook_of(tmp_path / "in.ipynb", "name = ''", "import os; print(name, os.__file__)")
    name = "{a} \"b\" 'c' \\n 😀"
    assert main(["notebook", source, "--out", str(tmp_path / "out.ipynb"), "-p", "name", name]) == 0
    printed = nbformat.read(tmp_path / "out.ipynb", as_version=4).cells[-1].outputs[0].text
    assert printed.startswith(f"{name} .../")


@pytest.mark.parametrize(
    ("tags", "status", "message"), [((), 2, "no cell tagged"), (("parameters",), 1, "ZeroDivision")]
)
def test_failure_is_explained_and_leaves_no_notebook(tmp_path, capsys, tags, status, message):
    source = notebook_of(tmp_path / "in.ipynb", "a = 0", "1 / a", tags=tags)
    assert main(["notebook", source, "--out", str(tmp_path / "out.ipynb")]) == status
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out.ipynb").exists()


def test_notebooks_run_side_by_side(tmp_path):
    wait = "Path(folder, '{}').touch()\nassert any(Path(folder, '{}').exists() or sleep(0.1) {})"
    start = "from pathlib import Path; from time import sleep"
    sources = [
        notebook_of(tmp_path / f"{a}.ipynb", start, wait.format(a, b, "for _ in range(600)"))
        for a, b in ("ab", "ba")
    ]
    options = ["--out", str(tmp_path / "out"), "-p", "folder", str(tmp_path), "--threads", "2"]
    assert main(["notebook", *sources, *options]) == 0
    assert len(list((tmp_path / "out").iterdir())) == 2


def test_long_temporary_folder_does_not_break_the_sockets(tmp_path, monkeypatch):
    (long := tmp_path / ("x" * 96)).mkdir()
    monkeypatch.setenv("TMPDIR", str(long))
    monkeypatch.setattr("tempfile.tempdir", None)
    source = notebook_of(tmp_path / "in.ipynb", "print(6 * 7)")
    assert main(["notebook", source, "--out", str(tmp_path / "out.ipynb")]) == 0
    assert nbformat.read(tmp_path / "out.ipynb", as_version=4).cells[0].outputs[0].text == "42\n"
