"""A whole simulated measurement, computed a stretch at a time as it is read."""

from functools import lru_cache

import numpy as np
import xarray as xr

from directpos.arrays import Complexes, Floats
from directpos.errors import InputError
from directpos.formats.recording import Recording
from directpos.geometry import SPEED_OF_LIGHT, distances
from directpos.seeding import named_generator
from directpos.simulation.faults import FaultySounder
from directpos.simulation.hall import floor_plan, machine_boxes
from directpos.simulation.propagation import Propagation
from directpos.simulation.response import frequency_response
from directpos.simulation.route import drive
from directpos.simulation.settings import Hall, SimulationSettings
from directpos.simulation.shadowing import is_clear

_NEAREST_ANCHOR = 0.05  # m
_STRETCH = 200  # snapshots that are computed together, with their own stream of noise
_SLOW_INTERVAL = 0.1  # s between exact evaluations of whatever changes slowly


class Simulation:
    """`recording` is what the sounder reports; `links` is what only a simulator can know."""

    def __init__(self, settings: SimulationSettings) -> None:
        self._settings = settings
        hall, sounder = settings.hall, settings.sounder
        anchors = len(hall.anchors)
        time = np.arange(settings.snapshots) * sounder.interval
        frequency = (np.arange(sounder.subcarriers) - sounder.subcarriers // 2) * sounder.spacing
        self._position = drive(settings.route, time)
        _refuse_collisions(self._position, hall)
        self._stride = max(1, round(_SLOW_INTERVAL / sounder.interval))
        self._propagation = Propagation(hall, SPEED_OF_LIGHT / sounder.carrier_frequency)
        turns = named_generator(settings.seed, "phases").random((anchors, 1))
        self._phases = np.exp(2j * np.pi * turns).astype(np.complex64)
        self._faults = settings.faults and FaultySounder(
            settings.faults, time, frequency, anchors, named_generator(settings.seed, "faults")
        )
        self._stretch = lru_cache(maxsize=1)(self._measure)
        self.recording = Recording(
            read=self._read,
            time=time,
            frequency=frequency,
            carrier_frequency=sounder.carrier_frequency,
            anchor_names=tuple(f"A{number + 1}" for number in range(anchors)),
            anchor_position=np.array(hall.anchors),
            origin="simulated",
            true_position=self._position,
            attributes={"floor_plan": floor_plan(hall)},
        )

    def links(self) -> xr.Dataset:
        """Which links are clear, the direct ray's share of their power, and the planted offsets."""
        recording, position = self.recording, self._position[:: self._stride]
        shares = []
        for start in range(0, len(position), _STRETCH):
            power = (
                np.abs(self._propagation.paths(position[start : start + _STRETCH]).amplitude) ** 2
            )
            shares.append(power[..., 0] / power.sum(axis=-1))
        boxes = machine_boxes(self._settings.hall)
        clear = is_clear(position[:, None], recording.anchor_position, boxes)
        faults, none = self._faults, np.zeros(len(recording.anchor_names))
        return xr.Dataset(
            {
                "clear": (("time", "anchor"), clear),
                "direct_share": (("time", "anchor"), np.concatenate(shares)),
                "delay_offset": ("anchor", faults.delay_offset if faults else none),
                "frequency_offset": ("anchor", faults.frequency_offset if faults else none),
            },
            coords={"time": recording.time[:: self._stride], "anchor": [*recording.anchor_names]},
            attrs={"origin": "simulated"},
        )

    def _read(self, start: int, stop: int) -> Complexes:
        first, last = start // _STRETCH, (min(stop, len(self._position)) - 1) // _STRETCH
        values = np.concatenate([self._stretch(number) for number in range(first, last + 1)])
        return values[start - first * _STRETCH : stop - first * _STRETCH]

    def _measure(self, number: int) -> Complexes:
        rows = slice(number * _STRETCH, (number + 1) * _STRETCH)
        paths = self._propagation.paths(self._position[rows], self._stride)
        csi = frequency_response(paths, self.recording.carrier_frequency, self.recording.frequency)
        csi *= self._phases
        rng = named_generator(self._settings.seed, "noise", number)
        noise = rng.standard_normal((*csi.shape, 2), np.float32).view(np.complex64)[..., 0]
        csi += noise * np.float32(10 ** (-self._settings.sounder.snr_db / 20) / np.sqrt(2))
        return self._faults.spoil(csi, rows) if self._faults else csi


def simulate(settings: SimulationSettings) -> Simulation:
    """Set up a simulation. The channel is computed when its recording is read."""
    return Simulation(settings)


def _refuse_collisions(position: Floats, hall: Hall) -> None:
    x, y, z = position.T
    if (position <= 0).any() or (position >= hall.size).any():
        raise InputError("the curve through the waypoints leaves the hall; add some near its bends")
    if distances(position, np.array(hall.anchors)).min() < _NEAREST_ANCHOR:
        raise InputError("the route runs into an anchor; change its height or its waypoints")
    for left, right, near, far, top in hall.machines:
        if (inside := (left < x) & (x < right) & (near < y) & (y < far) & (z < top)).any():
            place = position[inside.argmax()]
            raise InputError(
                f"the route runs into a machine at x = {place[0]:.1f} m, y = {place[1]:.1f} m; "
                "move the waypoints or the machine"
            )
