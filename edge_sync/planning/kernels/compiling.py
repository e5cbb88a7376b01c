"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import cgutils
from numba.extending import intrinsic

Kernel = TypeVar("Kernel", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz", "nnan"},  # Lets the loops vectorise.
    "error_model": "numpy",
    "no_rewrites": True,
    "_nrt": False,  # Kernels allocate nothing, so they need no reference counts.
}

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:12]


def inner(function: Kernel) -> Kernel:
    """A kernel that only other kernels call. Leaving out its Python wrapper shortens the first compile."""
    return cast(Kernel, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def entry(function: Kernel) -> Kernel:
    """A kernel that Python calls. It releases the GIL, and is cached wherever Numba can write."""
    # Numba notices changes only in the function's own file, and names its cache after the function.
    function.__qualname__ += f"_{_DIGEST}"
    options = {"nogil": True, "no_cfunc_wrapper": True, **_OPTIONS}
    try:
        return cast(Kernel, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Nowhere is writable, so each process compiles for itself.
        return cast(Kernel, numba.njit(**options)(function))


@intrinsic  # type: ignore[untyped-decorator]
def copy_record(typing_context: Any, target: Any, source: Any) -> Any:
    """`memcpy`. Numba's own assignment spells out every byte, which takes seconds to compile."""

    def generate(context: Any, builder: Any, signature: Any, pointers: Any) -> None:
        cgutils.raw_memcpy(builder, *pointers, context.get_constant(numba.intp, target.size), 1)

    return (numba.void(target, source), generate) if target == source else None
