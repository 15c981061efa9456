"""Compiling kernels with Numba: cached on disk, free of the GIL, and announced the first time."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_LEAN = {"_nrt": False}


def _compiled(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Neither the install nor the user's cache folder can be written, so compile in each process.
        return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """Compile a function on first use."""
    return _compiled(function)


def lean_kernel(function: F) -> F:
    """For a kernel that makes no array. With no references to count, it compiles in half the time."""
    return _compiled(function, **_LEAN)


def inner_kernel(function: F) -> F:
    """For a lean function that only kernels call. It compiles sooner, with no entry from Python."""
    return cast(F, register_jitable(error_model="numpy", forceinline=True, **_LEAN)(function))


def summing_kernel(function: F) -> F:
    """Like `lean_kernel`, but floating-point sums may be reordered, which lets them vectorise."""
    return _compiled(function, fastmath={"reassoc", "contract", "nsz"}, **_LEAN)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Numba fires this event only when it really compiles, not when it reads its cache."""

    announced = False

    def on_start(self, fired: Any) -> None:
        module = getattr(fired.data["dispatcher"].py_func, "__module__", None) or ""
        if not self.announced and module.startswith("upc_widgets."):
            self.announced = True
            # A notebook shows standard error on pink, as if something had gone wrong.
            in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
            print(
                "upc-widgets: compiling kernels on first use. Each is compiled once per install.",
                file=sys.stdout if in_notebook else sys.stderr,
            )

    def on_end(self, fired: Any) -> None:
        """Required by Numba; there is nothing to add when a compile ends."""


event.register("numba:compile", _Announcer())
