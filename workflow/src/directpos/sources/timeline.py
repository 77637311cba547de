"""Put snapshots in the order of their times, on one axis for all anchors."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from directpos.arrays import Floats, Integers
from directpos.errors import InputError

ABSENT = -1

_EARLIEST_DATE = 1e8  # seconds since 1970

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Timeline:
    """Sorted times [s], and for each source the row that holds each of them, or `ABSENT`."""

    time: Floats
    rows: Sequence[Integers]

    @property
    def origin(self) -> float:
        """What to subtract, so that dates become seconds from the start; else zero."""
        return float(self.time[0]) if self.time[0] > _EARLIEST_DATE else 0.0


def usual_step(time: Floats) -> float:
    """The median of the steps [s] between sorted times that are not zero; NaN if there is none."""
    steps = np.diff(time)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else np.nan


def time_order(label: str, time: Floats) -> Integers:
    """The rows that have a time, sorted by it. Whatever is irregular is reported."""
    rows = np.flatnonzero(np.isfinite(time))
    if not rows.size or (rows.size > 1 and not np.ptp(time[rows])):
        raise InputError(f"{label}: the time never advances")
    if rows.size < time.size:
        _log.warning("%s: left out %d snapshots that have no time", label, time.size - rows.size)
    steps = np.diff(time[rows])
    if backwards := np.count_nonzero(steps < 0):
        _log.warning(
            "%s: sorted by time, which ran backwards %d times, by up to %.3g s",
            *(label, backwards, -steps.min()),
        )
        rows = rows[np.argsort(time[rows], kind="stable")]
        steps = np.diff(time[rows])
    repeats, gaps = np.sum(steps == 0), np.sum(steps > 1.5 * usual_step(time[rows]))
    if repeats or gaps:
        _log.warning("%s: %d repeated times and %d gaps, kept as they are", label, repeats, gaps)
    return rows


def merge_times(labels: Sequence[str], times: Sequence[Floats]) -> Timeline:
    """One timeline for sources with their own times; those within half a step count as one."""
    if all(np.array_equal(time, times[0], equal_nan=True) for time in times):
        order = time_order(labels[0], times[0])
        return Timeline(times[0][order], [order] * len(times))
    orders = [time_order(label, time) for label, time in zip(labels, times, strict=True)]
    ordered = [time[order] for time, order in zip(times, orders, strict=True)]
    common = np.unique(max(ordered, key=len))
    tolerance = usual_step(common) / 2
    for label, time in zip(labels, ordered, strict=True):
        if time[0] > common[-1] or time[-1] < common[0]:
            raise InputError(
                f"{label} spans {time[0]:.3f} to {time[-1]:.3f} s, but the others "
                f"{common[0]:.3f} to {common[-1]:.3f} s. The anchors must share a clock"
            )
        common = np.union1d(common, time[np.abs(common[_nearest(common, time)] - time) > tolerance])
    rows, moved = np.full((len(times), len(common)), ABSENT), 0.0
    for row, order, time in zip(rows, orders, ordered, strict=True):
        slots = _nearest(common, time)
        row[slots[::-1]] = order[::-1]
        moved = max(moved, np.abs(common[slots] - time).max())
    _log.warning(
        "the anchors' times differ: moved them by up to %.3g s onto one axis, on which %.1f%% of "
        "the values are missing",
        *(moved, 100 * np.mean(rows == ABSENT)),
    )
    return Timeline(common, list(rows))


def _nearest(grid: Floats, time: Floats) -> Integers:
    return np.searchsorted((grid[:-1] + grid[1:]) / 2, time)
