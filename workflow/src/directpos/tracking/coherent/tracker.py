"""Run the coherent smoother: search, cut the track at jumps and gaps, and refine each stretch."""

from collections.abc import Iterator, Sequence

import numpy as np

from directpos.formats.estimates import Trajectory
from directpos.formats.windows import Windows
from directpos.progress import with_progress
from directpos.tracking.coherent.curve import curve_through
from directpos.tracking.coherent.phase_fit import PhaseFit
from directpos.tracking.coherent.residual import take_out
from directpos.tracking.coherent.rough import RoughTrack, search_both_ways
from directpos.tracking.coherent.settings import CoherentSettings
from directpos.tracking.robust.model import Model
from directpos.tracking.robust.state import VX, VY, Z

_KNOTS_PER_WINDOW = 2
_BLOCKS_PER_WINDOW = 10
_SHORTEST_STRETCH = 3  # windows
_COHERENT_TRAVEL = 80  # wavelengths
_MOST_WINDOWS = 128  # in the default coherence time, however slow the agent
_GROWTH = 2.0
_FIRST = 1.0


def track(
    windows: Windows, settings: CoherentSettings, generators: Sequence[np.random.Generator]
) -> list[Trajectory]:
    """One trajectory per generator, at the centres of the search's windows."""
    model = Model(windows, settings)
    windows = windows.loaded()
    rough_tracks = search_both_ways(windows, settings, generators)
    pairs = list(zip(rough_tracks, generators, strict=True))
    return [
        _refined(windows, model, settings, rough, rng)
        for rough, rng in with_progress(pairs, "coherent")
    ]


def _refined(
    windows: Windows,
    model: Model,
    settings: CoherentSettings,
    rough: RoughTrack,
    rng: np.random.Generator,
) -> Trajectory:
    """The rough track, with every stretch that is long enough replaced by its fit."""
    position, covariance = rough.state[:, : Z + 1].copy(), rough.covariance.astype(float)
    velocity = np.column_stack([rough.state[:, VX], rough.state[:, VY], np.zeros(len(position))])
    for steps in _stretches(rough, model):
        fit, time = _fit(windows, model, settings, rough, steps), rough.time[steps]
        position[steps], velocity[steps] = fit.curve.position(time), fit.curve.velocity(time)
        covariance[steps] = fit.covariance(time, rng)
    diagnostics = {"clear_probability": rough.clear}
    return Trajectory(rough.time, position, velocity, covariance, np.inf, diagnostics)


def _stretches(rough: RoughTrack, model: Model) -> Iterator[slice]:
    """The runs of steps without a jump or a silence. A window of one snapshot has no phase."""
    steps_per_window = model.search.window / model.hop
    heard = np.flatnonzero(rough.evidence > 0)
    jumps_so_far = np.append(0, rough.jumps().cumsum())
    cuts = (np.diff(heard) > max(steps_per_window, 2)) | (np.diff(jumps_so_far[heard]) > 0)
    for run in np.split(heard, np.flatnonzero(cuts) + 1):
        if len(run) >= max(_SHORTEST_STRETCH * steps_per_window, 4) and model.search.window > 1:
            yield slice(run[0], run[-1] + 1)


def _fit(
    windows: Windows, model: Model, settings: CoherentSettings, rough: RoughTrack, steps: slice
) -> PhaseFit:
    """Fit one stretch with ever longer windows, each starting from what the last one found."""
    length = model.search.window
    duration = length * windows.interval
    block = max(1, length // _BLOCKS_PER_WINDOW)
    rows = range(steps.start * model.hop, (steps.stop - 1) * model.hop + length, block)
    rough = rough[steps]
    span = windows.time[rows.start], windows.time[rows.stop - 1]
    curve = curve_through(
        rough, span, max(duration / _KNOTS_PER_WINDOW, windows.interval), model.free
    )

    speed = np.quantile(np.hypot(rough.state[:, VX], rough.state[:, VY]), 0.8)
    travel_time = _COHERENT_TRAVEL * windows.wavelength / max(speed, 1e-9)
    longest = settings.coherence_time or min(travel_time, _MOST_WINDOWS * duration)
    error = 0.1 / longest if settings.frequency_error is None else settings.frequency_error
    fit = PhaseFit(model, take_out(windows, rows, curve, rough), curve, error)
    longest = min(longest, 2 * (span[1] - span[0]))
    shortest = min(max(_FIRST * duration, 4 * windows.interval), longest)
    stages = 1 + int(np.ceil(np.log(longest / shortest) / np.log(_GROWTH)))
    for window in np.geomspace(shortest, longest, stages):
        fit.improve(window)
    return fit
