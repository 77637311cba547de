"""One step's likelihood of each link, as a function of the direct ray's distance and velocity.

A link is in one of three states: its direct ray is clear, shadowed but visible, or lost in the
multipath. A lost ray says nothing, so its likelihood is 1 everywhere. A visible one is one of the
spectrum's peaks, so the likelihood is 1 + odds, where the odds are a narrow bump on every peak.
They grow only with the root of a peak's share of the energy: a strong peak may be a reflection,
and a shadowed direct ray is weak.
"""

from typing import NamedTuple

import numpy as np

from directpos.arrays import Floats, Integers
from directpos.tracking.spectrum import DelayDoppler

_ODDS = 20.0  # of a peak with all of its link's energy
_HEIGHT_EXPONENT = 0.5
_DOPPLER_SHARPNESS = 5.0  # the power to which a peak's shape is raised along the velocity
_DELAY_SHARPNESS = 4.0  # and along the distance
_FLOOR = 1e-5  # under any share that matters; keeps logarithms finite
_NEW_MULTIPATH = 0.3  # wavelengths of travel after which a step's errors count as new


class Links(NamedTuple):
    """The tables are (anchor, distance, velocity), on the grid of the spectrum."""

    log_share: Floats
    odds: Floats
    order: Integers
    """The anchors that were heard, the one with the highest peak first."""
    speed: float
    """The typical radial speed [m/s] of the links' highest peaks."""


def weigh_links(share: Floats, spectra: DelayDoppler) -> Links:
    """The likelihood tables for one spectrum."""
    log_share = np.log(share + np.float32(_FLOOR))
    velocity_step = spectra.velocity[1] - spectra.velocity[0]
    ridge = _running_max(log_share, round(spectra.velocity_cell / velocity_step), axis=2)
    summit = ridge
    if len(spectra.distance) > 1:
        summit = _running_max(ridge, round(spectra.distance_cell / spectra.distance[1]), axis=1)
    log_odds = _DOPPLER_SHARPNESS * log_share
    log_odds += (_DELAY_SHARPNESS - _DOPPLER_SHARPNESS) * ridge
    log_odds += (_HEIGHT_EXPONENT - _DELAY_SHARPNESS) * summit
    odds = _ODDS * np.exp(np.maximum(log_odds, -20))

    by_velocity = share.max(axis=1)
    height = by_velocity.max(axis=1)
    order = np.argsort(-height, kind="stable")[: np.count_nonzero(height)]
    period = spectra.velocity_period
    peaks = (spectra.velocity[by_velocity[order].argmax(axis=1)] + period / 2) % period - period / 2
    return Links(log_share, odds, order, float(np.abs(peaks).mean()) if len(order) else 0.0)


def novelty(travel: float) -> float:
    """How much of a step's evidence is new, from the wavelengths travelled in it.

    A still agent sees the same multipath, and so makes the same error, again and again.
    """
    return min(1.0, 0.01 + travel / _NEW_MULTIPATH)


def _running_max(values: Floats, reach: int, axis: int) -> Floats:
    """The largest value within `reach` places along an axis."""
    result, covered = np.moveaxis(values, axis, 0), 0
    while covered < reach:
        shift = min(covered + 1, reach - covered)
        wider = result.copy(order="K")
        np.maximum(wider[shift:], result[:-shift], out=wider[shift:])
        np.maximum(wider[:-shift], result[shift:], out=wider[:-shift])
        result, covered = wider, covered + shift
    return np.moveaxis(result, 0, axis)
