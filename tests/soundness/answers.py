"""What a case answers to a claim or a search, and whether two answers can both be right."""

import math
import re
import signal
from contextlib import contextmanager
from pathlib import Path
from random import Random
from traceback import extract_tb
from typing import NamedTuple

from helpers import decide, run

from verifier.api.scheme_evolution import stepping
from verifier.conservation.density_search import find_laws
from verifier.discovery.invariants import find_invariants
from verifier.discovery.symmetries import find_symmetries
from verifier.errors import InputError, TooLarge, Undecided
from verifier.stability.stable_range import EVERYWHERE, NOWHERE
from verifier.stability.von_neumann import find_range

SECONDS = 1.0
"""Of the processor, for one answer."""
VALUES = [1 / 64, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 64]
"""Powers of two, so that floating point finds the edges of a range."""


class Count(NamedTuple):
    """So many were proved, and if that is complete there are no more."""

    found: int
    complete: bool


class Crash(NamedTuple):
    """An internal error, which agrees with nothing."""

    error: str


class OutOfTime(BaseException):
    """No handler of the product catches it."""


@contextmanager
def _time_limit():
    def stop(_, frame):
        if frame.f_code.co_name != "_drop":  # In a weak reference's callback it would be lost.
            raise OutOfTime

    before = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS, 0.1)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def _verdict(case, claim):
    result = decide(case, claim)
    assert "internal error" not in result.reason, result.reason
    return None if result.verdict == "undecided" else result


def _symmetries(case, along):
    found = run(case, find_symmetries, 1, (), False)
    return Count(found.dimension, found.complete)


def _laws(case, along):
    found = run(case, find_laws, along, 2, 1)
    return Count(len(found.laws), found.complete)


def _range(case, along):
    found = run(case, find_range, stepping(case, along).time)
    return found.range if found.exact else None


def _orders(case, along):
    result = _verdict(case, "limit")
    return None if result is None else result.holds and result.details.get("order", {})


def _invariants(case, along):
    """On a point and its next neighbours, which no order of the indices changes."""
    points = [case.space.origin, *map(case.space.along, range(len(case.space.indices)))]
    found = run(case, find_invariants, sorted(points), [])
    return None if found.left_out else Count(len(found.invariants), True)


SEARCHES = {
    "search/symmetries": _symmetries,
    "search/conserved": _laws,
    "search/stability": _range,
    "search/limit": _orders,
    "search/invariants": _invariants,
}


def answer(case, question, along=None):
    """None if it is undecided, refused or too slow."""
    try:
        with _time_limit():
            if question in SEARCHES:
                return SEARCHES[question](case, along)
            result = _verdict(case, question)
            return None if result is None else result.holds
    except (OutOfTime, Undecided, TooLarge, InputError):
        return None
    except Exception as error:
        place = extract_tb(error.__traceback__)[-1]
        return Crash(f"{error!r:.200} in {place.name}, {Path(place.filename).name}")


def agree(first, second, spelling):
    """`second` is the answer in that spelling. None if the two cannot be compared."""
    if isinstance(first, Crash) or isinstance(second, Crash):
        return False
    if first is None or second is None:
        return None
    if isinstance(first, Count):
        return _counts_agree(first, second, bool(spelling.new_values))
    if isinstance(first, str):
        return first == second or _ranges_agree(first, second, spelling)
    if isinstance(first, dict) and isinstance(second, dict):
        return all(_orders_agree(first[i], second[i]) for i in first.keys() & second.keys())
    return first == second


def _counts_agree(first, second, has_new_values):
    """An ansatz in more variables may hold more, but never less."""
    if second.complete and second.found < first.found:
        return False
    if first.complete and first.found < second.found and not has_new_values:
        return False
    return (first.complete and second.complete) or None


def _orders_agree(*orders):
    def span(order):
        if order == "exact":
            return math.inf, math.inf
        return (int(order.split()[-1]), math.inf) if isinstance(order, str) else (order, order)

    lows, highs = zip(*map(span, orders), strict=True)
    return max(lows) <= min(highs)


def _is_true(condition, values):
    condition = {EVERYWHERE: "True", NOWHERE: "False"}.get(condition, condition)
    condition = re.sub(r"(?<![<>!])=", "==", condition).replace("^", "**").replace(", or ", " or ")
    return bool(eval(condition.replace(",", " and "), {**vars(math), "abs": abs}, values))


def _names(condition):
    is_constant = condition in (EVERYWHERE, NOWHERE)
    found = set() if is_constant else set(re.findall(r"\b[^\W\d]\w*\b(?!\()", condition))
    return found - {"and", "or", "pi"}


def _ranges_agree(first, second, spelling):
    """At sample points. Steps are positive, and the other names have either sign."""
    first, second = (text.removeprefix(f"{NOWHERE}, except where ") for text in (first, second))
    aliases = {*spelling.tables.get("define", ()), *spelling.new_values}
    if _names(first) and aliases & (_names(second) - _names(first)):
        return None  # It may be the same range under other names.
    names, random, compared = sorted(_names(first) | _names(second)), Random(0), None
    assumed = [c for c in spelling.tables.get("assume", []) if _names(c) <= set(names)]
    signs = {z: [1] if re.fullmatch(r"d\w|h\w?|tau", z) else [1, 1, -1] for z in names}
    for _ in range(400):
        values = {z: random.choice(signs[z]) * random.choice(VALUES) for z in names}
        try:
            if all(_is_true(condition, values) for condition in assumed):
                if _is_true(first, values) != _is_true(second, values):
                    return False
                compared = True
        except (ArithmeticError, ValueError, NameError, SyntaxError, TypeError):
            continue
    return compared
