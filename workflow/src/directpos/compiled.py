"""The decorators for inner loops.

A kernel calls only helpers from its own file or from `simd`, because numba's cache does not notice
an edit in another. Its arguments hold no NaN or infinity: `fastmath` drops the checks for them.
Plain loops compile in a fraction of the time that sorting or assigning whole arrays does.
"""

import os
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

_ARITHMETIC = {"fastmath": True, "error_model": "numpy"}
_OPTIONS = _ARITHMETIC | {"cache": True, "nogil": True, "no_cfunc_wrapper": True}
_SIMD_SOURCES = sorted(Path(__file__).with_name("simd").glob("*.py"))
_SIMD_CHECKSUM = zlib.crc32(b"".join(path.read_bytes() for path in _SIMD_SOURCES))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use and keep the machine code on disk."""
    for attempt in range(2):
        # Numba refuses if neither the package's folder nor the home can be written to.
        with suppress(RuntimeError, OSError):
            if attempt:
                numba.config.CACHE_DIR = _private_folder()  # type: ignore[attr-defined]
            return numba.njit(**_OPTIONS)(function)  # type: ignore[call-overload]
    return numba.njit(**_OPTIONS | {"cache": False})(function)  # type: ignore[call-overload]


def _private_folder() -> str:
    """A lasting folder among the temporary files. Code is loaded from it, so it must be ours."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(tempfile.gettempdir(), f"directpos-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    if (found := folder.lstat()).st_uid != user or found.st_mode & 0o077:
        raise PermissionError(f"others can write to {folder}")
    return str(folder)


def simd_kernel(function: Callable[..., Any]) -> Any:
    """As `kernel`, for one that uses `simd`: an edit there gives its cache a new name."""
    function.__qualname__ += f"_{_SIMD_CHECKSUM:x}"
    return kernel(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper into its caller, so that a loop around it can use vector instructions."""
    # Unlike `njit`, this builds no entry from Python, and no copy for each constant argument.
    return register_jitable(forceinline=True, no_cfunc_wrapper=True, **_ARITHMETIC)(function)
