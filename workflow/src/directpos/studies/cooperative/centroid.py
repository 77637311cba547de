"""The baseline: each anchor's range and angles give a point, and the points are averaged."""

import numpy as np

from directpos.arrays import Floats
from directpos.studies.cooperative.measurements import cartesian


def weighted_centroid(value: Floats, std: Floats, anchors: Floats, anchor_std: Floats) -> Floats:
    """Positions [m], shape (..., xyz), from measurements (..., anchor, quantity); NaN if none.

    A point's weight is the inverse of its variance along each axis: that of its link, plus that
    of its anchor, `anchor_std` (xyz), which is zero for a centroid that trusts the anchors.
    """
    distance, elevation = value[..., 0], value[..., 2]
    along, across, up = std[..., 0], distance * std[..., 1], distance * std[..., 2]
    level, steep = np.cos(elevation) ** 2, np.sin(elevation) ** 2
    horizontal = (level * (along**2 + across**2) + steep * up**2) / 2
    vertical = steep * along**2 + level * up**2
    weight = 1 / (np.stack([horizontal, horizontal, vertical], axis=-1) + anchor_std**2)
    with np.errstate(invalid="ignore"):
        total = np.nansum(weight * (anchors + cartesian(value)), axis=-2)
        return total / np.nansum(weight, axis=-2)
