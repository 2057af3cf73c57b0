"""The amplification polynomial: the determinant of the scheme on the mode g^n exp(I*k*i)."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from verifier.errors import Undecided
from verifier.exact.field import Field
from verifier.exact.linear_algebra import determinant
from verifier.exact.quotients import Polynomial, Quotient
from verifier.expressions.complexes import UNIT, Parts
from verifier.expressions.conditions import NOT_NEGATIVE
from verifier.expressions.functions import COS, SIN
from verifier.expressions.substitution import in_case_language
from verifier.expressions.tree import ONE, ZERO, Expr, add, multiply, parameter
from verifier.model.case import Case
from verifier.stability.linearisation import Entry, Linearised


class Term(NamedTuple):
    """Powers of g, and of exp(I*k) along each of the other indices."""

    level: int
    waves: tuple[int, ...]


Amplification = Mapping[Term, Parts]


def amplification(scheme: Linearised) -> Amplification:
    """The polynomial in g, without denominators and without the roots g = 0. Raises Undecided."""
    field = Field(c for c in scheme.assumed if c.relation is not NOT_NEGATIVE)
    axes = (scheme.along, *scheme.across)
    symbols = [parameter(f"(factor {axis})") for axis in axes]

    def on_mode(entry: Entry) -> Quotient:
        modes = (
            z.joined * multiply(*(s ** k[axis] for s, axis in zip(symbols, axes, strict=True)))
            for k, z in entry.items()
        )
        return field.value(add(*modes))

    value = determinant(field, [list(map(on_mode, row)) for row in scheme.matrix])
    parts: dict[tuple[int, ...], Polynomial] = {(): value.top}
    for slot in map(field.slot, (*symbols, UNIT)):
        split = ((key, field.ring.coefficients(poly, slot)) for key, poly in parts.items())
        parts = {(*key, k): c for key, own in split for k, c in enumerate(own) if not c.is_zero()}
    sums: dict[tuple[int, ...], list[Polynomial]] = {}
    for (*powers, turns), poly in parts.items():
        own = sums.setdefault(tuple(powers), [poly * 0, poly * 0])
        own[turns % 2] += poly * (-1) ** (turns // 2)
    sums = {key: own for key, own in sums.items() if not all(poly.is_zero() for poly in own)}
    lowest = [min(column) for column in zip(*sums, strict=True)]
    if all(key[0] == lowest[0] for key in sums):
        raise Undecided("the scheme does not give one layer from the others, along this index")
    found = {}
    for key, own in sorted(sums.items()):
        level, *waves = (k - low for k, low in zip(key, lowest, strict=True))
        found[Term(level, tuple(waves))] = Parts(*map(field.write.polynomial, own))
    return found


def wave_names(case: Case, scheme: Linearised) -> list[str]:
    indices = [case.space.indices[axis] for axis in scheme.across]
    return [case.fresh_name("k" if len(indices) == 1 else f"k_{name}") for name in indices]


def written(case: Case, scheme: Linearised, polynomial: Amplification, root: str = "g") -> Expr:
    """The polynomial in cosines and sines of the wave numbers, with a simple first coefficient."""
    field = Field(c for c in scheme.assumed if c.relation is not NOT_NEGATIVE)
    waves, g = list(map(parameter, wave_names(case, scheme))), parameter(case.fresh_name(root))
    degree = max(term.level for term in polynomial)
    leading = {term.waves: z for term, z in polynomial.items() if term.level == degree}
    centre = [Fraction(min(own) + max(own), 2) for own in zip(*leading, strict=True)]
    scale = field.simplified(add(*(z.real for z in leading.values())))
    steps = frozenset[Expr]().union(*(step.leaves for step in scheme.steps.values()))
    is_safe = scale is not ZERO and field.signs.is_nonzero(field.value(scale).top)
    divisor = scale if is_safe or (scale is not ZERO and scale.leaves <= steps) else 1
    collected: dict[tuple[int, Expr], list[Expr]] = {}
    for term, z in polynomial.items():
        multiples = [k - middle for k, middle in zip(term.waves, centre, strict=True)]
        turn = -1 if next((k for k in multiples if k), 0) < 0 else 1
        angle = add(*(turn * k * wave for k, wave in zip(multiples, waves, strict=True)))
        shares = [(ONE, z.real), (parameter("I"), z.imaginary)]
        if angle is not ZERO:
            shares = [(COS(angle) * unit, value) for unit, value in shares]
            shares += [
                (parameter("I") * SIN(angle), turn * z.real),
                (SIN(angle), -turn * z.imaginary),
            ]
        for wave, value in shares:
            collected.setdefault((term.level, wave), []).append(value)
    levels = []
    for level in range(degree, -1, -1):
        own = ((wave, add(*values)) for (k, wave), values in collected.items() if k == level)
        terms = [field.shortest(value / divisor) * wave for wave, value in own]
        terms.sort(key=lambda term: not term.leaves.isdisjoint(waves))
        levels.append(add(*terms) * g**level)
    return in_case_language(add(*levels))
