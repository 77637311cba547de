"""The compiled measurement side: Gaussian hypotheses against the links' likelihood tables.

No peak is picked and no gate is drawn. A link's likelihood is integrated against the predicted
radial velocity, and the hypothesis takes the mean and the variance of the product.
"""

from typing import NamedTuple

import numpy as np

from directpos.arrays import Floats, Integers
from directpos.compiled import inlined, kernel
from directpos.tracking.robust.state import (
    COMMON_DISTANCE,
    COMMON_VELOCITY,
    DIMENSIONS,
    VX,
    VY,
    X,
    Y,
    Z,
)

_WIDTH = 3.5  # standard deviations over which to integrate
_LOBE = 0.39  # standard deviation of a peak's shape along the distance, in resolutions
_HALF_CLEAR = 0.36  # the share at which a visible direct ray is as likely clear as shadowed


class Grid(NamedTuple):
    """Row = distance × `rows_per_metre`; column = velocity × `columns_per_speed` + `still`."""

    rows_per_metre: float
    columns_per_speed: float
    still: float
    resolution: float
    """c / bandwidth [m]; 0 where there is no delay to measure."""


@inlined
def _read(table: Floats, anchor: int, row: float, column: float) -> float:
    """Bilinear interpolation, held constant beyond the edges."""
    rows, columns = table.shape[1:]
    row, column = min(max(row, 0.0), rows - 1.0), min(max(column, 0.0), columns - 1.001)
    top, left = int(row), int(column)
    bottom, down, across = min(top + 1, rows - 1), row - top, column - left
    near = table[anchor, top, left] * (1 - across) + table[anchor, top, left + 1] * across
    far = table[anchor, bottom, left] * (1 - across) + table[anchor, bottom, left + 1] * across
    return near + down * (far - near)


@inlined
def _sight(state: Floats, anchor: Floats) -> tuple[float, float, float, float, float]:
    """The unit vector towards an anchor, the distance, and the radial velocity."""
    dx, dy, dz = anchor[X] - state[X], anchor[Y] - state[Y], anchor[Z] - state[Z]
    distance = np.sqrt(dx * dx + dy * dy + dz * dz + 1e-4)
    ux, uy, uz = dx / distance, dy / distance, dz / distance
    return ux, uy, uz, distance, ux * state[VX] + uy * state[VY]


@inlined
def _project(covariance: Floats, slope: Floats, gain: Floats) -> float:
    """Set gain = P h, and return hᵀ P h."""
    variance = 1e-12
    for row in range(DIMENSIONS):
        total = 0.0
        for column in range(DIMENSIONS):
            total += covariance[row, column] * slope[column]
        gain[row] = total
        variance += total * slope[row]
    return variance


@inlined
def _correct(state: Floats, covariance: Floats, gain: Floats, pull: float, shrink: float) -> None:
    for row in range(DIMENSIONS):
        state[row] += gain[row] * pull
        for column in range(DIMENSIONS):
            covariance[row, column] -= gain[row] * gain[column] * shrink


@inlined
def _integrate(
    odds: Floats, anchor: int, row: float, column: float, spread: float
) -> tuple[float, float, float]:
    """E[odds], E[odds t] and E[odds t²] at `column` + `spread` t, for a standard normal t."""
    half = min(max(int(_WIDTH * spread), 4), 100)
    step = _WIDTH / half
    zeroth = _read(odds, anchor, row, column)
    mass, first, second = 1.0, 0.0, 0.0
    # The Gaussian by recurrence, which spares an exponential per point.
    density, ratio, squared = 1.0, np.exp(-0.5 * step * step), np.exp(-step * step)
    for point in range(1, half + 1):
        density *= ratio
        ratio *= squared
        t = point * step
        above = density * _read(odds, anchor, row, column + spread * t)
        below = density * _read(odds, anchor, row, column - spread * t)
        mass += 2 * density
        zeroth += above + below
        first += (above - below) * t
        second += (above + below) * t * t
    return zeroth / mass, first / mass, second / mass


@kernel
def update(
    states: Floats,
    covariances: Floats,
    anchors: Floats,
    order: Integers,
    odds: Floats,
    log_share: Floats,
    grid: Grid,
    delay_weight: float,
) -> tuple[Floats, Floats]:
    """Update each hypothesis in place, link by link.

    Returns its log-likelihood, and each link's probability of being clear (hypothesis, anchor).
    `delay_weight` is the information in one distance, in units of 1 / resolution².
    """
    evidence, clear = np.zeros(len(states)), np.zeros((len(states), len(anchors)))
    slope, gain = np.empty(DIMENSIONS), np.empty(DIMENSIONS)
    for hypothesis in range(len(states)):
        state, covariance = states[hypothesis], covariances[hypothesis]
        for anchor in order:
            ux, uy, uz, distance, radial = _sight(state, anchors[anchor])
            slope[:] = 0
            slope[X] = (radial * ux - state[VX]) / distance
            slope[Y] = (radial * uy - state[VY]) / distance
            slope[Z] = radial * uz / distance
            slope[VX], slope[VY], slope[COMMON_VELOCITY] = ux, uy, 1.0
            variance = _project(covariance, slope, gain)
            row = (distance + state[COMMON_DISTANCE]) * grid.rows_per_metre
            column = (radial + state[COMMON_VELOCITY]) * grid.columns_per_speed + grid.still
            spread = np.sqrt(variance) * grid.columns_per_speed
            zeroth, first, second = _integrate(odds, anchor, row, column, spread)
            shift = first / (1 + zeroth)
            narrowing = min(max(1 - (1 + second) / (1 + zeroth) + shift**2, -0.2), 0.999)
            _correct(state, covariance, gain, shift / np.sqrt(variance), narrowing / variance)
            evidence[hypothesis] += np.log1p(zeroth)

            column += spread * first / max(zeroth, 1e-9)
            visible = zeroth / (1 + zeroth)
            share = np.exp(_read(log_share, anchor, row, column))
            clear[hypothesis, anchor] = visible / (1 + (_HALF_CLEAR / share) ** 6)
            if grid.resolution == 0:
                continue

            # The slope of a Gaussian lobe's logarithm is the way to its top.
            rise = _read(log_share, anchor, row + 1, column) - _read(
                log_share, anchor, row - 1, column
            )
            miss = rise / 2 * grid.rows_per_metre * _LOBE**2 * grid.resolution
            miss = min(max(miss, -0.25), 0.25) * grid.resolution
            information = delay_weight * visible * share / grid.resolution**2
            slope[:] = 0
            slope[X], slope[Y], slope[Z], slope[COMMON_DISTANCE] = -ux, -uy, -uz, 1.0
            shrink = information / (1 + information * _project(covariance, slope, gain))
            _correct(state, covariance, gain, miss * shrink, shrink)
    return evidence, clear


@kernel
def support(states: Floats, anchors: Floats, order: Integers, table: Floats, grid: Grid) -> Floats:
    """For each state, the sum over the links in `order` of `table` at its distance and velocity."""
    total = np.zeros(len(states))
    for anchor in order:
        for i in range(len(states)):
            _, _, _, distance, radial = _sight(states[i], anchors[anchor])
            row = (distance + states[i, COMMON_DISTANCE]) * grid.rows_per_metre
            column = (radial + states[i, COMMON_VELOCITY]) * grid.columns_per_speed + grid.still
            total[i] += _read(table, anchor, row, column)
    return total
