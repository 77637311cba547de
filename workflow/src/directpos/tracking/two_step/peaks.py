"""The first step: each anchor's strongest delay-Doppler peaks, window by window."""

from dataclasses import dataclass

import numpy as np

from directpos.arrays import Floats, Integers
from directpos.tracking.two_step.spectrum import DelayDoppler


@dataclass(frozen=True)
class Peaks:
    """What is left of a recording after the first step."""

    time: Floats
    """Seconds: the centre of each window."""
    value: Floats
    """(time, anchor, peak, 2): distance [m] and radial velocity [m/s]."""
    share: Floats
    """(time, anchor, peak): of the link's energy, strongest first; 0 where there is no peak."""
    cell: Floats
    """(2,): the resolution in distance and in radial velocity; infinite where there is none."""
    velocity_period: float
    """Radial velocities that differ by this much [m/s] look the same."""


def find_peaks(spectra: DelayDoppler, hop: int, count: int) -> Peaks:
    """The `count` strongest local maxima of each anchor, in every `hop`-th window."""
    found = [
        (time, *strongest_peaks(spectrum, spectra.distance, spectra.velocity, count))
        for time, spectrum in spectra.slide(hop)
    ]
    time, value, share = map(np.array, zip(*found, strict=True))
    cell = np.array([spectra.distance_cell, spectra.velocity_cell])
    return Peaks(time, value, share, cell, spectra.velocity_period)


def strongest_peaks(
    spectrum: Floats, distance: Floats, velocity: Floats, count: int
) -> tuple[Floats, Floats]:
    """Places (anchor, peak, 2) and heights (anchor, peak) of maxima, between the grid's points."""
    is_peak = spectrum > 0
    for axis in (1, 2):
        if spectrum.shape[axis] > 1:
            values, marks = np.moveaxis(spectrum, axis, 0), np.moveaxis(is_peak, axis, 0)
            marks[1:-1] &= (values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])
            marks[[0, -1]] = False
    anchor, row, column = np.nonzero(is_peak)
    order = np.lexsort((-spectrum[anchor, row, column], anchor))
    rank = np.arange(len(anchor)) - np.searchsorted(anchor, anchor)
    kept, rank = order[rank < count], rank[rank < count]
    anchor, row, column = anchor[kept], row[kept], column[kept]

    place, height = np.zeros((len(spectrum), count, 2)), np.zeros((len(spectrum), count))
    peak_distance, rise = _refined(spectrum[anchor, :, column], distance, row)
    peak_velocity, further_rise = _refined(spectrum[anchor, row], velocity, column)
    place[anchor, rank] = np.column_stack([peak_distance, peak_velocity])
    height[anchor, rank] = np.minimum(spectrum[anchor, row, column] * rise * further_rise, 1)
    return place, height


def _refined(cuts: Floats, grid: Floats, index: Integers) -> tuple[Floats, Floats]:
    """The tops of Gaussians through three points of each cut: their places, and their rise."""
    if len(grid) == 1:
        return grid[index], np.ones(len(index))
    near = np.take_along_axis(cuts, index[:, None] + np.arange(-1, 2), axis=1).astype(float)
    left, middle, right = np.log(np.maximum(near, 1e-2 * near[:, 1:2])).T
    shift = (right - left) / (2 * np.maximum(2 * middle - left - right, 1e-12))
    return grid[index] + shift * (grid[1] - grid[0]), np.exp((right - left) * shift / 4)
