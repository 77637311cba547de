"""Mistakes planted in a clean recording, each with the warning that it should give."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from directpos.arrays import Complexes
from directpos.formats.recording import Recording

Plant = Callable[[Recording, np.random.Generator], Recording]


def with_values(recording: Recording, change: Callable[[Complexes], Complexes]) -> Recording:
    """The recording in memory, with its values changed."""
    csi = change(recording.read(0, len(recording.time))).astype(np.complex64)
    return replace(recording, read=lambda start, stop: csi[start:stop])


def _turned(recording: Recording, turns: np.ndarray) -> Recording:
    return with_values(recording, lambda csi: csi * np.exp(2j * np.pi * turns).astype(np.complex64))


def _delayed(recording: Recording, rng: np.random.Generator) -> Recording:
    delay = rng.uniform(-150e-9, 150e-9, len(recording.anchor_names))
    return _turned(recording, -np.outer(delay, recording.frequency))


def _detuned(recording: Recording, rng: np.random.Generator) -> Recording:
    most = min(10.0, 0.3 / float(np.median(np.diff(recording.time))))
    offset = rng.uniform(-most, most, len(recording.anchor_names))
    return _turned(recording, np.outer(recording.time, offset)[..., None])


def _swapped(recording: Recording, first: int, second: int) -> Recording:
    position = recording.anchor_position.copy()
    position[[first, second]] = position[[second, first]]
    return replace(recording, anchor_position=position)


def _early(recording: Recording, _: np.random.Generator) -> Recording:
    assert recording.true_position is not None
    rows = np.searchsorted(recording.time, recording.time[0] + 2)
    truth = np.roll(recording.true_position, -rows, axis=0)
    truth[-rows:] = np.nan
    return replace(recording, true_position=truth)


def _scaled(field: str, factor: float) -> Plant:
    return lambda recording, _: replace(recording, **{field: getattr(recording, field) * factor})


IN_VALUES: dict[str, tuple[str, Plant]] = {
    "conjugated": ("conjugated phase", lambda r, _: with_values(r, np.conj)),
    "FFT order": ("FFT order", lambda r, _: with_values(r, lambda csi: np.fft.ifftshift(csi, -1))),
    "descending": ("subcarrier order", lambda r, _: with_values(r, lambda csi: csi[..., ::-1])),
    "delays to 150 ns": ("uncalibrated delays", _delayed),
    "frequencies to 10 Hz": ("uncalibrated frequencies", _detuned),
    "random phases": (
        "incoherent phase",
        lambda r, rng: _turned(r, rng.random((len(r.time), len(r.anchor_names), 1))),
    ),
    "one random phase": (
        "free-running transmitter",
        lambda r, rng: _turned(r, rng.random((len(r.time), 1, 1))),
    ),
    "time in ms": ("time unit", _scaled("time", 1000)),
}
IN_POSITIONS: dict[str, tuple[str, Plant]] = {
    "anchors shuffled": (
        "anchor order",
        lambda r, rng: replace(r, anchor_position=rng.permutation(r.anchor_position)),
    ),
    "far anchors swapped": ("anchor order", lambda r, _: _swapped(r, 1, -2)),
    "neighbours swapped": ("anchor order", lambda r, _: _swapped(r, 2, 3)),
    "anchors in mm": ("anchor unit", _scaled("anchor_position", 1000)),
    "anchors in cm": ("anchor unit", _scaled("anchor_position", 100)),
    "anchors in feet": ("anchor unit", _scaled("anchor_position", 1 / 0.3048)),
    "truth in mm": ("truth unit", _scaled("true_position", 1000)),
    "truth 2 s early": ("truth clock", _early),
}
NEED_A_BAND = ("FFT order", "descending", "delays to 150 ns")
