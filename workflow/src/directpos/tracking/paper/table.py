"""The share of a window's energy that a path explains, tabulated by distance and radial velocity.

The table holds |ψᴴy|² / (‖ψ‖² Σ‖y‖²) for every anchor, the sum being over all anchors. A sliding
transform keeps each mode's Doppler spectrum on a coarse grid. The fine table is worked out from
that in tiles, and only where particles are, so realizations in one batch share the work.
"""

from typing import NamedTuple

import numpy as np

from directpos.arrays import Complexes, Floats, Integers
from directpos.compiled import inlined, kernel, simd_kernel
from directpos.formats.windows import Windows
from directpos.memory import require_memory
from directpos.simd import lanes
from directpos.simd.lanes import Lanes
from directpos.tracking.search import Search

_ROWS_PER_RESOLUTION = 32
_BINS_PER_RESOLUTION = 4  # of the coarse spectrum
_CELLS_PER_BIN = 8
_TAPS = 8  # of the filter from bins to cells
_BINS_PER_TILE = lanes.WIDTH - _TAPS
_CELLS_PER_TILE = _BINS_PER_TILE * _CELLS_PER_BIN


class Grid(NamedTuple):
    """Row = distance × `rows_per_metre`; column = velocity × `columns_per_speed` + `still`."""

    rows_per_metre: np.float32
    columns_per_speed: np.float32
    still: np.float32


class ShareTable:
    """Feed it every snapshot with `slide`; before reading `values`, `cover` what will be read."""

    def __init__(self, windows: Windows, search: Search) -> None:
        anchors, modes = len(windows.anchor_names), windows.basis.shape[1]
        period = _BINS_PER_RESOLUTION * search.window
        bin_width = windows.wavelength / (period * windows.interval)
        tiles = 2 * (int(search.max_speed / bin_width / _BINS_PER_TILE + 0.1) + 1)
        rows_per_metre = _ROWS_PER_RESOLUTION / windows.resolution
        rows = int(search.reach * rows_per_metre) + 3
        shape = (anchors, rows, tiles * _CELLS_PER_TILE, 2)
        require_memory(
            4 * np.prod(shape, dtype=float), "the table", "Narrow `region` or `max_speed`"
        )

        self.values = np.zeros(shape, np.float32)
        """(anchor, row, column, 2): the share, and its step to the next row."""
        self.grid = Grid(*np.float32([rows_per_metre, _CELLS_PER_BIN / bin_width, shape[2] / 2]))
        self.filled = 0.0
        """The share of the window's samples that were measured."""
        steering = windows.steering(np.arange(rows + 1) / (rows_per_metre or 1.0))
        self._steering = np.stack([steering.real, steering.imag], axis=-1).astype(np.float32)
        self._bins = np.arange(tiles * _BINS_PER_TILE + _TAPS)
        self._bins -= tiles * _BINS_PER_TILE // 2 + _TAPS // 2 - 1
        self._turns = np.exp(-2j * np.pi * np.arange(period) / period).astype(np.complex64)
        self._spectrum = np.zeros((anchors, modes, 2, len(self._bins)), np.float32)
        self._modes = np.zeros((search.window, anchors, modes), np.complex64)
        self._totals = np.zeros((2, anchors, search.window))  # energy, and share present
        self._gain = np.zeros(anchors, np.float32)
        self._ready = np.zeros((anchors, tiles, rows), np.int32)  # the step that filled each tile
        self._weights = _upsampling_weights()
        self._step = 0

    def slide(self, modes: Complexes, energy: Floats, present: Floats) -> None:
        """Take in one snapshot, (anchor, mode) and twice (anchor,), and drop the oldest."""
        window = len(self._modes)
        _slide(self._spectrum, self._modes, modes, self._step, self._bins, self._turns)
        self.filled = _normalise(self._totals, energy, present, self._step % window, self._gain)
        self._step += 1
        if self._step % window == 0:
            self._refresh()

    def cover(self, extent: Integers) -> None:
        """Fill in (anchor, 4): the first and last row, and the first and last column."""
        _fill(
            self.values,
            self._ready,
            self._step,
            extent,
            self._spectrum,
            self._steering,
            self._gain,
            self._weights,
        )

    def _refresh(self) -> None:
        """Recompute the spectrum from the window, so that rounding errors cannot pile up."""
        steps = np.arange(self._step - len(self._modes), self._step)
        turns = self._turns[np.outer(steps, self._bins) % len(self._turns)]
        spectrum = np.tensordot(self._modes, turns, (0, 0))
        self._spectrum[:, :, 0], self._spectrum[:, :, 1] = spectrum.real, spectrum.imag


def _upsampling_weights() -> Floats:
    """(tap, lane) weights: least squares for the triangular spectrum of a periodogram."""
    taps = np.arange(_TAPS)
    place = _TAPS // 2 - 1 + np.arange(lanes.WIDTH) % _CELLS_PER_BIN / _CELLS_PER_BIN

    def correlation(a: np.ndarray, b: np.ndarray) -> Floats:
        return np.sinc(np.subtract.outer(a, b) / _BINS_PER_RESOLUTION) ** 2

    weights = np.linalg.solve(correlation(taps, taps), correlation(taps, place))
    return np.ascontiguousarray(weights, np.float32)


@kernel
def _slide(
    spectrum: Floats, ring: Complexes, new: Complexes, step: int, bins: Integers, turns: Complexes
) -> None:
    window, count = len(ring), len(bins)
    phasors = np.empty((4, count), np.float32)
    for i in range(count):
        entering = turns[bins[i] * step % len(turns)]
        leaving = turns[bins[i] * (step - window) % len(turns)]
        phasors[0, i], phasors[1, i] = entering.real, entering.imag
        phasors[2, i], phasors[3, i] = leaving.real, leaving.imag
    for anchor in range(new.shape[0]):
        for mode in range(new.shape[1]):
            come, gone = new[anchor, mode], ring[step % window, anchor, mode]
            ring[step % window, anchor, mode] = come
            real, imag = spectrum[anchor, mode, 0], spectrum[anchor, mode, 1]
            for i in range(count):
                a, b, c, d = phasors[0, i], phasors[1, i], phasors[2, i], phasors[3, i]
                real[i] += come.real * a - come.imag * b - gone.real * c + gone.imag * d
                imag[i] += come.real * b + come.imag * a - gone.real * d - gone.imag * c


@kernel
def _normalise(totals: Floats, energy: Floats, present: Floats, slot: int, gain: Floats) -> float:
    """Set each anchor's amplitude `gain`, and return the share of the window that was measured."""
    for anchor in range(len(gain)):
        totals[0, anchor, slot], totals[1, anchor, slot] = energy[anchor], present[anchor]
    total, measured = totals[0].sum(), 0.0
    for anchor in range(len(gain)):
        count = totals[1, anchor].sum()
        gain[anchor] = 1 / np.sqrt(count * total) if count * total > 0 else 0.0
        measured += count
    return measured / totals[1].size


@inlined
def _power(spectrum: Floats, first_bin: int, steering: Floats, gain: float) -> Lanes:
    """16 bins of the share, from `spectrum` (mode, ri, bin) and `steering` (mode, ri)."""
    bins = spectrum.shape[2]
    # Four sums, so that none waits for the one before.
    real_real = real_imag = imag_real = imag_imag = lanes.full(0.0)
    for mode in range(len(spectrum)):
        real = lanes.load(spectrum, 2 * mode * bins + first_bin)
        imag = lanes.load(spectrum, (2 * mode + 1) * bins + first_bin)
        real_real += real * steering[mode, 0]
        real_imag += real * steering[mode, 1]
        imag_real += imag * steering[mode, 0]
        imag_imag += imag * steering[mode, 1]
    real, imag = (real_real - imag_imag) * gain, (real_imag + imag_real) * gain
    return real * real + imag * imag


@simd_kernel
def _fill(
    values: Floats,
    ready: Integers,
    step: int,
    extent: Integers,
    spectrum: Floats,
    steering: Floats,
    gain: Floats,
    weights: Floats,
) -> None:
    _, rows, columns, _ = values.shape
    power = np.empty((rows + 1, lanes.WIDTH), np.float32)
    fine = np.empty((rows + 1, _CELLS_PER_TILE), np.float32)
    for anchor in range(len(values)):
        for tile in range(
            extent[anchor, 2] // _CELLS_PER_TILE, extent[anchor, 3] // _CELLS_PER_TILE + 1
        ):
            first, last = extent[anchor, 0], extent[anchor, 1]
            while first <= last and ready[anchor, tile, first] == step:
                first += 1
            while first <= last and ready[anchor, tile, last] == step:
                last -= 1
            if first > last:
                continue
            for row in range(first, last + 2):
                shares = _power(
                    spectrum[anchor], tile * _BINS_PER_TILE, steering[row], gain[anchor]
                )
                lanes.store(power, row * lanes.WIDTH, shares)
            for row in range(first, last + 2):
                for cell in range(0, _CELLS_PER_TILE, lanes.WIDTH):
                    cells = lanes.full(0.0)
                    for tap in range(_TAPS):
                        near = lanes.spread(power, row * lanes.WIDTH + cell // _CELLS_PER_BIN + tap)
                        cells += near * lanes.load(weights, tap * lanes.WIDTH)
                    lanes.store(fine, row * _CELLS_PER_TILE + cell, cells)
            for row in range(first, last + 1):
                ready[anchor, tile, row] = step
                start = (anchor * rows + row) * columns + tile * _CELLS_PER_TILE
                for cell in range(0, _CELLS_PER_TILE, lanes.WIDTH):
                    here = lanes.load(fine, row * _CELLS_PER_TILE + cell)
                    beyond = lanes.load(fine, (row + 1) * _CELLS_PER_TILE + cell)
                    lanes.store_interleaved(values, 2 * (start + cell), (here, beyond - here))
