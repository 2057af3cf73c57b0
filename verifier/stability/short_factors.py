"""The amplification polynomial as a book writes it: g = 1 - 4*r*sin(k/2)^2, with r = dt/dx^2.

The polynomial is multiplied out, and its monomials are written in the ratios that the file defines,
or else in new ones. Only identities are used, and no verdict rests on the result.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import count, product
from math import gcd, lcm
from typing import Any, NamedTuple

from verifier.errors import FormulaError, NoValue, TooLarge
from verifier.expressions.functions import COS, SIN, SPELLINGS, is_call
from verifier.expressions.printing import is_negated, text
from verifier.expressions.space import Space
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import (
    ONE,
    Expr,
    Power,
    Product,
    Rational,
    Sum,
    add,
    as_integer,
    multiply,
    number,
    parameter,
)
from verifier.model.case import Case
from verifier.model.findings import Finding
from verifier.parsing.formulas import parse_as_written
from verifier.parsing.scope import Scope
from verifier.parsing.tokens import is_name, names_in

_MOST_LETTERS, _MOST_TERMS, _MOST_RATIOS, _MOST_POWER = 4_000, 400, 4, 8
_UNIT = parameter("I")

Powers = frozenset[tuple[Expr, int]]
Terms = Mapping[Powers, Fraction]
_NONE: Powers = frozenset()


@dataclass(frozen=True)
class ShortFactors(Finding):
    equation: str
    """g = ... if there is one factor, and else the equation that they solve."""
    ratios: Mapping[str, str]
    note: str = ""

    @property
    def definitions(self) -> list[str]:
        return [f"{name} = {value}" for name, value in self.ratios.items()]

    def to_json(self) -> dict[str, Any]:
        return {"amplification": self.equation, "ratios": dict(self.ratios)}

    def breakdown(self) -> str:
        ratios = f", with {', '.join(self.definitions)}" if self.ratios else ""
        return self.equation + ratios + (self.note and f"; {self.note}")


class FreeRatio(NamedTuple):
    label: str
    weight: Fraction
    powers: Mapping[Expr, Fraction | int]


def _times(first: Powers, second: Powers, exponent: int = 1) -> Powers:
    powers = dict(first)
    for atom, k in second:
        powers[atom] = powers.get(atom, 0) + exponent * k
    return frozenset(item for item in powers.items() if item[1])


def _total(terms: Iterable[tuple[Powers, Fraction]]) -> Terms:
    found: dict[Powers, Fraction] = defaultdict(Fraction)
    for powers, weight in terms:
        found[powers] += weight
    if len(found) > _MOST_TERMS:
        raise TooLarge("the polynomial has too many terms to be shortened")
    return {powers: weight for powers, weight in found.items() if weight}


def _product(first: Terms, second: Terms) -> Terms:
    return _total((_times(p, q), a * b) for p, a in first.items() for q, b in second.items())


def _expanded(expr: Expr) -> Terms:
    """A call, a root, and a sum that divides are atoms."""
    if isinstance(expr, Rational):
        return {_NONE: expr.value}
    if isinstance(expr, Sum):
        return _total(term for part in expr.args for term in _expanded(part).items())
    if isinstance(expr, Product):
        return reduce(_product, map(_expanded, expr.args))
    if isinstance(expr, Power) and (k := as_integer(expr.exponent)):
        if len(base := _expanded(expr.base)) == 1:
            return {_times(_NONE, powers, k): weight**k for powers, weight in base.items()}
        if k > 0:
            return reduce(_product, [base] * k)
        return {frozenset({(expr.base, k)}): Fraction(1)}
    return {frozenset({(expr, 1)}): Fraction(1)}


def _monomial(powers: Iterable[tuple[Expr, int]]) -> Expr:
    """I comes first and the calls last."""
    own = sorted(powers, key=lambda z: (z[0] is not _UNIT, bool(z[0].args), text(z[0])))
    return multiply(*(z**k if k > 0 else 1 / z**-k for z, k in own))


def _joined(terms: Sequence[Expr]) -> str:
    """As text, since a tree would put the constant last."""
    return " + ".join(map(text, terms)).replace("+ -", "- ") or "0"


def _in_brackets(terms: Sequence[Expr]) -> Expr:
    return parameter(f"({_joined(terms)})") if len(terms) > 1 else add(*terms)


def _halved(angle: Expr) -> Expr:
    """The cosine."""
    return 1 - 2 * SIN(angle / 2) ** 2


def _of_a_sum(angle: Expr) -> Expr:
    """The cosine, by the addition theorem."""
    if not isinstance(angle, Sum) or len(angle.args) != 2:
        return _halved(angle)
    first, second = (-z if is_negated(z) else z for z in angle.args)
    sign = -1 if sum(map(is_negated, angle.args)) == 1 else 1
    return _halved(first) * _halved(second) - sign * SIN(first) * SIN(second)


def _degree(powers: Powers) -> int:
    return sum(abs(k) for _, k in powers)


def _simplest_first(powers: Powers) -> tuple[int, str]:
    return _degree(powers), text(_monomial(powers))


def _parsed(case: Case, formula: str) -> Expr:
    """Every name is a symbol of its own, and so is a value such as H[n+1/2,i]."""
    values: dict[str, str] = {}
    plain = re.sub(r"\w+\[.*?\]", lambda m: values.setdefault(m[0], f"_{len(values)}"), formula)
    called = set(re.findall(r"(\w+)\(", plain)) & SPELLINGS.keys()
    symbols = {z: parameter(z) for z in names_in(plain) - called - {*case.functions}}
    symbols |= {mark: parameter(value) for value, mark in values.items()}
    return parse_as_written(plain, Scope(Space((), (), ()), symbols, case.functions))


def _own_ratios(case: Case, symbols: frozenset[Expr]) -> Iterator[tuple[str, Powers, Fraction]]:
    """The abbreviations that are products of powers of the polynomial's symbols."""
    fixed = {parameter(name): value for name, value in case.fixed.items()}
    written = dict[Expr, Expr]()
    for name, formula in case.written.get("define", {}).items():
        if is_name(name) and parameter(name) not in symbols and "[" not in str(formula):
            with suppress(FormulaError, NoValue, TooLarge):
                written[parameter(name)] = _parsed(case, str(formula))
    for symbol, value in written.items():
        with suppress(NoValue, TooLarge):
            for _ in written:  # One abbreviation may be made of others.
                value = value if value.leaves.isdisjoint(written) else substitute(value, written)
            value = substitute(value, fixed)
            if value.leaves <= symbols and len(terms := _expanded(value)) == 1:
                yield from ((str(symbol), *own) for own in terms.items() if len(own[0]) > 1)


class _Shortening:
    def __init__(self, case: Case, polynomial: Expr):
        self.case, self.symbols = case, polynomial.leaves
        self.root = parameter(case.fresh_name("rate" if case.space.continuous else "g"))
        names = ("k", *(f"k_{index}" for index in case.space.indices))
        self.waves = frozenset(parameter(case.fresh_name(name)) for name in names)
        self.terms = self._normalised(_expanded(polynomial))
        self.ratios = {name: (p, weight) for name, p, weight in _own_ratios(case, self.symbols)}
        self.ratios = dict(list(self.ratios.items())[:_MOST_RATIOS])
        if not case.space.continuous:  # A rate has no step in time to make a ratio with.
            self._add_ratios()

    def _of_mode(self, powers: Powers) -> Powers:
        modes = {self.root, *self.waves}
        return frozenset((z, k) for z, k in powers if z is _UNIT or not z.leaves.isdisjoint(modes))

    def _normalised(self, terms: Terms) -> Terms:
        """A divisor such as dx^2 + 2*dt is multiplied up, and a power of a step divides instead."""
        sums = {z for powers in terms for z, _ in powers if isinstance(z, Sum)}
        if len(sums) == 1:
            up = frozenset((z, 1) for z in sums)
            terms = _expanded(add(*(w * _monomial(_times(p, up)) for p, w in terms.items())))
        degree = max(dict(powers).get(self.root, 0) for powers in terms)
        leading = {p - self._of_mode(p) for p in terms if dict(p).get(self.root) == degree}
        steps = (p for p in leading if all(z in self._steps() for z, _ in p))
        step = _NONE if _NONE in leading else max(steps, key=_simplest_first, default=_NONE)
        return {_times(powers, step, -1): weight for powers, weight in terms.items()}

    def _steps(self) -> frozenset[Expr]:
        """An abbreviation that is left in the polynomial names a step, which is not 0."""
        names = (*(axis.step for axis in self.case.grid), *self.case.definitions)
        return frozenset(map(parameter, names))

    def _in_ratios(self, powers: Powers) -> tuple[Powers, Fraction]:
        """The shortest way to write a monomial, and the weight that goes with it."""

        def written(exponents: tuple[int, ...]) -> tuple[Powers, Fraction]:
            rest, weight = powers, Fraction(1)
            for (name, (own, factor)), k in zip(self.ratios.items(), exponents, strict=True):
                rest = _times(_times(rest, own, -k), frozenset({(parameter(name), k)}))
                weight /= factor**k
            return rest, weight

        have = dict(powers)
        most = (min(have.get(z, 0) // k for z, k in own) for own, _ in self.ratios.values())
        choices = product(*(range(max(min(k, _MOST_POWER), 0) + 1) for k in most))
        return min(map(written, choices), key=lambda found: _degree(found[0]))

    def _is_free(self, name: str) -> bool:
        is_used = name in self.case.fixed or parameter(name) in self.symbols
        return not is_used and self.case.fresh_name(name) == name

    def _add_ratios(self) -> None:
        """A name for each quotient that is no product of the ratios so far, the simplest first."""
        fresh = filter(self._is_free, (f"r{k}" for k in count(1)))
        new: list[str] = []
        quotients = {powers - self._of_mode(powers) for powers in self.terms}
        for powers in sorted(quotients, key=_simplest_first):
            signs = {k > 0 for _, k in powers}
            is_left = any(k < 0 for _, k in self._in_ratios(powers)[0])
            if is_left and len(signs) == 2 and len(self.ratios) < _MOST_RATIOS:
                common = gcd(*(k for _, k in powers))
                new.append(next(fresh))
                self.ratios[new[-1]] = frozenset((z, k // common) for z, k in powers), Fraction(1)
        if len(new) == 1 and (name := next(filter(self._is_free, "rsq"), None)):
            self.ratios[name] = self.ratios.pop(new[0])

    def _coefficient(self, terms: Terms) -> Expr:
        """With the common factor of its terms in front."""
        order = sorted(terms, key=_simplest_first)
        atoms = (z for z, k in order[0] if k > 0)
        lowest = ((z, min(dict(powers).get(z, 0) for powers in order)) for z in atoms)
        common = frozenset((z, k) for z, k in lowest if k > 0)
        weights = terms.values()
        size = Fraction(
            gcd(*(w.numerator for w in weights)), lcm(*(w.denominator for w in weights))
        )
        size = size if terms[order[0]] > 0 else -size
        rest = _in_brackets([terms[p] / size * _monomial(_times(p, common, -1)) for p in order])
        return multiply(number(size), _monomial(common), rest)

    def _sum(self, terms: Terms) -> list[Expr]:
        """By the sines and cosines of the wave numbers, with the real part first."""
        by_wave: dict[Powers, dict[Powers, Fraction]] = defaultdict(dict)
        for powers, weight in terms.items():
            wave = self._of_mode(powers)
            by_wave[wave][powers - wave] = weight
        parts = []
        for wave in sorted(by_wave, key=lambda p: ((_UNIT, 1) in p, _simplest_first(p))):
            if wave:
                unit = wave & {(_UNIT, 1)}
                parts.append(
                    multiply(
                        _monomial(unit), self._coefficient(by_wave[wave]), _monomial(wave - unit)
                    )
                )
            else:
                own = by_wave[wave]
                parts += (own[p] * _monomial(p) for p in sorted(own, key=_simplest_first))
        return parts

    def _shortest(self, terms: Terms) -> list[Expr]:
        """With the cosines as they are, or with each in squares such as sin(k/2)^2."""
        whole = add(*(weight * _monomial(powers) for powers, weight in terms.items()))
        atoms = {z for powers in terms for z, _ in self._of_mode(powers) if is_call(z, COS)}
        spellings = ({z: rule(z.args[0]) for z in atoms} for rule in (_halved, _of_a_sum))
        return self._sum(
            min(*(_expanded(substitute(whole, own)) for own in spellings), terms, key=len)
        )

    def equation(self) -> str:
        levels: dict[int, list[tuple[Powers, Fraction]]] = defaultdict(list)
        for powers, weight in self.terms.items():
            level, mode = dict(powers).get(self.root, 0), self._of_mode(powers)
            short, factor = self._in_ratios(powers - mode)
            levels[level].append((short | (mode - {(self.root, level)}), weight * factor))
        by_level = {k: _total(levels[k]) for k in sorted(levels, reverse=True)}
        if max(by_level) == 1:
            top = {powers: -weight for powers, weight in by_level.get(0, {}).items()}
            above, below = self._shortest(top), self._shortest(by_level[1])
            whole = _in_brackets(above) / _in_brackets(below)
            return f"{self.root} = {_joined(above) if below == [ONE] else whole}"
        terms = []
        for k, own in by_level.items():
            sign = -1 if k and own[min(own, key=_simplest_first)] < 0 else 1
            parts = self._shortest({p: sign * weight for p, weight in own.items()})
            terms += [sign * _in_brackets(parts) * self.root**k] if k else parts
        return f"{_joined(terms)} = 0"


def _conjugates_note(case: Case) -> str:
    fields = [z for z in case.written.get("complex", ()) if f"{z}_re" in case.space.dependent]
    names, roots = (
        ", ".join(f"conj({z})" for z in fields),
        "rates" if case.space.continuous else "factors",
    )
    return names and (
        f"{roots} of {names} alone are not shown: they are the conjugates of these, "
        "at the opposite wave number"
    )


@lru_cache(maxsize=8)
def short_factors(case: Case, polynomial: str) -> ShortFactors:
    """The polynomial as it is, if it is too long or if I is a name of the file's."""
    if len(polynomial) <= _MOST_LETTERS and case.fresh_name("I") == "I":
        with suppress(FormulaError, NoValue, TooLarge):
            short = _Shortening(case, _parsed(case, polynomial))
            equation = short.equation()
            used = (item for item in short.ratios.items() if item[0] in names_in(equation))
            ratios = {k: text(w * _monomial(p)) for k, (p, w) in used}
            return ShortFactors(equation, ratios, _conjugates_note(case))
    return ShortFactors(f"{polynomial} = 0", {}, _conjugates_note(case))


def free_ratios(case: Case, polynomial: str) -> list[FreeRatio]:
    """All that the short form depends on, besides the mode. Empty if there is no such form."""
    short = short_factors(case, polynomial)
    with suppress(FormulaError, NoValue, TooLarge):
        own = _Shortening(case, _parsed(case, polynomial))
        symbols = {str(z) for z in own.symbols - own.waves - {own.root, _UNIT}}
        bare = {z: z for z in sorted(symbols) if z in names_in(short.equation) or "[" in z}
        return [
            FreeRatio(name if name == formula else f"{name} = {formula}", weight, dict(powers))
            for name, formula in (bare | dict(short.ratios)).items()
            for powers, weight in _expanded(_parsed(case, formula)).items()
        ]
    return []
