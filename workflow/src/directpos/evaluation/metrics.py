"""Planar errors of one realization, and the truth that they are measured against."""

import numpy as np

from directpos.arrays import Booleans, Floats

_CHI_SQUARE_95 = -2 * np.log(0.05)  # two degrees of freedom
_BRIDGED_SECONDS = 0.5


def truth_at(time: Floats, truth_time: Floats, truth: Floats) -> Floats:
    """`truth` (truth_time, axis) interpolated to `time` [s]; NaN where it is not known.

    A gap is bridged if it is under half a second, or no longer than the truth's usual spacing.
    """
    known = np.isfinite(truth).all(axis=1)
    known_time, first = np.unique(truth_time[known], return_index=True)
    if not len(known_time):
        return np.full((len(time), truth.shape[1]), np.nan)
    values = np.stack([np.interp(time, known_time, axis) for axis in truth[known][first].T], axis=1)
    spacing = float(np.median(np.diff(known_time))) if len(known_time) > 1 else 0.0
    edges = np.concatenate([[-np.inf], known_time, [np.inf]])
    after = np.searchsorted(edges, time)
    since, until = time - edges[after - 1], edges[after] - time
    bridged = since + until <= max(_BRIDGED_SECONDS, 1.5 * spacing)
    values[~(bridged | (np.minimum(since, until) < 1e-6))] = np.nan
    return values


def planar_error(offset: Floats) -> Floats:
    """Length [m] of each estimate's `offset` (..., xy) from the truth; infinite if missing."""
    return np.nan_to_num(np.hypot(offset[..., 0], offset[..., 1]), nan=np.inf, posinf=np.inf)


def inside_ellipse(offset: Floats, covariance: Floats) -> Booleans:
    """Whether each `offset` (..., xy) lies in the 95% ellipse of its covariance (..., 2+, 2+).

    A singular or missing covariance holds nothing.
    """
    x, y = offset[..., 0], offset[..., 1]
    xx, xy, yy = (covariance[..., i, j].astype(float) for i, j in ((0, 0), (0, 1), (1, 1)))
    with np.errstate(invalid="ignore"):
        determinant = xx * yy - xy**2
        form = yy * x**2 - 2 * xy * x * y + xx * y**2
        return (determinant > 0) & (form <= _CHI_SQUARE_95 * determinant)


def longest_stretch(time: Floats, condition: Booleans) -> float:
    """Seconds from the first to the last instant of the longest run where `condition` holds."""
    edges = np.flatnonzero(np.diff(condition, prepend=False, append=False))
    return float((time[edges[1::2] - 1] - time[edges[::2]]).max(initial=0.0))
