"""Particles that search the whole region in one window, to find where hypotheses should start."""

import numpy as np

from directpos.arrays import Floats
from directpos.geometry import directions, distances
from directpos.tracking.common_clock import mean_length
from directpos.tracking.resampling import systematic_ancestors
from directpos.tracking.robust.links import Links
from directpos.tracking.robust.model import Model
from directpos.tracking.robust.state import COMMON_DISTANCE, COMMON_VELOCITY, DIMENSIONS, VX, VY, Z
from directpos.tracking.robust.update import support

_KEPT = 0.04  # the share of the scouts whose surroundings are tried too
_TRIES = 12
_NEARBY = 0.7  # of a first guess's standard deviation
_DELAY_GREED = 12.0  # how strongly the delay profiles, of 0 to 1, steer the scouts
_MOST_EXCESS = 0.3  # of the mean delay over the direct rays', as a share of the reach


class Scouting:
    """One step's search. A scout's score is the sum over links of the root of its share."""

    def __init__(self, model: Model, links: Links) -> None:
        self._model, self._order = model, links.order
        self._amplitude = np.exp(0.5 * links.log_share)
        self._profile = np.sqrt((self._amplitude**2).sum(axis=2, keepdims=True)).repeat(2, axis=2)
        speeds = np.abs(model.spectra.velocity) <= model.search.max_speed
        self._peaks = (links.odds[links.order].max(axis=1) ** 2 * speeds).ravel()

    def search(self, count: int, rng: np.random.Generator) -> Floats:
        """Up to `count` states that explain the window well and differ, the best first."""
        model = self._model
        scouts = self.with_velocities(self._places(model.settings.particles, rng), rng)
        best = self._ranked(scouts)[: max(count, int(_KEPT * len(scouts)))]
        noise = rng.standard_normal((len(best), _TRIES, DIMENSIONS))
        tried = best[:, None] + _NEARBY * model.guess_std * noise
        tried[:, 0] = best
        model.confine(tried)
        scouts = self._ranked(self.best_of(tried))
        cells = np.floor(scouts[:, :Z] / (2 * model.guess_std[:Z] + 1e-9)) @ [1, 1j]
        chosen = scouts[np.sort(np.unique(cells, return_index=True)[1])[:count]]
        chosen[:, VY + 1 : COMMON_DISTANCE] = 0
        chosen[:, Z] = model.search.centre[Z]
        return chosen

    def best_of(self, states: Floats) -> Floats:
        """The best in each group of `states` (group, member, state)."""
        scores = self._score(states.reshape(-1, DIMENSIONS)).reshape(len(states), -1)
        return states[range(len(states)), scores.argmax(axis=1)]

    def _score(self, states: Floats) -> Floats:
        return support(states, self._model.anchors, self._order, self._amplitude, self._model.grid)

    def with_velocities(self, states: Floats, rng: np.random.Generator) -> Floats:
        """The states, each with the velocity that a few peaks drawn at random would give it."""
        model, unknowns = self._model, 3 if self._model.free else 2
        drawn = systematic_ancestors(self._peaks, rng.random(), unknowns * len(states))
        link, column = np.divmod(rng.permutation(drawn), len(model.spectra.velocity))
        anchors = model.anchors[self._order[link]].reshape(len(states), unknowns, 3)
        radial = model.spectra.velocity[column].reshape(len(states), unknowns)
        towards = directions(states[:, : Z + 1], anchors)[..., :Z]
        sides, speeds = towards, radial
        if model.free:
            sides, speeds = towards[:, 1:] - towards[:, :1], radial[:, 1:] - radial[:, :1]
        # Cramer's rule, damped where the two directions nearly coincide.
        (a, b), (c, d) = sides.transpose(1, 2, 0)
        inverse = (a * d - b * c) / ((a * d - b * c) ** 2 + 1e-3)
        states[:, VX] = (speeds[:, 0] * d - speeds[:, 1] * b) * inverse
        states[:, VY] = (speeds[:, 1] * a - speeds[:, 0] * c) * inverse
        model.confine(states)
        if model.free:
            own = (towards[:, 0] * states[:, VX : VY + 1]).sum(axis=1)
            states[:, COMMON_VELOCITY] = radial[:, 0] - own
        return states

    def _ranked(self, states: Floats) -> Floats:
        return states[np.argsort(-self._score(states), kind="stable")]

    def _places(self, count: int, rng: np.random.Generator) -> Floats:
        """States at rest, more of them where the links have energy at the right distances."""
        model = self._model
        states = np.zeros((count, DIMENSIONS))
        low, high = model.search.bounds[:, :Z]
        states[:, :Z] = rng.uniform(low, high, (count, 2))
        states[:, Z] = model.search.centre[Z]
        if not model.grid.resolution:
            return states
        if model.free:
            excess = rng.uniform(0, _MOST_EXCESS * model.search.reach, count)
            mean = distances(states[:, : Z + 1], model.anchors[self._order]).mean(axis=1) + excess
            states[:, COMMON_DISTANCE] = mean_length(model.search.reach) - mean
        profile = self._profile / self._profile.max(axis=1, keepdims=True)
        fit = support(states, model.anchors, self._order, profile, model.grid) / len(self._order)
        return states[
            systematic_ancestors(np.exp(_DELAY_GREED * (fit - fit.max())), rng.random(), count)
        ]
