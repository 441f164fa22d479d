"""Numerical tools that know nothing of insurance. Private to the product."""

import functools
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Array = NDArray[Any]
EPS = float(np.finfo(float).eps)
TIE = 1 + 1e-13  # amounts within this factor are the same: past the rounding of a long sum, short of anything typed

_P = ParamSpec("_P")
_R = TypeVar("_R")


def limits_allowed(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Let log 0, 1 / 0 and overflow take their limiting values without a warning."""

    @functools.wraps(function)
    def wrapped(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapped


_thread_pools = functools.cache(ThreadpoolController)  # finding them takes milliseconds


def one_thread() -> AbstractContextManager[object]:
    """Keep BLAS to one thread for a while: the matrices are small, and its idle threads only spin."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1)
    return limit
