"""The method `two-step`: find each anchor's peaks, then follow them. It is causal."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from directpos.formats.estimates import Trajectory
from directpos.formats.windows import Windows
from directpos.progress import with_progress
from directpos.tracking.search import Search, plan_search
from directpos.tracking.two_step.bank import FilterBank
from directpos.tracking.two_step.kalman import GatedKalman
from directpos.tracking.two_step.peaks import Peaks, find_peaks
from directpos.tracking.two_step.settings import TwoStepSettings

_LONGER_WINDOW = 1.4  # than the usual one, because the taper shortens it
_RESTART_SECONDS = 1.0
_FEWEST_STEPS_TO_RESTART = 5
# Reflections bias a peak in the same way until the agent has moved this far.
_FRESH_WAVELENGTHS = 20.0
_LEAST_NOVELTY = 0.1  # per window, so that a still agent's filters are ranked in the end


def track(
    windows: Windows, settings: TwoStepSettings, generators: Sequence[np.random.Generator]
) -> list[Trajectory]:
    """One trajectory per generator. They share the peaks, and differ in their random fixes."""
    search = plan_search(windows, settings)
    if settings.window is None:
        search = replace(search, window=min(int(_LONGER_WINDOW * search.window), len(windows.time)))
    hop = max(1, round(settings.interval / windows.interval))
    peaks = find_peaks(windows, search, hop, settings.peaks)
    return [_follow(peaks, windows, search, settings, generator) for generator in generators]


def _follow(
    peaks: Peaks,
    windows: Windows,
    search: Search,
    settings: TwoStepSettings,
    generator: np.random.Generator,
) -> Trajectory:
    kalman = GatedKalman(peaks, windows.anchor_position, settings)
    bank = FilterBank(kalman, search, peaks.cell[1], settings, generator)
    steps = len(peaks.time)
    between_restarts = max(_FEWEST_STEPS_TO_RESTART, round(_RESTART_SECONDS / peaks.interval))
    state, covariance = np.empty((steps, 5)), np.empty((steps, 3, 3))
    for step in with_progress(range(steps), "two-step"):
        seen = kalman.detections(step)
        bank.predict()
        if step % between_restarts == 0:
            bank.restart(seen)
        moved = np.hypot(*bank.state[0, 3:]) * peaks.interval / windows.wavelength
        least = _LEAST_NOVELTY * peaks.interval / peaks.duration
        bank.update(seen, novelty=min(1.0, max(least, moved / _FRESH_WAVELENGTHS)))
        state[step], covariance[step] = bank.state[0], bank.covariance[0, :3, :3]
    velocity = np.column_stack([state[:, 3:], np.zeros(steps)])
    delay = (peaks.duration - windows.interval) / 2
    return Trajectory(peaks.time, state[:, :3], velocity, covariance, delay)
