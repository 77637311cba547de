"""Kalman filters that compete, so that none needs to be given a start.

A gate that protects a filter from reflections also keeps a lost filter lost. So those that fall
behind, or join a better one, are restarted from the best of many random fixes.
"""

import numpy as np

from directpos.arrays import Booleans, Floats
from directpos.geometry import directions
from directpos.tracking.search import Search
from directpos.tracking.two_step.kalman import Detections, GatedKalman
from directpos.tracking.two_step.settings import TwoStepSettings

_FIXES = 300
_JOINED = 0.3  # of the fixes' spacing
# A fix's height and its standard deviation, as shares of the region's height.
_HEIGHT, _HEIGHT_SPREAD = 0.4, 0.07
_GIVE_UP = 2.0  # switch margins behind the best


class FilterBank:
    """`state` (filter, 5) and `covariance` hold the best filter first. It starts empty."""

    def __init__(
        self,
        kalman: GatedKalman,
        search: Search,
        velocity_cell: float,
        settings: TwoStepSettings,
        generator: np.random.Generator,
    ) -> None:
        self._kalman, self._search, self._settings = kalman, search, settings
        self._generator = generator
        extent = np.ptp(search.bounds, axis=0)
        self._spacing = extent[:2].mean() / np.sqrt(_FIXES)
        speed = min(velocity_cell, search.max_speed / 2)
        spread = [*np.minimum(extent[:2], self._spacing), _HEIGHT_SPREAD * extent[2], speed, speed]
        self._fix_covariance = np.diag(np.maximum(spread, 1e-5) ** 2)
        self.state: Floats = np.empty((0, 5))
        self.covariance: Floats = np.empty((0, 5, 5))
        self._score = np.empty(0)  # log-likelihood against the best

    def predict(self) -> None:
        self.state, self.covariance = self._kalman.predict(self.state, self.covariance)

    def update(self, seen: Detections, novelty: float) -> None:
        """Take in one window. Only its `novelty`, of 0 to 1, counts towards a filter's rank."""
        state, covariance, fit = self._kalman.update(self.state, self.covariance, seen, novelty)
        state[:, :3] = state[:, :3].clip(*self._search.bounds)
        state[:, 3:] = state[:, 3:].clip(-self._search.max_speed, self._search.max_speed)
        score = self._score + novelty * fit
        order = np.argsort(-score, kind="stable")
        self.state, self.covariance = state[order], covariance[order]
        self._score = score[order] - score[order[0]]

    def restart(self, seen: Detections) -> None:
        """Replace the hopeless and the redundant, and at least the worst third."""
        filters, margin = self._settings.filters, self._settings.switch_margin
        kept = (self._score > -_GIVE_UP * margin) & ~self._joined()
        kept &= np.cumsum(kept) <= filters * 2 // 3
        count = filters - int(kept.sum())
        fixes = self._random_fixes(seen, max(_FIXES, count))
        fit = self._kalman.likelihood(fixes, self._fix_covariance, seen)
        self.state = np.concatenate([self.state[kept], fixes[np.argsort(-fit)[:count]]])
        self.covariance = np.concatenate([self.covariance[kept], [self._fix_covariance] * count])
        self._score = np.concatenate([self._score[kept], np.full(count, -margin)])

    def _joined(self) -> Booleans:
        """Which filters have come close to a better one."""
        apart = np.linalg.norm(self.state[:, None, :2] - self.state[:, :2], axis=-1)
        return np.tril(apart < _JOINED * self._spacing, -1).any(axis=1)

    def _random_fixes(self, seen: Detections, count: int) -> Floats:
        """States at random places, each with the velocity that explains two random peaks."""
        low, high = self._search.bounds
        state = np.zeros((count, 5))
        state[:, :2] = self._generator.uniform(low[:2], high[:2], (count, 2))
        state[:, 2] = low[2] + _HEIGHT * (high[2] - low[2])
        chance = seen.odds.ravel() ** 2 + 1e-30
        drawn = self._generator.choice(len(chance), (count, 2), p=chance / chance.sum())
        anchor, peak = np.unravel_index(drawn, seen.odds.shape)
        towards = directions(state[:, :3], self._kalman.anchors[anchor])[..., :2]
        normal = towards.mT @ towards + 1e-2 * np.eye(2)  # two anchors may lie the same way
        velocity = np.linalg.solve(normal, towards.mT @ seen.value[anchor, peak, 1:])[..., 0]
        state[:, 3:] = velocity.clip(-self._search.max_speed, self._search.max_speed)
        return state
