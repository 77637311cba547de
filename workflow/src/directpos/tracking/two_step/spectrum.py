"""The share of a link's energy that one path would explain, by distance and radial velocity."""

import math
from collections.abc import Iterator

import numpy as np

from directpos.arrays import Floats
from directpos.formats.windows import Snapshots, Windows
from directpos.tracking.search import Search

_LEAST_TRANSFORM = 32


class DelayDoppler:
    """Tapered delay-Doppler spectra, on a grid with `fineness` or more points per resolution cell.

    Each axis has one point beyond either end of the search, so that every peak has neighbours. An
    axis that the data does not resolve, for one subcarrier or one snapshot, has a single point.
    """

    def __init__(self, windows: Windows, search: Search, fineness: int = 2) -> None:
        self._windows, self._length = windows, search.window
        self.distance_cell = windows.resolution
        self.velocity_period = windows.wavelength / windows.interval
        self.velocity_cell = self.velocity_period / self._length if self._length > 1 else np.inf

        self.distance = np.zeros(1)
        if math.isfinite(self.distance_cell):
            spacing = min(self.distance_cell / (2 * fineness), search.reach / 8)
            self.distance = spacing * np.arange(-1, search.reach // spacing + 2)
        self._size = max(_LEAST_TRANSFORM, 1 << (fineness * self._length - 1).bit_length())
        spacing = self.velocity_period / self._size
        last = math.ceil(search.max_speed / spacing) + 1 if self._length > 1 else 0
        self._bins = np.arange(-last, min(last, self._size // 2) + 1)
        self.velocity = spacing * self._bins

        self._steering = windows.steering(self.distance).astype(np.complex64)
        phase = np.pi * (np.arange(self._length) + 1) / (self._length + 1)
        self._taper = (np.sin(phase) ** 2).astype(np.float32)

    def spectrum(self, window: Snapshots) -> Floats:
        """Shares of 0 to 1, (anchor, distance, velocity); the velocity is positive closing in."""
        tapered = np.multiply(window.modes.transpose(1, 2, 0), self._taper, order="C")
        scale = (self._taper @ window.present) * (self._taper @ window.energy)
        # Scaled first, because the squares of a raw recording may not fit single precision.
        tapered *= (1 / np.sqrt(np.where(scale > 0, scale, np.inf)))[:, None, None]
        matched = self._steering @ np.fft.fft(tapered, self._size)[..., self._bins]
        return matched.real**2 + matched.imag**2

    def slide(self, hop: int) -> Iterator[tuple[float, Floats]]:
        """The centre [s] and the spectrum of every `hop`-th window. Each snapshot is read once."""
        windows, start, held = self._windows, 0, None
        for rows, block in windows.blocks("delay-Doppler spectra"):
            if held is not None:
                block = Snapshots._make(map(np.concatenate, zip(held, block, strict=True)))
            first = rows.stop - len(block.energy)
            while (stop := start + self._length) <= rows.stop:
                window = Snapshots._make(part[start - first : stop - first] for part in block)
                yield (windows.time[start] + windows.time[stop - 1]) / 2, self.spectrum(window)
                start += hop
            held = Snapshots._make(part[start - first :] for part in block)
