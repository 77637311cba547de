"""Tracked paths as a dataset (time, slot). A slot holds one path after another."""

import numpy as np
import xarray as xr

from directpos.arrays import Floats
from directpos.studies.multipath.paths.tracker import TrackedPath


def paths_dataset(paths: list[TrackedPath], time: Floats, slots: int) -> xr.Dataset:
    """`path` is each value's place in `paths`, which are in order of birth; -1 in an empty slot."""
    numbers = np.full((len(time), slots), -1, np.int32)
    values = np.full((4, len(time), slots), np.nan)
    for number, path in enumerate(paths):
        slot = np.argmax(numbers[path.first] < 0)
        numbers[path.rows, slot] = number
        angles = np.degrees([path.azimuth, path.elevation])
        values[:, path.rows, slot] = path.distance, *angles, 10 * np.log10(path.power)
    units = {"distance": "m", "azimuth": "degree", "elevation": "degree", "power_db": "dB"}
    variables = {
        name: (("time", "slot"), value, {"units": unit})
        for (name, unit), value in zip(units.items(), values, strict=True)
    }
    dataset = xr.Dataset(variables, {"time": ("time", time, {"units": "s"})})
    return dataset.assign(path=(("time", "slot"), numbers))
