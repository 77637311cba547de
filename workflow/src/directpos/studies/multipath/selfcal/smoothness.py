"""The prior that a track's acceleration is white noise, and the banded system that it makes."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import cho_solve_banded, cholesky_banded

from directpos.arrays import Floats

_SHORTEST_STEP = 0.05  # of the usual one; shorter ones would swamp the ranges in rounding


@dataclass(frozen=True)
class Smoothness:
    """The cost stiffness/2 · ∫ |acceleration|² dt of a track (row, axis)."""

    roughness: sparse.csr_array
    """K, shape (row, row), with xᵀ K x the integral for one axis."""
    stiffness: float = 0.0
    freedom: float = 1.0
    """The share of the track's coordinates that the ranges still decide."""

    @classmethod
    def at(cls, time: Floats) -> "Smoothness":
        """For rows at the given rising times, with no stiffness yet."""
        step = np.maximum(np.diff(time) / np.median(np.diff(time)), _SHORTEST_STEP)
        scale = np.sqrt(2 / (step[:-1] + step[1:]))
        before, after = scale / step[:-1], scale / step[1:]
        turns = sparse.diags_array(
            [before, -before - after, after], offsets=[0, 1, 2], shape=(len(time) - 2, len(time))
        )
        return cls(sparse.csr_array(turns.T @ turns))

    def stiffened(self, ratio: float, information: float) -> "Smoothness":
        """With `ratio` times the information [1/m²] that ranges give on one coordinate."""
        passed = 1 / (1 + ratio * (2 * np.sin(np.linspace(0, np.pi / 2, 500))) ** 4)
        return Smoothness(self.roughness, ratio * information, float(passed.mean()))

    def gradient(self, track: Floats) -> Floats:
        return self.stiffness * (self.roughness @ track)

    def cost(self, track: Floats) -> float:
        return float(np.vdot(track - track.mean(axis=0), self.gradient(track))) / 2


class TrackSystem:
    """The factored Hessian of a track: a block (axis, axis) per row, coupled by smoothness."""

    def __init__(self, blocks: Floats, smoothness: Smoothness | None) -> None:
        rows, axes, _ = blocks.shape
        bands = np.zeros((2 * axes + 1 if smoothness else axes, rows, axes))
        for band in range(axes):
            bands[band, :, : axes - band] = np.diagonal(blocks, -band, 1, 2)
        if smoothness:
            for lag in range(3):
                coupling = smoothness.stiffness * smoothness.roughness.diagonal(lag)
                bands[lag * axes, : rows - lag] += coupling[:, None]
        bands[0] += 1e-12 * bands[0].mean() + 1e-12
        self._factor = cholesky_banded(bands.reshape(len(bands), -1), lower=True)

    def solve(self, right: Floats) -> Floats:
        """H⁻¹ times `right`, whose first axis runs over (row, axis)."""
        return cho_solve_banded((self._factor, True), right, check_finite=False)

    def log_determinant(self) -> float:
        return 2 * float(np.log(self._factor[0]).sum())
