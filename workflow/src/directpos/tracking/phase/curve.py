"""A stretch of track as a cubic spline, and the first such curve through a rough track."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import spsolve

from directpos.arrays import Floats
from directpos.tracking.robust.ancestry import RoughTrack
from directpos.tracking.robust.state import COMMON_VELOCITY, VX, VY, Z

_DEGREE = 3
_TRUST_IN_POSITIONS = 0.1  # per knot spacing, against the velocities


@dataclass(frozen=True)
class Curve:
    """The planar track, and the length that a free transmitter's phase adds to every link."""

    knots: Floats
    """Seconds, evenly spaced."""
    control: Floats
    """(control point, 2 or 3) in metres: x, y and, for a free transmitter, that length."""
    height: float

    @property
    def spacing(self) -> float:
        return float(self.knots[1] - self.knots[0])

    def basis(self, time: Floats) -> sparse.csr_array:
        """(time, control point): its product with `control` is the curve."""
        return BSpline.design_matrix(time, self.knots, _DEGREE, extrapolate=True)

    def position(self, time: Floats) -> Floats:
        """(time, xyz) in metres."""
        planar = BSpline(self.knots, self.control[:, :Z], _DEGREE)(time)
        return np.column_stack([planar, np.full(len(time), self.height)])

    def velocity(self, time: Floats) -> Floats:
        """(time, xyz) in metres per second."""
        planar = BSpline(self.knots, self.control[:, :Z], _DEGREE)(time, nu=1)
        return np.column_stack([planar, np.zeros(len(time))])

    def common_length(self, time: Floats) -> Floats:
        """(time,) in metres; zeros unless the transmitter is free."""
        return self.basis(time) @ self.control[:, Z:].sum(axis=1)


def differences(count: int, order: int) -> sparse.csr_array:
    """The matrix that takes `order`-th differences of `count` values."""
    matrix = sparse.eye_array(count, format="csr")
    for _ in range(order):
        matrix = matrix[1:] - matrix[:-1]
    return matrix


def curve_through(
    rough: RoughTrack, span: tuple[float, float], spacing: float, free: bool
) -> Curve:
    """A curve over `span` [s] that follows the velocities closely and the positions loosely.

    The phase needs a path that is right to millimetres over a second. Only the velocities are.
    """
    count = int(np.ceil((span[1] - span[0]) / spacing - 1e-6))
    knots = span[0] + spacing * np.arange(-_DEGREE, count + _DEGREE + 1)
    certainty = 1 / (rough.covariance[:, Z, Z] + 1e-9)
    curve = Curve(knots, np.zeros(0), float(np.average(rough.state[:, Z], weights=certainty)))

    values = curve.basis(rough.time)
    # A window measures the mean velocity over about one knot spacing.
    slopes = curve.basis(rough.time + spacing / 2) - curve.basis(rough.time - spacing / 2)
    bends = differences(values.shape[1], 2)
    moves = spacing * rough.state[:, [VX, VY, COMMON_VELOCITY]] * [1, 1, -1]
    places = np.column_stack(
        [rough.state[:, :Z], np.cumsum(moves[:, Z] * np.gradient(rough.time)) / spacing]
    )
    trust = _TRUST_IN_POSITIONS**2
    normal = slopes.T @ slopes + trust * values.T @ values + 1e-3 * bends.T @ bends
    control = spsolve(normal.tocsc(), slopes.T @ moves + trust * (values.T @ places))
    return Curve(knots, control if free else control[:, :Z], curve.height)
