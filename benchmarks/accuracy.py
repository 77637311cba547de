"""The accuracy figures in the docs that the workflow's own table does not hold.

./run python benchmarks/accuracy.py halls | recovery | choices | calibration | free
./run python benchmarks/accuracy.py files RECORDING...
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from halls import random_hall
from scipy.stats import chi2
from threadpoolctl import threadpool_limits

from directpos.arrays import Floats
from directpos.calibration.calibrate import calibrate
from directpos.calibration.settings import CalibrationSettings
from directpos.formats.estimates import Trajectory
from directpos.formats.recording import Recording, open_recording
from directpos.formats.windows import Windows
from directpos.simulation.settings import DEFAULT_TRACKS, SimulationSettings
from directpos.simulation.sounder import simulate
from directpos.tracking.methods import METHODS
from directpos.tracking.running import run_method
from directpos.tracking.settings import WindowSettings
from directpos.tracking.warmup import compile_kernels
from directpos.tracking.windowing import window_recording

BURN_IN = 10.0  # s
WRONG_START = {"start": {"mean": [6, 9, 1.5]}}


@dataclass(frozen=True)
class Trial:
    """Windows, with the truth (time, xyz) on their grid."""

    windows: Windows
    truth: Floats

    @classmethod
    def of(cls, recording: Recording, **settings: Any) -> "Trial":
        assert recording.true_position is not None
        windows = window_recording(recording, WindowSettings(**settings)).loaded()
        truth = [np.interp(windows.time, recording.time, x) for x in recording.true_position.T]
        return cls(windows, np.column_stack(truth))

    def run(self, method: str, realizations: int = 1, **settings: Any) -> list[Trajectory]:
        block = METHODS[method].settings.model_validate(settings)
        return run_method(self.windows, method, block, range(realizations))

    def miss(self, found: Trajectory) -> Floats:
        truth = [np.interp(found.time, self.windows.time, x) for x in self.truth.T[:2]]
        return found.position[:, :2] - np.column_stack(truth)

    def rmse(self, runs: list[Trajectory], after: float = BURN_IN) -> float:
        squares = [np.sum(self.miss(run)[run.time >= after] ** 2, axis=1) for run in runs]
        return float(np.sqrt(np.mean(squares)))

    def coverage(self, found: Trajectory) -> float:
        miss, spread = self.miss(found), found.covariance[:, :2, :2] + 1e-12 * np.eye(2)
        distance = np.einsum("ti,tij,tj->t", miss, np.linalg.inv(spread), miss)
        return float(np.mean(distance[found.time >= BURN_IN] < chi2.ppf(0.95, 2)))


def default_track(name: str, **changes: Any) -> SimulationSettings:
    return SimulationSettings.model_validate({**DEFAULT_TRACKS[name], "faults": None, **changes})


def compare(trials: Iterator[tuple[str, Trial]], realizations: int) -> None:
    """Every method with its defaults: RMSE [m], coverage, and times faster than real time."""
    compile_kernels(METHODS)
    results: dict[str, list[tuple[float, ...]]] = {method: [] for method in METHODS}
    for name, trial in trials:
        for method, rows in results.items():
            start = time.process_time()
            runs = trial.run(method, realizations)
            speed = realizations * float(np.ptp(trial.windows.time)) / (time.process_time() - start)
            rows.append((trial.rmse(runs), trial.coverage(runs[0]), speed, trial.rmse(runs, 0)))
        cells = (f"{method} {rows[-1][0]:.3f}" for method, rows in results.items())
        print(name, *cells, f"(coherent from 0 s {results['coherent'][-1][3]:.3f})", sep="  ")
    for method, rows in results.items():
        rmse, coverage, speed, _ = np.array(rows).T
        print(
            f"{method}: median {np.median(rmse):.3f} m, worst {rmse.max():.3f} m, "
            f"coverage {coverage.mean():.0%}, {np.median(speed):.0f} times real time"
        )


def halls() -> None:
    numbers = range(100, 112)  # none of these was used to choose a setting
    compare(((f"hall {n}", Trial.of(simulate(random_hall(n)).recording)) for n in numbers), 1)


def files(paths: list[Path]) -> None:
    def trials() -> Iterator[tuple[str, Trial]]:
        for path in paths:
            with open_recording(path) as recording:
                yield path.stem, Trial.of(recording)

    compare(trials(), 4)


def rearranged(trial: Trial, rows: np.ndarray, silent: slice) -> Trial:
    """The trial with only the snapshots `rows`, and nothing heard in `silent` of those."""
    kept = trial.windows.read(0, len(trial.truth)).rows(rows)
    for part in kept:
        part[silent] = 0
    windows = replace(
        trial.windows,
        read=lambda start, stop: kept.rows(slice(start, stop)),
        time=trial.windows.time[: len(rows)],
    )
    return Trial(windows, trial.truth[rows])


def recovery() -> None:
    """Seconds from the end of a blackout, or from a jump, until `robust` stays under 0.5 m."""
    rate, before, after = 200, 12, 10
    for name in ("los1", "olos1"):
        whole = Trial.of(simulate(default_track(name)).recording)
        for fault in ("3 s blackout", "5 m jump"):
            delays = []
            for cut in range(14 * rate, 39 * rate, 6 * rate):
                rows = np.arange(cut - before * rate, cut + after * rate)
                silent = slice((before - 3) * rate, before * rate)
                if fault == "5 m jump":
                    away = np.linalg.norm(whole.truth[: -after * rate] - whole.truth[cut], axis=1)
                    rows[before * rate :] += 4 * rate + np.abs(away[4 * rate :] - 5).argmin() - cut
                    silent = slice(0)
                trial = rearranged(whole, rows, silent)
                for run in trial.run("robust", 2):
                    astray = run.time[np.linalg.norm(trial.miss(run), axis=1) > 0.5]
                    delays.append(max(astray.max(initial=0) - before, 0))
            print(f"{name}, {fault}: median {np.median(delays):.1f} s, worst {max(delays):.1f} s")


def choices() -> None:
    """What the paper leaves open, one change at a time."""
    trials = [Trial.of(simulate(default_track(name)).recording) for name in ("los1", "olos1")]
    changes: dict[str, dict[str, Any]] = {
        "defaults": {},
        "literal likelihood": {"effective_samples": None},
        "30 effective samples": {"effective_samples": 30},
        "500 effective samples": {"effective_samples": 500},
        "data power 1": {"data_power": 1},
        "no floor on the effective particles": {"effective_particles": 0},
        "links as measured": {"levelling": 0},
        "height fixed": {"region": {"z": [1.35, 1.35]}},
    }
    for label, change in changes.items():
        runs = [(trial, trial.run("paper", 2, **WRONG_START, **change)) for trial in trials]
        print(label, *(f"{trial.rmse(found):.2f}" for trial, found in runs), sep="  ", flush=True)
        if not change:
            late = [(t, [replace(r, time=r.time + r.delay) for r in found]) for t, found in runs]
            print("stamped at the window's end", *(f"{t.rmse(r):.2f}" for t, r in late), sep="  ")


def calibration() -> None:
    """The errors of the offsets, and the RMSE on calibrated data against fault-free data."""
    for name in DEFAULT_TRACKS:
        simulation = simulate(default_track(name, faults={}))
        planted, csi = simulation.links(), simulation.recording.read(0, 12_000)
        raw = replace(simulation.recording, read=lambda a, b, csi=csi: csi[a:b])  # type: ignore[misc]
        for refine in (False, True):
            found = calibrate(raw, CalibrationSettings(reference=(0, 10), refine=refine))
            delay = 1e9 * np.abs(found.delay_offset - planted["delay_offset"].values)
            frequency = 1e3 * np.abs(found.frequency_offset - planted["frequency_offset"].values)
            print(
                f"{name}, refine {refine}: delay median {np.median(delay):.1f}, worst "
                f"{delay.max():.1f} ns; frequency median {np.median(frequency):.0f}, worst "
                f"{frequency.max():.0f} mHz"
            )
        pair = Trial.of(found.apply(raw)), Trial.of(simulate(default_track(name)).recording)
        for method in ("paper", "robust", "coherent"):
            settings = WRONG_START if method == "paper" else {}
            ours, ideal = (trial.rmse(trial.run(method, 2, **settings)) for trial in pair)
            print(f"  {method}: {ours:.4f} m against {ideal:.4f} m, ratio {ours / ideal:.2f}")


def free() -> None:
    """A transmitter whose phase is new in every snapshot, and whose delay drifts."""
    faults = {"free_transmitter": True, "delay_offset": 0, "frequency_offset": 0, "dc_spike": 0}
    for name in DEFAULT_TRACKS:
        trial = Trial.of(simulate(default_track(name, faults=faults)).recording, transmitter="free")
        for method in ("robust", "coherent"):
            print(name, method, f"{trial.rmse(trial.run(method, 2, transmitter='free')):.3f} m")


def main() -> None:
    studies = {study.__name__: study for study in (halls, recovery, choices, calibration, free)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=[*studies, "files"])
    parser.add_argument("recordings", nargs="*", type=Path)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        if arguments.study == "files":
            files(arguments.recordings)
        else:
            studies[arguments.study]()


if __name__ == "__main__":
    main()
