"""Remove what a receiver picks up whatever the agent does, such as its own reference tone.

On a single tone, nothing but motion tells this apart from the agent's signal. The estimate is the
mean of the snapshots so far, each weighted by how much the channel moved, so that a stop does not
count and no later snapshot is used.
"""

from dataclasses import replace

import numpy as np

from directpos.formats.recording import Recording, snapshot_energy, zero_missing

_DOUBT = 5.0  # the weight of the prior belief that there is no leakage; one lag of motion has 1


def without_leakage(recording: Recording, lag: int) -> Recording:
    """The recording less each anchor's running mean, in memory.

    Motion is judged between snapshots that are `lag` apart.
    """
    csi = np.concatenate([block for _, block in recording.blocks()])
    values, present = zero_missing(csi)
    heard = (present > 0)[..., None]
    both = heard[lag:] & heard[:-lag]
    change = snapshot_energy((values[lag:] - values[:-lag]) * both).sum(axis=1)
    energy = snapshot_energy(values[lag:] * both).sum(axis=1)
    moved = np.minimum(change / np.where(energy > 0, energy, np.inf), 1)
    weight = np.append(np.zeros(lag), moved**2 / lag)[: len(csi), None, None] * heard
    mean = np.cumsum(weight * values, axis=0) / (np.cumsum(weight, axis=0) + _DOUBT)
    cleaned = (csi - mean * heard).astype(np.complex64)
    return replace(recording, read=lambda start, stop: cleaned[start:stop])
