"""The best rigid motion between two sets of points."""

from dataclasses import dataclass

import numpy as np

from directpos.arrays import Floats


@dataclass(frozen=True)
class RigidMotion:
    """A rotation, perhaps with a reflection, and then a shift. Call it on points (..., axis)."""

    rotation: Floats
    shift: Floats

    def __call__(self, points: Floats) -> Floats:
        return points @ self.rotation.T + self.shift


def rigid_alignment(points: Floats, target: Floats, *, reflection: bool = True) -> RigidMotion:
    """The motion that brings `points` nearest to `target` in least squares.

    Both have shape (point, axis). A pair with a NaN is left out.
    """
    known = np.isfinite(points).all(axis=1) & np.isfinite(target).all(axis=1)
    if not known.any():
        raise ValueError("no point is known in both sets")
    centre, target_centre = points[known].mean(axis=0), target[known].mean(axis=0)
    left, _, right = np.linalg.svd((target[known] - target_centre).T @ (points[known] - centre))
    if not reflection and np.linalg.det(left @ right) < 0:
        left[:, -1] *= -1
    rotation = left @ right
    return RigidMotion(rotation, target_centre - rotation @ centre)
