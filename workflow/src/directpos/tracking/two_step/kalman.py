"""Extended Kalman filters, side by side, on gated peaks of distance and radial velocity.

The state is (x, y, z, vx, vy). Each anchor's peaks in the gate are weighed by how well they fit
and how strong they are; the update is iterated, so that the anchors can outvote a reflection.
"""

from dataclasses import dataclass

import numpy as np

from directpos.arrays import Floats
from directpos.tracking.two_step.peaks import Peaks
from directpos.tracking.two_step.settings import TwoStepSettings

_ITERATIONS = 2
_HEIGHT_NOISE = 0.003  # m in one second
_CLUTTER_CELLS = 10.0  # resolution cells in Doppler over which reflections are taken to spread
_CLUTTER_DISTANCE_CELLS = 3.0
_SHARE_POWER = 0.5
_PRIOR_POWER = 1.0
_FLOOR = 0.1
_V_POWER = 0.2
_INFL = 1.0
_INFLV = 1.0
_CAP = 1.0
_NR = 1.0
_NCELLS = 10.0
_NFLOOR = 0.1
_FIXV = 1.0


@dataclass(frozen=True)
class Detections:
    """One window's peaks. The last axis is (distance, radial velocity)."""

    value: Floats
    """(anchor, peak, 2), in m and m/s."""
    variance: Floats
    """(anchor, peak, 2)."""
    odds: Floats
    """(anchor, peak): the prior odds of being the direct ray, over the density of reflections."""


class GatedKalman:
    """The motion and measurement models. States are (filter, 5) and covariances (filter, 5, 5)."""

    def __init__(self, peaks: Peaks, anchors: Floats, settings: TwoStepSettings) -> None:
        self._peaks, self._anchors, self._settings = peaks, anchors, settings
        self._cell = peaks.cell
        # One subcarrier says nothing about distance.
        self._observed = np.isfinite(self._cell)

    def detections(self, step: int) -> Detections:
        share, settings = self._peaks.share[step], self._settings
        weakness = (np.maximum(1 - share, 0) + _FLOOR) / (share + 0.01) * 0.51 / (0.5 + _FLOOR)
        noise = self._cell * [settings.distance_noise, settings.doppler_noise]
        spread = np.prod((self._cell * [_CLUTTER_DISTANCE_CELLS, _CLUTTER_CELLS])[self._observed])
        return Detections(
            value=self._peaks.value[step],
            variance=weakness[..., None] ** (2 * np.array([_SHARE_POWER, _V_POWER])) * noise**2,
            odds=spread * 2 * (2 * np.minimum(share, _CAP)) ** _PRIOR_POWER,
        )

    def fix_speed_error(self, max_speed: float) -> float:
        """The standard deviation [m/s] of a velocity that was solved from two peaks."""
        return float(min(_FIXV * self._cell[1], max_speed / 2))

    def novelty(self, state: Floats) -> float:
        if not self._observed[1]:
            return 1.0
        return (
            float(np.clip(np.hypot(*state[3:]) / (_NCELLS * self._cell[1]), _NFLOOR, 1))
            if self._observed[0]
            else 1.0
        )

    def likelihood(self, state: Floats, covariance: Floats, seen: Detections) -> Floats:
        """The log-likelihood ratio of each state against there being only reflections."""
        return np.log1p(self.associate(state, covariance, seen)[1].sum(axis=-1)).sum(axis=-1)

    def predict(self, state: Floats, covariance: Floats, seconds: float) -> tuple[Floats, Floats]:
        transition, noise = np.eye(5), np.zeros((5, 5))
        drift = np.array([[seconds**2 / 3, seconds / 2], [seconds / 2, 1]])
        for axis in (0, 1):
            transition[axis, 3 + axis] = seconds
            noise[axis::3, axis::3] = self._settings.velocity_noise**2 * drift
            noise[axis, axis] += self._settings.position_noise**2
        noise[2, 2] = _HEIGHT_NOISE**2
        return state @ transition.T, transition @ covariance @ transition.T + seconds * noise

    def expect(self, state: Floats) -> tuple[Floats, Floats]:
        """The direct rays' peaks (filter, anchor, 2) and their gradients (filter, anchor, 2, 5)."""
        offset = self._anchors - state[:, None, :3]
        distance = np.sqrt(np.einsum("fax,fax->fa", offset, offset))[..., None] + 1e-9
        towards, velocity = offset / distance, state[:, None, 3:]
        radial = np.einsum("fax,fx->fa", towards[..., :2], state[:, 3:])[..., None]
        gradient = np.zeros((*offset.shape[:2], 2, 5))
        gradient[..., 0, :3] = -towards
        gradient[..., 1, :3] = radial * towards / distance
        gradient[..., 1, :2] -= velocity / distance
        gradient[..., 1, 3:] = towards[..., :2]
        return np.concatenate([distance, radial], axis=-1), gradient

    def associate(
        self, state: Floats, covariance: Floats, seen: Detections
    ) -> tuple[Floats, Floats, Floats]:
        """Each peak's innovation, its odds of being the direct ray, and the gradients."""
        expected, gradient = self.expect(state)
        innovation = seen.value - expected[:, :, None]
        period = self._peaks.velocity_period
        innovation[..., 1] -= period * np.rint(innovation[..., 1] / period)
        rows = gradient.reshape(len(state), -1, 5)
        own = np.einsum("fri,fri->fr", rows @ covariance, rows).reshape(len(state), -1, 1, 2)
        variance = (own + seen.variance)[..., self._observed]
        squared = (innovation[..., self._observed] ** 2 / variance).sum(axis=-1)
        density = np.exp(-squared / 2) / np.sqrt(np.prod(2 * np.pi * variance, axis=-1))
        return innovation, seen.odds * density * (squared < self._settings.gate**2), gradient

    def update(
        self, prior: Floats, prior_covariance: Floats, seen: Detections, novelty: float
    ) -> tuple[Floats, Floats, Floats]:
        """The states and covariances after a window, and each filter's log-likelihood ratio."""
        state, covariance = prior, prior_covariance
        prior_information = np.linalg.inv(prior_covariance)
        for _ in range(_ITERATIONS):
            innovation, odds, gradient = self.associate(state, covariance, seen)
            total = 1 + odds.sum(axis=-1, keepdims=True)
            precision = (odds / total)[..., None] / (seen.variance * [_INFL / novelty**_NR, _INFLV])
            rows = gradient.reshape(len(state), -1, 5)
            weight = precision.sum(axis=2).reshape(len(state), -1, 1)
            pull = (precision * innovation).sum(axis=2).reshape(len(state), -1, 1)
            covariance = np.linalg.inv(prior_information + rows.mT @ (weight * rows))
            slope = rows.mT @ pull + prior_information @ (prior - state)[..., None]
            state = state + (covariance @ slope)[..., 0]
        return state, covariance, np.log(total).sum(axis=(1, 2))
