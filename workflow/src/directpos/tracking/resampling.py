"""Systematic resampling, for every particle filter in the project."""

import numpy as np

from directpos.arrays import Floats, Integers
from directpos.compiled import kernel

_FRACTION_BITS = 32


@kernel
def systematic_ancestors(weights: Floats, offset: float, count: int) -> Integers:
    """Ascending indices of the `count` particles under the teeth (k + offset) / count.

    `weights` need not be normalised, but one must be positive; `offset` is uniform in [0, 1).
    """
    total = 0.0
    for i in range(len(weights)):
        total += weights[i]
    # In fixed point the running sum is exact and takes one cycle an element.
    scale = count * 2.0**_FRACTION_BITS / total
    shares = np.empty(len(weights), np.int64)
    for i in range(len(weights)):
        shares[i] = np.int64(weights[i] * scale)
    last = len(weights) - 1
    while last > 0 and shares[last] == 0:
        last -= 1

    # Each particle marks the first tooth beyond the ones before it. One that holds no tooth is
    # overwritten by the next, so there is no branch to mispredict.
    ancestors = np.zeros(count + 1, np.uint32)
    reached = np.int64((1.0 - offset) * (2.0**_FRACTION_BITS - 1))
    for i in range(last + 1):
        beyond = min(int(reached >> _FRACTION_BITS), count)
        ancestors[np.uint64(beyond)] = i
        reached += shares[i]
    latest = np.uint32(0)
    for tooth in range(count):
        latest = max(latest, ancestors[tooth])
        ancestors[tooth] = latest
    return ancestors[:count]
