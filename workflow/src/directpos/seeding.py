"""Random streams named by what they are for, so that no result depends on what else runs."""

import hashlib
import json

import numpy as np


def named_generator(seed: int, *labels: str | int) -> np.random.Generator:
    """A generator that depends on `seed` and `labels`, and on nothing else."""
    name = json.dumps([seed, *labels]).encode()
    return np.random.default_rng(int.from_bytes(hashlib.sha256(name).digest()))
