"""What the tests of a region show by their form, without a decomposition."""

from collections.abc import Callable, Collection, Mapping
from itertools import product

from verifier import effort
from verifier.stability.cylindrical_decomposition import Poly, is_definite, is_semidefinite
from verifier.stability.radical_signs import SignOf, Test
from verifier.stability.root_conditions import RootProblem


class _SignNeeded(Exception):
    def __init__(self, factor: Poly):
        self.factor = factor


def is_empty(is_inside: Callable[[SignOf], bool], positive: Collection[int]) -> bool:
    """Whether no signs of the irreducible factors would do, even if they were independent."""
    factors: dict[str, tuple[int, list[tuple[Poly, int]]]] = {}

    def with_signs(signs: Mapping[str, int]) -> SignOf:
        def sign_of(poly: Poly) -> int:
            if (key := str(poly)) not in factors:
                content, own = poly.factor()
                factors[key] = (content > 0) - (content < 0), own
            found, own = factors[key]
            for factor, power in own:
                if str(factor) not in signs:
                    raise _SignNeeded(factor)
                found *= signs[str(factor)] ** power
            return found

        return sign_of

    waiting: list[dict[str, int]] = [{}]
    for _ in range(effort.MOST_SIGN_PATTERNS):
        if not waiting:
            return True
        signs = waiting.pop()
        try:
            if is_inside(with_signs(signs)):
                return False
        except _SignNeeded as needed:
            waiting += ({**signs, str(needed.factor): k} for k in _signs(needed.factor, positive))
    return False


def _signs(poly: Poly, positive: Collection[int]) -> tuple[int, ...]:
    """All that it may have."""
    own = 1 if poly.leading_coefficient() > 0 else -1
    if is_definite(poly, positive):
        return (own,)
    return (0, own) if is_semidefinite(poly, positive) else (0, -1, 1)


def is_solid(problem: RootProblem) -> bool:
    """Whether each claimed point lies beside claimed open cells. False proves nothing.

    Move one parameter a little, so that all weak inequalities that hold it become strict. Then move
    the next one by still less, until none is left.
    """
    for piece in problem.when:
        weak = [test for test in (*problem.assumed, *piece) if 0 in test.allowed]
        if any(len(test.allowed) != 2 or not isinstance(test.formula, Poly) for test in weak):
            return False
        while weak:
            moves = product(problem.parameters, (1, -1))
            eased = next(
                filter(None, (_eased(weak, *own, problem.positive) for own in moves)), None
            )
            if eased is None:
                return False
            weak = [test for test in weak if all(test is not own for own in eased)]
    return True


def _eased(tests: list[Test], variable: int, way: int, positive: Collection[int]) -> list[Test]:
    """The tests that hold the variable, if moving it this way makes them all strict."""
    found = []
    for test in tests:
        poly = test.formula
        assert isinstance(poly, Poly)
        if (degree := int(poly.degrees()[variable])) > 0:
            slopes = [poly.derivative(variable)]
            if variable in positive:  # Where the polynomial is 0, these have the sign of its slope.
                scaled = slopes[0] * poly.context().gen(variable)
                slopes += (scaled - k * poly for k in range(1, degree + 1))
            inward = (way * sum(test.allowed),)
            if not any(_signs(own, positive) == inward for own in slopes if not own.is_zero()):
                return []
            found.append(test)
    return found
