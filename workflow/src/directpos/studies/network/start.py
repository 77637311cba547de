"""Where the clouds begin, with no prior: a layout that agrees with the links' likelihoods.

The paper draws particles from a prior that it does not state. A flat one cannot work without base
stations, since nothing would choose among the rotations of the network.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.sparse.csgraph import shortest_path

from directpos.arrays import Floats, Integers
from directpos.evaluation.alignment import rigid_alignment
from directpos.studies.network.ofdm import POINTS_PER_CELL

_TOLERANCE = POINTS_PER_CELL // 8  # points; how wrong a neighbour's position may still be
_WORST_PENALTY = 12.0  # of one link, in log-likelihood
_MOST_RINGS = 16
_SWEEPS = 2
_RELAXATIONS = 30


def first_layout(known: Floats, pairs: Integers, log_tables: Floats, step: float) -> Floats:
    """Positions (node, xy) for the linked nodes that are NaN in `known` [m].

    `pairs` must fix them, and `log_tables` are those links' likelihoods with points `step` apart.
    """
    placed = np.isfinite(known[:, 0])
    free = np.setdiff1d(pairs, np.flatnonzero(placed))
    ranges = np.maximum(log_tables.argmax(axis=1), 1) * step
    tolerant = maximum_filter1d(np.maximum(log_tables, -_WORST_PENALTY), 2 * _TOLERANCE + 1)
    cooperative = not placed[pairs].any(axis=1).all()
    position = known.copy()
    if cooperative:
        position[free] = _scaled_layout(known, pairs, ranges)[free]
    for _ in range(_SWEEPS if cooperative else 1):
        if cooperative:
            _relax(position, free, pairs, ranges, _TOLERANCE * step)
        for node in free:
            links, side = np.nonzero(pairs == node)
            neighbours = position[pairs[links, 1 - side]]
            options = _crossings(neighbours[:_MOST_RINGS], ranges[links][:_MOST_RINGS])
            if cooperative:
                options = np.vstack([position[node], options])
            distance = np.linalg.norm(options[:, None] - neighbours, axis=-1)
            points = np.minimum(distance / step + 0.5, tolerant.shape[1] - 1).astype(int)
            misfit = np.abs(distance - ranges[links]).sum(axis=1) / step
            score = tolerant[links, points].sum(axis=1) - 1e-4 * misfit  # which only breaks ties
            position[node] = options[score.argmax()]
    _relax(position, free, pairs, ranges, _TOLERANCE * step)
    return position


def _scaled_layout(known: Floats, pairs: Integers, ranges: Floats) -> Floats:
    """Classical scaling of the shortest routes' lengths, turned to fit the known positions."""
    lengths = np.nan_to_num(np.linalg.norm(known[:, None] - known, axis=-1))
    lengths[tuple(pairs.T)] = lengths[tuple(pairs.T[::-1])] = ranges
    used = np.flatnonzero(lengths.any(axis=1))
    lengths = lengths[np.ix_(used, used)]
    squares = np.where(lengths > 0, lengths, shortest_path(lengths, directed=False)) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    spreads, axes = np.linalg.eigh(-squares / 2)
    layout = np.full(known.shape, np.nan)
    layout[used] = axes[:, :-3:-1] * np.sqrt(np.maximum(spreads[:-3:-1], 1e-6))
    return rigid_alignment(layout, known)(layout) if np.isfinite(known).any() else layout


def _relax(position: Floats, free: Integers, pairs: Integers, ranges: Floats, scale: float) -> None:
    """Fit the `free` positions to the ranges in place, discounting misfits beyond `scale` [m]."""
    incidence = (pairs[:, :1] == free).astype(float) - (pairs[:, 1:] == free)
    for _ in range(_RELAXATIONS):
        offset = position[pairs[:, 0]] - position[pairs[:, 1]]
        distance = np.maximum(np.linalg.norm(offset, axis=1), 1e-9)
        misfit = ranges - distance
        weighted = incidence.T / (1 + (misfit / scale) ** 2)
        position[free] += np.linalg.solve(
            weighted @ incidence + 1e-6 * np.eye(len(free)),
            weighted @ (offset * (misfit / distance)[:, None]),
        )


def _crossings(centres: Floats, radii: Floats) -> Floats:
    """Where each two rings cross, or come closest, (option, xy)."""
    first, second = np.nonzero(~np.eye(len(centres), dtype=bool))
    offset = centres[second] - centres[first]
    gap = np.maximum(np.linalg.norm(offset, axis=1), 1e-9)
    along = (radii[first] ** 2 - radii[second] ** 2 + gap**2) / (2 * gap)
    across = np.sqrt(np.maximum(radii[first] ** 2 - along**2, 0))
    normal = offset[:, ::-1] * [-1, 1]
    return centres[first] + (along[:, None] * offset + across[:, None] * normal) / gap[:, None]
