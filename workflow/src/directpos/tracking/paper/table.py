"""The share of a window's energy that a path explains, tabulated by distance and radial velocity.

The table holds |ψᴴy|² / (‖ψ‖² Σ‖y‖²) for every anchor, the sum being over all anchors,
each scaled as `levelling` says. A sliding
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
# A chord lies under a peak. Less this much of the second difference, it is right on average.
_SAG = 1 / 12
_CELLS_PER_TILE = _BINS_PER_TILE * _CELLS_PER_BIN


class Grid(NamedTuple):
    """Row = distance × `rows_per_metre`; column = velocity × `columns_per_speed` + `still`."""

    rows_per_metre: np.float32
    columns_per_speed: np.float32
    still: np.float32


class ShareTable:
    """Feed it every snapshot with `slide`; before reading `values`, `cover` what will be read."""

    def __init__(self, windows: Windows, search: Search, levelling: float) -> None:
        self._levelling = levelling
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

        self.values = lanes.aligned_zeros(*shape)
        """(anchor, row, column, 2): the share, and its step to the next row."""
        self.grid = Grid(
            *map(np.float32, (rows_per_metre, _CELLS_PER_BIN / bin_width, shape[2] / 2))
        )
        self.filled = 0.0
        """The share of the window's samples that were measured."""
        steering = windows.steering(np.arange(-1, rows + 2) / (rows_per_metre or 1.0))
        self._steering = np.stack([steering.real, steering.imag], axis=-1).astype(np.float32)
        self._bins = np.arange(tiles * _BINS_PER_TILE + lanes.WIDTH)
        self._bins -= tiles * _BINS_PER_TILE // 2 + _TAPS // 2 - 1
        self._turns = np.exp(-2j * np.pi * np.arange(period) / period).astype(np.complex64)
        self._spectrum = lanes.aligned_zeros(anchors, modes, 2, len(self._bins))
        self._modes = np.zeros((search.window, anchors, modes), np.complex64)
        self._totals = np.zeros((2, anchors, search.window))  # energy, and share present
        self._gain = np.zeros(anchors, np.float32)
        self._ready = np.zeros((anchors, tiles, rows), np.int32)  # the step that filled each tile
        self._weights = _upsampling_weights()
        self._step = 0

    def slide(self, modes: Complexes, energy: Floats, present: Floats) -> None:
        """Take in one snapshot, (anchor, mode) and twice (anchor,), and drop the oldest."""
        window = len(self._modes)
        _slide(self._spectrum, self._modes, modes, self._step, self._bins[0], self._turns)
        self.filled = _normalise(
            self._totals, energy, present, self._step % window, self._levelling, self._gain
        )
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

    before, at, after = (correlation(taps, place + k / _CELLS_PER_BIN) for k in (-1, 0, 1))
    weights = np.linalg.solve(correlation(taps, taps), at - _SAG * (before - 2 * at + after))
    return np.ascontiguousarray(weights, np.float32)


@simd_kernel
def _slide(
    spectrum: Floats, ring: Complexes, new: Complexes, step: int, lowest: int, turns: Complexes
) -> None:
    """Add the new snapshot to every bin, from the bin `lowest` on, and take off the oldest."""
    window, count, period = len(ring), spectrum.shape[3], len(turns)
    phasors = np.empty((4, count), np.float32)
    for row, when in ((0, step % period), (2, (step - window) % period)):
        turn = lowest * when % period
        for i in range(count):
            phasors[row, i], phasors[row + 1, i] = turns[turn].real, turns[turn].imag
            turn += when if turn + when < period else when - period
    for anchor in range(new.shape[0]):
        for mode in range(new.shape[1]):
            come, gone = new[anchor, mode], ring[step % window, anchor, mode]
            ring[step % window, anchor, mode] = come
            parts = spectrum[anchor, mode]
            for i in range(0, count, lanes.WIDTH):
                a, b = lanes.load(phasors, i), lanes.load(phasors, count + i)
                c, d = lanes.load(phasors, 2 * count + i), lanes.load(phasors, 3 * count + i)
                real, imag = lanes.load(parts, i), lanes.load(parts, count + i)
                real = real + come.real * a - come.imag * b - gone.real * c + gone.imag * d
                imag = imag + come.real * b + come.imag * a - gone.real * d - gone.imag * c
                lanes.store(parts, i, real)
                lanes.store(parts, count + i, imag)


@kernel
def _normalise(
    totals: Floats, energy: Floats, present: Floats, slot: int, levelling: float, gain: Floats
) -> float:
    """Set each anchor's amplitude `gain`, and return the share of the window that was measured."""
    total = measured = 0.0
    squares = np.zeros(len(gain))
    for anchor in range(len(gain)):
        totals[0, anchor, slot], totals[1, anchor, slot] = energy[anchor], present[anchor]
        heard = count = 0.0
        for i in range(totals.shape[2]):
            heard += totals[0, anchor, i]
            count += totals[1, anchor, i]
        if heard > 0:
            weight = (heard / count) ** -levelling
            squares[anchor] = weight / count
            total += weight * heard
            measured += count
    for anchor in range(len(gain)):
        gain[anchor] = np.sqrt(squares[anchor] / total) if total > 0 else 0.0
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
            before = at = lanes.full(0.0)
            for row in range(first - 2, last + 2):  # `steering` starts at row -1
                after = _power(
                    spectrum[anchor], tile * _BINS_PER_TILE, steering[row + 2], gain[anchor]
                )
                if row >= first:
                    lanes.store(power, row * lanes.WIDTH, at - _SAG * (before - 2.0 * at + after))
                before, at = at, after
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
