"""A track from all ranges at once, for distant stations and errors too frequent to sample around.

Far from its stations, a range is m − u·x: a low-rank matrix with gaps and outliers. Alternating
least squares fits it, with a robust loss that narrows as the fit settles.
"""

import numpy as np

from directpos.arrays import Floats
from directpos.studies.multipath.selfcal.layout import SMALLEST_NOISE, cauchy_weights
from directpos.studies.multipath.selfcal.solvers import far_field_metric, fewest_rows

_ROUNDS = 25
_METRIC_SAMPLES = 30
_LAST_WIDTH = 0.02  # of the ranges' own variation


def factorised_track(ranges: Floats, dimensions: int, rng: np.random.Generator) -> Floats | None:
    """The track (row, axis) from one random start. Every station must have a range."""
    known = np.isfinite(ranges)
    changes = np.nan_to_num(ranges - np.nanmedian(ranges, axis=0))
    size = max(float(np.sqrt(np.mean(changes[known] ** 2))), SMALLEST_NOISE)
    changes /= size
    # The leading components of a random half of the stations, so that starts differ.
    half = changes * (rng.random(changes.shape[1]) < 0.5) + 1e-3 * rng.normal(size=changes.shape)
    track = np.linalg.svd(half, full_matrices=False)[0][:, :dimensions] * np.sqrt(len(ranges))
    weights, ridge = known.astype(float), np.ones(dimensions)
    for width in np.geomspace(1, _LAST_WIDTH, _ROUNDS):
        design = np.column_stack([track, np.ones(len(track))])
        stations = _weighted_fit(design, changes.T, weights.T, np.append(ridge, 1e-6))
        slopes, centred = stations[:, :-1], changes - stations[:, -1]
        track = _weighted_fit(slopes, centred, weights, ridge)
        residuals = centred - track @ slopes.T
        deviation = max(width, float(np.median(np.abs(residuals[known]))))
        weights = known * cauchy_weights(residuals, deviation)
    enough = known.sum(axis=0) >= np.median(known.sum(axis=0))
    mapping = _robust_metric(size * slopes[enough], rng)
    return None if mapping is None else track @ mapping


def _robust_metric(slopes: Floats, rng: np.random.Generator) -> Floats | None:
    """Of minimal samples of the slopes (station, axis), the metric that most others agree with."""
    size = min(fewest_rows(slopes.shape[1] - 1), len(slopes))
    samples = (rng.choice(slopes, size, replace=False) for _ in range(_METRIC_SAMPLES))
    mappings = [mapping for mapping in map(far_field_metric, samples) if mapping is not None]

    def misfit(mapping: Floats) -> float:
        lengths = np.linalg.norm(np.linalg.solve(mapping, slopes.T), axis=0)
        return float(np.minimum(np.abs(lengths - 1), 0.2).sum())

    return min(mappings, key=misfit, default=None)


def _weighted_fit(design: Floats, targets: Floats, weights: Floats, ridge: Floats) -> Floats:
    """One ridge regression on `design` (sample, term) per row of `targets` and `weights`."""
    normal = (weights[:, None] * design.T) @ design + np.diag(ridge)
    return np.linalg.solve(normal, ((weights * targets) @ design)[..., None])[..., 0]
