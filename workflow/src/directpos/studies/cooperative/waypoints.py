"""Random-waypoint motion in three dimensions."""

import numpy as np

from directpos.arrays import Floats
from directpos.studies.cooperative.settings import SceneSettings


def random_waypoint_track(time: Floats, scene: SceneSettings, rng: np.random.Generator) -> Floats:
    """Positions [m], shape (time, xyz), on straight legs between uniformly drawn waypoints.

    The speed rises and falls as sin² along each leg, so that the acceleration has no jumps.
    """
    low, high = (0.0, 0.0, scene.heights[0]), (*scene.size[:2], scene.heights[1])
    waypoints, arrivals = [rng.uniform(low, high)], [time[0]]
    while arrivals[-1] <= time[-1]:
        waypoints.append(rng.uniform(low, high))
        length = float(np.linalg.norm(waypoints[-1] - waypoints[-2]))
        quickest = np.sqrt(2 * np.pi * length / scene.max_acceleration)
        arrivals.append(arrivals[-1] + max(length / scene.speed, quickest))
    legs = np.arange(len(arrivals))
    elapsed = np.interp(time, arrivals, legs)
    covered = elapsed - np.sin(2 * np.pi * elapsed) / (2 * np.pi)
    return np.stack([np.interp(covered, legs, axis) for axis in np.transpose(waypoints)], axis=-1)
