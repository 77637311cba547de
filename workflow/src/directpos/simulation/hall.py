"""The geometry of a box-shaped hall: mirror images, points on its surfaces, its floor plan."""

import itertools
import json

import numpy as np

from directpos.arrays import Floats, Integers
from directpos.simulation.settings import Hall


def machine_boxes(hall: Hall) -> Floats:
    """(machine, 5): x from, x to, y from, y to and height [m]."""
    return np.array(hall.machines, float).reshape(-1, 5)


def image_cells(bounces: int) -> Integers:
    """Which mirrored copy of the hall each specular path ends in, (path, xyz), the direct first.

    Cell n along an axis takes |n| bounces there; a negative n starts at the wall through 0.
    """
    steps = range(-bounces, bounces + 1)
    cells = np.array(list(itertools.product(steps, repeat=3)))
    order = np.abs(cells).sum(axis=1)
    return cells[np.argsort(order, kind="stable")][: np.count_nonzero(order <= bounces)]


def mirror_image(point: Floats, cell: Integers, size: Floats) -> Floats:
    """The image of `point` (..., xyz) in the mirrored hall `cell` (..., xyz)."""
    return cell * size + np.where(cell % 2, size - point, point)


def fold(point: Floats, size: Floats) -> Floats:
    """The point in the real hall of which `point` (..., xyz) is an image."""
    return np.abs(point - 2 * size * np.rint(point / (2 * size)))


def points_on_box(low: Floats, high: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Points spread evenly over the sides and the top of a box, (count, xyz)."""
    extent = high - low
    area = np.prod(extent) / extent * [2, 2, 1]
    axis = rng.choice(3, count, p=area / area.sum())
    share = rng.random((count, 3))
    share[np.arange(count), axis] = np.where(axis == 2, 1, rng.integers(2, size=count))
    return low + share * extent


def boresights(hall: Hall) -> Floats:
    """Unit vectors (anchor, xyz): away from the nearest wall and 45° downwards."""
    anchors = np.array(hall.anchors)
    gaps = np.hstack([anchors[:, :2], np.array(hall.size[:2]) - anchors[:, :2]])
    inwards = np.array([[1, 0, -1], [0, 1, -1], [-1, 0, -1], [0, -1, -1]]) / np.sqrt(2)
    return inwards[gaps.argmin(axis=1)]


def floor_plan(hall: Hall) -> str:
    """The recording's attribute `floor_plan`: polygons in metres, as JSON."""

    def corners(left: float, right: float, near: float, far: float) -> list[list[float]]:
        return [[left, near], [right, near], [right, far], [left, far]]

    return json.dumps(
        {
            "outline": corners(0.0, hall.size[0], 0.0, hall.size[1]),
            "obstacles": [corners(*machine[:4]) for machine in hall.machines],
        }
    )
