"""The decorators for inner loops.

A kernel calls only helpers from its own file or from `simd`, because numba's cache does not notice
an edit in another. Its arguments hold no NaN or infinity: `fastmath` drops the checks for them.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

_OPTIONS = {"cache": True, "fastmath": True, "error_model": "numpy", "nogil": True}
_SIMD_SOURCES = sorted(Path(__file__).with_name("simd").glob("*.py"))
_SIMD_CHECKSUM = zlib.crc32(b"".join(path.read_bytes() for path in _SIMD_SOURCES))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use and keep the machine code on disk."""
    return numba.njit(**_OPTIONS)(function)  # type: ignore[call-overload]


def simd_kernel(function: Callable[..., Any]) -> Any:
    """As `kernel`, for one that uses `simd`: an edit there gives its cache a new name."""
    function.__qualname__ += f"_{_SIMD_CHECKSUM:x}"
    return kernel(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper into its caller, so that a loop around it can use vector instructions."""
    return numba.njit(forceinline=True, **_OPTIONS | {"cache": False})(function)  # type: ignore[call-overload]
