"""`directpos notebook`: execute a parameterized notebook."""

import argparse
import json

from directpos.cli.options import refuse_overwriting, user_path
from directpos.errors import InputError
from directpos.notebooks import execute_notebook


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("notebook", type=user_path)
    parser.add_argument("--out", type=user_path, required=True, help="the executed notebook")
    parser.add_argument(
        "-p",
        dest="texts",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "TEXT"),
        help="a parameter whose value is text",
    )
    parser.add_argument("--parameters-json", default="{}", metavar="TEXT", help="any parameters")


def run(arguments: argparse.Namespace) -> None:
    refuse_overwriting(arguments.out, arguments.notebook)
    try:
        parameters = dict(json.loads(arguments.parameters_json))
    except (TypeError, ValueError) as error:
        raise InputError(f"--parameters-json is not a JSON object: {error}") from None
    execute_notebook(arguments.notebook, arguments.out, parameters | dict(arguments.texts))
