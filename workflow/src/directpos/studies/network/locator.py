"""Follow a network through time: decide which nodes can be located, start them, and filter."""

from dataclasses import dataclass

import numpy as np

from directpos.arrays import Booleans, Floats, Integers
from directpos.studies.network.clouds import Clouds, PublishedClouds, selected
from directpos.studies.network.ofdm import Band
from directpos.studies.network.settings import LocatorSettings
from directpos.studies.network.start import first_layout
from directpos.studies.network.topology import Status, classify

_START_SPREAD = 1 / 8  # cells


@dataclass(frozen=True)
class Fix:
    """The network at one time. A node that is not located has NaN."""

    state: Floats
    """(node, [x, y, vx, vy]) in metres and m/s."""
    spread: Floats
    """Root-mean-square radius of each cloud [m]."""
    status: Integers
    frame: int
    """Without base stations, positions compare only while this number stays the same."""


class Locator:
    """Call `step` with each time's links, in order.

    `stations` (node, xy) holds the base stations' positions [m], and NaN for the mobile nodes.
    No node starts before the time `start` [s], by which the first round of links is in.
    """

    def __init__(
        self,
        stations: Floats,
        band: Band,
        settings: LocatorSettings,
        rng: np.random.Generator,
        start: float = -np.inf,
    ) -> None:
        self._stations, self._band, self._settings, self._start = stations, band, settings, start
        kind = PublishedClouds if settings.variant == "published" else Clouds
        self._clouds = kind(stations, settings, rng)
        self._running: Booleans = self._clouds.still.copy()
        self._recent: dict[tuple[int, int], tuple[float, Floats]] = {}
        self._classified: set[tuple[int, int]] | None = None
        self._status: Integers = np.full(len(stations), Status.NO_LINKS)
        self._frame = 0

    def step(
        self, time: float, pairs: Integers, log_tables: Floats, heard: Booleans | None = None
    ) -> Fix:
        """Take in the links `pairs` (link, end) that were measured at `time` [s].

        A link that is not `heard` may be noise alone. It is weighed, but fixes no node.
        """
        clouds = self._clouds
        sure = slice(None) if heard is None else heard
        self._remember(time, pairs[sure], log_tables[sure])
        fixed = self._status <= Status.BASE_STATION
        self._running &= fixed
        if time >= self._start and (fixed & ~self._running).any():
            self._start_nodes(time, fixed)
        first, second = pairs.T
        usable = self._running[first] & self._running[second]
        usable &= ~(clouds.still[first] & clouds.still[second])
        if usable.any():
            clouds.predict(np.unique(pairs[usable]), time)
            clouds.update(*selected(usable, pairs, log_tables), self._band.step)

        state, spread = clouds.estimate(time)
        state[~self._running], spread[~self._running] = np.nan, np.nan
        status = np.where(fixed & ~self._running, Status.WAITING, self._status)
        return Fix(state, spread, status, self._frame)

    def _remember(self, time: float, pairs: Integers, log_tables: Floats) -> None:
        for (first, second), table in zip(np.sort(pairs).tolist(), log_tables, strict=True):
            self._recent[first, second] = time, table
        oldest = time - self._settings.memory
        self._recent = {pair: seen for pair, seen in self._recent.items() if seen[0] >= oldest}
        if self._recent.keys() != self._classified:
            self._classified = set(self._recent)
            links = np.array(list(self._recent), int).reshape(-1, 2)
            self._status = classify(links, self._stations, self._running)

    def _start_nodes(self, time: float, fixed: Booleans) -> None:
        if self._running.sum() < 3:  # too few to carry the frame over
            self._running[:] = False
            self._frame += 1
        known = np.where(self._running[:, None], self._clouds.estimate(time)[0][:, :2], np.nan)
        new = fixed & ~self._running
        links = [
            (first, second)
            for first, second in self._recent
            if fixed[first] and fixed[second] and (new[first] or new[second])
        ]
        tables = np.array([self._recent[link][1] for link in links])
        layout = first_layout(known, np.array(links), tables, self._band.step)
        self._clouds.start(np.flatnonzero(new), layout[new], _START_SPREAD * self._band.cell, time)
        self._running |= new
