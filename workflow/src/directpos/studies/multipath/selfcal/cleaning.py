"""Rough repairs of series in time. They make starting points, and never replace a range."""

import numpy as np
from scipy.ndimage import median_filter

from directpos.arrays import Floats

_WINDOW = 7  # rows
_SPIKE_STEPS = 6
_JUMP_MEDIANS = 6  # about 4 standard deviations
_LONGEST_BRIDGE = 3  # rows


def without_spikes(series: Floats) -> Floats:
    """Columns (row, column) with NaN for values that stand far from their neighbours' median."""
    cleaned = series.copy()
    for column in cleaned.T:
        known = np.flatnonzero(np.isfinite(column))
        steps = np.abs(np.diff(column[known]))
        if np.count_nonzero(steps) > _WINDOW:
            trend = median_filter(column[known], _WINDOW, mode="mirror")
            usual_step = np.quantile(steps[steps > 0], 0.4)
            column[known[np.abs(column[known] - trend) > _SPIKE_STEPS * usual_step]] = np.nan
    return cleaned


def without_jumps(series: Floats) -> Floats:
    """Columns (row, column) with lasting steps closed, at the level that most values keep."""
    cleaned = series.copy()
    for column in cleaned.T:
        known = np.flatnonzero(np.isfinite(column))
        if len(known) > 2 * _WINDOW:
            rows, steps = np.diff(known), np.diff(column[known])
            excess = steps - rows * median_filter(steps / rows, 2 * _WINDOW + 1, mode="mirror")
            jumps = np.abs(excess) > _JUMP_MEDIANS * np.median(np.abs(excess))
            shift = np.append(0, np.cumsum(excess * (jumps & (rows <= _LONGEST_BRIDGE))))
            column[known] -= shift - np.median(shift)
    return cleaned
