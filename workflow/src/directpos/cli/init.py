"""`directpos init`: start a study folder."""

import argparse
import shlex

from directpos.cli.options import user_path
from directpos.errors import InputError
from directpos.formats.atomic import whole_file
from directpos.project import WORKFLOW, files_under, shipped_project


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=user_path, metavar="DIR", help="may hold your data already")


def run(arguments: argparse.Namespace) -> None:
    folder = arguments.folder
    extras = (".gitignore", "data/README.md", "results/README.md")
    files = files_under(shipped_project(), (*WORKFLOW, *extras))
    if "Snakefile" not in files:
        raise InputError("this installation lacks the workflow's files; install directpos again")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder")
    new = {name: file for name, file in files.items() if not (folder / name).exists()}
    for name, file in files.items():
        if name not in (*new, *extras) and (folder / name).read_bytes() != file.read_bytes():
            raise InputError(f"{folder / name} exists and differs; name another folder")
    for name, file in new.items():
        with whole_file(folder / name) as partial:
            partial.write_bytes(file.read_bytes())
    print(f"Next: cd {shlex.quote(str(folder))} && snakemake --cores all")
    print("config/config.yaml has every setting.")
