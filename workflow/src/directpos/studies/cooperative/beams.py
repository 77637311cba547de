"""The compiled beam sweep: the power that the best beam of a codebook gets through multipath.

With subcarriers and antennas counted from their centres, the paper's equation 10 is gᵀ C g. The
real vector g holds the beam's gain on each path, and C the paths' products averaged over the band,
so no channel matrix is ever formed.
"""

import math

import numpy as np

from directpos.arrays import Complexes, Floats
from directpos.compiled import inlined, kernel


@inlined
def _line_gains(sine: Floats, steering: Complexes, elements: int, gains: Floats) -> None:
    """Amplitude gain (beam, path) of a uniform line array, √elements at the most."""
    for path in range(len(sine)):
        real, imaginary = math.cos(math.pi / 2 * sine[path]), math.sin(math.pi / 2 * sine[path])
        for beam in range(len(steering)):
            # sin(N x) / sin(x) by Chebyshev's recurrence, which never divides by zero.
            twice_cosine = 2 * (real * steering[beam].real + imaginary * steering[beam].imag)
            before, gain = 0.0, 1 / math.sqrt(elements)
            for _ in range(elements - 1):
                before, gain = gain, twice_cosine * gain - before
            gains[beam, path] = gain


@inlined
def _band_products(
    amplitude: Complexes, phase: Floats, subcarriers: int, waves: Floats, products: Floats
) -> None:
    """C (path, path). `phase` is half the angle by which a path turns from one subcarrier on."""
    for path in range(len(phase)):
        waves[0, path], waves[1, path] = math.sin(phase[path]), math.cos(phase[path])
        waves[2, path] = math.sin(subcarriers * phase[path])
        waves[3, path] = math.cos(subcarriers * phase[path])
        waves[4, path], waves[5, path] = amplitude[path].real, amplitude[path].imag
    for path in range(len(phase)):
        for other in range(len(phase)):
            narrow = waves[0, path] * waves[1, other] - waves[1, path] * waves[0, other]
            wide = waves[2, path] * waves[3, other] - waves[3, path] * waves[2, other]
            overlap = wide / (subcarriers * narrow) if abs(narrow) > 1e-9 else 1.0
            product = waves[4, path] * waves[4, other] + waves[5, path] * waves[5, other]
            products[path, other] = overlap * product


@inlined
def _strongest(
    across: Floats, up: Floats, size: Floats, products: Floats, ceiling: Floats
) -> float:
    """The largest gᵀ C g. A beam is skipped if it would lose even with all its paths in phase."""
    beams, paths = across.shape
    highest = 0
    for column in range(beams):
        for line in range(beams):
            total = 0.0
            for path in range(paths):
                total += abs(across[column, path] * up[line, path]) * size[path]
            ceiling[column * beams + line] = total**2
            if total**2 > ceiling[highest]:
                highest = column * beams + line
    best = 0.0
    for turn in range(-1, beams * beams):
        beam = highest if turn < 0 else turn
        if ceiling[beam] > best:
            column, line, power = beam // beams, beam % beams, 0.0
            ceiling[beam] = 0.0
            for path in range(paths):
                total = 0.0
                for other in range(paths):
                    total += products[path, other] * across[column, other] * up[line, other]
                power += total * across[column, path] * up[line, path]
            best = max(best, power)
    return best


@kernel
def best_beam_gain(
    images: Floats,
    losses: Complexes,
    anchors: Floats,
    facing: Floats,
    codebook: Floats,
    elements: int,
    wavelength: float,
    spacing: float,
    subcarriers: int,
) -> Floats:
    """Received over transmitted power, shape (point, anchor).

    `images` (point, path, xyz) are the transmitter's mirror images [m]. `losses` (path, xyz, n)
    tabulates what a path's bounces along each axis leave of it, for cosines of incidence from 0
    to 1. Arrays stand upright and face the azimuths `facing`. `codebook` holds the sines that each
    side of the array is steered to, and `spacing` is that of the subcarriers, in cycles a metre.
    """
    paths, beams, last = images.shape[1], len(codebook), losses.shape[2] - 1
    steering = np.exp(0.5j * np.pi * codebook)
    amplitude, size = np.zeros(paths, np.complex128), np.zeros(paths)
    sideways, upwards, phase = np.zeros(paths), np.zeros(paths), np.zeros(paths)
    across, up = np.zeros((beams, paths)), np.zeros((beams, paths))
    waves, products, ceiling = np.zeros((6, paths)), np.zeros((paths, paths)), np.zeros(beams**2)
    gain = np.zeros((len(images), len(anchors)))
    for anchor in range(len(anchors)):
        sine, cosine = math.sin(facing[anchor]), math.cos(facing[anchor])
        for point in range(len(images)):
            for path in range(paths):
                x = images[point, path, 0] - anchors[anchor, 0]
                y = images[point, path, 1] - anchors[anchor, 1]
                z = images[point, path, 2] - anchors[anchor, 2]
                length = max(math.sqrt(x * x + y * y + z * z), wavelength)
                x, y, z = x / length, y / length, z / length
                turn = math.tau * (np.rint(length / wavelength) - length / wavelength)
                field = complex(math.cos(turn), math.sin(turn))
                field *= losses[path, 0, int(abs(x) * last + 0.5)]
                field *= losses[path, 1, int(abs(y) * last + 0.5)]
                field *= losses[path, 2, int(abs(z) * last + 0.5)]
                field *= wavelength / (4 * math.pi * length)
                amplitude[path], size[path] = field, math.sqrt(field.real**2 + field.imag**2)
                sideways[path], upwards[path] = cosine * y - sine * x, z
                phase[path] = math.pi * spacing * length
            _line_gains(sideways, steering, elements, across)
            _line_gains(upwards, steering, elements, up)
            _band_products(amplitude, phase, subcarriers, waves, products)
            gain[point, anchor] = _strongest(across, up, size, products, ceiling)
    return gain
