"""Why a scheme has no unconditional limit: terms that diverge, or need a relation between steps."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from math import gcd, lcm

from verifier.expressions.tree import Expr
from verifier.limits.series import Singular
from verifier.limits.truncation import Monomial, Truncation, Truncator


@dataclass(frozen=True)
class Imbalance:
    coefficient: Expr
    term: Expr
    """Relative to the term that is the differential equation."""
    vanishing: list[Expr]
    """The ratios of steps that must go to zero. Empty if the term diverges whatever they do."""


def imbalance(
    truncator: Truncator, found: Truncation, on_solutions: Callable[[Expr], Expr | None]
) -> Imbalance | None:
    """None unless one term vanishes on solutions, and another is not small beside it."""
    write, main, others = truncator.field.write, None, []
    for k in range(truncator.depth + 1):
        try:
            terms = [(p, write.factored(c)) for p, c in truncator.terms(found, [k])]
        except Singular:
            break
        for powers, coefficient in terms:
            if main is None or any(map(Fraction.__lt__, powers, main)):
                if on_solutions(coefficient) is not None:
                    others.append((powers, coefficient))
                elif main is None:
                    main = powers
        if (
            main is None
            and k >= 2 * truncator.roots
            or main
            and any(any(map(Fraction.__lt__, p, main)) for p, _ in others)
        ):
            break
    if main is None:
        return None
    relative = [(tuple(a - b for a, b in zip(p, main, strict=True)), c) for p, c in others]
    large = sorted(((p, c) for p, c in relative if min(p) < 0), key=lambda term: max(term[0]) > 0)
    if not large:
        return None
    powers, coefficient = large[0]
    ratios = [] if max(powers) <= 0 else _weakest([_primitive(p) for p, _ in large])
    return Imbalance(
        coefficient, truncator.written(powers) * coefficient, list(map(truncator.written, ratios))
    )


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
