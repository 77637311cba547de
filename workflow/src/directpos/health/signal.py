"""Mistakes that show between neighbouring samples: in time, and across subcarriers."""

from collections.abc import Iterator

import numpy as np

from directpos.arrays import Complexes, Floats
from directpos.formats.recording import Recording
from directpos.health import finding
from directpos.health.finding import Finding
from directpos.health.sightings import read_excerpt
from directpos.tracking.time_grid import typical_interval

_RUNS = 24
_RUN_LENGTH = 24  # snapshots
_MOST_VALUES_PER_RUN = 1 << 21
_FEWEST_STEPS = 100
_STEADY = 0.15
_SLOWEST_AGENT = 0.05  # m/s
_FEWEST_SUBCARRIERS = 16


def _runs(recording: Recording) -> Iterator[Complexes]:
    count = len(recording.time)
    size = len(recording.anchor_names) * len(recording.frequency)
    length = min(count, _RUN_LENGTH, max(3, _MOST_VALUES_PER_RUN // size))
    for start in np.linspace(0, count - length, min(_RUNS, count // length)).astype(int):
        yield read_excerpt(recording, start, length)


def implausible_rate(recording: Recording) -> Finding | None:
    """Milliseconds that are read as seconds give a rate at which no agent could be followed."""
    interval = typical_interval(recording.time)
    if (speed := recording.wavelength / (2 * interval)) >= _SLOWEST_AGENT:
        return None
    return Finding(
        "time unit",
        f"snapshots are {interval:.3g} s apart, so any speed above {speed:.2g} m/s aliases.",
        "State the `unit` of `time` when importing; a recording holds seconds.",
    )


def incoherent_phase(recording: Recording) -> Finding | None:
    """Motion turns the phase by about the same angle in successive steps; an oscillator may not."""
    steps = [(run[1:] * run[:-1].conj()).mean(axis=2) for run in _runs(recording)]
    turns = np.concatenate([step[1:] * step[:-1].conj() for step in steps])
    count = np.count_nonzero(turns, axis=0)
    # Noise alone has no phase to keep; it shows as a channel that does not last for one step.
    lasting = np.abs(turns).sum(axis=0) > 0.05 * count
    judged = lasting & (count >= _FEWEST_STEPS)
    random = judged & (_steadiness(turns) < _STEADY)
    if random.sum() <= judged.sum() / 2 and not (random & (count >= 4 * _FEWEST_STEPS)).any():
        return None
    between = _steadiness(turns[:, random][:, 1:] * turns[:, random][:, :-1].conj())
    if between.size and np.median(between) > _STEADY and random.sum() > judged.sum() / 2:
        return Finding(
            "free-running transmitter",
            "the phase jumps at random between snapshots, by the same angle on all anchors.",
            finding.FREE_TRANSMITTER,
        )
    return Finding(
        "incoherent phase",
        f"the phase of {finding.named(recording, random)} jumps at random between snapshots, so "
        "it holds no Doppler shift.",
        "Check `axes`, lock the receivers to one reference, and record often enough that the agent "
        f"moves under {recording.wavelength / 2:.3g} m a snapshot. `window: 1` uses delay alone.",
    )


def _steadiness(turns: Complexes) -> Floats:
    """Per column, the mean cosine of the phases: 1 if all are zero, near 0 if they are random."""
    return np.cos(np.angle(turns)).sum(axis=0, where=turns != 0) / np.maximum(
        np.count_nonzero(turns, axis=0), 1
    )


def swapped_halves(recording: Recording) -> Finding | None:
    """Neighbouring subcarriers are alike. With the halves swapped, the band's two ends are, too."""
    count = len(recording.frequency)
    if count < _FEWEST_SUBCARRIERS:
        return None
    order = np.argsort(recording.frequency)
    links = np.concatenate([run[::6].reshape(-1, count)[:, order] for run in _runs(recording)])
    power = (np.abs(links) ** 2).mean(axis=0)
    middle, ends = count // 2, [1, 2, -2, -1]
    hollow = power[middle - 2 : middle + 3].max() < 0.05 * power[ends].min()
    # A lag of two steps over a dead or spiking centre subcarrier.
    alike = np.maximum(_likeness(links, 1), _likeness(links, 2))
    usual, seam = np.median(alike), alike[middle - 1 : middle + 1].min()
    torn = usual > 0.2 and seam < 0.35 * usual and alike[-1] > 0.7 * usual
    if not (torn or hollow):
        return None
    evidence = "has its empty guard band in the middle" if hollow else "breaks in the middle"
    return Finding(
        "FFT order",
        f"the response {evidence}, and its two ends join up, so the band's halves are swapped.",
        "Import with `order: fft`, or without it if the spec has it now.",
    )


def _likeness(links: Complexes, lag: int) -> Floats:
    """Per subcarrier k: how well k + lag (round the band) follows the slope of the link's phase."""
    steps = np.roll(links, -lag, axis=1) * links.conj()
    return _steadiness(steps * steps.sum(axis=1, keepdims=True).conj())
