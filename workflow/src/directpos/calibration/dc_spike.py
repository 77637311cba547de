"""The spike that a direct-conversion receiver puts on its centre subcarrier."""

import numpy as np

from directpos.arrays import Booleans, Complexes, Floats

_NEIGHBOURS = 3  # on each side
_STANDS_OUT = 3.0  # times as rough as the neighbours


def _around_centre(frequency: Floats, count: int) -> np.ndarray | None:
    """The centre subcarrier with `count` on each side, in ascending order, if there are such."""
    order = np.argsort(frequency)
    centre = int(np.abs(frequency[order]).argmin())
    if not count <= centre < len(order) - count:
        return None
    around = order[centre - count : centre + count + 1]
    return around if abs(frequency[order[centre]]) < np.diff(frequency[around]).min() / 4 else None


def centre_roughness(values: Complexes, frequency: Floats) -> Floats:
    """Sums over snapshots (2, anchor): squared second differences on the centre, and beside it.

    A channel is about as smooth on one subcarrier as on the next; a spike is not.
    """
    around = _around_centre(frequency, _NEIGHBOURS)
    if around is None:
        return np.zeros((2, values.shape[1]))
    near = values[..., around].astype(complex)
    rough = (np.abs(np.diff(near, 2, axis=-1)) ** 2).sum(axis=0)
    return np.stack([rough[:, _NEIGHBOURS - 1], (rough[:, 0] + rough[:, -1]) / 2])


def has_spike(roughness: Floats) -> Booleans:
    """By anchor, from the sum of `centre_roughness` over a recording."""
    return roughness[0] > _STANDS_OUT * roughness[1]


def bridge_centre(csi: Complexes, frequency: Floats, spoilt: Booleans) -> None:
    """Replace the centre subcarrier of the `spoilt` anchors by its neighbours' mean, in place."""
    if spoilt.any() and (around := _around_centre(frequency, 1)) is not None:
        below, centre, above = around
        csi[:, spoilt, centre] = (csi[:, spoilt, below] + csi[:, spoilt, above]) / 2
