"""Compare a self-calibrated track with the truth, which plays no part before this."""

import numpy as np

from directpos.arrays import Floats
from directpos.evaluation.alignment import rigid_alignment


def aligned(track: Floats, truth: Floats) -> Floats:
    """A track (row, xy or xyz) after the best rotation, reflection and shift onto (row, xyz)."""
    in_space = np.pad(track, ((0, 0), (0, 3 - track.shape[1])))
    return rigid_alignment(in_space, truth)(in_space)


def deviations(track: Floats, truth: Floats) -> Floats:
    """Each row's distance [m] from the truth, once aligned; NaN where either is unknown."""
    return np.linalg.norm(aligned(track, truth) - truth, axis=1)
