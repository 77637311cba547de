"""Extended Kalman filters, side by side, on gated peaks of distance and radial velocity.

The state is (x, y, z, vx, vy). Each anchor's peaks in the gate are weighed by how well they fit
and how strong they are. The update is iterated, so that the anchors can outvote a reflection.
"""

from dataclasses import dataclass

import numpy as np

from directpos.arrays import Floats
from directpos.tracking.two_step.peaks import Peaks
from directpos.tracking.two_step.settings import TwoStepSettings

_ITERATIONS = 2
_DOPPLER_LOOKS = 4.0  # independent radial velocities in the length of one window
_HEIGHT_NOISE = 0.003  # m in one second
_LEAST_VARIANCE = 1e-10  # keeps a covariance invertible where the region fixes an axis
# Pairs are (distance, radial velocity).
_REFLECTION_CELLS = np.array([3.0, 2.0])  # the area in which one reflection is expected
_WEAKNESS_POWER = np.array([1.0, 0.4])  # how a peak's variance grows as its share falls
_PRIOR_POWER = 0.75  # how its odds grow with its share


@dataclass(frozen=True)
class Detections:
    """One window's peaks. The last axis is (distance, radial velocity)."""

    value: Floats
    """(anchor, peak, 2), in m and m/s."""
    variance: Floats
    """(anchor, peak, 2); infinite for what the data does not resolve."""
    odds: Floats
    """(anchor, peak): the prior odds of being the direct ray, over the density of reflections."""


class GatedKalman:
    """The motion and measurement models. States are (filter, 5) and covariances (filter, 5, 5)."""

    def __init__(self, peaks: Peaks, anchors: Floats, settings: TwoStepSettings) -> None:
        self._peaks, self.anchors, self._settings = peaks, anchors, settings
        self._resolved = np.isfinite(peaks.cell)
        self._transition = np.eye(5) + peaks.interval * np.eye(5, k=3)
        self._process_noise = self._motion_noise(peaks.interval)

    def _motion_noise(self, seconds: float) -> Floats:
        # A larger change of velocity in one step would alias, so allowing for it gains nothing.
        change = min(
            self._settings.velocity_noise**2 * seconds, self._peaks.velocity_period**2 / 16
        )
        noise = np.zeros((5, 5))
        for axis in (0, 1):
            noise[axis::3, axis::3] = change * np.array(
                [[seconds**2 / 3, seconds / 2], [seconds / 2, 1]]
            )
            noise[axis, axis] += self._settings.position_noise**2 * seconds
        noise[2, 2] = _HEIGHT_NOISE**2 * seconds
        return noise + _LEAST_VARIANCE * np.eye(5)

    def detections(self, step: int) -> Detections:
        share, cell = self._peaks.share[step], self._peaks.cell
        # The rest of the link against the peak: about 1 for half the power. A short window hides
        # reflections within the peak.
        weakness = (1.1 - share) / (0.01 + 1.2 * share) + 1.5 / self._peaks.snapshots
        noise = cell * [self._settings.distance_noise, self._settings.doppler_noise]
        area = np.prod((cell * _REFLECTION_CELLS)[self._resolved])
        return Detections(
            value=self._peaks.value[step],
            variance=weakness[..., None] ** _WEAKNESS_POWER * noise**2,
            odds=area * 2 * share**_PRIOR_POWER,
        )

    def predict(self, state: Floats, covariance: Floats) -> tuple[Floats, Floats]:
        """The states and covariances one window later."""
        transition = self._transition
        return state @ transition.T, transition @ covariance @ transition.T + self._process_noise

    def expect(self, state: Floats) -> tuple[Floats, Floats]:
        """The direct rays' peaks (filter, anchor, 2) and their gradients (filter, anchor, 2, 5)."""
        offset = self.anchors - state[:, None, :3]
        distance = np.sqrt(np.einsum("fax,fax->fa", offset, offset))[..., None] + 1e-9
        towards, velocity = offset / distance, state[:, None, 3:]
        radial = np.einsum("fax,fx->fa", towards[..., :2], state[:, 3:])[..., None]
        gradient = np.zeros((*offset.shape[:2], 2, 5))
        gradient[..., 0, :3] = -towards
        gradient[..., 1, :3] = radial * towards / distance
        gradient[..., 1, :2] -= velocity / distance
        gradient[..., 1, 3:] = towards[..., :2]
        return np.concatenate([distance, radial], axis=-1), gradient

    def _associate(
        self, state: Floats, covariance: Floats, seen: Detections
    ) -> tuple[Floats, Floats, Floats]:
        """Each peak's innovation, its odds of being the direct ray, and the gradients as rows."""
        expected, gradient = self.expect(state)
        innovation = seen.value - expected[:, :, None]
        period = self._peaks.velocity_period
        innovation[..., 1] -= period * np.rint(innovation[..., 1] / period)
        rows = gradient.reshape(len(state), -1, 5)
        own = np.einsum("fri,fri->fr", rows @ covariance, rows).reshape(len(state), -1, 1, 2)
        variance = (own + seen.variance)[..., self._resolved]
        squared = (innovation[..., self._resolved] ** 2 / variance).sum(axis=-1)
        density = np.exp(-squared / 2) / np.sqrt(np.prod(2 * np.pi * variance, axis=-1))
        return innovation, seen.odds * density * (squared < self._settings.gate**2), rows

    def likelihood(self, state: Floats, covariance: Floats, seen: Detections) -> Floats:
        """The log-likelihood ratio of each filter against there being only reflections."""
        return np.log1p(self._associate(state, covariance, seen)[1].sum(axis=-1)).sum(axis=-1)

    def update(
        self, prior: Floats, prior_covariance: Floats, seen: Detections, novelty: float
    ) -> tuple[Floats, Floats, Floats]:
        """The states and covariances after a window, and each filter's log-likelihood ratio.

        `novelty`, of 0 to 1, is how much of the distances' error has not been seen before.
        """
        looks = min(1.0, _DOPPLER_LOOKS * self._peaks.interval / self._peaks.duration)
        own_precision = np.array([novelty, looks]) / seen.variance
        state, covariance = prior, prior_covariance
        prior_information = np.linalg.inv(prior_covariance)
        for _ in range(_ITERATIONS):
            innovation, odds, rows = self._associate(state, covariance, seen)
            total = 1 + odds.sum(axis=-1, keepdims=True)
            precision = (odds / total)[..., None] * own_precision
            weight = precision.sum(axis=2).reshape(len(state), -1, 1)
            pull = (precision * innovation).sum(axis=2).reshape(len(state), -1, 1)
            covariance = np.linalg.inv(prior_information + rows.mT @ (weight * rows))
            slope = rows.mT @ pull + prior_information @ (prior - state)[..., None]
            state = state + (covariance @ slope)[..., 0]
        return state, covariance, np.log(total).sum(axis=(1, 2))
