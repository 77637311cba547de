"""The logarithm, the exponential and Gaussian random numbers, on vectors of 16."""

import numpy as np

from directpos.arrays import Floats
from directpos.compiled import inlined
from directpos.simd import lanes
from directpos.simd.lanes import Lanes

_MANTISSA_BITS = 23
_ROOT_HALF = 0x3F3504F3  # the bits of √½
_GOLDEN = 0x9E3779B9  # 2³² over the golden ratio
_LOG_2 = float(np.log(2))


@inlined
def log(x: Lanes) -> Lanes:
    """The natural logarithm of positive numbers, to about 1e-7 of its size."""
    shifted = lanes.to_bits(x) - _ROOT_HALF
    mantissa = lanes.from_bits((shifted & 0x007FFFFF) + _ROOT_HALF)  # in [√½, √2)
    exponent = lanes.to_float(shifted & 0xFF800000)
    t = (mantissa - 1.0) / (mantissa + 1.0)
    square = t * t
    series = 2.0 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7)))
    return t * series + exponent * (_LOG_2 / 2**_MANTISSA_BITS)


@inlined
def exp(x: Lanes) -> Lanes:
    """e to the x for x ≤ 0, to about 1e-5. Below -60 it stays at e to the -60."""
    power = lanes.maximum(x, -60.0) * (1 / _LOG_2)
    whole = lanes.truncate(power - 0.5)
    t = (power - lanes.to_float(whole)) * _LOG_2
    series = 1.0 + t * (1.0 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120)))))
    return lanes.from_bits(lanes.to_bits(series) + (whole << _MANTISSA_BITS))


@inlined
def _scramble(word: Lanes) -> Lanes:
    """Two rounds of shift, xor and multiply, with the constants of MurmurHash3's finaliser."""
    word = (word ^ (word >> 16)) * 0x85EBCA6B
    word = (word ^ (word >> 13)) * 0xC2B2AE35
    return word ^ (word >> 16)


@inlined
def fill_normal(out: Floats, first: int, key: int) -> None:
    """Fill `out` with standard normal numbers: a pure function of `first`, `key` and its size.

    The size is a multiple of 32, and half as many counters are used, from `first` on. Take a fresh
    random 64-bit key before using a counter again. The method is Box and Muller's, with a radius
    from 31 bits, so the tails reach 6.6 standard deviations. It runs as three short loops, because
    a processor overlaps the turns of a short loop far better.
    """
    half = out.size // 2
    for i in range(0, half, lanes.WIDTH):
        counter = (lanes.lane_numbers() + (first + i)) * _GOLDEN
        word = _scramble(counter + (key & 0xFFFFFFFF))
        lanes.store(out, i, lanes.to_float(word >> 1) * 2.0**-31 + 2.0**-32)
        # Over all words, radius and angle form a golden lattice, which covers the square evenly.
        lanes.store(out, half + i, lanes.from_bits(word * _GOLDEN + (key >> 32)))
    for i in range(0, half, lanes.WIDTH):
        lanes.store(out, i, lanes.maximum(-8.0 * log(lanes.load(out, i)), 0.0))
    for i in range(0, half, lanes.WIDTH):
        angle = lanes.to_bits(lanes.load(out, half + i))
        # Half the angle lies within ±π/4, where short series suffice; one bit picks the half plane.
        sign = angle & 0x80000000
        diameter = lanes.from_bits(lanes.to_bits(lanes.sqrt(lanes.load(out, i))) ^ sign)
        x = lanes.to_float(angle << 1) * (np.pi / 4 * 2.0**-31)
        square = x * x
        sine = x * (1.0 + square * (-1 / 6 + square * (1 / 120 - square * (1 / 5040))))
        cosine = 1.0 + square * (-1 / 2 + square * (1 / 24 - square * (1 / 720)))
        lanes.store(out, i, diameter * (0.5 - sine * sine))
        lanes.store(out, half + i, diameter * sine * cosine)
