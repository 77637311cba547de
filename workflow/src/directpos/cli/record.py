"""`directpos record`: write down what made a target's results."""

import argparse
import json

from directpos.cli.options import user_path
from directpos.provenance.manifest import write_manifest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recipe", type=user_path, help="the workflow's description of the target")
    parser.add_argument("--out", type=user_path, required=True)


def run(arguments: argparse.Namespace) -> None:
    write_manifest(arguments.out, json.loads(arguments.recipe.read_bytes())["settings"])
