"""Correct a live tracker by fitting the carrier phase of its recent past, again and again."""

import numpy as np

from directpos.arrays import Floats
from directpos.formats.windows import Windows
from directpos.tracking.phase.stretches import fit_stretch, stretches
from directpos.tracking.robust.ancestry import Ancestry
from directpos.tracking.robust.bank import APART, Bank
from directpos.tracking.robust.model import Model
from directpos.tracking.robust.state import VX, VY, Z

_FITS_PER_MEMORY = 8


class LiveCorrection:
    """The bank itself is left alone: a fit that goes wrong is forgotten at the next one."""

    def __init__(self, windows: Windows, model: Model, bank: Bank, steps: int) -> None:
        self._windows, self._model, self._bank = windows, model, bank
        self._ancestry, self._period = Ancestry(bank, steps), -(-steps // _FITS_PER_MEMORY)
        self._offset, self._expected, self._since_fit = np.zeros(3), np.zeros(2), 0

    def offset(self, time: float) -> Floats:
        """What to add to the leader's position [m]. Call it once after each step of the bank."""
        self._ancestry.record(time)
        leader = self._bank.states[0]
        self._since_fit += 1
        if self._since_fit >= self._period or np.linalg.norm(leader[:Z] - self._expected) > APART:
            rough = self._ancestry.of_leader()
            self._offset, self._since_fit = np.zeros(3), 0
            if (runs := stretches(rough, self._model)) and runs[-1].stop == len(rough.time):
                curve = fit_stretch(self._windows, self._model, rough[runs[-1]]).curve
                self._offset = curve.position(rough.time[-1:])[0] - leader[: Z + 1]
        self._expected = leader[:Z] + self._model.step * leader[VX : VY + 1]
        return self._offset
