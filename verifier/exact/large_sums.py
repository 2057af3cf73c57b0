"""Keeping large sums as atoms, and recognising them again when they are scaled or shifted.

A held atom equals its definition, so whatever is proved with it holds for the formula as written.
What is lost is seeing that two atoms are related. A symmetry leaves the parts of a scheme as they
are, scaled or shifted, so each new sum v is compared with the earlier ones h for v = a*h + b, where
a and b are free of the solution. Values modulo a prime suggest the h; only algebra accepts it.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from random import Random

from verifier import effort
from verifier.errors import NoValue, TooLarge
from verifier.exact.linear_stage import slot_preference
from verifier.exact.quotients import Polynomial, Quotient, times
from verifier.exact.ring import Kind, Ring
from verifier.exact.signs import Signs
from verifier.expressions.tree import Expr

_PRIME = 2**31 - 1
_POINTS = 3
_STEADY = -1
"""In place of a fingerprint, for what does not change with the solution."""


class Holding:
    def __init__(self, ring: Ring, signs: Signs, dependent: tuple[str, ...]):
        self.ring, self.signs, self._dependent = ring, signs, dependent
        self.is_on = False
        self._varies: dict[int, bool] = {}
        self._numbers: dict[int, tuple[int, ...]] = {}
        self._known: list[tuple[Quotient, int]] = []
        """Earlier sums, each with its fingerprint."""
        self._replacements, self._terms_compared = 0, 0
        self.borrowed: set[int] = set()
        """Symbols that came into the value of a sum through an earlier one, and not by its tree."""

    def held(self, value: Quotient, tree: Expr, mentions: frozenset[int]) -> Quotient:
        """An equal value: in terms of an earlier sum, or as a new atom if it is large.

        The relations between atoms are not applied, since the fingerprints do not know them.
        """
        ring = self.ring
        value = ring.current(value)
        is_nested = bool(self._held_in(value))
        most = 2 if is_nested and value.bottom.is_constant() else effort.MOST_TERMS_OUTSIDE_AN_ATOM
        is_large = value.terms > most and not _is_linear(value)
        if not (is_large or is_nested):
            return value
        self._refresh()
        mark = self._fingerprint(value)
        if mark == _STEADY and (steady := self._as_steady(value)) is not None:
            return steady
        alike = [earlier for earlier, own in self._known if own == mark]
        # A sum that is worked out again must get its old atom, or the work would never settle.
        same = (earlier for earlier in alike if self._stands_for(earlier, value))
        related = (self._in_terms_of(value, earlier) for earlier in alike if mark != _STEADY)
        for found in chain(same, related):
            if found is not None:
                self.borrowed |= self._symbols(found) - mentions
                return found
        if is_large:
            value = ring.generator(ring.new(Kind.HELD, value, node=tree, mentions=mentions))
        self._known.append((value, mark))
        return value

    def forget(self, slot: int) -> None:
        """An eliminated symbol must not come back through an earlier sum."""
        self._known = [pair for pair in self._known if slot not in self._symbols(pair[0])]

    def openings(self, *values: Quotient) -> Iterator[Sequence[Quotient]]:
        """The values, and then with one atom after another written out, while that is cheap."""
        with suppress(TooLarge):
            while max(value.terms for value in values) <= effort.MOST_TERMS_MULTIPLIED_OUT:
                yield values
                if not (held := [slot for value in values for slot in self._held_in(value)]):
                    return
                # The newest atom has the lowest slot, and no other has it in its definition.
                values = tuple(self._opened(value, min(held)) for value in values)

    def _comparable(self, *values: Quotient) -> Iterator[Sequence[Quotient]]:
        """Their openings, while the budget lasts. A missed relation can only lose a proof."""
        for opened in self.openings(*values):
            if self._terms_compared > effort.MOST_TERMS_COMPARED:
                return
            self._terms_compared += sum(value.terms for value in opened)
            yield opened

    def written_out(self, value: Quotient) -> Quotient:
        """Multiply out the sums held as atoms, except inside functions. Raises TooLarge."""
        while held := self._held_in(value):
            value = self.ring.normal(self._opened(value, min(held), None))
        return value

    def with_factors_shown(self, value: Quotient) -> Quotient:
        """An atom that is a factor of an equation would hide what that can be solved for."""
        with suppress(TooLarge):
            while not value.is_zero:
                factors = self._held_in(self.ring.whole(value.top.term_content()))
                if not (open_ := [s for s in factors if s not in self.signs.nonzero_slots]):
                    break
                value = self.ring.normal(self._opened(value, min(open_)))
        return value

    def _held_in(self, value: Quotient) -> list[int]:
        slots = self._slots(value) if self.is_on else ()
        return [slot for slot in slots if self.ring.atoms[slot].kind is Kind.HELD]

    def _slots(self, value: Quotient) -> set[int]:
        return {*self.ring.degrees(value.top), *self.ring.degrees(value.bottom)}

    def _symbols(self, value: Quotient) -> frozenset[int]:
        return self.ring.symbols_in(value.top) | self.ring.symbols_in(value.bottom)

    def _opened(
        self, value: Quotient, slot: int, most: int | None = 25 * effort.MOST_TERMS_MULTIPLIED_OUT
    ) -> Quotient:
        """`most` bounds the work of each product. Raises TooLarge and NoValue."""
        ring, definition = self.ring, self.ring.atoms[slot].args[0]

        def product(a: Polynomial, b: Polynomial) -> Polynomial:
            if most and len(a) * len(b) > most:
                raise TooLarge
            return times(a, b)

        def put(polynomial: Polynomial) -> Quotient:
            *lower, top = ring.coefficients(polynomial, slot) or [polynomial]
            bottom = ring.one.bottom
            for coefficient in reversed(lower):
                bottom = product(bottom, definition.bottom)
                top = product(top, definition.top) + product(coefficient, bottom)
            return Quotient.reduced(top, bottom)

        return ring.current(put(value.top) / put(value.bottom))

    def _varying(self, value: Quotient) -> set[int]:
        for slot in (slots := self._slots(value)) - self._varies.keys():
            self._varies[slot] = slot_preference(self.ring, slot, self._dependent).tier > 1
        return {slot for slot in slots if self._varies[slot]}

    def _stands_for(self, earlier: Quotient, value: Quotient) -> bool:
        """Whether the earlier one is a bare atom, with this value as its definition."""
        ring = self.ring
        return any(
            _is_same(earlier, ring.generator(slot))
            and _is_same(value, ring.current(ring.atoms[slot].args[0]))
            for slot in self._held_in(earlier)
        )

    def _as_steady(self, value: Quotient) -> Quotient | None:
        """The value without the solution in it, if its atoms hide that this cancels."""
        if not self._varying(value) and any(self._at_points(value)):
            return None
        for (opened,) in self._comparable(value):
            if not self._varying(opened) and not self._held_in(opened):
                return opened
        return None

    def _in_terms_of(self, value: Quotient, earlier: Quotient) -> Quotient | None:
        if _is_same(value, earlier):
            return value
        for own, other in self._comparable(value, self.ring.current(earlier)):
            if (varying := self._varying(own)) == self._varying(other):
                with suppress(NoValue, TooLarge):
                    scale, offset = self._line_through(own, other, varying)
                    if self.ring.normal(own - scale * other - offset).is_zero:
                        # With a = 1/p the relation would say nothing where p is 0.
                        finite = all(self.signs.is_nonzero(z.bottom) for z in (scale, offset))
                        return scale * earlier + offset if finite else None
        return None

    def _line_through(
        self, own: Quotient, other: Quotient, varying: set[int]
    ) -> tuple[Quotient, Quotient]:
        """The a and b with own = a*other + b at two points. Raises NoValue."""
        random, found = Random(0), []
        for _ in range(2):
            point: dict[str | int, int] = {s: random.randint(2, 999) for s in sorted(varying)}
            for value in (own, other):
                found.append(Quotient.reduced(value.top.subs(point), value.bottom.subs(point)))
        scale = (found[0] - found[2]) / (found[1] - found[3])
        return scale, found[0] - scale * found[1]

    def _refresh(self) -> None:
        """Fingerprints depend on the ring's generators, of which one may have been replaced."""
        if self._replacements != len(self.ring.replacements):
            self._replacements, self._numbers = len(self.ring.replacements), {}
            self._known = [(z, self._fingerprint(self.ring.current(z))) for z, _ in self._known]

    def _fingerprint(self, value: Quotient) -> int:
        """The same for v and a*v + b, from three points that differ in the solution alone."""
        first, second, third = self._at_points(value)
        return _STEADY if first == third else _divided(first - second, first - third)

    def _at_points(self, value: Quotient) -> tuple[int, ...]:
        numbers = {slot: self._numbers_of(slot) for slot in self._slots(value)}
        point, found = [0] * self.ring.context.nvars(), []
        for k in range(_POINTS):
            for slot, own in numbers.items():
                point[slot] = own[k]
            found.append(_divided(int(value.top(*point)), int(value.bottom(*point))))
        return tuple(found)

    def _numbers_of(self, slot: int) -> tuple[int, ...]:
        if slot not in self._numbers:
            atom, random = self.ring.atoms[slot], Random(self.ring.context.nvars() - slot)
            drawn = tuple(random.randrange(1, _PRIME) for _ in range(_POINTS))
            if atom.kind is Kind.HELD:
                drawn = self._at_points(self.ring.current(atom.args[0]))
            elif not self._varying(self.ring.generator(slot)):
                drawn = drawn[:1] * _POINTS
            self._numbers[slot] = drawn
        return self._numbers[slot]


def _divided(top: int, bottom: int) -> int:
    """Modulo the prime. It gives 0 for a division by 0, which can only spoil a suggestion."""
    return top * pow(bottom, _PRIME - 2, _PRIME) % _PRIME


def _is_same(a: Quotient, b: Quotient) -> bool:
    return (a.top, a.bottom) == (b.top, b.bottom)


def _is_linear(value: Quotient) -> bool:
    return bool(value.bottom.is_constant() and value.top.total_degree() <= 1)
