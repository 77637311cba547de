"""The line by which a figure or table is traced to the run that made it."""

import os

from directpos import __version__

RUN_VARIABLE = "DIRECTPOS_RUN"


def run_identifier() -> str:
    """The identifier that the workflow gave this job; empty for a command run by hand."""
    return " ".join(os.environ.get(RUN_VARIABLE, "").split())


def run_stamp() -> str:
    """Such as "directpos 0.1.0, run 3fa94c1e07b2"."""
    run = run_identifier()
    return f"directpos {__version__}, " + (f"run {run}" if run else "outside the workflow")
