"""Time and memory of `directpos track` on ever longer recordings, and what its checks add.

./run python benchmarks/length.py [RECORDING.nc ...]

Recordings that are given are used for the checks' cost alone. Times are processor time.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from threadpoolctl import threadpool_limits

from directpos.formats.recording import open_recording
from directpos.health.screening import screen
from directpos.simulation.settings import DEFAULT_TRACKS, SimulationSettings

DURATIONS = (15, 60, 240)  # s
METHODS = ("paper", "robust", "coherent")


def cost(*words: object) -> tuple[float, float]:
    """Seconds and peak megabytes of one command."""
    command = [sys.executable, "-m", "directpos", *map(str, words)]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        raise SystemExit(f"directpos {words[0]} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def track(path: Path, method: str, folder: Path) -> tuple[float, float]:
    return cost("track", path, "--method", method, "--out", folder / "estimates.nc")


def hall(folder: Path, duration: float, **sounder: float) -> Path:
    values = {**DEFAULT_TRACKS["los1"], "sounder": sounder, "faults": None, "duration": duration}
    settings, path = SimulationSettings.model_validate(values), folder / "hall.nc"
    cost("simulate", "--settings-json", settings.model_dump_json(), "--out", path)
    return path


def checks(path: Path) -> float:
    """Seconds of the checks, with their reading of the file."""
    with open_recording(path) as recording, threadpool_limits(1):
        start = time.process_time()
        screen(recording)
        return time.process_time() - start


def main(folder: Path) -> None:
    cost("compile", *METHODS)
    print("| length [s] |", *(f"`{method}` |" for method in METHODS))
    print("|---" * (1 + len(METHODS)) + "|")
    for duration in DURATIONS:
        path = hall(folder, duration, subcarriers=57, spacing=625e3, snr_db=24)
        costs = (track(path, method, folder) for method in METHODS)
        print(f"| {duration} |", *(f"{s:.1f} s, {mb:.0f} MB |" for s, mb in costs), flush=True)
    print("\n| recording | checks [s] |", *(f"added to `{method}` |" for method in METHODS))
    print("|---" * (2 + len(METHODS)) + "|")
    for path in (hall(folder, 60), *map(Path, sys.argv[1:])):
        seconds = min(checks(path) for _ in range(3))
        shares = (seconds / (track(path, method, folder)[0] - seconds) for method in METHODS)
        print(f"| {path.stem} | {seconds:.2f} |", *(f"{share:.0%} |" for share in shares))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
