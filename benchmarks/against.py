"""Time an earlier commit and this checkout in turns, on the same recordings.

./run python benchmarks/against.py COMMIT [RECORDING.nc ...] [--methods robust coherent paper]
./run python benchmarks/against.py COMMIT --default-run [--cores 2]

COMMIT may also be the folder of another checkout, which keeps its compiled kernels. Both run on
this environment's libraries. A time is the least processor time of one core over the repeats, from
the recording's file to the estimates, without start-up, compiling or the checks of the recording.

With --default-run, COMMIT and HEAD each run `./run snakemake` in a fresh clone. That is wall time,
with compiling, once the clone's own environment is installed.
"""

import argparse
import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from directpos.evaluation.metrics import truth_at
from directpos.formats.recording import open_recording, write_recording
from directpos.simulation.settings import DEFAULT_TRACKS, SimulationSettings
from directpos.simulation.sounder import simulate

ROOT = Path(__file__).resolve().parents[1]
SOURCE = "workflow/src"
HALL = Path("hall")
SETTLING = 5.0  # s at the start that are not scored


class Version:
    """A process that tracks with the package in `source`, whenever it is asked to."""

    def __init__(self, source: Path) -> None:
        self._process = subprocess.Popen(
            [sys.executable, Path(__file__).with_name("against_worker.py")],
            env=os.environ | {"PYTHONPATH": str(source)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def track(self, path: Path, method: str, seed: int) -> dict[str, Any]:
        assert self._process.stdout
        print(json.dumps([str(path), method, seed]), file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise SystemExit(f"{method} failed on {path}")
        return json.loads(answer)

    def close(self) -> None:
        self._process.communicate()


def source_of(commit: str, folder: Path) -> Path:
    if Path(commit, SOURCE).is_dir():
        return Path(commit, SOURCE).resolve()
    command = ["git", "-C", str(ROOT), "archive", "--end-of-options", commit, SOURCE]
    if (archive := subprocess.run(command, stdout=subprocess.PIPE, check=False)).returncode:
        raise SystemExit(f"{commit} is neither a commit nor a checkout")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return folder / SOURCE


def default_hall(folder: Path) -> Path:
    settings = SimulationSettings.model_validate({**DEFAULT_TRACKS["los1"], "faults": None})
    write_recording(folder / "los1.nc", simulate(settings).recording)
    return folder / "los1.nc"


def rmse(path: Path, runs: list[dict[str, Any]]) -> float:
    """On the floor plan [m], over all runs; NaN without true positions."""
    with open_recording(path) as recording:
        if recording.true_position is None:
            return np.nan
        when = np.concatenate([run["time"] for run in runs])
        truth = truth_at(when, recording.time, recording.true_position)
        error = (np.concatenate([run["position"] for run in runs]) - truth)[:, :2]
        scored = (when >= recording.time[0] + SETTLING) & np.isfinite(truth[:, 0])
    return float(np.sqrt(np.mean(np.sum(error[scored] ** 2, axis=1))))


def compare(versions: list[Version], path: Path, method: str, repeats: int) -> str:
    turns = [[each.track(path, method, 1 + seed) for each in versions] for seed in range(repeats)]
    runs = [list(each) for each in zip(*turns, strict=True)]
    then, now = (min(run["seconds"] for run in each) for each in runs)
    errors = " | ".join(f"{rmse(path, each):.3f}" for each in runs)
    return f"| {path.stem} | {method} | {then:.2f} | {now:.2f} | {then / now:.2f} | {errors} |"


def default_run(commit: str, folder: Path, cores: int) -> tuple[list[float], dict[str, str]]:
    """Seconds of installing, of running and of processor time; and the RMSEs [m] in its table."""
    source, commit = (Path(commit), "HEAD") if Path(commit, SOURCE).is_dir() else (ROOT, commit)
    clone = folder / "clone"
    subprocess.run(["git", "clone", "-q", "--no-checkout", source.resolve(), clone], check=True)
    subprocess.run(["git", "-C", clone, "switch", "-q", "--detach", commit], check=True)
    seconds = []
    for words in (["true"], ["snakemake", "--cores", str(cores)]):
        start, before = time.perf_counter(), os.times()
        subprocess.run([clone / "run", *words], cwd=clone, stdout=sys.stderr, check=True)
        seconds.append(time.perf_counter() - start)
    seconds.append(sum(os.times()[2:4]) - sum(before[2:4]))
    with (clone / "results/summary.csv").open() as table:
        errors = {
            f"{row['track']}, {row['method']}": row["rmse_m"] for row in csv.DictReader(table)
        }
    shutil.rmtree(clone)
    return seconds, errors


def compare_default_runs(commit: str, folder: Path, cores: int) -> None:
    (then, errors_then), (now, errors_now) = (
        default_run(x, folder, cores) for x in (commit, "HEAD")
    )
    print("| | then | now | faster by |\n" + "|---" * 4 + "|")
    names = ("installing", f"wall time on {cores} cores", "processor time")
    for name, before, after in zip(names, then, now, strict=True):
        print(f"| {name} [s] | {before:.0f} | {after:.0f} | {before / after:.2f} |")
    for name in sorted(errors_then.keys() & errors_now.keys()):
        before, after = float(errors_then[name]), float(errors_now[name])
        print(f"| RMSE of {name} [m] | {before:.3f} | {after:.3f} | |")


def main(folder: Path) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument(
        "recordings", nargs="*", type=Path, help="`hall`, the default, is simulated"
    )
    parser.add_argument("--methods", nargs="+", default=["robust", "coherent", "paper"])
    parser.add_argument("--repeats", type=int, default=3, help="each with another seed")
    parser.add_argument("--default-run", action="store_true", help="time the workflow instead")
    parser.add_argument("--cores", type=int, default=2, help="for the workflow")
    arguments = parser.parse_args()
    if arguments.default_run:
        compare_default_runs(arguments.commit, folder, arguments.cores)
        return
    versions = [Version(source_of(arguments.commit, folder)), Version(ROOT / SOURCE)]
    print("| recording | method | then [s] | now [s] | faster by | RMSE then [m] | RMSE now [m] |")
    print("|---" * 7 + "|")
    try:
        for given in arguments.recordings or [HALL]:
            path = default_hall(folder) if given == HALL else given
            for method in arguments.methods:
                print(compare(versions, path, method, max(arguments.repeats, 1)), flush=True)
    finally:
        for version in versions:
            version.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
