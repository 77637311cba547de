"""What is assumed of the agent: where it can be, how it moves, and what a first guess is worth."""

import numpy as np
from scipy.linalg import expm

from directpos.arrays import Floats
from directpos.formats.windows import Windows
from directpos.memory import require_memory
from directpos.tracking.robust.settings import BankSettings
from directpos.tracking.robust.state import (
    AX,
    AY,
    COMMON_DISTANCE,
    COMMON_VELOCITY,
    DIMENSIONS,
    VX,
    VY,
    X,
    Y,
    Z,
)
from directpos.tracking.robust.update import Grid
from directpos.tracking.search import plan_search
from directpos.tracking.spectrum import DelayDoppler

_OVERSAMPLING = 6
_ACCELERATION = 0.4  # m/s²
_ACCELERATION_MEMORY = 2.0  # s
_HEIGHT_NOISE = 0.01  # m in one second
_COMMON_DISTANCE_NOISE = 1.5  # m in one second
_COMMON_VELOCITY_NOISE = 0.3  # m/s in one second
_BEHIND = 0.5  # m
_GUESS_STD = 0.6  # m
_GUESS_VELOCITY_STD = 0.6  # Doppler resolutions


class Model:
    """Shared by all realizations of a batch."""

    def __init__(self, windows: Windows, settings: BankSettings) -> None:
        self.free = settings.transmitter == "free"
        require_memory(600.0 * settings.particles, "the search", "Lower `particles`")
        self.settings, self.anchors = settings, windows.anchor_position
        self.search = search = plan_search(windows, settings)
        self.spectra = spectra = DelayDoppler(windows, search, _OVERSAMPLING)
        self.hop = max(1, round(settings.interval / windows.interval))
        self.step = self.hop * windows.interval
        self.wavelength = windows.wavelength
        self.overlap = max(1.0, 0.4 * search.window / self.hop)
        """In how many steps' tapered windows a snapshot counts, in effect."""
        wideband = len(spectra.distance) > 1
        self.grid = Grid(
            rows_per_metre=1 / spectra.distance[1] if wideband else 0.0,
            columns_per_speed=1 / (spectra.velocity[1] - spectra.velocity[0]),
            still=(len(spectra.velocity) - 1) / 2,
            resolution=windows.resolution if wideband else 0.0,
        )

        self._anchor_box = np.array([self.anchors.min(axis=0), self.anchors.max(axis=0)])[:, :Z]
        for axis, given in ((X, settings.region.x), (Y, settings.region.y)):
            # Only anchors on both sides can tell inside from outside, and the user knows best.
            if given or np.ptp(self._anchor_box[:, axis]) < np.ptp(search.bounds[:, axis]) / 2:
                self._anchor_box[:, axis] = search.bounds[:, axis]

        self.acceleration = settings.acceleration or min(
            _ACCELERATION, search.max_speed / (2 * self.step)
        )
        self.transition, self.process_noise = self._dynamics()
        std = np.zeros(DIMENSIONS)
        extent = np.ptp(search.bounds, axis=0)
        std[[X, Y]] = np.minimum(min(_GUESS_STD, windows.resolution / 2), extent[:2])
        std[Z] = extent[Z] / 4
        std[[VX, VY]] = min(_GUESS_VELOCITY_STD * spectra.velocity_cell, search.max_speed / 4)
        std[[AX, AY]] = self.acceleration
        if self.free:
            std[COMMON_DISTANCE], std[COMMON_VELOCITY] = 2 * std[X], std[VX]
        self.guess_std = std

    def _dynamics(self) -> tuple[Floats, Floats]:
        """Singer's model of an acceleration that fades, made discrete by Van Loan's method."""
        drift, diffusion = np.zeros((DIMENSIONS, DIMENSIONS)), np.zeros(DIMENSIONS)
        drift[[X, Y, VX, VY], [VX, VY, AX, AY]] = 1
        memory = max(_ACCELERATION_MEMORY, self.step)
        drift[[AX, AY], [AX, AY]] = -1 / memory
        diffusion[[X, Y]] = self.settings.position_noise**2
        diffusion[Z] = _HEIGHT_NOISE**2 * (np.ptp(self.search.bounds[:, Z]) > 0)
        diffusion[[AX, AY]] = 2 * self.acceleration**2 / memory
        if self.free:
            diffusion[COMMON_DISTANCE] = _COMMON_DISTANCE_NOISE**2
            diffusion[COMMON_VELOCITY] = _COMMON_VELOCITY_NOISE**2
        both = expm(np.block([[-drift, np.diag(diffusion)], [0 * drift, drift.T]]) * self.step)
        transition = both[DIMENSIONS:, DIMENSIONS:].T
        return transition, transition @ both[:DIMENSIONS, DIMENSIONS:]

    def behind_anchors(self, states: Floats) -> Floats:
        """From 0 to 1: how clearly each state is outside the box that the anchors span."""
        place, (low, high) = states[:, :Z], self._anchor_box
        return (np.maximum(low - place, place - high).max(axis=1) / _BEHIND).clip(0, 1)

    def confine(self, states: Floats) -> None:
        """Keep states (..., state) inside the region and under the highest speed, in place."""
        states[..., : Z + 1] = states[..., : Z + 1].clip(*self.search.bounds)
        speed = np.hypot(states[..., VX], states[..., VY])[..., None]
        states[..., VX : VY + 1] *= self.search.max_speed / np.maximum(speed, self.search.max_speed)
