"""Time and memory of `directpos track` on a recording, and on one ten times as long.

./run python benchmarks/length.py
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from directpos.simulation.settings import DEFAULT_TRACKS, SimulationSettings

DURATIONS = (15, 150)  # s


def cost(*words: object) -> tuple[float, float]:
    """CPU seconds and peak megabytes of one command."""
    process = subprocess.Popen([sys.executable, "-m", "directpos", *map(str, words)])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"directpos {words[0]} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main(folder: Path) -> None:
    sounder = {"subcarriers": 57, "spacing": 625e3, "snr_db": 24}
    for duration in DURATIONS:
        values = {
            **DEFAULT_TRACKS["los1"],
            "sounder": sounder,
            "faults": None,
            "duration": duration,
        }
        settings = SimulationSettings.model_validate(values).model_dump_json()
        cost("simulate", "--settings-json", settings, "--out", folder / f"{duration}.nc")
    for method in ("paper", "robust", "coherent"):
        cost("compile", method)
        options = ("--method", method, "--out", folder / "estimates.nc")
        short, long = (cost("track", folder / f"{duration}.nc", *options) for duration in DURATIONS)
        print(
            f"{method}: {short[0]:.1f} s and {long[0]:.1f} s, {long[0] / short[0]:.1f} times; "
            f"{short[1]:.0f} MB and {long[1]:.0f} MB"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
