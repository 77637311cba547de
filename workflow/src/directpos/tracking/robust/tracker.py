"""Run the robust tracker over a recording. No estimate uses a snapshot after its window."""

from collections.abc import Iterator, Sequence

import numpy as np

from directpos.arrays import Floats
from directpos.formats.estimates import Trajectory
from directpos.formats.windows import Windows
from directpos.tracking.phase.live import LiveCorrection
from directpos.tracking.robust.bank import Bank, Estimate
from directpos.tracking.robust.links import weigh_links
from directpos.tracking.robust.model import Model
from directpos.tracking.robust.scouts import Scouting
from directpos.tracking.robust.settings import RobustSettings
from directpos.tracking.robust.state import VX, VY, Z

_NARROWBAND_MEMORY = 30  # windows
_POINTS_PER_HYPOTHESIS = 40


def advance(model: Model, banks: Sequence[Bank]) -> Iterator[float]:
    """Step every bank through the recording, and yield each window's centre [s] as it is done."""
    heard = 0
    for time, window in model.spectra.hops(model.hop, "robust"):
        links = weigh_links(window, model.spectra)
        # Overlapping windows would only find the same newcomers again.
        due = len(links.order) and heard % round(model.overlap) == 0
        scouting = Scouting(model, links) if due else None
        heard = heard + 1 if len(links.order) else 0
        for bank in banks:
            bank.step(links, scouting)
        yield time


def track(
    windows: Windows, settings: RobustSettings, generators: Sequence[np.random.Generator]
) -> list[Trajectory]:
    """One trajectory per generator. An estimate describes the centre of its window."""
    model = Model(windows, settings)
    banks = [Bank(model, rng) for rng in generators]
    memory = _phase_memory(model, settings)
    corrections = [LiveCorrection(windows, model, bank, memory) for bank in banks if memory]
    steps = []
    for now in advance(model, banks):
        found = [bank.estimate() for bank in banks]
        for estimate, correction in zip(found, corrections, strict=False):
            estimate.state[: Z + 1] += correction.offset(now)
        steps.append((now, found))
    time, estimates = zip(*steps, strict=True)
    delay = (model.search.window - 1) / 2 * windows.interval
    return [_trajectory(np.array(time), each, delay) for each in zip(*estimates, strict=True)]


def _phase_memory(model: Model, settings: RobustSettings) -> int:
    """In steps. With no delay to tell paths apart, one window's Doppler is badly biased."""
    if settings.phase_memory is not None:
        return round(settings.phase_memory / model.step)
    return 0 if model.grid.resolution else _NARROWBAND_MEMORY * model.search.window // model.hop


def _trajectory(time: Floats, estimates: Sequence[Estimate], delay: float) -> Trajectory:
    state, covariance, clear, lost = map(np.array, zip(*estimates, strict=True))
    velocity = np.column_stack([state[:, VX], state[:, VY], np.zeros(len(time))])
    diagnostics = {"clear_probability": clear, "lost_probability": lost}
    return Trajectory(time, state[:, : Z + 1], velocity, covariance, delay, diagnostics)


def clouds(
    windows: Windows, settings: RobustSettings, generator: np.random.Generator
) -> Iterator[tuple[float, Floats, Floats]]:
    """For each step: its time, points (point, xy) drawn from the hypotheses, and their weights."""
    model = Model(windows, settings)
    bank = Bank(model, generator)
    # Not from `generator`, so that the picture shows the realization that `track` gives.
    pattern = np.random.default_rng(0).standard_normal((2, _POINTS_PER_HYPOTHESIS))
    for time in advance(model, [bank]):
        factors = np.linalg.cholesky(bank.covariances[:, :Z, :Z] + 1e-9 * np.eye(2))
        points = bank.states[:, None, :Z] + (factors @ pattern).swapaxes(1, 2)
        weights = np.exp(bank.log_weights - bank.log_weights[0]).repeat(_POINTS_PER_HYPOTHESIS)
        yield time, points.reshape(-1, 2), weights / weights.sum()
