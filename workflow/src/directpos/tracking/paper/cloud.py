"""The passes over a cloud's particles: weights, moments, and the move to the next step."""

import numpy as np

from directpos.arrays import Floats, Integers
from directpos.compiled import inlined, kernel, simd_kernel
from directpos.simd import functions, lanes
from directpos.simd.lanes import WIDTH, Lanes
from directpos.tracking.paper.state import DIMENSIONS, VARIANCE, VX, VY, X, Y, Z

_BLOCK = 256  # particles whose random numbers stay in the fastest cache


@simd_kernel
def exponentiate(values: Floats, count: int) -> None:
    """Turn log weights into weights whose largest is 1. The padding beyond `count` gets 0."""
    values[count:] = values[0]
    peaks = np.empty(WIDTH, np.float32)
    peak = lanes.load(values, 0)
    for i in range(0, len(values), WIDTH):
        peak = lanes.maximum(peak, lanes.load(values, i))
    lanes.store(peaks, 0, peak)
    highest = peaks.max()
    for i in range(0, len(values), WIDTH):
        lanes.store(values, i, functions.exp(lanes.load(values, i) - highest))
    values[count:] = 0


@inlined
def _accumulate(sums: Floats, place: int, value: Lanes) -> None:
    lanes.store(sums, place * WIDTH, lanes.load(sums, place * WIDTH) + value)


@simd_kernel
def moments(state: Floats, weights: Floats, mean: Floats, covariance: Floats) -> float:
    """Set the weighted `mean` and `covariance`, and return the effective sample size."""
    count = state.shape[1]
    sums = np.zeros((DIMENSIONS + 1, DIMENSIONS + 1, WIDTH), np.float32)
    # Sums about a particle lose fewer digits than sums about the origin.
    pivot = state[:, 0].copy()
    total = squares = lanes.full(0.0)
    for i in range(0, count, WIDTH):
        weight = lanes.load(weights, i)
        total += weight
        squares += weight * weight
        offset = (
            lanes.load(state, X * count + i) - pivot[X],
            lanes.load(state, Y * count + i) - pivot[Y],
            lanes.load(state, Z * count + i) - pivot[Z],
            lanes.load(state, VX * count + i) - pivot[VX],
            lanes.load(state, VY * count + i) - pivot[VY],
            lanes.load(state, VARIANCE * count + i) - pivot[VARIANCE],
        )
        for row in range(DIMENSIONS):
            weighted = weight * offset[row]
            _accumulate(sums, row * (DIMENSIONS + 1) + DIMENSIONS, weighted)
            for column in range(DIMENSIONS):
                if column <= row:
                    _accumulate(sums, row * (DIMENSIONS + 1) + column, weighted * offset[column])
    lanes.store(sums[DIMENSIONS], 0, total)
    lanes.store(sums[DIMENSIONS], WIDTH, squares)

    mass = _sum(sums[DIMENSIONS, 0])
    for row in range(DIMENSIONS):
        mean[row] = _sum(sums[row, DIMENSIONS]) / mass
        for column in range(row + 1):
            value = _sum(sums[row, column]) / mass - mean[row] * mean[column]
            covariance[row, column] = covariance[column, row] = value
    for row in range(DIMENSIONS):
        mean[row] += pivot[row]
    return mass**2 / _sum(sums[DIMENSIONS, 1])


@inlined
def _sum(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@kernel
def noise_factor(covariance: Floats, bandwidth: float, interval: float, process: Floats) -> Floats:
    """The lower triangle L with L Lᵀ = h² Φ P Φᵀ + Q: the kernel and the process noise as one draw.

    A collapsed cloud makes that matrix singular; such a direction gets no noise.
    """
    target = covariance * bandwidth**2
    for position, speed in ((X, VX), (Y, VY)):
        for other in range(DIMENSIONS):
            target[position, other] += interval * target[speed, other]
        for other in range(DIMENSIONS):
            target[other, position] += interval * target[other, speed]
    factor = np.zeros((DIMENSIONS, DIMENSIONS), np.float32)
    for column in range(DIMENSIONS):
        own = target[column, column] + process[column] ** 2
        for row in range(column, DIMENSIONS):
            rest = own if row == column else target[row, column]
            for earlier in range(column):
                rest -= factor[row, earlier] * factor[column, earlier]
            if row == column and rest <= 1e-5 * abs(own) + 1e-30:
                break
            factor[row, column] = np.sqrt(rest) if row == column else rest / factor[column, column]
    return factor


@simd_kernel
def copy_to_records(state: Floats, records: Floats) -> None:
    """Lay each particle's values side by side, so that one load fetches four of them."""
    count = state.shape[1]
    for i in range(0, count, WIDTH):
        x, y = lanes.load(state, X * count + i), lanes.load(state, Y * count + i)
        z, vx = lanes.load(state, Z * count + i), lanes.load(state, VX * count + i)
        lanes.store_interleaved(records[0], 4 * i, (x, y, z, vx))
        vy, variance = lanes.load(state, VY * count + i), lanes.load(state, VARIANCE * count + i)
        lanes.store_interleaved(records[1], 2 * i, (vy, variance))


@inlined
def _confine(value: Lanes, limits: Floats, axis: int) -> Lanes:
    """Mirror a value at its limits, and clip one that overshoots by more than their distance."""
    low, high = limits[0, axis], limits[1, axis]
    value = lanes.minimum(value, (high + high) - value)
    return lanes.minimum(lanes.maximum(value, (low + low) - value), high)


@inlined
def _keep(state: Floats, ends: Floats, axis: int, i: int, value: Lanes) -> None:
    lanes.store(state, axis * state.shape[1] + i, value)
    low, high = axis * WIDTH, (DIMENSIONS + axis) * WIDTH
    lanes.store(ends, low, lanes.minimum(lanes.load(ends, low), value))
    lanes.store(ends, high, lanes.maximum(lanes.load(ends, high), value))


@inlined
def _noise(noise: Floats, i: int, factor: Floats, axis: int) -> Lanes:
    total = lanes.load(noise, i) * factor[axis, 0]
    for other in range(1, axis + 1):
        total += lanes.load(noise, other * _BLOCK + i) * factor[axis, other]
    return total


@simd_kernel
def move(
    records: Floats,
    ancestors: Integers,
    factor: Floats,
    key: int,
    interval: float,
    limits: Floats,
    state: Floats,
) -> Floats:
    """Set `state` to Φ x + L ε for each ancestor x, within `limits` (2, state).

    The limit on VX is taken as that on the speed. Returns the box (2, state) around the new cloud.
    """
    count = state.shape[1]
    ends = np.empty((2, DIMENSIONS, WIDTH), np.float32)
    ends[0], ends[1] = 1e30, -1e30
    noise = np.empty((DIMENSIONS, _BLOCK), np.float32)
    places = np.empty((2, _BLOCK), np.uint32)
    for block in range(0, count, _BLOCK):
        size = min(_BLOCK, count - block)
        for i in range(0, size, WIDTH):
            ancestor = lanes.load(ancestors, block + i)
            lanes.store(places, i, ancestor << 2)
            lanes.store(places, _BLOCK + i, ancestor << 1)
        functions.fill_normal(noise, DIMENSIONS // 2 * block, key)
        for i in range(0, size, WIDTH):
            x, y, z, vx = lanes.gather_fours(records[0], places, i)
            vy, variance, _, _ = lanes.gather_fours(records[1], places, _BLOCK + i)
            x += vx * interval + _noise(noise, i, factor, X)
            y += vy * interval + _noise(noise, i, factor, Y)
            z += _noise(noise, i, factor, Z)
            vx += _noise(noise, i, factor, VX)
            vy += _noise(noise, i, factor, VY)
            variance += _noise(noise, i, factor, VARIANCE)
            brake = limits[1, VX] / lanes.maximum(lanes.sqrt(vx * vx + vy * vy), limits[1, VX])
            _keep(state, ends, X, block + i, _confine(x, limits, X))
            _keep(state, ends, Y, block + i, _confine(y, limits, Y))
            _keep(state, ends, Z, block + i, _confine(z, limits, Z))
            _keep(state, ends, VX, block + i, vx * brake)
            _keep(state, ends, VY, block + i, vy * brake)
            _keep(state, ends, VARIANCE, block + i, _confine(variance, limits, VARIANCE))
    box = np.empty((2, DIMENSIONS))
    for axis in range(DIMENSIONS):
        box[0, axis], box[1, axis] = ends[0, axis].min(), ends[1, axis].max()
    return box
