"""How well a stated motion fits the Doppler shifts, and the clock offset that fits best."""

import numpy as np

from directpos.arrays import Complexes, Floats
from directpos.geometry import distances
from directpos.health.sightings import Sightings

_LEAST_OVERLAP = 0.3  # of the shorter of the two
_MOST_CANDIDATES = 20_000
_MOST_ANCHORS = 16
_NEARLY_AS_GOOD = 0.85


def positions_at(at: Floats, time: Floats, position: Floats) -> Floats:
    """Linear interpolation, NaN outside `time`."""
    return np.stack([np.interp(at, time, axis, np.nan, np.nan) for axis in position.T], axis=-1)


def expected_velocity(seen: Sightings, time: Floats, position: Floats, anchors: Floats) -> Floats:
    """The mean radial velocity [m/s] in each excerpt, (excerpt, anchor); NaN where unknown."""
    first, last = (
        distances(positions_at(at, time, position), anchors) for at in (seen.start, seen.stop)
    )
    return (first - last) / np.where(seen.stop > seen.start, seen.stop - seen.start, np.nan)[
        :, None
    ]


def phasors(seen: Sightings, velocity: Floats, widths: float = 1.0) -> Complexes:
    """Velocities on a circle, zero for NaN. Those within `widths` usual errors point alike."""
    turns = max(1, round(seen.velocity_period / (10 * widths * seen.velocity_error)))
    return np.nan_to_num(np.exp(2j * np.pi * turns / seen.velocity_period * velocity))


def agreement(seen: Sightings, residual: Floats, widths: float = 1.0) -> Floats:
    """Per anchor, from 0 to 1: how constant a velocity's residual is. An offset does no harm."""
    return np.abs(phasors(seen, residual, widths).sum(axis=0)) / len(residual)


def find_clock_offset(seen: Sightings, time: Floats, position: Floats) -> float | None:
    """Seconds to add to `time` so that `position` explains the Doppler shifts; None if unclear."""
    count = len(seen.recording.anchor_names)
    some = np.unique(np.linspace(0, count - 1, _MOST_ANCHORS).astype(int))
    anchors, measured = seen.recording.anchor_position[some], seen.velocity[:, some]
    time = np.ascontiguousarray(time)
    position = np.asfortranarray(position)  # or each interpolation would copy its column

    def scores(offsets: Floats, widths: float) -> Floats:
        expected = (
            expected_velocity(seen.shifted(-offset), time, position, anchors) for offset in offsets
        )
        return np.array([agreement(seen, measured - v, widths).mean() for v in expected])

    margin = _LEAST_OVERLAP * min(np.ptp(time), seen.stop[-1] - seen.start[0])
    low, high = seen.start[0] - time[-1] + margin, seen.stop[-1] - time[0] - margin
    step = max(np.median(seen.stop - seen.start) / 2, (high - low) / _MOST_CANDIDATES)
    offsets = np.arange(low, high + step, step)
    coarse = scores(offsets, 1.0)
    best, floor = int(coarse.argmax()), np.median(coarse)
    hills = np.cumsum(coarse < (coarse[best] + floor) / 2)
    rivals = coarse[hills != hills[best]] - floor > _NEARLY_AS_GOOD * (coarse[best] - floor)
    if rivals.any() or coarse[best] < 1.3 * floor + 1 / np.sqrt(measured.size):
        return None
    fine = offsets[best] + step * np.linspace(-1.5, 1.5, 121)
    return float(fine[scores(fine, 0.5).argmax()])
