"""Bend a curve until every link's direct ray adds up in phase over long windows.

Anchors share no phase, so each window of each link has an amplitude of its own. With s the share
of the link's energy that this amplitude explains, the fit maximises Σ -log(1 - ρ sᵞ) less a
penalty on jerk, by L-BFGS with the Gauss-Newton matrix as its preconditioner. A window couples
only the control points under it, so that matrix is banded, and the cost is linear in the track.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import minimize
from scipy.sparse.linalg import splu

from directpos.arrays import Complexes, Floats
from directpos.geometry import directions
from directpos.tracking.phase.curve import Curve, differences
from directpos.tracking.phase.residual import Residual, path_lengths
from directpos.tracking.robust.links import loudness
from directpos.tracking.robust.model import Model
from directpos.tracking.robust.state import Z

_RHO = 0.95  # no link is trusted beyond this share
_LOOKS_PER_SPACING = 1.0  # independent samples of the multipath, per knot spacing of travel
_HOPS_PER_WINDOW = 4
_SLOWEST_CLOCK = 0.1
_PULL_OF_THE_START = 10.0  # m per control point; holds what the phase leaves open
_COMMON_ACCELERATION = 3.0  # m/s² of a free transmitter's phase
_MOST_STEPS = 30
_SETTLED = 0.03  # standard deviations from the optimum
_DRAWS = 64
_EXPONENT = 1.25  # above 1, it discounts the weak, bent rays that go round obstacles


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


def _reward(share: Floats) -> tuple[Floats, Floats]:
    """The log-likelihood of a window's share, and its derivative."""
    explained = _RHO * share**_EXPONENT
    return -np.log1p(-explained), _EXPONENT * explained / share / (1 - explained)


class _InverseRoot:
    """R with R Rᵀ = H⁻¹, for a sparse, positive definite H whose order keeps the factors sparse."""

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._factors = splu(
            matrix.tocsc(), "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        root = np.sqrt(np.abs(self._factors.U.diagonal()))
        self._lower = (self._factors.L @ sparse.diags_array(root)).tocsr()[self._factors.perm_r]

    def times(self, values: Floats) -> Floats:
        return self._factors.solve(self._lower @ values)

    def transposed_times(self, values: Floats) -> Floats:
        return self._lower.T @ self._factors.solve(values)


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
        spread = np.repeat(
            [_PULL_OF_THE_START, heights / 4, frequency_error], [points * axes, 1, anchors]
        )
        self._pull = np.maximum(spread, 1e-7) ** -2

    @property
    def curve(self) -> Curve:
        return self._unpack(self._values)[0]

    @property
    def frequency_error(self) -> Floats:
        """By anchor [Hz]; positive where a still agent seems to be closing in."""
        return self._unpack(self._values)[1]

    def improve(self, duration: float) -> None:
        """Fit with windows of `duration` seconds of motion."""
        windows, start = self._windows(duration), self._values
        self._root = root = _InverseRoot(self._curvature(windows))

        def loss(whitened: Floats) -> tuple[float, Floats]:
            score, gradient = self._score(start + root.times(whitened), windows)
            return -score, -root.transposed_times(gradient)

        options = {"maxiter": _MOST_STEPS, "gtol": _SETTLED, "ftol": 0}
        best = minimize(loss, np.zeros(len(start)), jac=True, method="L-BFGS-B", options=options)
        self._values = start + root.times(best.x)

    def covariance(self, time: Floats, rng: np.random.Generator) -> Floats:
        """(time, xyz, xyz), from random draws: the inverse of the curvature is not banded."""
        draws = self._root.times(rng.normal(size=(len(self._values), _DRAWS)))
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
        trust = loudness(energy / np.maximum(count, 1e-9))
        return _Windows(tapers, count, scale, looks * trust)

    def _add_up(self, values: Floats, windows: _Windows) -> tuple[Complexes, Complexes, Floats]:
        """The direct rays with the phase of `values` taken out, their sums, and the shares."""
        (curve, frequency), residual = self._unpack(values), self._residual
        change = path_lengths(curve, residual.time, self._model.anchors) - residual.length
        phase = self._wavenumber * change - 2 * np.pi * np.outer(self._elapsed, frequency)
        aligned = residual.direct * np.exp(1j * phase)
        sums = windows.tapers @ aligned
        return aligned, sums, (np.abs(sums) ** 2 * windows.scale).clip(1e-9, 1)

    def _score(self, values: Floats, windows: _Windows) -> tuple[float, Floats]:
        """The score and its gradient."""
        aligned, sums, share = self._add_up(values, windows)
        gain, slope = _reward(share)
        pulls = windows.tapers.T @ (windows.looks * slope * windows.scale * sums)
        by_phase = -2 * (aligned * pulls.conj()).imag
        by_axis = np.einsum("ta,tax->tx", by_phase, self._phase_slopes(self._unpack(values)[0]))
        by_control = self._basis.T @ by_axis[:, : self._start.control.shape[1]]
        by_frequency = -2 * np.pi * self._elapsed @ by_phase
        gradient = np.concatenate([by_control.ravel(), [by_axis[:, -1].sum()], by_frequency])
        bent, moved = self._stiffness @ values, values - self._first
        penalty = (values @ bent + self._pull @ moved**2) / 2
        return (windows.looks * gain).sum() - penalty, gradient - bent - self._pull * moved

    def _phase_slopes(self, curve: Curve) -> Floats:
        """(block, anchor, 4) in rad/m: by x, by y, by the common length, and by the height."""
        away = -directions(curve.position(self._residual.time), self._model.anchors)
        low, high = self._model.search.bounds[:, Z]
        away[..., Z] *= low < curve.height < high
        return self._wavenumber * np.insert(away, Z, 1.0, axis=-1)

    def _curvature(self, windows: _Windows) -> sparse.csr_array:
        """Minus the Hessian of the score, as it would be if every direct ray were steady."""
        share, present = self._add_up(self._values, windows)[2], self._residual.present
        slope, jacobian = windows.looks * _reward(share)[1], self._jacobian()
        # Each window resists any change of phase within it, but not one of its mean phase.
        count = np.maximum(windows.count, 1e-12)
        weight = 2 * slope * share / count
        within = (windows.tapers.T @ weight) * present
        tapers = sparse.kron(windows.tapers, sparse.eye_array(present.shape[1]), "csr")
        means = tapers @ (sparse.diags_array(present.ravel()) @ jacobian)
        curvature = jacobian.T @ (sparse.diags_array(within.ravel()) @ jacobian)
        curvature -= means.T @ (sparse.diags_array((weight / count).ravel()) @ means)
        return curvature + self._stiffness + sparse.diags_array(self._pull)

    def _jacobian(self) -> sparse.csr_array:
        """(block × anchor, unknown): how the phase that is taken out changes with each unknown."""
        curve, anchors = self.curve, self._model.anchors
        (points, axes), blocks = curve.control.shape, len(self._elapsed)
        by_axis = self._phase_slopes(curve)
        weights = self._basis.data.reshape(blocks, 1, -1, 1)
        control = self._basis.indices.reshape(weights.shape) * axes + np.arange(axes)
        shape = (blocks, len(anchors), -1)
        by_control = (weights * by_axis[:, :, None, :axes]).reshape(shape)
        by_frequency = np.broadcast_to(-2 * np.pi * self._elapsed[:, None], by_axis.shape[:2])
        values = np.dstack([by_control, by_axis[..., -1], by_frequency])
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
