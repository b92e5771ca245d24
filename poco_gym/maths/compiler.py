"""Numba compilation, cached on disk."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Numba notices an edit only in a function's own file, but kernels inline the equations of this package.
# Naming each cache entry after those sources keeps an edited equation from running as stale machine code.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_FINGERPRINT = hashlib.sha256(_SOURCES).hexdigest()[:10]


def compiled(function: F, **overrides: Any) -> F:
    """Compile a function that Python calls. Sums may be reordered, and inputs must be finite."""
    function.__qualname__ += f"_{_FINGERPRINT}"
    options: dict[str, Any] = {"fastmath": True, "error_model": "numpy"} | overrides
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the installation nor the user's cache folder is writable.
        return cast(F, numba.njit(**options)(function))


def compiled_strictly(function: F) -> F:
    """Compile a function that may meet NaN or infinity."""
    return compiled(function, fastmath=False)


def compiled_in_place(function: F) -> F:
    """Compile a function that creates no array, and so need not count references to its views."""
    return compiled(function, _nrt=False)


def inlined(function: F) -> F:
    """Compile an equation into the compiled functions that use it."""
    return cast(F, numba.njit(fastmath=True, error_model="numpy", forceinline=True, _nrt=False)(function))
