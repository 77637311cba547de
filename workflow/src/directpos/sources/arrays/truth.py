"""True positions, from their own clock and rate onto the snapshots."""

import logging
from pathlib import Path

import numpy as np

from directpos.arrays import Floats
from directpos.errors import InputError
from directpos.formats.recording import Recording
from directpos.health.clock import find_clock_offset
from directpos.health.sightings import take_sightings
from directpos.sources.arrays.files import ArrayFile, ArrayFiles, file_format
from directpos.sources.arrays.quantities import read_positions, read_vector
from directpos.sources.arrays.settings import Positions, Truth
from directpos.sources.positions import open_table
from directpos.sources.tables import TIME
from directpos.sources.timeline import usual_step
from directpos.sources.units import SECONDS

_log = logging.getLogger(__name__)


def array_file(spec: Positions, files: ArrayFiles, data: Path) -> ArrayFile | None:
    """The array file that holds the positions; None if they are in a table."""
    if spec.path is None:
        return files.open(data)
    return files.open(spec.path) if spec.variable or file_format(spec.path) else None


def read_truth(spec: Truth, files: ArrayFiles, data: Path) -> tuple[Floats | None, Floats]:
    """The times [s], if there are any, and the positions [m] (row, xyz)."""
    if file := array_file(spec, files, data):
        time = read_vector(file, spec.time, SECONDS) if spec.time else None
        position = read_positions(file, spec, None if time is None else len(time))
        if time is not None and len(time) != len(position):
            raise InputError(f"the truth has {len(time)} times, but {len(position)} positions")
    else:
        table = open_table(spec, "x", "y")
        if spec.height is None and not table.has("z"):
            raise InputError(f"{spec.path} has no column 'z'; add one, or state the `height`")
        column, unit = (spec.time.variable or TIME, spec.time.unit) if spec.time else (TIME, None)
        timed = not spec.interval and (spec.time or table.has(column))
        time = table.seconds(column, unit, missing=True) if timed else None
        position = table.positions(spec.unit, spec.height, missing=True)
    return np.arange(len(position)) * spec.interval if spec.interval else time, position


def on_snapshots(
    spec: Truth, time: Floats, position: Floats, recording: Recording, origin: float
) -> tuple[Floats, float]:
    """The truth at each snapshot, NaN where unknown, and the offset [s] added to its times.

    `origin` is what has been subtracted from the recording's times.
    """
    label = spec.path or spec.variable
    first = np.fmin.reduce(time)
    known = np.isfinite(time) & np.isfinite(position).all(axis=1)
    time, rows = np.unique(time[known], return_index=True)
    position = position[known][rows]
    if len(time) < 2:
        raise InputError(f"{label} has fewer than two positions with different times")
    if spec.offset == "estimate":
        found = find_clock_offset(take_sightings(recording), time - origin, position)
        if found is None:
            raise InputError(
                f"{label}: no single clock offset makes this motion fit the Doppler shifts. State "
                "the `offset`; if it moves and does not repeat itself, import without `truth` and "
                "run `directpos check`"
            )
        offset = found
        _log.warning("%s: the clock offset is estimated as %.3f s", label, offset)
    else:
        offset = recording.time[0] + origin - first if spec.offset == "start" else spec.offset
    truth = _interpolated(time + (offset - origin), position, recording.time, spec.max_gap)
    if not (covered := np.isfinite(truth[:, 0]).mean()):
        raise InputError(
            f"{label} spans {time[0] + offset:.3f} to {time[-1] + offset:.3f} s, and the recording "
            f"{recording.time[0] + origin:.3f} to {recording.time[-1] + origin:.3f} s. Check their "
            "units and time zones, or give the truth an `offset`: seconds, `start` or `estimate`"
        )
    if covered < 0.9:
        _log.warning("%s covers only %.0f%% of the snapshots", label, 100 * covered)
    if (time[-1] - time[0]) > 100 * np.ptp(recording.time) > 0:
        _log.warning("%s lasts over 100 times as long as the recording; check its unit", label)
    return truth, float(offset)


def _interpolated(time: Floats, position: Floats, at: Floats, max_gap: float | None) -> Floats:
    truth = np.stack([np.interp(at, time, axis) for axis in position.T], axis=-1)
    after = np.clip(np.searchsorted(time, at), 1, len(time) - 1)
    before_time, after_time = time[after - 1], time[after]
    longest = max_gap or max(1.0, 5 * usual_step(time))
    bridged = (before_time <= at) & (at <= after_time) & (after_time - before_time <= longest)
    on_a_fix = np.minimum(np.abs(at - before_time), np.abs(at - after_time)) < 1e-6
    truth[~(bridged | on_a_fix)] = np.nan
    return truth
