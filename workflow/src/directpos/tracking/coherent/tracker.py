"""Run the coherent smoother: search both ways, then refine each stretch on the carrier phase."""

from collections.abc import Sequence

import numpy as np

from directpos.formats.estimates import Trajectory
from directpos.formats.windows import Windows
from directpos.progress import with_progress
from directpos.tracking.coherent.search import search_both_ways
from directpos.tracking.coherent.settings import CoherentSettings
from directpos.tracking.phase.stretches import fit_stretch, stretches
from directpos.tracking.robust.ancestry import RoughTrack
from directpos.tracking.robust.model import Model
from directpos.tracking.robust.state import VX, VY, Z


def track(
    windows: Windows, settings: CoherentSettings, generators: Sequence[np.random.Generator]
) -> list[Trajectory]:
    """One trajectory per generator, at the centres of the search's windows."""
    model = Model(windows, settings)
    windows = windows.loaded()
    pairs = list(zip(search_both_ways(windows, settings, generators), generators, strict=True))
    return [_refined(windows, model, settings, *pair) for pair in with_progress(pairs, "coherent")]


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
    for steps in stretches(rough, model):
        fit = fit_stretch(
            windows, model, rough[steps], settings.coherence_time, settings.frequency_error
        )
        time = rough.time[steps]
        position[steps], velocity[steps] = fit.curve.position(time), fit.curve.velocity(time)
        covariance[steps] = fit.covariance(time, rng)
    diagnostics = {"clear_probability": rough.clear}
    return Trajectory(rough.time, position, velocity, covariance, np.inf, diagnostics)
