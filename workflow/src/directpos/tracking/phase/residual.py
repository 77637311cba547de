"""What is left of each link once the delay and the phase of a first curve are taken out.

The direct ray is then nearly constant, so snapshots can be averaged in blocks without loss.
"""

from dataclasses import dataclass

import numpy as np

from directpos.arrays import Complexes, Floats
from directpos.formats.windows import Windows
from directpos.geometry import distances
from directpos.tracking.phase.curve import Curve
from directpos.tracking.robust.ancestry import RoughTrack
from directpos.tracking.robust.state import COMMON_DISTANCE

_STEERING_STEPS = 64  # per resolution
_BLOCKS_AT_A_TIME = 50


@dataclass(frozen=True)
class Residual:
    """Means over blocks of snapshots. All but `time` have shape (block, anchor)."""

    time: Floats
    direct: Complexes
    """The channel towards the curve. For a lone direct ray, its squared magnitude is `energy`."""
    energy: Floats
    present: Floats
    length: Floats
    """The path length [m] whose phase was taken out, at each block's centre."""


def path_lengths(curve: Curve, time: Floats, anchors: Floats) -> Floats:
    """(time, anchor): the lengths [m] that the carrier's phase shows."""
    return distances(curve.position(time), anchors) + curve.common_length(time)[:, None]


def take_out(windows: Windows, rows: range, curve: Curve, rough: RoughTrack) -> Residual:
    """The residual of the snapshots `rows`, whose step is the size of a block."""
    anchors, size = windows.anchor_position, rows.step
    step = min(windows.resolution / _STEERING_STEPS, windows.reach)
    steering = windows.steering(np.arange(0, windows.reach + step, step)).astype(np.complex64)
    end = rows.start + (rows.stop - rows.start) // size * size
    parts = []
    for start in range(rows.start, end, size * _BLOCKS_AT_A_TIME):
        stop = min(start + size * _BLOCKS_AT_A_TIME, end)
        time, block = windows.time[start:stop], windows.read(start, stop)
        common = np.interp(time, rough.time, rough.state[:, COMMON_DISTANCE])
        delay = distances(curve.position(time), anchors) + common[:, None]
        row = np.round(delay / step).astype(int).clip(0, len(steering) - 1)
        turn = np.exp(2j * np.pi / windows.wavelength * path_lengths(curve, time, anchors))
        direct = np.einsum("tam,tam->ta", steering[row], block.modes) * turn
        values = (time, direct, block.energy, block.present)
        parts.append([x.reshape(-1, size, *x.shape[1:]).mean(axis=1) for x in values])
    time, direct, energy, present = map(np.concatenate, zip(*parts, strict=True))
    return Residual(time, direct, energy, present, path_lengths(curve, time, anchors))
