"""The competing hypotheses: Gaussians that are predicted, joined by newcomers, weighed and pruned.

One more hypothesis, "lost", has no position. It is fed a little of the leader's weight at every
step, earns a part of whatever the best hypothesis earns, and is what newcomers descend from. So a
leader that explains the links keeps newcomers far behind, and one that does not is soon overtaken.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from directpos.arrays import Floats, Integers
from directpos.tracking.robust.links import Links, novelty
from directpos.tracking.robust.model import Model
from directpos.tracking.robust.scouts import Scouting
from directpos.tracking.robust.state import AX, AY, DIMENSIONS, VX, VY, X, Y, Z
from directpos.tracking.robust.update import update

APART = 0.8
"""Metres beyond which two positions belong to different tracks."""

# Costs are in units of log-likelihood.
_COST_OF_A_JUMP = 25.0
_COST_OF_A_START = 2.0
_COST_OF_A_SWERVE = 4.0
_LOST_EARNS = 0.7  # of the best hypothesis's log-likelihood
_MIRROR_DISCOUNT = 0.3  # a wall behind the anchors shows them an image of the agent
_NEWCOMERS = 10  # in each search, from anywhere
_SWERVERS = 4  # leaders that also go on with a fresh velocity
_SWERVES_TRIED = 64
_DELAY_WEIGHT = 30.0  # information in one window's distance, in 1 / resolution²
_SAME = 1.0  # standard deviations within which two hypotheses are one


class Estimate(NamedTuple):
    state: Floats
    covariance: Floats
    """(xyz, xyz), of the position: it includes the rivals, and the chance of being lost."""
    clear: Floats
    """By anchor: the probability that the link is clear."""
    lost: float
    """The probability that the agent is somewhere else altogether."""


class Bank:
    """One realization's hypotheses, the most probable first."""

    def __init__(self, model: Model, rng: np.random.Generator) -> None:
        self._model, self._rng = model, rng
        self.states = np.zeros((1, DIMENSIONS))
        self.states[:, : Z + 1] = model.search.centre
        self.covariances = np.diag(model.guess_std**2)[None]
        self.covariances[0, [X, Y], [X, Y]] = np.ptp(model.search.bounds, axis=0)[:Z] ** 2 / 12
        self.log_weights = np.array([-_COST_OF_A_JUMP])
        self.parents: Integers = np.zeros(1, int)
        """Each hypothesis's place in the step before; -1 for a newcomer."""
        self.clear = np.zeros((1, len(model.anchors)))
        """(hypothesis, anchor): the probability that the link is clear."""
        self.evidence = np.zeros(1)
        """The log-likelihood that each hypothesis earned in the last step."""
        self._lost = 0.0
        self._steps_heard = 0

    def step(self, links: Links, scouting: Scouting | None) -> None:
        """Advance by one window. `scouting` is given in the steps that look for newcomers."""
        model = self._model
        self.states = self.states @ model.transition.T
        self.covariances = model.transition @ self.covariances @ model.transition.T
        self.covariances += model.process_noise
        self.parents = np.arange(len(self.states))
        self.clear = np.zeros((len(self.states), len(model.anchors)))
        self.evidence = np.zeros(len(self.states))
        if scouting:
            self._admit(scouting)
        if len(links.order):
            self._weigh(links)
        model.confine(self.states)
        self._prune()

    def estimate(self) -> Estimate:
        weights = np.exp(np.append(self.log_weights, self._lost))
        weights, lost = weights[:-1] / weights.sum(), weights[-1] / weights.sum()
        bounds, leader = self._model.search.bounds, self.states[0]
        offsets = self.states[:, : Z + 1] - leader[: Z + 1]
        covariance = np.tensordot(weights, self.covariances[:, :3, :3], 1)
        covariance += offsets.T * weights @ offsets
        away = bounds.mean(axis=0) - leader[: Z + 1]
        covariance += lost * (np.diag(np.ptp(bounds, axis=0) ** 2 / 12) + np.outer(away, away))
        elsewhere = weights @ (np.linalg.norm(offsets[:, :Z], axis=1) > APART)
        return Estimate(leader.copy(), covariance, weights @ self.clear, lost + elsewhere)

    def _admit(self, scouting: Scouting) -> None:
        model = self._model
        self._lost = np.logaddexp(self._lost, self.log_weights[0] - _COST_OF_A_JUMP)
        self._add_swerves(scouting, np.arange(min(_SWERVERS, len(self.states))))
        count = _NEWCOMERS if self._steps_heard else model.settings.hypotheses
        found = scouting.search(count, self._rng)
        self._add(found, np.diag(model.guess_std**2), self._lost - _COST_OF_A_START, -1)

    def _add_swerves(self, scouting: Scouting, parents: Integers) -> None:
        """A turn too sharp for the motion model keeps the position and forgets the velocity."""
        model, before = self._model, self.states[parents]
        tried = scouting.with_velocities(before.repeat(_SWERVES_TRIED, axis=0), self._rng)
        after = scouting.best_of(tried.reshape(len(parents), -1, DIMENSIONS))
        after[:, [AX, AY]] = 0
        covariances = np.tile(np.diag(model.guess_std**2), (len(parents), 1, 1))
        covariances[:, :VX, :VX] = self.covariances[parents, :VX, :VX]
        since_turn = model.step * model.overlap / 2
        covariances[:, [X, Y], [X, Y]] += ((after - before)[:, [VX, VY]] * since_turn) ** 2
        self._add(after, covariances, self.log_weights[parents] - _COST_OF_A_SWERVE, parents)

    def _add(self, *values: ArrayLike) -> None:
        """Append states, with their covariances, log weights and parents; one may serve all."""
        count = np.shape(values[0])[0]
        held = (self.states, self.covariances, self.log_weights, self.parents)
        self.states, self.covariances, self.log_weights, self.parents = (
            np.concatenate([old, np.broadcast_to(new, (count, *old.shape[1:]))])
            for old, new in zip(held, values, strict=True)
        )

    def _weigh(self, links: Links) -> None:
        model = self._model
        self._steps_heard += 1
        # One snapshot shows no motion, and the first windows are new even to a still agent.
        travel = links.speed * model.step / model.wavelength
        moved = novelty(travel) if model.search.window > 1 else 1.0
        new = moved if self._steps_heard > model.overlap else 1.0
        evidence, self.clear = update(
            self.states,
            self.covariances,
            model.anchors,
            links.order,
            links.odds,
            links.log_share,
            model.grid,
            _DELAY_WEIGHT * new / model.overlap,
        )
        evidence *= new / model.overlap * (1 - _MIRROR_DISCOUNT * model.behind_anchors(self.states))
        self.evidence = evidence * moved / new
        self.log_weights += evidence
        self._lost += _LOST_EARNS * evidence.max()

    def _prune(self) -> None:
        """Sort, drop each hypothesis that a better one already stands for, and keep the best."""
        order = np.argsort(-self.log_weights, kind="stable")
        parts = [X, Y, VX, VY]
        states, variances = self.states[order][:, parts], self.covariances[order][:, parts, parts]
        narrower = np.minimum(variances, variances[:, None]) + 1e-12
        apart = ((states - states[:, None]) ** 2 / narrower).sum(axis=-1)
        repeated = np.tril(apart < len(parts) * _SAME**2, -1).any(axis=1)
        kept = order[~repeated][: self._model.settings.hypotheses]
        top = max(self.log_weights[order[0]], self._lost)
        self.states, self.covariances = self.states[kept], self.covariances[kept]
        self.log_weights, self._lost = self.log_weights[kept] - top, self._lost - top
        self.parents, self.clear = self.parents[kept], self.clear[kept]
        self.evidence = self.evidence[kept]
