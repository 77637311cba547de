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
from directpos.formats.windows import Snapshots
from directpos.tracking.spectrum import DelayDoppler

_ODDS = 15.0  # of a peak with all of its link's energy
_HEIGHT_EXPONENT = 0.5
_DOPPLER_SHARPNESS = 8.0  # the power to which a peak's shape is raised along the velocity
_DELAY_SHARPNESS = 5.0  # and along the distance
_LEVEL_EXPONENT = 0.5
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


def weigh_links(window: Snapshots, spectra: DelayDoppler) -> Links:
    """The likelihood tables for one window."""
    share = spectra.of(window)
    rows, columns = share.shape[1:]
    along_velocity = round(spectra.velocity_cell / (spectra.velocity[1] - spectra.velocity[0]))
    along_distance = round(spectra.distance_cell / spectra.distance[1]) if rows > 1 else 0
    log_share = np.log(share + np.float32(_FLOOR))
    odds = np.empty_like(share)
    # A few links at a time stay in the processor's cache; with a single row, all of them do.
    for part, out in zip(
        *(x.reshape(len(x) if rows > 1 else 1, -1) for x in (log_share, odds)), strict=True
    ):
        ridge = _running_max(part, along_velocity, 1)
        summit = _running_max(ridge, along_distance, columns)
        np.multiply(part, _DOPPLER_SHARPNESS, out=out)
        out += (_DELAY_SHARPNESS - _DOPPLER_SHARPNESS) * ridge
        out += (_HEIGHT_EXPONENT - _DELAY_SHARPNESS) * summit
        np.exp(np.maximum(out, -20, out=out), out=out)
    power = window.energy.sum(axis=0) / np.maximum(window.present.sum(axis=0), 1e-9)
    odds *= (_ODDS * loudness(power)).astype(np.float32)[:, None, None]

    by_velocity = share.max(axis=1)
    height = by_velocity.max(axis=1)
    order = np.argsort(-height, kind="stable")[: np.count_nonzero(height)]
    period = spectra.velocity_period
    peaks = (spectra.velocity[by_velocity[order].argmax(axis=1)] + period / 2) % period - period / 2
    speed = np.average(np.abs(peaks), weights=height[order]) if len(order) else 0.0
    return Links(log_share, odds, order, float(speed))


def loudness(power: Floats) -> Floats:
    """From 0 to 1: how far to trust links (..., anchor), by their power against the stronger ones.

    A link far below the others is likely to have no direct ray, whatever its peak's share. The
    exponent is small because the anchors' gains are unknown.
    """
    strong = np.quantile(power, 0.75, axis=-1, keepdims=True)
    return np.minimum(power / np.maximum(strong, 1e-300), 1) ** _LEVEL_EXPONENT


def novelty(travel: float) -> float:
    """How much of a step's evidence is new, from the wavelengths travelled in it.

    A still agent sees the same multipath, and so makes the same error, again and again.
    """
    return min(1.0, 0.01 + travel / _NEW_MULTIPATH)


def _running_max(values: Floats, reach: int, stride: int) -> Floats:
    """The largest of the flat `values` within `reach` strides.

    It runs on from one row into the next, but only within the margins beyond the highest speed.
    """
    covered = 0
    while covered < reach:
        places = min(covered + 1, reach - covered)
        wider, shift = values.copy(), places * stride
        np.maximum(wider[shift:], values[:-shift], out=wider[shift:])
        np.maximum(wider[:-shift], values[shift:], out=wider[:-shift])
        values, covered = wider, covered + places
    return values
