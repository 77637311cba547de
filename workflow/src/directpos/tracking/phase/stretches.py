"""Cut a rough track where its phase cannot be followed, and fit each stretch."""

import numpy as np

from directpos.formats.windows import Windows
from directpos.tracking.phase.curve import curve_through
from directpos.tracking.phase.fit import PhaseFit
from directpos.tracking.phase.residual import take_out
from directpos.tracking.robust.ancestry import RoughTrack
from directpos.tracking.robust.model import Model
from directpos.tracking.robust.state import VX, VY

_KNOTS_PER_WINDOW = 2
_BLOCKS_PER_WINDOW = 10
_SHORTEST_STRETCH = 3  # windows
_COHERENT_TRAVEL = 80  # wavelengths
_MOST_WINDOWS = 30  # in the default coherence time, however slow the agent


def stretches(rough: RoughTrack, model: Model) -> list[slice]:
    """The long runs of steps without a jump or a silence. A window of one snapshot has none."""
    steps_per_window = model.search.window / model.hop
    heard = np.flatnonzero(rough.evidence > 0)
    jumps_so_far = np.append(0, rough.jumps_to(rough).cumsum())
    cuts = (np.diff(heard) > max(steps_per_window, 2)) | (np.diff(jumps_so_far[heard]) > 0)
    return [
        slice(run[0], run[-1] + 1)
        for run in np.split(heard, np.flatnonzero(cuts) + 1)
        if len(run) >= max(_SHORTEST_STRETCH * steps_per_window, 4) and model.search.window > 1
    ]


def fit_stretch(
    windows: Windows,
    model: Model,
    rough: RoughTrack,
    coherence_time: float | None = None,
    frequency_error: float | None = None,
) -> PhaseFit:
    """Fit one stretch with ever longer windows, each starting from what the last one found.

    It reads the snapshots in the windows of `rough`, and no others.
    """
    length, interval = model.search.window, windows.interval
    first, last = np.round((rough.time[[0, -1]] - windows.time[0]) / interval - (length - 1) / 2)
    rows = range(int(first), int(last) + length, max(1, length // _BLOCKS_PER_WINDOW))
    span, duration = (windows.time[rows.start], windows.time[rows.stop - 1]), length * interval
    curve = curve_through(rough, span, max(duration / _KNOTS_PER_WINDOW, interval), model.free)

    speed = np.quantile(np.hypot(rough.state[:, VX], rough.state[:, VY]), 0.8)
    travel_time = _COHERENT_TRAVEL * windows.wavelength / max(speed, 1e-9)
    longest = max(coherence_time or min(travel_time, _MOST_WINDOWS * duration), 2 * curve.spacing)
    error = 0.1 / longest if frequency_error is None else frequency_error
    fit = PhaseFit(model, take_out(windows, rows, curve, rough), curve, error)
    longest = min(longest, 2 * (span[1] - span[0]))
    shortest = min(2 * duration, longest)
    for window in np.geomspace(shortest, longest, 1 + int(np.ceil(np.log2(longest / shortest)))):
        fit.improve(window)
    return fit
