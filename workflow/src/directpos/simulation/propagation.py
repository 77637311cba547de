"""The paths from a moving agent to every anchor: direct, reflected, scattered and reverberant.

Amplitudes are relative to a clear, isotropic ray of 10 m, and leave out the phase of the length.
"""

from dataclasses import dataclass

import numpy as np

from directpos.arrays import Complexes, Floats, Integers
from directpos.geometry import directions, distances
from directpos.seeding import named_generator
from directpos.simulation.hall import (
    boresights,
    fold,
    image_cells,
    machine_boxes,
    mirror_image,
    points_on_box,
)
from directpos.simulation.settings import Hall
from directpos.simulation.shadowing import diffraction

_REFERENCE_LENGTH = 10.0  # m
_CONCRETE = 5.24 - 0.6j  # relative permittivity near 3.75 GHz
_BACK_LOBE = 0.3  # amplitude behind an anchor, 10 dB under its boresight
_CROSS_SECTION = 4.0  # m², a scatterer's mean
_TAIL_AMPLITUDE = 0.55  # of the whole tail, against a free ray of the same length
_TAIL_DECAY = 15.0  # m of further travel in which the tail's power falls to 1/e: 50 ns


@dataclass(frozen=True)
class Paths:
    """Both arrays have shape (time, anchor, path). The direct ray is path 0."""

    length: Floats
    amplitude: Complexes


def reflection_coefficients(cosine: Floats) -> tuple[Complexes, Complexes]:
    """Concrete's Fresnel coefficients at the given cosine of incidence.

    The first is for a field along the surface, the second for one in the plane of incidence.
    """
    root = np.sqrt(_CONCRETE - 1 + cosine**2)
    return (cosine - root) / (cosine + root), (_CONCRETE * cosine - root) / (
        _CONCRETE * cosine + root
    )


class Propagation:
    """One hall's paths, for vertically polarised antennas."""

    def __init__(self, hall: Hall, wavelength: float) -> None:
        self._wavelength = wavelength
        self._size = np.array(hall.size)
        self._anchors = np.array(hall.anchors)
        self._boresights = boresights(hall)
        self._boxes = machine_boxes(hall)
        self._cells = image_cells(hall.reflections)
        self._images = mirror_image(self._anchors[:, None], self._cells, self._size)

        rng = named_generator(hall.seed, "scatterers")
        self._scatterers = self._place_scatterers(hall.scatterers, rng)
        self._reverberators = self._on_walls(hall.reverberators, rng)
        self._points = np.vstack([self._scatterers, self._reverberators])
        self._onward_length = distances(self._anchors, self._points)
        # Each point passes on a different wave to each anchor.
        fading = rng.normal(size=(*self._onward_length.shape, 2)) @ [1, 1j] / np.sqrt(2)
        single = slice(hall.scatterers)
        fading[:, single] *= (
            np.sqrt(_CROSS_SECTION / (4 * np.pi))
            * self._pattern(directions(self._anchors, self._scatterers))
            * self._shadow(self._anchors[:, None], self._scatterers)
            / np.maximum(self._onward_length[:, single], 2.0)
        )
        tail = slice(hall.scatterers, None)
        fading[:, tail] *= _TAIL_AMPLITUDE / np.sqrt(max(hall.reverberators, 1))
        self._onward_length[:, tail] += rng.exponential(_TAIL_DECAY, fading[:, tail].shape)
        self._onward_amplitude = fading

    def paths(self, position: Floats, stride: int = 1) -> Paths:
        """All paths from positions (time, xyz).

        Lengths and the direct ray are exact at every position. The other amplitudes, which change
        slowly, are worked out at every `stride`-th and interpolated.
        """
        reach = distances(position, self._points)[:, None] + self._onward_length
        specular = np.linalg.norm(self._images - position[:, None, None], axis=-1)
        length = np.concatenate([specular, reach], axis=-1)

        rows = np.unique([*range(0, len(position), stride), len(position) - 1])
        sparse = position[rows]
        reflected = [self._specular(sparse, path) for path in range(len(self._cells))]
        slow = np.concatenate(
            [np.stack(reflected, axis=-1), self._scattered(sparse)], axis=-1
        ).astype(np.complex64)
        blend = np.stack([np.interp(range(len(position)), rows, row) for row in np.eye(len(rows))])
        amplitude = np.tensordot(blend.T.astype(np.complex64), slow, 1)
        amplitude[..., 0] = self._specular(position, 0)
        return Paths(length, amplitude)

    def _specular(self, position: Floats, path: int) -> Complexes:
        """(time, anchor) amplitudes of one path of the image method."""
        cell, start = self._cells[path], position[:, None]
        ray = self._images[:, path] - start
        length = np.linalg.norm(ray, axis=-1)
        heading = ray / length[..., None]
        from_anchor = np.where(cell % 2, heading, -heading)
        amplitude = _REFERENCE_LENGTH / length * self._pattern(from_anchor.swapaxes(0, 1)).T
        if not cell.any():
            return amplitude * diffraction(start, self._anchors, self._boxes, self._wavelength)

        off_wall, off_floor = reflection_coefficients(np.abs(heading))
        losses = np.where([True, True, False], off_wall, off_floor) ** np.abs(cell)
        corners = self._bounce_points(start, ray, cell)
        return amplitude * losses.prod(-1) * self._shadow(corners[:-1], corners[1:]).prod(0)

    def _bounce_points(self, start: Floats, ray: Floats, cell: Integers) -> Floats:
        """The corners of a reflected path, both ends included: (corner, time, anchor, xyz)."""
        shares = [np.zeros(ray.shape[:-1]), np.ones(ray.shape[:-1])]
        for axis, count in enumerate(cell):
            for wall in range(min(count, 0) + 1, max(count, 0) + 1):
                shares.append((wall * self._size[axis] - start[..., axis]) / ray[..., axis])
        return fold(start + np.sort(shares, axis=0)[..., None] * ray, self._size)

    def _scattered(self, position: Floats) -> Complexes:
        """(time, anchor, point) amplitudes by way of the scatterers and the reverberators."""
        single = len(self._scatterers)
        gain = np.empty((len(position), *self._onward_length.shape))
        near = np.maximum(distances(position, self._scatterers), 2.0)
        gain[..., :single] = (self._shadow(position[:, None], self._scatterers) / near)[:, None]
        # The tail comes from everywhere, and falls with the link's length more slowly than a ray.
        link = np.sqrt(_REFERENCE_LENGTH * distances(position, self._anchors))
        visible = self._shadow(position[:, None], self._reverberators)
        gain[..., single:] = visible[:, None] / link[..., None]
        return _REFERENCE_LENGTH * gain * self._onward_amplitude

    def _pattern(self, heading: Floats) -> Floats:
        """The anchors' amplitude gain towards unit vectors (anchor, ..., xyz)."""
        cosine = np.einsum("a...x,ax->a...", heading, self._boresights)
        return _BACK_LOBE + (1 - _BACK_LOBE) * (1 + cosine) / 2

    def _shadow(self, start: Floats, end: Floats) -> Floats:
        return np.abs(diffraction(start, end, self._boxes, self._wavelength))

    def _on_walls(self, count: int, rng: np.random.Generator) -> Floats:
        return points_on_box(np.full(3, 0.05), self._size - 0.05, count, rng)

    def _place_scatterers(self, count: int, rng: np.random.Generator) -> Floats:
        """Two in three sit just off a machine, and the others on the walls and the ceiling."""
        points = self._on_walls(count, rng)
        for index in range(2 * count // 3 if len(self._boxes) else 0):
            left, right, near, far, top = self._boxes[index % len(self._boxes)]
            low, high = (
                np.array([left, near, min(0.5, top / 2)]) - 0.1,
                np.array([right, far, top]) + 0.1,
            )
            points[index] = points_on_box(low, high, 1, rng)[0]
        return points
