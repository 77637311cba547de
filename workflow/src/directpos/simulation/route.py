"""Where the agent is at each instant."""

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline, PchipInterpolator
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from directpos.arrays import Floats
from directpos.simulation.settings import Route

_STEP = 0.01  # m along the curve
_LOOK_AHEAD = 40  # steps over which the speed changes for a bend


def drive(route: Route, time: Floats) -> Floats:
    """Positions [m] at the given times from 0 [s], shape (time, xyz)."""
    corners = np.array([*route.waypoints, route.waypoints[0]], float)
    # A shape-preserving curve would have kinks in its curvature, and a plain spline overshoots
    # where waypoints are uneven; square-root spacing of the knots avoids both.
    chords = np.linalg.norm(np.diff(corners, axis=0), axis=1)
    knots = np.concatenate([[0], np.cumsum(np.sqrt(chords))])
    curve = CubicSpline(knots, corners, bc_type="periodic")
    if route.speed == 0:
        place = np.zeros(len(time))
    else:
        lap_time, lap_place = _lap(curve, knots[-1], route)
        driven = np.mod(_time_driven(route, time), lap_time[-1])
        place = CubicSpline(lap_time, lap_place)(driven)
    return np.column_stack([curve(place), np.full(len(time), route.height)])


def _lap(curve: CubicSpline, end: float, route: Route) -> tuple[Floats, Floats]:
    """When the agent passes each of many places on the curve, in one lap without pauses."""
    fine = np.linspace(0, end, 20_000)
    travelled = cumulative_trapezoid(np.linalg.norm(curve(fine, 1), axis=1), fine, initial=0)
    arc = np.linspace(0, travelled[-1], int(travelled[-1] / _STEP) + 2)
    place = PchipInterpolator(travelled, fine)(arc)
    (dx, dy), (ddx, ddy) = curve(place, 1).T, curve(place, 2).T
    curvature = np.abs(dx * ddy - dy * ddx) / np.hypot(dx, dy) ** 3
    speed = np.minimum(route.speed, np.sqrt(route.acceleration / np.maximum(curvature, 1e-9)))
    speed = minimum_filter1d(speed, 2 * _LOOK_AHEAD, mode="wrap")
    speed = gaussian_filter1d(speed, _LOOK_AHEAD, mode="wrap")
    return cumulative_trapezoid(1 / speed, arc, initial=0), place


def _time_driven(route: Route, time: Floats) -> Floats:
    """A clock that stops in the pauses, and slows down and speeds up gently around them."""
    ramp = np.pi / 2 * route.speed / route.acceleration
    rate = np.ones(len(time))
    for start, stop in route.pauses:
        away = np.maximum(start - time, time - stop)
        rate *= np.sin(np.pi / 2 * np.clip(away / ramp, 0, 1)) ** 2
    return cumulative_trapezoid(rate, time, initial=0)
