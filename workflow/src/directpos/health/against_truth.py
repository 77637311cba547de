"""Mistakes that show when the sightings are held against the true positions."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from directpos.arrays import Floats
from directpos.geometry import distances
from directpos.health import finding
from directpos.health.clock import (
    agreement,
    expected_velocity,
    find_clock_offset,
    phasors,
    positions_at,
)
from directpos.health.finding import Finding
from directpos.health.sightings import Sightings, quantile, wrapped

FEWEST_EXCERPTS = 12

_UNITS = {"millimetres": 1e-3, "centimetres": 1e-2, "feet": 0.3048, "kilometres": 1e3}
_MOST_ANCHORS_TO_MATCH = 512


class Comparison:
    """A recording's sightings beside what its truth and its anchors predict."""

    def __init__(self, seen: Sightings) -> None:
        recording = seen.recording
        assert recording.true_position is not None
        self._time, self._position = recording.time, recording.true_position
        self._anchors = recording.anchor_position
        known = np.isfinite(expected_velocity(seen, self._time, self._position, self._anchors[:1]))
        self.seen = seen.selected(known[:, 0])

    def _expected(self, truth_scale: float = 1.0, anchor_scale: float = 1.0) -> Floats:
        position, anchors = self._position * truth_scale, self._anchors * anchor_scale
        return expected_velocity(self.seen, self._time, position, anchors)

    def _fit(self, expected: Floats) -> float:
        return float(agreement(self.seen, self.seen.velocity - expected).mean())

    def wrong_geometry(self, suspected: Finding | None) -> Finding | None:
        """The correction that makes the Doppler shifts fit far better, or else `suspected`."""
        seen, stated = self.seen, self._fit(self._expected())
        cures = [(self._fit(-self._expected()), _conjugated())]
        # A tiny motion fits whatever stands still, so a unit must also beat standing still.
        still = self._fit(0 * self._expected())
        for unit, scale in _UNITS.items():
            rescaled = [
                (self._fit(self._expected(1.0, scale)), _wrong_unit("anchors are", unit)),
                (self._fit(self._expected(scale, 1.0)), _wrong_unit("truth is", unit)),
                (
                    self._fit(self._expected(scale, scale)),
                    _wrong_unit("anchors and truth are", unit),
                ),
            ]
            cures += [pair for pair in rescaled if pair[0] > 1.05 * still]
        known = np.isfinite(self._position).all(axis=1)
        if offset := find_clock_offset(seen, self._time[known], self._position[known]):
            late = seen.shifted(-offset)
            shifted = expected_velocity(late, self._time, self._position, self._anchors)
            cures.append((self._fit(shifted), _wrong_clock(offset)))
        fit, cure = max(cures, key=lambda pair: pair[0])
        reordered, swap = self._best_order()
        if fit > 1.25 * stated + 3 / np.sqrt(seen.velocity.size) and fit > 0.95 * reordered:
            return cure
        return suspected or swap

    def _best_order(self) -> tuple[float, Finding | None]:
        seen, names = self.seen, self.seen.recording.anchor_names
        if len(names) > _MOST_ANCHORS_TO_MATCH:
            return 0.0, None
        measured, expected = phasors(seen, seen.velocity), phasors(seen, self._expected())
        fit = np.abs(measured.T @ expected.conj()) / len(measured)  # (channel, anchor)
        # A channel changes its anchor only for a gain that chance would not give.
        chance = max(0.15, 1.6 / np.sqrt(len(measured)))
        channels, anchors = linear_sum_assignment(fit + chance * np.eye(len(fit)), maximize=True)
        moved = channels != anchors
        # A link that sees a strong reflection fits some other anchor, but that one does not fit it.
        gaining = fit[channels, anchors] > fit.diagonal() + chance
        if gaining.sum() <= moved.sum() / 2 or fit[channels, anchors][moved].mean() < 2 * chance:
            return 0.0, None
        pairs = (f"{names[c]} fits {names[anchors[c]]}" for c in channels[gaining])
        return float(fit[channels, anchors].mean()), Finding(
            "anchor order",
            f"the Doppler shifts of some channels fit another anchor's position: "
            f"{finding.listed(pairs)}.",
            finding.REORDER,
        )

    def delay_offsets(self) -> Finding | None:
        """No path is shorter than the straight line, and most links see that line at times."""
        seen = self.seen
        if seen.length is None:
            return None
        middle = positions_at((seen.start + seen.stop) / 2, self._time, self._position)
        direct = distances(middle, self._anchors)
        excess = quantile(wrapped(seen.length - direct, seen.length_period), 0.1)
        short, long = excess < -seen.length_error, excess > 2 * seen.length_error
        far = excess > 2 * seen.length_error + direct.max()
        # An agent that stays put may be hidden from most anchors all the time.
        roams = np.linalg.norm(np.ptp(middle, axis=0)) > 2 * seen.length_error
        widespread = long.sum() >= 3 and (long.mean() > 0.6 if roams else long.all())
        wrong = short | (far & roams) | (long & widespread)
        if not wrong.any():
            return None
        return Finding(
            "uncalibrated delays",
            f"the paths to {finding.named(seen.recording, wrong)} are off the true distance by "
            f"{excess[wrong].min():+.1f} to {excess[wrong].max():+.1f} m.",
            f"{finding.CALIBRATE} If few anchors are named, check their positions first.",
        )

    def frequency_offsets(self) -> Finding | None:
        """A residual velocity that stays put is the receiver's, not the agent's."""
        seen = self.seen
        residual = wrapped(seen.velocity - self._expected(), seen.velocity_period)
        offset = quantile(residual, 0.5)
        steady = np.mean(np.abs(residual - offset) < seen.velocity_error, axis=0) > 0.4
        unshifted = np.mean(np.abs(residual) < seen.velocity_error, axis=0) > 0.1
        wrong = steady & ~unshifted & (np.abs(offset) > 2 * seen.velocity_error)
        if wrong.sum() < max(1, steady.sum() / 4):
            return None
        hertz = offset[wrong] / seen.recording.wavelength
        return Finding(
            "uncalibrated frequencies",
            f"the Doppler shifts of {finding.named(seen.recording, wrong)} are off the true ones "
            f"by {hertz.min():+.2g} to {hertz.max():+.2g} Hz.",
            finding.CALIBRATE,
        )


def _conjugated() -> Finding:
    evidence = "the Doppler shifts have the opposite sign to the true motion's."
    return Finding("conjugated phase", evidence, finding.CONJUGATE)


def _wrong_unit(subject: str, unit: str) -> Finding:
    return Finding(
        "truth unit" if subject.startswith("truth") else "anchor unit",
        f"the Doppler shifts fit far better if the {subject} in {unit}.",
        "State that `unit` when importing; a recording holds metres.",
    )


def _wrong_clock(offset: float) -> Finding:
    return Finding(
        "truth clock",
        f"the Doppler shifts fit far better with {offset:+.2f} s added to the truth's times.",
        "Add that to the truth's `offset` when importing, or say `offset: estimate`.",
    )
