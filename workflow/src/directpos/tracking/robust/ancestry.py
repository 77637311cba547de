"""The track as it looks with hindsight: the ancestry of the hypothesis that leads now."""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from directpos.arrays import Booleans, Floats
from directpos.tracking.robust.bank import APART, Bank
from directpos.tracking.robust.state import VX, VY, Z


@dataclass(frozen=True)
class RoughTrack:
    """A track to a decimetre or so, one row per step of the bank."""

    time: Floats
    state: Floats
    """(time, state), laid out as in `state`."""
    covariance: Floats
    """(time, xyz, xyz)."""
    evidence: Floats
    """The log-likelihood that each step earned; 0 where no link was heard."""
    clear: Floats
    """(time, anchor): the probability that the link is clear."""

    def __getitem__(self, rows: slice) -> "RoughTrack":
        return RoughTrack(*(values[rows] for values in vars(self).values()))

    def jumps_to(self, other: "RoughTrack") -> Booleans:
        """For each step: whether no velocity explains the move to the next row of `other`."""
        travel = other.state[1:, VX : VY + 1] * np.diff(other.time)[:, None]
        return np.linalg.norm(other.state[1:, :Z] - self.state[:-1, :Z] - travel, axis=1) > APART


class Ancestry:
    """Remembers a bank's last `steps` steps, or all of them."""

    def __init__(self, bank: Bank, steps: int | None = None) -> None:
        self._bank = bank
        self._steps: deque[tuple[Any, ...]] = deque(maxlen=steps)

    def record(self, time: float) -> None:
        bank = self._bank
        spread = bank.covariances[:, : Z + 1, : Z + 1].astype(np.float32)
        clear = bank.clear.astype(np.float32)
        self._steps.append((time, bank.parents, bank.states, spread, bank.evidence, clear))

    def of_leader(self) -> RoughTrack:
        place, rows = 0, []
        for time, parents, *values in reversed(self._steps):
            rows.append([time, *(value[place] for value in values)])
            place = max(parents[place], 0)  # before a newcomer, the leader of that time
        return RoughTrack(*map(np.array, zip(*reversed(rows), strict=True)))
