"""Lower bounds on the variance of a range, for one path of unknown phase in white noise.

`snr` is the path's energy over the noise density, as a ratio. Bounds are in m².
"""

from functools import lru_cache

import numpy as np

from directpos.arrays import Floats
from directpos.geometry import SPEED_OF_LIGHT
from directpos.studies.network.ofdm import Band

_TABULATED_SNR = np.geomspace(1e-2, 1e7, 91)


def cramer_rao(band: Band, snr: Floats) -> Floats:
    """c² / (8 π² β² SNR), where β is the root-mean-square bandwidth."""
    return SPEED_OF_LIGHT**2 / (8 * np.pi**2 * band.frequency.var() * snr)


def ziv_zakai(band: Band, snr: Floats, reach: float) -> Floats:
    """The Ziv-Zakai bound for a range that is uniform between 0 and `reach` [m]."""
    ratio = np.interp(np.log(snr), np.log(_TABULATED_SNR), _log_excess(band, reach))
    return np.exp(ratio) * cramer_rao(band, np.maximum(snr, _TABULATED_SNR[0]))


def confusion_probability(likeness: Floats, snr: float) -> Floats:
    """The least error rate in telling apart two signals of unknown phase and correlation |ρ|.

    The usual expression in Marcum's Q function is written as one integral over an angle.
    """
    unlike = np.sqrt(np.maximum(1 - likeness**2, 1e-30))[:, None]
    angle = (np.arange(48) + 0.5) * np.pi / 48
    exponent = snr / 2 * unlike**2 / (1 + likeness[:, None] * np.cos(angle))
    return 0.5 * np.exp(-exponent).mean(axis=1)


@lru_cache(maxsize=8)
def _log_excess(band: Band, reach: float) -> Floats:
    """log(Ziv-Zakai / Cramér-Rao) at each tabulated SNR."""
    near = np.geomspace(1e-6 * band.cell, min(band.cell, reach), 200)
    offset = np.union1d(near, np.arange(near[-1], reach, max(band.cell / 8, reach / 2000)))
    turn = 2 * np.pi / SPEED_OF_LIGHT * band.frequency
    likeness = np.array([min(abs(np.exp(1j * turn * h).mean()), 1.0) for h in offset])
    weight = offset * (1 - offset / reach)
    bound = [
        np.trapezoid(weight * confusion_probability(likeness, snr), offset)
        for snr in _TABULATED_SNR
    ]
    return np.log(bound / cramer_rao(band, _TABULATED_SNR))
