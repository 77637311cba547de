"""The second step: from peaks to a trajectory, with no start given.

A gate that protects a filter from reflections also keeps a lost filter lost. So several filters
run at once. Every second, those that have fallen behind or joined a better one are restarted from
the best of many random fixes, and the filter with the highest likelihood so far is reported.
"""

from collections.abc import Sequence

import numpy as np

from directpos.arrays import Booleans, Floats
from directpos.formats.estimates import Trajectory
from directpos.formats.windows import Windows
from directpos.progress import with_progress
from directpos.tracking.search import Search, plan_search
from directpos.tracking.two_step.kalman import Detections, GatedKalman
from directpos.tracking.two_step.peaks import Peaks, find_peaks
from directpos.tracking.two_step.settings import TwoStepSettings
from directpos.tracking.two_step.spectrum import DelayDoppler

_RESTART_SECONDS = 1.0
_FIXES = 300
_FIX_SPREAD = 1.0
_SAME = 0.3
_HEIGHT_SPREAD = 0.15
_DROP = 2.0


def track(
    windows: Windows, settings: TwoStepSettings, generators: Sequence[np.random.Generator]
) -> list[Trajectory]:
    """One trajectory per generator. They share the peaks, and differ in their random fixes."""
    search = plan_search(windows, settings)
    hop = max(1, round(settings.interval / windows.interval))
    peaks = find_peaks(DelayDoppler(windows, search), hop, settings.peaks)
    return [follow(peaks, windows, search, settings, generator) for generator in generators]


def follow(
    peaks: Peaks,
    windows: Windows,
    search: Search,
    settings: TwoStepSettings,
    generator: np.random.Generator,
) -> Trajectory:
    """One realization of the second step."""
    kalman = GatedKalman(peaks, windows.anchor_position, settings)
    bank = _Bank(kalman, search, settings, generator)
    steps, duration = len(peaks.time), search.window * windows.interval
    state, covariance = np.empty((steps, 5)), np.empty((steps, 3, 3))
    intervals, restarted = np.diff(peaks.time, prepend=peaks.time[0]), -np.inf
    for step in with_progress(range(steps), "two-step"):
        seen = kalman.detections(step)
        bank.predict(intervals[step])
        if peaks.time[step] - restarted >= _RESTART_SECONDS:
            bank.restart(seen)
            restarted = peaks.time[step]
        # Overlapping windows repeat each other's evidence.
        bank.update(seen, weight=min(1.0, intervals[-1] / duration))
        state[step], covariance[step] = bank.state[0], bank.covariance[0, :3, :3]
    velocity = np.column_stack([state[:, 3:], np.zeros(steps)])
    delay = (duration - windows.interval) / 2
    return Trajectory(peaks.time, state[:, :3], velocity, covariance, delay)


class _Bank:
    """The competing filters, the best first. A score is a log-likelihood against the best."""

    def __init__(
        self,
        kalman: GatedKalman,
        search: Search,
        settings: TwoStepSettings,
        generator: np.random.Generator,
    ) -> None:
        self._kalman, self._search, self._settings = kalman, search, settings
        self._generator = generator
        extent = np.ptp(search.bounds, axis=0)
        self._spacing = np.sqrt(max(extent[:2].mean() ** 2, 1e-6) / _FIXES)
        spread = [*np.minimum(extent[:2], _FIX_SPREAD * self._spacing), _HEIGHT_SPREAD * extent[2]]
        self._fix_covariance = np.diag(
            [*spread, *[kalman.fix_speed_error(search.max_speed)] * 2]
        ) ** 2 + 1e-12 * np.eye(5)
        self.state: Floats = np.empty((0, 5))
        self.covariance: Floats = np.empty((0, 5, 5))
        self._score = np.empty(0)

    def predict(self, seconds: float) -> None:
        self.state, self.covariance = self._kalman.predict(self.state, self.covariance, seconds)

    def update(self, seen: Detections, weight: float) -> None:
        novelty = self._kalman.novelty(self.state[0])
        weight *= novelty
        state, covariance, likelihood = self._kalman.update(
            self.state, self.covariance, seen, novelty
        )
        state[:, :3] = state[:, :3].clip(*self._search.bounds)
        state[:, 3:] = state[:, 3:].clip(-self._search.max_speed, self._search.max_speed)
        score = self._score + weight * likelihood
        order = np.argsort(-score, kind="stable")
        self.state, self.covariance = state[order], covariance[order]
        self._score = score[order] - score[order[0]]

    def restart(self, seen: Detections) -> None:
        margin = self._settings.switch_margin
        kept = (self._score > -_DROP * margin) & ~self._joined()
        kept[self._settings.filters * 2 // 3 :] = False
        count = self._settings.filters - kept.sum()
        fixes = self._random_fixes(seen, max(_FIXES, count))
        best = np.argsort(-self._kalman.likelihood(fixes, self._fix_covariance, seen))[:count]
        self.state = np.concatenate([self.state[kept], fixes[best]])
        self.covariance = np.concatenate([self.covariance[kept], [self._fix_covariance] * count])
        self._score = np.concatenate([self._score[kept], np.full(count, -margin)])

    def _joined(self) -> Booleans:
        """Which filters have come close to a better one."""
        apart = np.linalg.norm(self.state[:, None, :2] - self.state[:, :2], axis=-1)
        return np.tril(apart < _SAME * self._spacing, -1).any(axis=1)

    def _random_fixes(self, seen: Detections, count: int) -> Floats:
        """States at random places, each with the velocity that explains two strong peaks."""
        low, high = self._search.bounds
        state = np.zeros((count, 5))
        state[:, :3] = self._generator.uniform(low, high, (count, 3))
        state[:, 2] = (low[2] + high[2]) / 2
        chance = seen.odds.ravel() ** 2 + 1e-30
        drawn = self._generator.choice(len(chance), (count, 2), p=chance / chance.sum())
        anchor, peak = np.unravel_index(drawn, seen.odds.shape)
        towards = self._kalman.expect(state)[1][np.arange(count)[:, None], anchor, 1, 3:]
        normal = towards.mT @ towards + 1e-2 * np.eye(2)
        velocity = np.linalg.solve(normal, towards.mT @ seen.value[anchor, peak, 1:])[..., 0]
        state[:, 3:] = velocity.clip(-self._search.max_speed, self._search.max_speed)
        return state
