"""`directpos summarize`: one table of many scores."""

import argparse

from directpos.cli import options
from directpos.errors import InputError
from directpos.evaluation.summary import plain_summary, write_summary
from directpos.formats.netcdf import read_dataset


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scores", nargs="+", type=options.user_path, metavar="SCORE")
    parser.add_argument(
        "--out",
        type=options.user_path,
        required=True,
        metavar="FILE.csv",
        help="the table; FILE.md, FILE.tex and FILE.txt are written beside it",
    )


def run(arguments: argparse.Namespace) -> None:
    if arguments.out.suffix.lower() != ".csv":
        raise InputError(f"{arguments.out}: --out must name a .csv file")
    rows = [read_dataset(path, "score").attrs for path in arguments.scores]
    write_summary(arguments.out, rows)
    print(plain_summary(rows), end="")
