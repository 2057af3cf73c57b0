"""The degrees, terms and factors of a polynomial, remembered for short ones.

python-flint makes an object for every generator of the ring to answer any of these, which costs
more than the arithmetic. Each answer depends on the polynomial and its context alone.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import TypeVar

from flint import fmpq_mpoly_ctx, fmpz_mpoly_ctx

from verifier.exact.quotients import Polynomial

Exponents = Mapping[int, int]
"""The exponent of each generator that occurs, by slot."""
Answer = TypeVar("Answer")
_MOST_TERMS, _LONGEST_TEXT, _MOST_ANSWERS = 24, 1_000, 5_000


def _remembered(find: Callable[[Polynomial], Answer]) -> Callable[[Polynomial], Answer]:
    """FLINT polynomials cannot be hashed, but the text of one in a context is unique to it."""
    answers: dict[tuple[object, str], Answer] = {}

    @wraps(find)
    def recall(polynomial: Polynomial) -> Answer:
        if len(polynomial) > _MOST_TERMS or len(text := polynomial.str()) > _LONGEST_TEXT:
            return find(polynomial)
        key = polynomial.context(), text
        found = answers.get(key)
        if found is None:
            if len(answers) >= _MOST_ANSWERS:
                answers.clear()
            found = answers[key] = find(polynomial)
        return found

    vars(recall)["cache_clear"] = answers.clear  # As lru_cache has, for timing from a cold start.
    return recall


@_remembered
def degrees_of(polynomial: Polynomial) -> Exponents:
    if polynomial.is_zero():
        return {}
    return {slot: int(k) for slot, k in enumerate(polynomial.degrees()) if k}


@_remembered
def terms_of(polynomial: Polynomial) -> Sequence[tuple[Exponents, int]]:
    if len(polynomial) == 1:
        return [(degrees_of(polynomial), int(polynomial.leading_coefficient()))]
    slots = list(degrees_of(polynomial))
    return [
        ({slot: int(powers[slot]) for slot in slots if powers[slot]}, int(coefficient))
        for powers, coefficient in polynomial.terms()
    ]


@_remembered
def factors_of(polynomial: Polynomial) -> tuple[int, Sequence[tuple[Polynomial, int]]]:
    """An integer, and irreducible factors with positive leading coefficients. Not for 0."""
    context, monomial = polynomial.context(), polynomial.term_content()
    rest, content = polynomial / monomial, int(monomial.leading_coefficient())
    factors = [(context.gen(slot), k) for slot, k in degrees_of(monomial).items()]
    if rest.leading_coefficient() < 0:
        rest, content = -rest, -content
    if rest.is_one():
        return content, factors
    if rest.total_degree() == 1:
        return content, [*factors, (rest, 1)]
    # FLINT's time to factor grows with the square of the number of generators, used or not.
    slots = list(degrees_of(rest))
    small = rest.project_to_context(
        fmpz_mpoly_ctx.get(("f", len(slots)), "lex"), {s: i for i, s in enumerate(slots)}
    )
    back: dict[str | int, str | int] = dict(enumerate(slots))
    found = [(f.project_to_context(context, back), int(k)) for f, k in _irreducible(small)]
    return content, factors + found


def _irreducible(primitive: Polynomial) -> list[tuple[Polynomial, int]]:
    """python-flint overflows while it sorts whole factors with large coefficients."""
    try:
        return primitive.factor()[1]
    except OverflowError:
        ring = primitive.context()
        rational = fmpq_mpoly_ctx.get(ring.names(), "lex")
        factors = rational.from_dict(dict(primitive.terms())).factor()[1]
        # These are primitive too, with whole coefficients.
        return [(ring.from_dict({m: c.p for m, c in f.terms()}), k) for f, k in factors]
