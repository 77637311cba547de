"""Jumps of a receiver's automatic gain control.

A jump scales a snapshot and keeps its shape, all at once. Fading takes several snapshots, and a
path that appears or vanishes changes the shape.
"""

import numpy as np
from scipy.ndimage import maximum_filter, median_filter

from directpos.arrays import Booleans, Complexes, Floats
from directpos.formats.recording import snapshot_energy

_SMALLEST_STEP = 0.5  # dB
_STANDS_OUT = 8.0  # times the usual size of the surprise
_FADING = 0.35  # dB by which the level may change unseen, per missing snapshot
_SURROUNDINGS = 41  # snapshots that say what is usual


class LevelLog:
    """Takes a recording block by block, and keeps each snapshot's level and change of shape."""

    def __init__(self, snapshots: int, anchors: int, subcarriers: int) -> None:
        self._energy = np.zeros((snapshots, anchors))
        self._reshaped = np.zeros((snapshots, anchors), np.float32)
        self._latest = np.zeros((anchors, subcarriers), np.complex64)

    def add(self, rows: slice, values: Complexes, whole: Booleans) -> None:
        """`values` is (time, anchor, subcarrier); only snapshots marked `whole` count."""
        self._energy[rows] = energy = snapshot_energy(values) * whole
        for anchor, latest in enumerate(self._latest):
            if (kept := np.flatnonzero(energy[:, anchor])).size:
                scale = (energy[kept, anchor, None] ** -0.5).astype(np.float32)
                shapes = np.vstack([latest, values[kept, anchor] * scale])
                likeness = np.abs(np.vecdot(shapes[:-1], shapes[1:])) ** 2
                self._reshaped[rows.start + kept, anchor] = 1 - likeness
                latest[:] = shapes[-1]

    def gain_db(self) -> Floats:
        """(time, anchor): the gain relative to the first snapshot's."""
        steps = np.zeros(self._energy.shape)
        for anchor, energy in enumerate(self._energy.T):
            if len(kept := np.flatnonzero(energy)) > _SURROUNDINGS:
                level = 10 * np.log10(energy[kept])
                reshaped = self._reshaped[kept[1:], anchor]
                steps[kept[1:], anchor] = _jumps(np.diff(level), np.diff(kept), reshaped)
        return steps.cumsum(axis=0)


def _jumps(change: Floats, gap: np.ndarray, reshaped: Floats) -> Floats:
    """The part of each change in level [dB] over `gap` snapshots that is a jump of the gain."""

    def usual(values: Floats) -> Floats:
        return median_filter(values, _SURROUNDINGS, mode="mirror")

    slope = change / gap
    surprise = change - np.minimum(gap, 3) * median_filter(slope, 5, mode="mirror")
    noise = usual(np.abs(np.diff(slope, prepend=slope[0])))
    smallest = _SMALLEST_STEP + _FADING * (gap - 1)
    sudden = np.abs(surprise) > np.maximum(smallest, _STANDS_OUT * noise * np.sqrt(gap))
    nearby = maximum_filter(reshaped / gap, footprint=[1, 0, 1], mode="mirror")
    same_shape = reshaped < 2 * np.maximum(nearby, usual(reshaped)) * gap**2 + 0.002
    return np.where(sudden & same_shape, surprise, 0.0)
