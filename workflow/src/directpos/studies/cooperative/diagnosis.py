"""Whether a user's measurements can place the targets, and what is doubtful in the result."""

from collections.abc import Iterator

import numpy as np

from directpos.errors import InputError
from directpos.studies.cooperative.ekf import JointTrack
from directpos.studies.cooperative.measurements import QUANTITIES, Measurements
from directpos.studies.cooperative.tables import Anchors

_FLAT = 0.02  # of the anchors' length
_MANY_OUTLIERS = 0.25
_OFTEN_ADRIFT = 0.01


def require_enough(measurements: Measurements, targets: tuple[str, ...], where: str) -> None:
    """Refuse a target of which fewer than three independent things are ever measured."""
    known = np.isfinite(measurements.value)
    for number, name in enumerate(targets):
        own = known & (measurements.target == number)[:, None]
        counts = [len(np.unique(measurements.anchor[column])) for column in own.T]
        if measurements.differences and counts[0]:
            if np.bincount(measurements.step[own[:, 0]]).max() < 2:
                raise InputError(
                    f"{where}: no two arrivals of target {name!r} share a time, so they give no "
                    "difference. Add the column `reference`, or give a round of them one time"
                )
            counts[0] -= 1
        if sum(counts) < 3:
            kind = "range differences" if measurements.differences else "ranges"
            raise InputError(
                f"{where}: a position takes three values, but target {name!r} has only "
                f"{counts[0]} {kind}, {counts[1]} azimuths and {counts[2]} elevations from "
                "distinct anchors. Add anchors or another kind of measurement"
            )


def doubts(measurements: Measurements, anchors: Anchors, joint: JointTrack) -> Iterator[str]:
    """Warnings, each with its cure."""
    known = np.isfinite(measurements.value)
    heard = np.isin(range(len(anchors.names)), measurements.anchor[known.any(axis=1)])
    for index in np.flatnonzero(~heard):
        yield f"anchor {anchors.names[index]!r} has no measurement; is it spelled the same?"

    used = anchors.position[heard]
    extent = np.append(np.linalg.svd(used - used.mean(axis=0), compute_uv=False), [0, 0])
    if not known[:, 1:].any() and extent[1] <= _FLAT * extent[0]:
        yield "the anchors lie on a line, and ranges cannot tell on which side of it a target is"
    elif not known[:, 2].any() and not known[:, 0].any():
        yield "azimuths alone say nothing of height; ignore z"
    elif not known[:, 2].any() and extent[2] <= _FLAT * extent[0]:
        yield (
            "the anchors lie in a plane, so a track's mirror image in it fits as well; the setting "
            "`start` picks the side, which is otherwise the upper one"
        )

    spread = np.linalg.norm(joint.position_std, axis=-1)
    adrift = np.mean(spread[~np.isnan(spread)] > max(np.linalg.norm(np.ptp(used, axis=0)), 2.0))
    if adrift > _OFTEN_ADRIFT:
        yield (
            f"{adrift:.0%} of the positions are less certain than the anchors are far apart, so a "
            "target was lost. Surround it with anchors, or add another kind of measurement"
        )

    for quantity, gated, measured in zip(QUANTITIES, joint.gated.T, known.T, strict=True):
        if gated.sum() > _MANY_OUTLIERS * measured.sum():
            yield (
                f"{gated.sum() / measured.sum():.0%} of the {quantity}s were outliers; check their "
                "unit, direction and stated noise, and the anchors' positions and uncertainty"
            )
