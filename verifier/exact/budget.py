"""How much exact algebra one task may use.

The budget is bound for the length of a task and not passed: `a * b` on quotients has no place for
it. A task that exceeds it raises RingFull or TooLarge, which can lose a proof but never make one.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, wraps
from typing import NamedTuple, ParamSpec, TypeVar

from verifier import effort
from verifier.errors import RingFull, TooLarge

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")
_SPARING_TERM_PRODUCTS = 500


class Budget(NamedTuple):
    capacity: int = 32
    """The generators that a new ring has beyond the symbols that it expects."""
    term_products: int = effort.MOST_TERM_PRODUCTS
    """The most pairs of terms in one product of polynomials."""

    def sparing(self) -> "Budget":
        """A budget that gives up on all but small formulas, so the time goes to sampling."""
        return self._replace(term_products=_SPARING_TERM_PRODUCTS)

    @property
    def is_sparing(self) -> bool:
        return self.term_products <= _SPARING_TERM_PRODUCTS


_BUDGET = ContextVar("budget", default=Budget())  # noqa: B039 (a tuple cannot change)
current_budget = _BUDGET.get


@contextmanager
def within(budget: Budget) -> Iterator[None]:
    token = _BUDGET.set(budget)
    try:
        yield
    finally:
        _BUDGET.reset(token)


def with_capacity(compute: Callable[[], Value], forget: Callable[[], None] = lambda: None) -> Value:
    """Run `compute` until its rings are large enough. `forget` drops what holds the old ones."""
    budget = current_budget()
    while budget.capacity <= effort.MOST_RING_CAPACITY:
        try:
            with within(budget):
                return compute()
        except RingFull:
            forget()
            budget = budget._replace(capacity=3 * budget.capacity)
    raise TooLarge


def budgeted_cache(
    maxsize: int,
) -> Callable[[Callable[Arguments, Value]], Callable[Arguments, Value]]:
    """`lru_cache` for a function that uses exact algebra, and so finds less when that is spared.

    The capacity is not in the key: a full ring gives no answer at all. No answer may hold a ring.
    """

    def decorate(find: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
        cached = lru_cache(maxsize)(lambda _, *a, **k: find(*a, **k))
        call: Callable[..., Value] = cached

        @wraps(find)
        def recall(*args: Arguments.args, **options: Arguments.kwargs) -> Value:
            return call(current_budget().term_products, *args, **options)

        vars(recall)["cache_clear"] = cached.cache_clear  # For timing from a cold start.
        return recall

    return decorate
