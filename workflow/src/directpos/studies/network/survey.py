"""Locate a user's network, and say by name which nodes could not be located."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from directpos.arrays import Floats, Integers
from directpos.errors import InputError
from directpos.evaluation.markup import csv_text
from directpos.memory import require_memory
from directpos.progress import with_progress
from directpos.studies.network.likelihoods import log_likelihoods
from directpos.studies.network.locator import Fix, Locator
from directpos.studies.network.measurements import Measurements
from directpos.studies.network.ofdm import POINTS_PER_CELL, correlate
from directpos.studies.network.settings import MOST_NODES, LocatorSettings, Method
from directpos.studies.network.topology import Status

_COLUMNS = ("time", "node", "status", "x", "y", "vx", "vy", "spread", "frame", "origin")
_REASONS = {
    Status.NO_LINKS: "no link with a signal",
    Status.SEPARATE_PART: "in a separate part of the network",
    Status.TOO_FEW_LINKS: "too few links for a unique position",
}
_HEARD_ABOVE = 10 ** (13 / 10)  # noise alone seldom peaks this far above its mean
_BYTES_PER_POINT = 40
_DISPUTE_BEYOND = POINTS_PER_CELL // 4
_DOUBTFUL_SHARE = 1 / 3


@dataclass(frozen=True)
class Survey:
    """A fix of the named nodes at each time that a link was measured."""

    names: list[str]
    time: Floats
    fixes: list[Fix]
    origin: str
    unlinked_stations: list[str]
    disputed: Floats
    """The share of each node's measurements that put a neighbour at quite another distance."""

    @property
    def status(self) -> Integers:
        """(time, node)."""
        return np.array([fix.status for fix in self.fixes])

    def problems(self) -> Iterator[str]:
        """A line for each group of nodes that went without a position for the same reason."""
        status = self.status
        located = (status == Status.LOCATED).any(axis=1)
        settled = status[located.argmax() :]  # before the first round is in, all lack links
        for reason, text in _REASONS.items():
            counts = (settled == reason).sum(axis=0)
            for count in np.unique(counts[counts > 0]):
                names = ", ".join(repr(self.names[n]) for n in np.flatnonzero(counts == count))
                when = "" if count == len(settled) else f" at {count} of {len(status)} times"
                yield f"not located{when}: {names} ({text})"
        for node in np.flatnonzero((status == Status.LOCATED).any(axis=0)):
            if self.disputed[node] > _DOUBTFUL_SHARE:
                yield (
                    f"doubtful: {self.names[node]!r} ({self.disputed[node]:.0%} of its "
                    "measurements disagree with its position)"
                )
        if self.unlinked_stations:
            yield f"base stations without links: {', '.join(map(repr, self.unlinked_stations))}"

    def csv(self) -> str:
        rows = [
            [repr(time), name, Status(status).label, *_cells(state, spread, fix.frame), self.origin]
            for time, fix in zip(self.time.tolist(), self.fixes, strict=True)
            for name, status, state, spread in zip(
                self.names, fix.status, fix.state, fix.spread, strict=True
            )
        ]
        return csv_text(_COLUMNS, rows)


def survey(
    measurements: Measurements,
    nodes: Mapping[str, Floats],
    method: Method,
    settings: LocatorSettings,
    rng: np.random.Generator,
) -> Survey:
    """Run the filter. `nodes` gives base stations' positions [m], and NaN for mobile nodes."""
    linked = {name for ends in measurements.ends for name in ends}
    names = [*nodes, *sorted(linked - set(nodes))]
    stations = np.array([nodes.get(name, [np.nan, np.nan]) for name in names])
    known = np.isfinite(stations[:, 0])
    if len(names) > MOST_NODES:
        raise InputError(f"there are {len(names):,} nodes; at most {MOST_NODES:,} are allowed")
    if known.sum() in (1, 2):
        raise InputError("one or two base stations fix no frame; give three or more, or none")
    number = {name: index for index, name in enumerate(names)}
    pairs = np.array([[number[name] for name in ends] for ends in measurements.ends])

    band, time, phase = measurements.band, measurements.time, measurements.phase
    filled = (np.isfinite(measurements.csi) & (measurements.csi != 0)).mean(axis=1) >= 0.5
    order = np.lexsort((*pairs.T, time))
    times, firsts = np.unique(time[order], return_index=True)
    updates = [rows[filled[rows]] for rows in np.split(order, firsts[1:])]
    require_memory(
        max(map(len, updates)) * band.width * POINTS_PER_CELL * _BYTES_PER_POINT
        + len(names) * settings.particles * 200,
        "one update of this network",
        "use fewer particles, links or subcarriers",
    )
    locator = Locator(stations, band, settings, rng, _first_round(time, pairs, settings.memory))
    fixes = []
    judged, disputes = np.zeros((2, len(names)))
    for now, rows in with_progress(list(zip(times, updates, strict=True)), "locating"):
        tables: Floats = np.empty((0, 0))
        heard = np.empty(0, bool)
        if len(rows):
            signals = correlate(band, measurements.csi[rows], settings.max_range)
            phases = None if phase is None else phase[rows]
            tables = log_likelihoods(method, signals, settings, phases)
            heard = signals.snr > _HEARD_ABOVE
        fixes.append(locator.step(now, pairs[rows], tables, heard))
        if heard.any():
            ends = pairs[rows[heard]]
            offset = np.diff(fixes[-1].state[ends, :2], axis=1)[:, 0]
            misfit = np.abs(np.hypot(*offset.T) / band.step - tables[heard].argmax(axis=1))
            np.add.at(judged, ends[np.isfinite(misfit)], 1)
            np.add.at(disputes, ends[misfit > _DISPUTE_BEYOND], 1)

    unlinked = [name for name in nodes if known[number[name]] and name not in linked]
    result = Survey(
        names, times, fixes, measurements.origin, unlinked, disputes / np.maximum(judged, 1)
    )
    if not (result.status == Status.LOCATED).any():
        problems = "; ".join(result.problems()) or "all nodes are base stations"
        raise InputError(
            f"no node can be located. {problems}. If a round of the links takes longer than "
            f"{settings.memory:g} s, raise the setting `memory`"
        )
    return result


def _first_round(time: Floats, pairs: Integers, memory: float) -> float:
    """The time [s] by which every link of the first `memory` seconds has been measured once."""
    early = np.flatnonzero(time <= time.min() + memory)
    early = early[np.argsort(time[early])]
    firsts = np.unique(np.sort(pairs[early]), axis=0, return_index=True)[1]
    return float(time[early[firsts]].max())


def _cells(state: Floats, spread: float, frame: int) -> list[str]:
    if np.isnan(spread):
        return [""] * 6
    return [*(f"{value:.4f}" for value in (*state, spread)), str(frame)]
