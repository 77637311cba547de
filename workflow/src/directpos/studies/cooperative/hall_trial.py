"""A simulated trial. Everything that is compared shares the tracks and the first guesses."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import product

import numpy as np
import xarray as xr

from directpos.arrays import Floats
from directpos.studies.cooperative.centroid import weighted_centroid
from directpos.studies.cooperative.ekf import JointTrack, track_jointly
from directpos.studies.cooperative.link import measure
from directpos.studies.cooperative.measurements import Measurements
from directpos.studies.cooperative.settings import CooperativeSettings
from directpos.studies.cooperative.waypoints import random_waypoint_track
from directpos.studies.variants import PUBLISHED

LIMITS = {"horizontal": 1.0, "vertical": 0.2}
"""The errors [m] that count as accurate."""


@dataclass(frozen=True)
class Scene:
    """One layout of anchors with all targets, in metres."""

    time: Floats
    tracks: Floats
    """Shape (time, target, xyz)."""
    anchors: Floats
    value: Floats
    """Shape (time, target, anchor, quantity), as is the next."""
    std: Floats
    start_guess: Floats
    anchor_error: Floats
    """Shape (anchor, xyz), for a horizontal uncertainty of 1 m."""

    def measurements(self, targets: int) -> Measurements:
        """Those of the first few targets."""
        return Measurements.from_grid(self.time, self.value[:, :targets], self.std[:, :targets])

    def anchor_guess(self, anchor_std: float) -> Floats:
        return self.anchors + anchor_std * self.anchor_error

    def track(
        self, measurements: Measurements, anchor_std: float, settings: CooperativeSettings
    ) -> JointTrack:
        return track_jointly(
            measurements,
            self.start_guess[: measurements.target[-1] + 1],
            self.anchor_guess(anchor_std),
            anchor_std * _axis_scale(settings),
            settings.filter,
        )


def draw_scenes(settings: CooperativeSettings, rng: np.random.Generator) -> dict[str, Scene]:
    """A scene for each layout, by its name."""
    time, size = settings.interval * np.arange(settings.steps), np.array(settings.scene.size)
    tracks = np.stack(
        [random_waypoint_track(time, settings.scene, rng) for _ in range(max(settings.targets))], 1
    )
    start_guess = rng.normal(tracks[0], settings.filter.start_std)
    anchor_error = rng.normal(size=(len(settings.scene.collinear), 3)) * _axis_scale(settings)
    scenes = {}
    for name, layout in settings.scene.layouts.items():
        anchors = np.array(layout)
        value, std = measure(tracks, anchors, size, settings.link, rng)
        scenes[name] = Scene(time, tracks, anchors, value, std, start_guess, anchor_error)
    return scenes


def accurate_share(estimate: Floats, truth: Floats) -> list[float]:
    """The share of estimates (..., xyz) within each of `LIMITS`. A NaN is a miss."""
    x, y, z = np.moveaxis(estimate - truth, -1, 0)
    within = x * x + y * y < LIMITS["horizontal"] ** 2, np.abs(z) < LIMITS["vertical"]
    return [np.count_nonzero(hits) / hits.size for hits in within]


def hall_trial(settings: CooperativeSettings, rng: np.random.Generator) -> xr.Dataset:
    """The share of accurate steps for every combination.

    Only the first target is scored, so that one target and two are compared on the same track.
    """
    scenes = draw_scenes(settings, rng)
    paper = settings.model_copy(update={"filter": settings.filter.published(from_rest=True)})
    filtered: dict[str, list[list[float]]] = defaultdict(list)
    centroid = []
    for scene in scenes.values():
        truth = scene.tracks[:, 0]
        for count, measurement_set in product(settings.targets, settings.measurements):
            measurements = scene.measurements(count).only(measurement_set)
            for anchor_std in settings.anchor_stds:
                for prefix, variant in ("", settings), (PUBLISHED, paper):
                    joint = scene.track(measurements, anchor_std, variant)
                    target = accurate_share(joint.position[:, 0], truth)
                    anchors = accurate_share(joint.anchors, scene.anchors)
                    filtered[f"{prefix}target_share"].append(target)
                    filtered[f"{prefix}anchor_share"].append(anchors)
        for informed, anchor_std in product((False, True), settings.anchor_stds):
            assumed = informed * anchor_std * _axis_scale(settings)
            guess = scene.anchor_guess(anchor_std)
            estimate = weighted_centroid(scene.value[:, 0], scene.std[:, 0], guess, assumed)
            centroid.append(accurate_share(estimate, truth))

    coordinates: dict[str, list] = {
        "layout": list(scenes),
        "targets": list(settings.targets),
        "measurements": list(settings.measurements),
        "weights": ["link", "link and anchor"],
        "anchor_std": list(settings.anchor_stds),
        "plane": list(LIMITS),
    }

    def arranged(shares: list[list[float]], *compared: str) -> tuple[tuple[str, ...], Floats]:
        axes = ("layout", *compared, "anchor_std", "plane")
        return axes, np.reshape(shares, [len(coordinates[axis]) for axis in axes])

    shares = {
        **{name: arranged(found, "targets", "measurements") for name, found in filtered.items()},
        "centroid_share": arranged(centroid, "weights"),
    }
    return xr.Dataset(shares, coordinates, attrs={"origin": "simulated"})


def _axis_scale(settings: CooperativeSettings) -> Floats:
    return np.array([1.0, 1.0, 1 / settings.height_ratio])
