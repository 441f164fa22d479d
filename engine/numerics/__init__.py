"""Numerical tools that know nothing of insurance. Private to the product."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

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
