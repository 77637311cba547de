"""The hot loop: what its neighbours' clouds tell a node about each of its particles, eq. (34).

The sum runs over all pairs of particles. But where two clouds are small beside their distance D,

    |p - q| ≈ |p - centre of q| + |q - centre of p| - D,

short only of the product of their sideways offsets over D. The sum is then a convolution of the
table with a histogram, whose cost grows with the number of particles and not with its square.
"""

import numpy as np

from directpos.arrays import Floats, Integers
from directpos.compiled import inlined, kernel

SMALLEST_LIKELIHOOD = 1e-24
"""Tables hold nothing less, so that no sum is zero and no product is a slow, denormal number."""

_SMALLEST_WEIGHT = 1e-12
_SMALLEST_LOGGED_WEIGHT = 1e-35
_NEGLIGIBLE = -20.0  # log of a term over the largest in its sum
_BINS_PER_POINT = 4


def log_messages(
    position: Floats,
    weights: Floats,
    pairs: Integers,
    tables: Floats,
    step: float,
    tolerance: float = 0.5,
    logarithmic: bool = False,
) -> Floats:
    """Σ_ν log Σ_q w_νq p(r_ν | p_up, p_νq), shape (node, particle).

    `position` is (node, xy, particle) in metres and `weights` (node, particle). `tables` holds the
    likelihood of each link in `pairs` at multiples of `step` [m]; its last point stands for all
    longer distances. A link takes the convolution if the product of its clouds' root-mean-square
    radii over D is below `tolerance` steps; at 0, every pair of particles is visited.
    `logarithmic` tables hold log-likelihoods. They are slower, but need no floor.
    """
    centre = position.mean(axis=2)
    least = _SMALLEST_LOGGED_WEIGHT if logarithmic else _SMALLEST_WEIGHT
    return _log_messages(
        centre / step,
        ((position - centre[:, :, None]) / step).astype(np.float32),
        np.maximum(weights, least).astype(np.float32),
        np.ascontiguousarray(pairs, np.int64),
        np.ascontiguousarray(tables, np.float32),
        float(tolerance),
        logarithmic,
    )


def log_messages_numpy(
    position: Floats, weights: Floats, pairs: Integers, tables: Floats, step: float
) -> Floats:
    """The plain twin of `log_messages`."""
    total = np.zeros(weights.shape)
    for (node, neighbour), table in zip(pairs, tables, strict=True):
        distance = np.linalg.norm(position[node, :, :, None] - position[neighbour, :, None], axis=0)
        likelihood = table[np.minimum(np.rint(distance / step).astype(int), len(table) - 1)]
        total[node] += np.log(likelihood @ weights[neighbour])
        total[neighbour] += np.log(weights[node] @ likelihood)
    return total


@kernel
def _log_messages(
    centre: Floats,
    offset: Floats,
    weights: Floats,
    pairs: Integers,
    tables: Floats,
    tolerance: float,
    logarithmic: bool,
) -> Floats:
    """Lengths are in steps of the table, and each cloud's `offset` counts from its `centre`."""
    radius = np.zeros(len(offset))
    for node in range(len(offset)):
        for p in range(offset.shape[2]):
            radius[node] += offset[node, 0, p] ** 2 + offset[node, 1, p] ** 2
        radius[node] = np.sqrt(radius[node] / offset.shape[2])
    total = np.zeros(weights.shape)
    for link in range(len(pairs)):
        u, v = pairs[link, 0], pairs[link, 1]
        x, y = np.float32(centre[v, 0] - centre[u, 0]), np.float32(centre[v, 1] - centre[u, 1])
        small = radius[u] * radius[v] < tolerance * np.sqrt(x**2 + y**2)
        if small and max(radius[u], radius[v]) < tables.shape[1]:
            _convolve(offset, weights, u, v, x, y, tables[link], logarithmic, total)
        elif logarithmic:
            _visit_logs(offset[u], offset[v], weights[v], x, y, tables[link], total[u])
            _visit_logs(offset[v], offset[u], weights[u], -x, -y, tables[link], total[v])
        else:
            _visit_pairs(offset, weights, u, v, x, y, tables[link], total)
    return total


@kernel
def _visit_pairs(
    offset: Floats,
    weights: Floats,
    u: int,
    v: int,
    x: float,
    y: float,
    table: Floats,
    total: Floats,
) -> None:
    """Add both messages between node u and node v, whose centre lies at (x, y) from u's."""
    particles = weights.shape[1]
    points = np.empty(particles, np.uint32)
    likelihood = np.empty(particles, np.float32)
    returned = np.zeros(particles, np.float32)
    other_x, other_y, other_weight = offset[v, 0], offset[v, 1], weights[v]
    last = np.float32(len(table) - 1)
    for p in range(particles):
        own_x, own_y, own_weight = offset[u, 0, p] - x, offset[u, 1, p] - y, weights[u, p]
        # Three loops, since the look-up would keep the other two from using vector instructions.
        for q in range(particles):
            distance = np.sqrt((other_x[q] - own_x) ** 2 + (other_y[q] - own_y) ** 2)
            points[q] = np.int32(min(distance + np.float32(0.5), last))
        for q in range(particles):
            likelihood[q] = table[points[q]]
        message = np.float32(0)
        for q in range(particles):
            message += other_weight[q] * likelihood[q]
            returned[q] += own_weight * likelihood[q]
        total[u, p] += np.log(message)
    for q in range(particles):
        total[v, q] += np.log(returned[q])


@kernel
def _visit_logs(
    own: Floats, other: Floats, weights: Floats, x: float, y: float, table: Floats, total: Floats
) -> None:
    """One message of `_visit_pairs`, from a logarithmic table and the `other` cloud's `weights`."""
    points = np.empty(len(weights), np.uint32)
    likelihood = np.empty(len(weights), np.float32)
    log_weights, other_x, other_y = np.log(weights), other[0], other[1]
    last = np.float32(len(table) - 1)
    for p in range(len(total)):
        own_x, own_y = own[0, p] - x, own[1, p] - y
        for q in range(len(weights)):
            distance = np.sqrt((other_x[q] - own_x) ** 2 + (other_y[q] - own_y) ** 2)
            points[q] = np.int32(min(distance + np.float32(0.5), last))
        for q in range(len(weights)):
            likelihood[q] = table[points[q]]
        total[p] += _log_sum(log_weights, likelihood)


@inlined
def _log_sum(log_weights: Floats, log_likelihood: Floats) -> float:
    """log Σ weight × likelihood, without underflow."""
    largest = log_weights[0] + log_likelihood[0]
    for j in range(len(log_weights)):
        largest = max(largest, log_weights[j] + log_likelihood[j])
    summed = np.float32(0)
    for j in range(len(log_weights)):
        summed += _exp(max(log_weights[j] + log_likelihood[j] - largest, np.float32(_NEGLIGIBLE)))
    return largest + np.log(summed)


@inlined
def _exp(x: np.float32) -> np.float32:
    """exp(x / 32)³² by a series, which unlike `np.exp` uses vector instructions; to 1e-5 of 1."""
    one = power = np.float32(1)
    for order in range(5, 0, -1):
        power = one + power * x * np.float32(1 / (32 * order))
    for _ in range(5):
        power *= power
    return power


@kernel
def _convolve(
    offset: Floats,
    weights: Floats,
    u: int,
    v: int,
    x: float,
    y: float,
    table: Floats,
    logarithmic: bool,
    total: Floats,
) -> None:
    """As `_visit_pairs`, for small clouds."""
    bins_u, mass_u, first_u = _histogram(offset[u], weights[u], x, y)
    bins_v, mass_v, first_v = _histogram(offset[v], weights[v], -x, -y)
    shortest = (first_u + first_v) / _BINS_PER_POINT - np.sqrt(x**2 + y**2)
    likelihood = np.empty(len(mass_u) + len(mass_v), np.float32)
    for k in range(len(likelihood)):
        likelihood[k] = table[
            int(min(max(shortest + k / _BINS_PER_POINT + 0.5, 0), len(table) - 1))
        ]
    if logarithmic:
        _add_log_message(likelihood, mass_v, mass_u, bins_u, total[u])
        _add_log_message(likelihood, mass_u, mass_v, bins_v, total[v])
    else:
        _add_message(likelihood, mass_v, mass_u, bins_u, total[u])
        _add_message(likelihood, mass_u, mass_v, bins_v, total[v])


@kernel
def _histogram(offset: Floats, weights: Floats, x: float, y: float) -> tuple[Integers, Floats, int]:
    """Each particle's bin of distance to (x, y), the bins' weights, and the first bin's number."""
    bins = np.empty(len(weights), np.int32)
    first, last = np.int32(2**31 - 1), np.int32(0)
    for p in range(len(weights)):
        distance = np.sqrt((offset[0, p] - x) ** 2 + (offset[1, p] - y) ** 2)
        bins[p] = np.int32(distance * np.float32(_BINS_PER_POINT) + np.float32(0.5))
        first, last = min(first, bins[p]), max(last, bins[p])
    mass = np.zeros(last - first + 1, np.float32)
    for p in range(len(weights)):
        bins[p] -= first
        mass[np.uint32(bins[p])] += weights[p]
    return bins, mass, int(first)


@kernel
def _add_message(
    likelihood: Floats, sender: Floats, receiver: Floats, bins: Integers, total: Floats
) -> None:
    message = np.empty(len(receiver), np.float32)
    for i in range(len(receiver)):
        if receiver[i] > 0:
            window = likelihood[i:]
            summed = np.float32(0)
            for j in range(len(sender)):
                summed += sender[j] * window[j]
            message[i] = np.log(summed)
    for p in range(len(bins)):
        total[p] += message[np.uint32(bins[p])]


@kernel
def _add_log_message(
    log_likelihood: Floats, sender: Floats, receiver: Floats, bins: Integers, total: Floats
) -> None:
    log_sender = np.empty(len(sender), np.float32)
    for j in range(len(sender)):
        log_sender[j] = np.log(sender[j]) if sender[j] > 0 else -1e30
    message = np.empty(len(receiver), np.float32)
    for i in range(len(receiver)):
        if receiver[i] > 0:
            message[i] = _log_sum(log_sender, log_likelihood[i:])
    for p in range(len(bins)):
        total[p] += message[np.uint32(bins[p])]
