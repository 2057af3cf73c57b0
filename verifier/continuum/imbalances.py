"""Why a scheme has no unconditional limit: terms that diverge, or need a relation between steps."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from math import gcd, lcm

from verifier.continuum.smooth import Presence, Solutions
from verifier.continuum.truncation import Monomial, Truncation, Truncator
from verifier.errors import Singular
from verifier.expressions.tree import Expr, Jet, symbols_of


@dataclass(frozen=True)
class Imbalance:
    coefficient: Expr
    powers: Monomial
    """Relative to the term that is the differential equation."""
    vanishing: list[Expr]
    """The ratios of steps that must go to zero. Empty if the term diverges whatever they do."""
    settled: bool
    """False if a term that vanishes on solutions is large too, and so may outweigh this one."""


def imbalance(truncator: Truncator, found: Truncation, solutions: Solutions) -> Imbalance | None:
    """None unless one term vanishes on solutions, and another is not small beside it."""
    main: Monomial | None = None
    others: list[tuple[Monomial, Expr]] = []
    settled, highest = True, _order(solutions.equations)

    def is_large(powers: Monomial) -> bool:
        return main is None or any(map(Fraction.__lt__, powers, main))

    for k in range(truncator.depth + 1):
        try:
            terms = list(truncator.terms(found, [k]))
        except Singular:
            break
        for powers, value in terms:
            if not is_large(powers):
                continue
            coefficient = truncator.field.write.factored(value)
            if solutions.presence(coefficient) is not Presence.ABSENT:
                others.append((powers, coefficient))
            elif main is None and found.regular and _order([coefficient]) > highest:
                return None  # This is an error term, so the first one is the limit.
            elif main is None:
                main = powers
            else:
                settled = False
        if k >= 2 * truncator.roots if main is None else any(is_large(p) for p, _ in others):
            break
    if main is None:
        return None
    relative = [(tuple(a - b for a, b in zip(p, main, strict=True)), c) for p, c in others]
    large = sorted(((p, c) for p, c in relative if min(p) < 0), key=lambda term: max(term[0]) > 0)
    if not large:
        return None
    powers, coefficient = large[0]
    ratios = [] if max(powers) <= 0 else _weakest([_primitive(p) for p, _ in large])
    return Imbalance(coefficient, powers, list(map(truncator.written, ratios)), settled)


def _order(exprs: Iterable[Expr]) -> int:
    return max((sum(z.orders) for z in symbols_of(Jet, exprs)), default=0)


def _primitive(powers: Monomial) -> Monomial:
    common = lcm(*(k.denominator for k in powers))
    return tuple(k * common / gcd(*(int(j * common) for j in powers)) for k in powers)


def _weakest(ratios: list[Monomial]) -> list[Monomial]:
    """Without those that go to zero as soon as another does."""

    def follows(ratio: Monomial, other: Monomial) -> bool:
        power = max(a / b for a, b in zip(ratio, other, strict=True) if b < 0)
        return power > 0 and all(a >= power * b for a, b in zip(ratio, other, strict=True))

    ratios = list(dict.fromkeys(ratios))
    return [r for r in ratios if not any(other != r and follows(r, other) for other in ratios)]
