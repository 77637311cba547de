"""The global search: the robust tracker forwards and backwards, and the best of both.

Each pass is read with hindsight, as the ancestry of the hypothesis that wins in the end. Each is
poor just after it starts or restarts, and that is where the other one is good.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from directpos.arrays import Floats, Integers
from directpos.formats.windows import Snapshots, Windows
from directpos.tracking.robust.ancestry import Ancestry, RoughTrack
from directpos.tracking.robust.bank import APART, Bank
from directpos.tracking.robust.model import Model
from directpos.tracking.robust.settings import BankSettings
from directpos.tracking.robust.state import COMMON_VELOCITY, VX, VY, Z
from directpos.tracking.robust.tracker import advance

_COST_OF_A_CUT = 25.0  # in log-likelihood
_COST_OF_DOUBT = 0.05  # per step and log variance; it decides where a still agent gives no evidence


def search_both_ways(
    windows: Windows, settings: BankSettings, generators: Sequence[np.random.Generator]
) -> list[RoughTrack]:
    """One rough track per generator. `windows` is read twice, so it should be in memory."""
    model = Model(windows, settings)
    forwards = _with_hindsight(model, generators)
    # Leave off the snapshots after the last whole hop, so that both passes see the same windows.
    end = (len(forwards[0].time) - 1) * model.hop + model.search.window

    def read(start: int, stop: int) -> Snapshots:
        return windows.read(end - stop, end - start).rows(slice(None, None, -1))

    mirrored = replace(windows, read=read, time=windows.time[:end])
    tracks = []
    for forward, backward in zip(
        forwards, _with_hindsight(Model(mirrored, settings), generators), strict=True
    ):
        backward = replace(backward[::-1], time=forward.time)
        backward.state[:, [VX, VY, COMMON_VELOCITY]] *= -1
        tracks.append(_combine(forward, backward))
    return tracks


def _with_hindsight(model: Model, generators: Sequence[np.random.Generator]) -> list[RoughTrack]:
    banks = [Bank(model, rng) for rng in generators]
    ancestries = [Ancestry(bank) for bank in banks]
    for time in advance(model, banks):
        for ancestry in ancestries:
            ancestry.record(time)
    return [ancestry.of_leader() for ancestry in ancestries]


def _combine(forward: RoughTrack, backward: RoughTrack) -> RoughTrack:
    """Where the passes agree, their weighted mean; elsewhere the one on the most probable path."""
    passes = (forward, backward)
    costs = _COST_OF_A_CUT * np.array([[a.jumps_to(b) for b in passes] for a in passes])
    spreads = [np.trace(p.covariance[:, :Z, :Z], axis1=1, axis2=2) + 1e-12 for p in passes]
    gains = np.array([p.evidence for p in passes]) - _COST_OF_DOUBT * np.log(spreads)
    chosen = _best_path(gains.T, costs.transpose(2, 0, 1))
    agree = np.linalg.norm(forward.state[:, :Z] - backward.state[:, :Z], axis=1) < APART
    weight = np.where(agree, spreads[0] / sum(spreads), chosen)

    def blend(first: Floats, second: Floats) -> Floats:
        return first + ((second - first).T * weight).T

    return RoughTrack(*map(blend, vars(forward).values(), vars(backward).values()))


def _best_path(gains: Floats, costs: Floats) -> Integers:
    """Viterbi's algorithm: `gains` is (time, option), and `costs` (time - 1, from, to)."""
    total, origins = gains[0], []
    for gain, cost in zip(gains[1:], costs, strict=True):
        options = total[:, None] - cost
        origins.append(options.argmax(axis=0))
        total = options.max(axis=0) + gain
    path = [total.argmax()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])
