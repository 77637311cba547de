"""Compile the kernels once, so that parallel jobs find them in numba's cache."""

from collections.abc import Iterable

import numpy as np

from directpos.formats.recording import Recording
from directpos.tracking.methods import find_method
from directpos.tracking.running import run_method
from directpos.tracking.windowing import window_recording


def compile_kernels(methods: Iterable[str]) -> None:
    """Run each method on two seconds of noise."""
    csi = np.random.default_rng(0).standard_normal((100, 3, 8), np.float32).view(np.complex64)
    recording = Recording(
        read=lambda start, stop: csi[start:stop],
        time=np.arange(len(csi)) * 0.02,
        frequency=np.arange(4) * 5e6,
        carrier_frequency=3.75e9,
        anchor_names=("a", "b", "c"),
        anchor_position=3 * np.eye(3),
        origin="simulated",
    )
    for method in methods:
        run_method(window_recording(recording), method, find_method(method).settings())
