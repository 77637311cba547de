"""Ranges as poor as the paper's, simulated: exact ones to the hall's mirror images, spoiled."""

import numpy as np

from directpos.arrays import Floats
from directpos.geometry import distances
from directpos.studies.multipath.scene import Simulation

NOISE, OUTLIER_SHARE = 0.046, 0.25
"""What the paper found in its ranges: the inliers' deviation [m], and the share of the others."""
RUINED = 0.4, 300
"""A share of outliers and a length of their bursts at which self-calibration loses the track."""

_STATIONS = 50
_LIFE = 2200 / 6000  # of the run
_SLIPS = 0.2, 1.0  # m


def spoiled_ranges(
    simulation: Simulation,
    rng: np.random.Generator,
    outliers: float = OUTLIER_SHARE,
    burst: int = 100,
) -> Floats:
    """Metres, (snapshot, station). An outlier is a slip that lasts for `burst` snapshots."""
    exact = distances(simulation.track, simulation.images[:_STATIONS])
    count, stations = exact.shape
    rows = np.arange(count)[:, None]
    alive = np.abs(rows - rng.uniform(0, count, stations)) < _LIFE * count / 2
    alive[:, 0] = True
    bursts = (count // burst + 2, stations)
    slips = (rng.random(bursts) < outliers) * rng.uniform(*_SLIPS, bursts)
    slips *= rng.choice([-1, 1], bursts)
    errors = np.take_along_axis(slips, (rows + rng.integers(burst, size=stations)) // burst, 0)
    return np.where(alive, exact + errors + NOISE * rng.normal(size=exact.shape), np.nan)
