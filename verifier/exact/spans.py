"""Linear dependence over the rationals between the arguments of exponentials or sines."""

from fractions import Fraction

from verifier.exact.quotients import Polynomial, Quotient, times
from verifier.exact.ring import Kind, Ring

Combination = dict[int, Fraction]


class Span:
    """Members are held in echelon form over a common denominator."""

    def __init__(self, ring: Ring):
        self.ring = ring
        self.members: list[Quotient] = []
        self._clear()

    def _clear(self) -> None:
        self._bottom = self.ring.one.top
        self._rows: dict[tuple[int, ...], tuple[Polynomial, Combination]] = {}
        self._entered, self._replacements = 0, len(self.ring.replacements)

    def add(self, value: Quotient) -> int:
        self.members.append(value)
        return len(self.members) - 1

    def _enter_new_members(self) -> None:
        if self._replacements != len(self.ring.replacements):
            self._clear()
        while self._entered < len(self.members):
            value = self.ring.normal(self.members[self._entered])
            bottom = value.bottom.primitive()[1]
            missing = bottom / bottom.gcd(self._bottom)
            if not missing.is_one():
                self._bottom = times(self._bottom, missing)
                scaled = [(times(row, missing), c) for row, c in self._rows.values()]
                self._rows = {row.monomial(0): (row, c) for row, c in scaled}
                if self._rows and self._sines_in(missing):  # Reducing moves the leading terms.
                    self._rows, self._entered = {}, 0
                    continue
            rest, scale, used = self._reduce(value)
            if not rest.is_zero():
                combination = {i: -c for i, c in used.items()} | {self._entered: scale}
                self._rows[rest.monomial(0)] = rest, combination
            self._entered += 1

    def _sines_in(self, polynomial: Polynomial) -> list[int]:
        ring = self.ring
        slots = ring.degrees(polynomial) if ring.relations else ()
        return [s for s in slots if s in ring.relations and ring.atoms[s].kind is Kind.SIN]

    def _reduce(self, value: Quotient) -> tuple[Polynomial, Fraction, Combination]:
        """rest / denominator = scale * value - used."""
        content, bottom = value.bottom.primitive()
        rest, scale = times(value.top, self._bottom / bottom), Fraction(int(content))
        # With the relations of sines alone the ring has no zero divisors, so the common
        # denominator cancels again. That may fail with those of signs and roots.
        for slot in self._sines_in(rest) if self._sines_in(self._bottom) else ():
            rest %= self.ring.context.gen(slot) ** 2 - self.ring.relations[slot][1]
        used: Combination = {}
        while not rest.is_zero() and (found := self._rows.get(rest.monomial(0))):
            row, combination = found
            a, b = int(row.leading_coefficient()), int(rest.leading_coefficient())
            rest, scale = rest * a - row * b, scale * a
            used = {i: used.get(i, 0) * a + combination.get(i, 0) * b for i in used | combination}  # type: ignore[misc]
        return rest, scale, used

    def decompose(self, value: Quotient) -> Combination | None:
        """The value as a rational combination of the members, if it is one."""
        self._enter_new_members()
        if not (self._bottom % value.bottom.primitive()[1]).is_zero():
            return None
        rest, scale, used = self._reduce(value)
        return {i: c / scale for i, c in used.items() if c} if rest.is_zero() else None
