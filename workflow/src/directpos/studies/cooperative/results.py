"""The joint filter's tracks and relocated anchors, as tables."""

import numpy as np

from directpos.arrays import Floats
from directpos.evaluation.markup import csv_text
from directpos.studies.cooperative.ekf import JointTrack
from directpos.studies.cooperative.tables import Anchors


def track_csv(time: Floats, targets: tuple[str, ...], joint: JointTrack) -> str:
    """A row for each time and each target that is present then."""
    header = ["time_s", "target", *_by_axis("{}_m", "{}_std_m", "v{}_m_per_s")]
    numbers = np.concatenate([joint.position, joint.position_std, joint.velocity], axis=-1)
    rows = [
        [repr(float(time[step])), targets[target], *_cells(numbers[step, target])]
        for step, target in np.argwhere(~np.isnan(numbers[..., 0]))
    ]
    return csv_text(header, rows)


def anchor_rows(anchors: Anchors, joint: JointTrack) -> tuple[list[str], list[list[str]]]:
    """The final anchors, in the layout that `read_uncertain_anchors` reads."""
    position, std = joint.anchors[-1], joint.anchors_std[-1]
    level = np.sqrt(np.mean(std[:, :2] ** 2, axis=1))
    moved = np.linalg.norm(position - anchors.position, axis=1)
    numbers = np.column_stack([position, level, std[:, 2], moved])
    header = ["name", *_by_axis("{}_m"), "std_m", "height_std_m", "moved_m"]
    return header, [[name, *_cells(row)] for name, row in zip(anchors.names, numbers, strict=True)]


def _by_axis(*patterns: str) -> list[str]:
    return [pattern.format(axis) for pattern in patterns for axis in "xyz"]


def _cells(numbers: Floats) -> list[str]:
    return [f"{number:.4f}" for number in numbers.tolist()]
