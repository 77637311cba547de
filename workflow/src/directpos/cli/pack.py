"""`directpos pack`: write the archive."""

import argparse
import json

from directpos.cli.options import user_path
from directpos.provenance.archive import write_archive


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recipe", type=user_path, help="the workflow's list of what to pack")
    parser.add_argument("--project", type=user_path, required=True, help="holds the Snakefile")
    parser.add_argument("--out", type=user_path, required=True)


def run(arguments: argparse.Namespace) -> None:
    manifests = json.loads(arguments.recipe.read_bytes())["settings"]["manifests"]
    write_archive(arguments.out, arguments.project, manifests)
