"""A trial on a measured flight: displace the anchors at random, then track and relocate them."""

import numpy as np
import xarray as xr

from directpos.evaluation.alignment import deviations, rigid_alignment
from directpos.sources.lund_uwb import Flight
from directpos.studies.cooperative.ekf import track_jointly
from directpos.studies.cooperative.measurements import Measurements
from directpos.studies.cooperative.settings import FlightSettings
from directpos.studies.variants import PUBLISHED


def flight_trial(flight: Flight, settings: FlightSettings, rng: np.random.Generator) -> xr.Dataset:
    """The aligned track and its deviation [m], beside that of a filter that trusts the anchors."""
    displacement = settings.displacement
    anchors = rng.normal(flight.true_anchors, displacement)
    time = settings.interval * np.arange(len(flight.ranges))
    value = flight.ranges[:, None, :, None] * np.array([1.0, np.nan, np.nan])
    measurements = Measurements.from_grid(time, value, settings.filter.range_std)
    start = np.full((1, 3), np.nan)
    joint = track_jointly(measurements, start, anchors, displacement, settings.filter)
    trusting = track_jointly(measurements, start, anchors, 0.0, settings.filter)

    track, trusted, truth = joint.position[:, 0], trusting.position[:, 0], flight.true_track
    paper = settings.filter.published()
    published, published_trusted = (
        track_jointly(measurements, start, anchors, std, paper).position[:, 0]
        for std in (displacement, 0.0)
    )
    scored = {
        "deviation": track,
        "trusting_deviation": trusted,
        f"{PUBLISHED}deviation": published,
        f"{PUBLISHED}trusting_deviation": published_trusted,
    }
    # A mirrored track counts as wrong.
    motion = rigid_alignment(track, truth, reflection=False)
    return xr.Dataset(
        {
            "position": (("sample", "xyz"), motion(track).astype(np.float32)),
            "anchor_position": (("anchor", "xyz"), motion(joint.anchors[-1])),
            **{
                name: np.nanmean(deviations(found, truth, reflection=False))
                for name, found in scored.items()
            },
            "gated_share": joint.gated.sum() / np.isfinite(value).sum(),
        },
        coords={
            "true_position": (("sample", "xyz"), truth),
            "true_anchor_position": (("anchor", "xyz"), flight.true_anchors),
        },
        attrs={"origin": "measured"},
    )
