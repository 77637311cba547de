"""Closed-form solvers for small complete blocks of ranges.

With d² = |x|² − 2 x·r + |r|², removing the means of the rows and of the columns from a block of
squared ranges leaves −2 X Rᵀ. Its singular vectors are the track up to a linear map A, and the
metric AᵀA solves linear equations. That takes 6 rows of 3 stations for a planar track, however
far the stations are from its plane, and 10 rows of 4 stations in 3D.
"""

import numpy as np

from directpos.arrays import Floats

_FLATTEST_METRIC = 0.01


def fewest_rows(dimensions: int) -> int:
    """As many as a quadratic function of position has coefficients."""
    return (dimensions + 1) * (dimensions + 2) // 2


def doubly_centred(block: Floats) -> Floats:
    """X Rᵀ [m²] for the centred track X and stations R, from their ranges (row, station)."""
    squared = block**2
    squared = squared - squared.mean(axis=0)
    return -(squared - squared.mean(axis=1, keepdims=True)) / 2


def quadratic_terms(points: Floats) -> Floats:
    """The products p_i p_j for i ≤ j, shape (point, term)."""
    first, second = np.triu_indices(points.shape[1])
    return points[:, first] * points[:, second]


def near_field_track(block: Floats, dimensions: int) -> Floats | None:
    """The track (row, axis) from the wavefronts' curvature. Exact for exact ranges."""
    shape = np.linalg.svd(doubly_centred(block), full_matrices=False)[0][:, :dimensions]
    terms = quadratic_terms(shape)
    design = np.column_stack([terms, shape, np.ones(len(shape))])
    coefficients = np.linalg.lstsq(design, (block**2).mean(axis=1))[0]
    root = _metric_root(coefficients[: terms.shape[1]], dimensions)
    return None if root is None else shape @ root


def far_field_track(block: Floats, dimensions: int) -> Floats | None:
    """The track if the stations are so far that a range changes as −u·x, with |u| = 1.

    It needs no curvature, which noise hides first, but 3 stations in a plane and 6 in 3D.
    """
    left, strengths, right = np.linalg.svd(block - block.mean(axis=0), full_matrices=False)
    mapping = far_field_metric(right[:dimensions].T * strengths[:dimensions])
    return None if mapping is None else left[:, :dimensions] @ mapping


def far_field_metric(slopes: Floats) -> Floats | None:
    """The map of a track's coordinates after which the ranges' slopes (station, axis) are unit."""
    terms, dimensions = quadratic_terms(slopes), slopes.shape[1]
    if len(terms) < terms.shape[1]:
        return None
    root = _metric_root(np.linalg.lstsq(terms, np.ones(len(terms)))[0], dimensions)
    return None if root is None else np.linalg.inv(root).T


def _metric_root(coefficients: Floats, dimensions: int) -> Floats | None:
    """A with A Aᵀ equal to the quadratic form, or near it if noise has made that indefinite."""
    form = np.zeros((dimensions, dimensions))
    form[np.triu_indices(dimensions)] = coefficients
    values, vectors = np.linalg.eigh((form + form.T) / 2)
    if not values[-1] > 0:
        return None
    return vectors * np.sqrt(np.where(values > 0, values, _FLATTEST_METRIC * values[-1]))
