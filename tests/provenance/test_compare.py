import numpy as np
import pytest
import xarray as xr

from directpos.provenance.compare import compare_estimates


def estimates(seed, realizations, shift=0.0):
    """Scattered by 0.1 m along each axis, as their covariance says."""
    position = np.random.default_rng(seed).normal(shift, 0.1, (realizations, 400, 3))
    covariance = np.broadcast_to(0.01 * np.eye(3), (realizations, 400, 3, 3))
    axes = ("realization", "time", "xyz", "xyz2")
    return xr.Dataset({"position": (axes[:3], position), "covariance": (axes, covariance)})


@pytest.mark.parametrize("realizations", [1, 4])
def test_other_random_numbers_agree_but_another_track_does_not(realizations):
    archived = estimates(0, realizations)
    assert compare_estimates(archived, estimates(0, realizations)).identical
    other = compare_estimates(archived, estimates(1, realizations))
    assert not other.identical
    assert other.distance == pytest.approx(0.1 * np.sqrt(4 * np.log(2)), rel=0.1)  # Rayleigh
    assert other.distance < other.tolerance
    shifted = compare_estimates(archived, estimates(1, realizations, shift=0.3))
    assert shifted.distance > shifted.tolerance
