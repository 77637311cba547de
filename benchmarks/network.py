"""CPU time of one update of 20 fully linked nodes with 1,000 particles each, on one core.

    OMP_NUM_THREADS=1 ./run python benchmarks/network.py

An update is everything from the links' signals to the new clouds: correlation, tables, prediction
and three exchanges of beliefs. Each variant starts from the same clouds and random numbers.
"""

import copy
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from directpos.arrays import Floats
from directpos.seeding import named_generator
from directpos.studies.network.clouds import Clouds
from directpos.studies.network.likelihoods import log_likelihoods
from directpos.studies.network.messages import log_messages, log_messages_numpy
from directpos.studies.network.ofdm import correlate
from directpos.studies.network.scenarios import Scene, anchor_free_scene
from directpos.studies.network.settings import LocatorSettings, NetworkSettings

NODES = np.arange(20)
SETTINGS = LocatorSettings(particles=1000, max_range=250.0)
VARIANTS: dict[str, tuple[Callable[..., Floats], int]] = {
    "NumPy twin": (log_messages_numpy, 1),
    "compiled, every pair": (partial(log_messages, tolerance=0.0), 3),
    "compiled, as shipped": (log_messages, 5),
}


def update(clouds: Clouds, scene: Scene, step: int) -> float:
    """Update the clouds; returns the CPU time [s]."""
    started = time.process_time()
    heard = correlate(scene.band, scene.csi[step], SETTINGS.max_range)
    clouds.predict(NODES, scene.time[step])
    clouds.update(scene.pairs, log_likelihoods("diploc", heard, SETTINGS), scene.band.step)
    return time.process_time() - started


def main() -> None:
    rng = named_generator(0, "benchmark")
    scene = anchor_free_scene(NetworkSettings(nodes=(4, len(NODES))), rng)
    clouds = Clouds(scene.stations, SETTINGS, rng)
    clouds.start(NODES, scene.position[0], scene.band.cell / 8, 0.0)
    last = len(scene.time) - 1
    update(copy.deepcopy(clouds), scene, 0)  # compiles
    earlier = [update(clouds, scene, step) for step in range(last)]

    results = {}
    for name, (messages, repeats) in VARIANTS.items():
        clouds.messages = messages
        copies = [copy.deepcopy(clouds) for _ in range(repeats)]
        seconds = min(update(each, scene, last) for each in copies)
        results[name] = seconds, copies[0].estimate(scene.time[last])[0][:, :2]
    twin_seconds, twin_position = results["NumPy twin"]
    for name, (seconds, position) in results.items():
        gap = np.linalg.norm(position - twin_position, axis=1).max()
        print(f"{name:21} {seconds:7.3f} s {twin_seconds / seconds:5.0f}×   {gap:.3f} m from twin")
    print(f"The first update, whose clouds are widest, took {earlier[0]:.3f} s as shipped.")


if __name__ == "__main__":
    main()
