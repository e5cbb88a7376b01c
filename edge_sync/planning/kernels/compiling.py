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
    "no_cfunc_wrapper": True,
    "_nrt": False,  # Kernels allocate nothing, so they need no reference counts.
}

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:12]


def inner(function: Kernel) -> Kernel:
    """A kernel that only other kernels call. Leaving out its Python wrapper shortens the first compile."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    return cast(Kernel, numba.njit(**options)(function))


def entry(function: Kernel) -> Kernel:
    """A kernel that Python calls. It releases the GIL, and is cached wherever Numba can write."""
    # Numba notices changes only in the function's own file, and names its cache after the function.
    function.__qualname__ += f"_{_DIGEST}"
    options: dict[str, Any] = _OPTIONS | {"nogil": True}
    try:
        return cast(Kernel, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Nowhere is writable, so each process compiles for itself.
        return cast(Kernel, numba.njit(**options)(function))


def _memcpy(typing_context: Any, target: Any, source: Any) -> Any:
    """Numba's own assignment spells out every byte, which takes seconds to compile."""

    def generate(context: Any, builder: Any, signature: Any, pointers: Any) -> None:
        size = context.get_constant(numba.intp, target.size)
        cgutils.raw_memcpy(builder, pointers[0], pointers[1], size, 1)  # type: ignore[no-untyped-call]

    return (numba.void(target, source), generate) if target == source else None


copy_record = cast(Callable[[Any, Any], None], intrinsic(_memcpy))
