"""A `cached_property` that threads can share.

Python 3.11's holds one lock for all objects of a class while it computes. Two workers that nest such properties in
different orders then wait for each other for ever. Without it, as in 3.12, a value may at worst be computed twice.
"""

from __future__ import annotations

import functools
from contextlib import nullcontext
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """The standard library's decorator, with its lock replaced by one that does nothing."""

        def __init__(self, method: object) -> None:
            super().__init__(method)
            self.lock = nullcontext()
