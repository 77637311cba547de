"""The word "Lund" as a hand would write it in the air: one line, with stops at its corners."""

import numpy as np
from scipy.interpolate import CubicSpline

from directpos.arrays import Floats

# Each stroke runs from the end of the one before, through these points, to a stop. The word is
# 1 wide.
_START = (0.02, 0.52)
_STROKES = (
    [(0.01, 0.26), (0.00, 0.00)],  # L
    [(0.10, 0.00), (0.20, 0.01), (0.25, 0.10), (0.27, 0.25)],
    [(0.27, 0.10), (0.31, 0.01), (0.38, 0.04), (0.42, 0.25)],  # u
    [(0.42, 0.08), (0.45, 0.00), (0.50, 0.08), (0.53, 0.25)],
    [(0.53, 0.12), (0.53, 0.00)],  # n
    [
        (0.56, 0.17),
        (0.62, 0.25),
        (0.67, 0.18),
        (0.68, 0.04),
        (0.72, 0.01),
        (0.79, 0.18),
        (0.91, 0.24),
    ],
    [(0.82, 0.21), (0.78, 0.09), (0.83, 0.00), (0.91, 0.08), (0.94, 0.30), (0.95, 0.54)],  # d
    [(0.94, 0.28), (0.95, 0.05), (1.00, 0.00)],
)


def lund(progress: Floats) -> Floats:
    """The pen's position (..., xy), about the word's centre, as `progress` goes from 0 to 1."""
    curves, pen = [], _START
    for stroke in _STROKES:
        points = np.array([pen, *stroke])
        along = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
        curves.append(CubicSpline(along, points, bc_type="natural"))
        pen = stroke[-1]
    # A hand takes a longer stroke faster.
    durations = np.sqrt([curve.x[-1] for curve in curves])
    ends = np.append(0, durations.cumsum()) / durations.sum()
    position = np.tile(np.array(_START) - (0.5, 0.27), (*progress.shape, 1))
    for curve, start, stop in zip(curves, ends, ends[1:], strict=False):
        share = np.clip((progress - start) / (stop - start), 0, 1)
        least_jerk = share**3 * (10 - 15 * share + 6 * share**2)
        position += curve(least_jerk * curve.x[-1]) - curve(0)
    return position
