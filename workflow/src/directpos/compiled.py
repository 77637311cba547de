"""The decorators for inner loops.

A kernel calls only helpers from its own file, because numba's cache does not notice an edit in
another. Its arguments hold no NaN or infinity, because `fastmath` drops the checks for them.
"""

from collections.abc import Callable
from typing import Any

import numba

_OPTIONS = {"cache": True, "fastmath": True, "error_model": "numpy", "nogil": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use and keep the machine code on disk."""
    return numba.njit(**_OPTIONS)(function)  # type: ignore[call-overload]


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper into its caller, so that a loop around it can use vector instructions."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)  # type: ignore[call-overload]
