"""Room for the recursion that formulas within the limits need."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

RECURSION_LIMIT = 5_000


@contextmanager
def deep_recursion() -> Iterator[None]:
    """The caller's own limit comes back afterwards."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, RECURSION_LIMIT))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
