"""Numerical tools that know nothing of insurance: quadrature, root finding, Fourier series and the like.

This file holds what the whole engine shares: the array type, three tolerances, and two ways to set up NumPy for a
computation. The package is not part of the public interface.
"""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Array = NDArray[Any]
# The spacing of floats at 1, which bounds the relative rounding of one operation.
EPS = float(np.finfo(float).eps)
# Two amounts within this factor of each other count as the same. That is more than the rounding of a long sum, and less
# than any difference that a person would type.
TIE_RATIO = 1 + 1e-13
# An amount that is divided by this lies before any jump at that amount, however the two were rounded.
JUST_BEFORE = TIE_RATIO**4

_P = ParamSpec("_P")
_R = TypeVar("_R")


def limits_allowed(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Decorate a function so that log 0, 1 / 0 and overflow take their limiting values in it without a warning."""

    @functools.wraps(function)
    def wrapped(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapped


_thread_pools = functools.cache(ThreadpoolController)  # finding them takes milliseconds


def one_thread() -> AbstractContextManager[object]:
    """Return a context in which BLAS uses one thread. Our matrices are small, and its idle threads only spin."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1)
    return limit
