import fcntl
import os

import pytest

from workflow_runs import Run


@pytest.fixture(scope="session")
def first_run(tmp_path_factory):
    """The tiny config, run once for all tests and workers, and what Snakemake printed."""
    shared = tmp_path_factory.getbasetemp()
    shared = shared.parent if "PYTEST_XDIST_WORKER" in os.environ else shared
    with (shared / "first-run.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        run, printed = Run(shared / "first run"), shared / "first-run.txt"
        if not printed.exists():
            printed.write_text(run.snakemake())
    return run, printed.read_text()


@pytest.fixture
def finished(first_run, tmp_path):
    """A copy of the first run, to change at will."""
    return first_run[0].copy(tmp_path / "a copy")
