"""Seconds per step of another library's particle filter; `filter.py` runs this in its environment.

Six dimensions, a random walk, a Gaussian likelihood, and systematic resampling at every step.
"""

import sys
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import numpy as np


def particles_step(count: int) -> Callable[[], object]:
    import particles

    rng = np.random.default_rng(0)

    class Walk(particles.FeynmanKac):
        def M0(self, size: int) -> np.ndarray:
            return rng.standard_normal((size, 6))

        def M(self, step: int, before: np.ndarray) -> np.ndarray:
            return before + 0.1 * rng.standard_normal(before.shape)

        def logG(self, step: int, before: np.ndarray, now: np.ndarray) -> np.ndarray:
            return -0.5 * now[:, 0] ** 2

    return particles.SMC(fk=Walk(T=10**6), N=count, resampling="systematic", ESSrmin=1.0).__next__


def stone_soup_step(count: int) -> Callable[[], object]:
    from stonesoup.models.measurement.linear import LinearGaussian
    from stonesoup.models.transition import linear
    from stonesoup.predictor.particle import ParticlePredictor
    from stonesoup.resampler.particle import SystematicResampler
    from stonesoup.types.array import StateVectors
    from stonesoup.types.detection import Detection
    from stonesoup.types.hypothesis import SingleHypothesis
    from stonesoup.types.state import ParticleState
    from stonesoup.updater.particle import ParticleUpdater

    motion = linear.CombinedLinearGaussianTransitionModel([linear.RandomWalk(0.01)] * 6)
    sensor = LinearGaussian(ndim_state=6, mapping=[0], noise_covar=np.eye(1))
    predictor, updater = ParticlePredictor(motion), ParticleUpdater(sensor, SystematicResampler())
    start = StateVectors(np.random.default_rng(0).standard_normal((6, count)))
    weights = np.full(count, -np.log(count))
    state: Any = ParticleState(start, log_weight=weights, timestamp=datetime(2000, 1, 1))

    def step() -> None:
        nonlocal state
        now = state.timestamp + timedelta(seconds=1)
        seen = Detection(np.zeros(1), timestamp=now, measurement_model=sensor)
        state = updater.update(SingleHypothesis(predictor.predict(state, timestamp=now), seen))

    return step


def main(name: str, count: int) -> None:
    step = {"particles": particles_step, "Stone Soup": stone_soup_step}[name](count)
    times = []
    for _ in range(60):
        start = time.perf_counter()
        step()
        times.append(time.perf_counter() - start)
    print(np.median(times[10:]))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
