"""Bend a curve until every link's direct ray adds up in phase over long windows.

Anchors share no phase, so each window of each link has an amplitude of its own. With s the share
of the link's energy that this amplitude explains, the fit maximises Σ -log(1 - ρ s) less a penalty
on jerk, by Gauss-Newton steps. A window couples only the control points under it, so the normal
equations are banded, and time and memory are linear in the track's length.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from directpos.arrays import Complexes, Floats
from directpos.geometry import directions
from directpos.tracking.coherent.curve import Curve, differences
from directpos.tracking.coherent.residual import Residual, path_lengths
from directpos.tracking.robust.links import loudness
from directpos.tracking.robust.model import Model
from directpos.tracking.robust.state import Z

_RHO = 0.95  # no link is trusted beyond this share
_LOOKS_PER_SPACING = 3.0  # independent samples of the multipath, per knot spacing of travel
_HOPS_PER_WINDOW = 4
_SLOWEST_CLOCK = 0.1
_PULL_OF_THE_START = 3.0  # m per control point; holds what the phase leaves open
_COMMON_ACCELERATION = 3.0  # m/s² of a free transmitter's phase
_MOST_STEPS = 12
_SETTLED = 0.05  # gain in log-likelihood, per window
_DRAWS = 64
_EXPONENT = 1.0
_LOUD = 1.0


@dataclass(frozen=True)
class _Windows:
    tapers: sparse.csr_array
    """(window, block)."""
    count: Floats
    """(window, anchor): the tapered sum of what was present."""
    scale: Floats
    """(window, anchor): times the squared magnitude of the tapered sum, it gives the share."""
    looks: Floats
    """(window, anchor): what it counts for."""


class PhaseFit:
    """The unknowns are the control points, the height, and each anchor's frequency error [Hz]."""

    def __init__(self, model: Model, residual: Residual, curve: Curve, frequency_error: float):
        self._model, self._residual, self._start = model, residual, curve
        self._wavenumber = 2 * np.pi / model.wavelength
        self._elapsed = residual.time - residual.time.mean()
        self._basis = curve.basis(residual.time)
        anchors = len(model.anchors)
        self._first = np.concatenate([curve.control.ravel(), [curve.height], np.zeros(anchors)])
        self._values = self._first

        points, axes = curve.control.shape
        acceleration = np.array([model.acceleration] * 2 + [_COMMON_ACCELERATION])[:axes]
        jerk = differences(points, 3)
        stiffness = sparse.kron(jerk.T @ jerk, np.diag(acceleration**-2 * curve.spacing**-5))
        self._stiffness = sparse.block_diag(
            [stiffness, sparse.csr_array((anchors + 1,) * 2)], "csr"
        )
        heights = np.ptp(model.search.bounds[:, Z])
        spread = [
            [_PULL_OF_THE_START] * (points * axes),
            [heights / 4],
            [frequency_error] * anchors,
        ]
        self._pull = np.maximum(np.concatenate(spread), 1e-7) ** -2

    @property
    def curve(self) -> Curve:
        return self._unpack(self._values)[0]

    @property
    def frequency_error(self) -> Floats:
        """By anchor [Hz]; positive where a still agent seems to be closing in."""
        return self._unpack(self._values)[1]

    def improve(self, duration: float) -> None:
        """Fit with windows of `duration` seconds of motion."""
        windows = self._windows(duration)
        score = self._score(self._values, windows)
        for _ in range(_MOST_STEPS):
            gradient, curvature = self._linearise(windows)
            self._factors = splu(curvature.tocsc(), "NATURAL", diag_pivot_thresh=0)
            step = self._factors.solve(gradient)
            tried = [self._values + size * step for size in (0.1, 0.4, 1, 2)]
            scores = [self._score(values, windows) for values in tried]
            gain = max(scores) - score
            if gain > 0:
                self._values, score = tried[np.argmax(scores)], max(scores)
            if gain < _SETTLED * windows.tapers.shape[0] / 100:
                break
        self.score = score

    def covariance(self, time: Floats, rng: np.random.Generator) -> Floats:
        """(time, xyz, xyz), from random draws: the inverse of the curvature is not banded."""
        factors = self._factors
        root = np.sqrt(np.abs(factors.U.diagonal()))
        draws = factors.solve(factors.L @ (root[:, None] * rng.normal(size=(len(root), _DRAWS))))
        points, axes = self._start.control.shape
        control = draws[: points * axes].reshape(points, axes, _DRAWS)[:, :Z]
        planar = (self._start.basis(time) @ control.reshape(points, -1)).reshape(len(time), Z, -1)
        height = np.broadcast_to(draws[points * axes], (len(time), 1, _DRAWS))
        errors = np.concatenate([planar, height], axis=1)
        return errors @ errors.swapaxes(1, 2) / _DRAWS

    def _unpack(self, values: Floats) -> tuple[Curve, Floats]:
        size, start = self._start.control.size, self._start
        height = float(np.clip(values[size], *self._model.search.bounds[:, Z]))
        control = values[:size].reshape(start.control.shape)
        return replace(start, control=control, height=height), values[size + 1 :]

    def _windows(self, duration: float) -> _Windows:
        """Hann windows, evenly spaced on a clock that nearly stops when the agent does.

        At rest all paths add up in phase, so a stop would otherwise outweigh everything near it.
        """
        residual = self._residual
        speed = np.linalg.norm(self._start.velocity(residual.time), axis=1)
        rate = np.clip(2 * speed / max(np.quantile(speed, 0.8), 1e-9), _SLOWEST_CLOCK, 1)
        clock = np.cumsum(rate * np.gradient(residual.time)) * _HOPS_PER_WINDOW / duration
        later = np.arange(_HOPS_PER_WINDOW)[:, None]
        window = clock.astype(int) + later
        taper = rate * np.sin(np.pi * (window + 1 - clock) / _HOPS_PER_WINDOW) ** 2
        block = np.broadcast_to(np.arange(len(clock)), window.shape)
        tapers = sparse.csr_array((taper.ravel(), (window.ravel(), block.ravel())))
        count, energy = tapers @ residual.present, tapers @ residual.energy
        # A window that the data does not fill adds up in phase too easily.
        full = np.maximum(count, 0.7 * count.max())
        scale = 1 / np.where(energy > 0, full * energy, np.inf)
        looks = _LOOKS_PER_SPACING * duration / self._start.spacing / _HOPS_PER_WINDOW
        trust = loudness(energy / np.maximum(count, 1e-9)) ** _LOUD
        return _Windows(tapers, count, scale, looks * trust)

    def _aligned(self, values: Floats) -> Complexes:
        curve, frequency = self._unpack(values)
        residual = self._residual
        change = path_lengths(curve, residual.time, self._model.anchors) - residual.length
        phase = self._wavenumber * change - 2 * np.pi * np.outer(self._elapsed, frequency)
        return residual.direct * np.exp(1j * phase)

    def _score(self, values: Floats, windows: _Windows) -> float:
        share = np.abs(windows.tapers @ self._aligned(values)) ** 2 * windows.scale
        penalty = values @ (self._stiffness @ values) + self._pull @ (values - self._first) ** 2
        return (
            -(windows.looks * np.log1p(-_RHO * (share.clip(max=1) + 1e-4) ** _EXPONENT)).sum()
            - penalty / 2
        )

    def _linearise(self, windows: _Windows) -> tuple[Floats, sparse.csr_array]:
        """The gradient of the score, and minus its Hessian where the direct rays are steady."""
        aligned, present = self._aligned(self._values), self._residual.present
        sums = windows.tapers @ aligned
        share = (np.abs(sums) ** 2 * windows.scale).clip(max=1)
        slope = (
            windows.looks
            * _RHO
            / (1 - _RHO * (share + 1e-4) ** _EXPONENT)
            * _EXPONENT
            * (share + 1e-4) ** (_EXPONENT - 1)
        )
        by_phase = -2 * (aligned * (windows.tapers.T @ (slope * windows.scale * sums)).conj()).imag
        jacobian = self._jacobian()
        gradient = jacobian.T @ by_phase.ravel() - self._stiffness @ self._values
        gradient -= self._pull * (self._values - self._first)

        # Each window resists any change of phase within it, but not one of its mean phase.
        count = np.maximum(windows.count, 1e-12)
        weight = 2 * slope * share / count
        within = (windows.tapers.T @ weight) * present
        tapers = sparse.kron(windows.tapers, sparse.eye_array(present.shape[1]), "csr")
        means = tapers @ (sparse.diags_array(present.ravel()) @ jacobian)
        curvature = jacobian.T @ (sparse.diags_array(within.ravel()) @ jacobian)
        curvature -= means.T @ (sparse.diags_array((weight / count).ravel()) @ means)
        return gradient, curvature + self._stiffness + sparse.diags_array(self._pull)

    def _jacobian(self) -> sparse.csr_array:
        """(block × anchor, unknown): how the phase that is taken out changes with each unknown."""
        curve, anchors = self.curve, self._model.anchors
        (points, axes), blocks = curve.control.shape, len(self._elapsed)
        away = -self._wavenumber * directions(curve.position(self._residual.time), anchors)
        by_axis = np.concatenate([away[..., :Z], np.full_like(away[..., :1], self._wavenumber)], -1)
        weights = self._basis.data.reshape(blocks, 1, -1, 1)
        control = self._basis.indices.reshape(weights.shape) * axes + np.arange(axes)
        shape = (blocks, len(anchors), -1)
        by_control = (weights * by_axis[:, :, None, :axes]).reshape(shape)
        by_frequency = np.broadcast_to(-2 * np.pi * self._elapsed[:, None], away.shape[:2])
        values = np.dstack([by_control, away[..., Z], by_frequency])
        columns = np.empty(values.shape, int)
        columns[..., :-2] = control.reshape(blocks, 1, -1)
        columns[..., -2], columns[..., -1] = (
            points * axes,
            points * axes + 1 + np.arange(len(anchors)),
        )
        rows = np.arange(0, values.size + 1, values.shape[-1])
        return sparse.csr_array(
            (values.ravel(), columns.ravel(), rows), (len(rows) - 1, len(self._values))
        )
