"""The first step: each anchor's strongest delay-Doppler peaks, window by window."""

from dataclasses import dataclass

import numpy as np

from directpos.arrays import Floats, Integers
from directpos.formats.windows import Windows
from directpos.tracking.search import Search
from directpos.tracking.spectrum import DelayDoppler

_OVERSAMPLING = 3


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
    snapshots: int
    """In a window."""
    duration: float
    """Of a window [s]."""
    interval: float
    """Seconds from one window to the next."""


def find_peaks(windows: Windows, search: Search, hop: int, count: int) -> Peaks:
    """The `count` strongest local maxima of each anchor, in every `hop`-th window."""
    spectra = DelayDoppler(windows, search, _OVERSAMPLING)
    moving, velocity = search.window > 1, spectra.velocity
    # One period and a point on either side hold every peak once. One snapshot has no Doppler.
    unique = np.abs(velocity) < spectra.velocity_period / 2 + 1.5 * (velocity[1] - velocity[0])
    unique &= moving | (velocity == 0)
    found = [
        (time, *strongest_peaks(spectrum[..., unique], spectra.distance, velocity[unique], count))
        for time, spectrum in spectra.slide(hop, "finding peaks")
    ]
    time, value, share = map(np.array, zip(*found, strict=True))
    return Peaks(
        time=time,
        value=value,
        share=share,
        cell=np.array([spectra.distance_cell, spectra.velocity_cell if moving else np.inf]),
        velocity_period=spectra.velocity_period,
        snapshots=search.window,
        duration=search.window * windows.interval,
        interval=hop * windows.interval,
    )


def strongest_peaks(
    spectrum: Floats, distance: Floats, velocity: Floats, count: int
) -> tuple[Floats, Floats]:
    """The maxima of `spectrum` (anchor, distance, velocity), placed between the grid's points.

    Returns their places (anchor, peak, 2) and heights (anchor, peak), strongest first. One at the
    edge belongs to a path beyond the search and is dropped, unless its distance is 0.
    """
    is_peak = spectrum > 0
    for axis in (1, 2):
        if spectrum.shape[axis] > 1:
            values, marks = np.moveaxis(spectrum, axis, 0), np.moveaxis(is_peak, axis, 0)
            falling = values[:-1] >= values[1:]
            marks[:-1] &= falling
            marks[1:] &= ~falling
            marks[0] &= axis == 1
            marks[-1] = False
    anchor, row, column = np.nonzero(is_peak)
    order = np.lexsort((-spectrum[anchor, row, column], anchor))
    rank = np.arange(len(anchor)) - np.searchsorted(anchor, anchor)
    kept, rank = order[rank < count], rank[rank < count]
    anchor, row, column = anchor[kept], row[kept], column[kept]

    place, height = np.zeros((len(spectrum), count, 2)), np.zeros((len(spectrum), count))
    place[anchor, rank, 0] = _refined(spectrum[anchor, :, column], distance, row)
    place[anchor, rank, 1] = _refined(spectrum[anchor, row], velocity, column)
    height[anchor, rank] = np.minimum(spectrum[anchor, row, column], 1)
    return place, height


def _refined(cuts: Floats, grid: Floats, index: Integers) -> Floats:
    """Where the Gaussian through three points of each cut (peak, grid) has its top."""
    if len(grid) == 1:
        return grid[index]
    index = np.maximum(index, 1)
    near = np.take_along_axis(cuts, index[:, None] + np.arange(-1, 2), axis=1)
    left, middle, right = np.log(near.astype(float) + 1e-30).T
    shift = (right - left) / (2 * np.maximum(2 * middle - left - right, 1e-12))
    return grid[index] + shift.clip(-1, 1) * (grid[1] - grid[0])
