"""Read the Lund UWB flights: measured ranges from a quadcopter to six anchors."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatReadError

from directpos.arrays import Floats
from directpos.errors import InputError

_FIELDS = ("d", "Gtr", "GTs_resamp", "sopt")


@dataclass(frozen=True)
class Flight:
    """One flight, in metres. The files hold no timestamps."""

    ranges: Floats
    """Shape (sample, anchor), NaN where missing. As measured: with outliers, a few negative."""
    true_anchors: Floats
    """Shape (anchor, xyz)."""
    true_track: Floats
    """Shape (sample, xyz)."""
    authors_track: Floats
    """The publishers' self-calibrated track, shape (sample, xyz), up to a rigid motion."""


def read_flight(path: Path) -> Flight:
    """Read one of the files that `lund_uwb_files.FLIGHTS` lists."""
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        struct = loadmat(path, simplify_cells=True)["data"]
        flight = Flight(*(np.array(struct[name], dtype=float, ndmin=2).T for name in _FIELDS))
    except (MatReadError, OSError, LookupError, TypeError, ValueError, zlib.error) as error:
        raise InputError(
            f"{path} is not a Lund UWB flight, a MATLAB file whose struct `data` has the fields "
            f"{', '.join(_FIELDS)} ({type(error).__name__}: {error})"
        ) from None
    samples, anchors = flight.ranges.shape
    shapes = flight.true_anchors.shape, flight.true_track.shape, flight.authors_track.shape
    if shapes != ((anchors, 3), (samples, 3), (samples, 3)):
        raise InputError(
            f"{path}: `d` has {anchors} anchors and {samples} samples, which does not fit the "
            f"sizes of {', '.join(_FIELDS[1:])}"
        )
    return flight
