"""Sines, cosines and arc tangents in normal form."""

from fractions import Fraction
from math import lcm

from verifier import effort
from verifier.exact.algebraic_numbers import OnCircle
from verifier.exact.powers import Powers, Span
from verifier.exact.quotients import Quotient
from verifier.exact.ring import Kind, Ring
from verifier.expressions.conditions import NOT_NEGATIVE, POSITIVE

Turn = tuple[Quotient, Quotient]
"""The cosine and the sine of an angle."""


def _composed(a: Turn, b: Turn) -> Turn:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


class Angles:
    """Angles lie over a common basis, each member with one sine, one cosine and their relation."""

    def __init__(self, ring: Ring, powers: Powers):
        self.ring, self.powers = ring, powers
        self._span = Span(ring)
        self._turns: dict[int, tuple[int, int, int]] = {}
        """For a member b of the span: the slots of cos(b/k) and sin(b/k), and k."""
        self._tangents: dict[int, Quotient] = {}
        self._known: dict[object, int] = {}
        self._pi: int | None = None

    @property
    def are_in_use(self) -> bool:
        return bool(self._turns)

    def pi_slot(self) -> int:
        if self._pi is None:
            self._pi = self.ring.new(Kind.PI)
            self.powers.signs.declare(self._pi, POSITIVE)
        return self._pi

    def _multiple(self, turn: Turn, count: int) -> Turn:
        result = self.ring.one, self.ring.zero
        for _ in range(abs(count)):
            result = _composed(result, turn)
        cosine, sine = map(self.ring.normal, result)
        return cosine, sine if count >= 0 else -sine

    def _new_pair(self, angle: Quotient) -> int:
        """The slot of the cosine. The sine has the next one below."""
        ring = self.ring
        cosine, sine = ring.new(Kind.COS, angle), ring.new(Kind.SIN, angle)
        ring.relations[sine] = 2, 1 - ring.context.gen(cosine) ** 2
        if self._pi is not None and (turns := (angle / ring.generator(self._pi)).as_fraction()):
            ring.declare_number(cosine, OnCircle(turns, is_sine=False))
            ring.declare_number(sine, OnCircle(turns, is_sine=True))
        return cosine

    def _pair(self, cosine: int) -> Turn:
        return self.ring.generator(cosine), self.ring.generator(cosine - 1)

    def _known_part(self, angle: Quotient) -> tuple[Turn, Quotient]:
        """Split off multiples of pi/12 and of pi times indices. Returns their turn and the rest."""
        ring = self.ring
        turn = ring.one, ring.zero
        if self._pi is None:
            return turn, angle
        top, bottom = angle.top, int(angle.bottom.leading_coefficient())
        if not angle.bottom.is_constant():  # The polynomial part, as pi is of pi*(N + 1)/N.
            top = (top * bottom) // angle.bottom
        for powers, coefficient in ring.terms(top):
            multiple, indices = Fraction(coefficient, bottom), ring.one
            if powers.pop(self._pi, 0) != 1 or any(not ring.atoms[s].is_index for s in powers):
                continue
            for slot, k in powers.items():
                indices *= ring.generator(slot) ** k
            if multiple.denominator == 1:
                piece = self.powers.sign_power(-ring.one, indices.scaled(multiple)), ring.zero
            elif not powers and 12 % multiple.denominator == 0:
                piece = self._twelfths(int(multiple * 12) % 24)
            else:
                continue
            turn = _composed(turn, piece)
            angle -= (indices * ring.generator(self._pi)).scaled(multiple)
        return turn, angle

    def _twelfths(self, count: int) -> Turn:
        ring = self.ring
        if count % 6 == 0:
            return self._multiple((ring.zero, ring.one), count // 6)
        two, six = (self.powers.root_abs(ring.constant(k), Fraction(1, 2)) for k in (2, 6))
        quarter = Fraction(1, 4)
        return self._multiple(((six + two).scaled(quarter), (six - two).scaled(quarter)), count)

    def turn(self, angle: Quotient) -> Turn:
        result, angle = self._known_part(self.ring.normal(angle))
        if angle.is_zero:
            return result
        combination = self._span.decompose(angle)
        if combination is None:
            cosine = self._new_pair(angle)
            self._turns[self._span.add(angle)] = cosine, cosine - 1, 1
            return _composed(result, self._pair(cosine))
        if not all(self._moderate(*item) for item in combination.items()):
            if angle.key not in self._known:
                self._known[angle.key] = self._new_pair(angle)
            return _composed(result, self._pair(self._known[angle.key]))
        for member, multiple in combination.items():
            result = _composed(result, self._member_turn(member, multiple))
        return result

    def _moderate(self, member: int, multiple: Fraction) -> bool:
        if member in self._tangents:
            return multiple.denominator == 1 and abs(multiple) <= effort.MOST_ANGLE_MULTIPLE
        parts = lcm(self._turns[member][2], multiple.denominator)
        return max(abs(multiple), Fraction(1)) * parts <= effort.MOST_ANGLE_MULTIPLE

    def _member_turn(self, member: int, multiple: Fraction) -> Turn:
        ring = self.ring
        if member in self._tangents:
            tangent = self._tangents[member]
            # Multiplying out would hide that this is a sum of squares.
            strict = self.powers.signs.is_nonzero(tangent.bottom)
            squares = ring.whole(tangent.top**2 + tangent.bottom**2)
            self.powers.signs.learn(ring.normal(squares), POSITIVE if strict else NOT_NEGATIVE)
            inverse_length = self.powers.root_abs(ring.one + tangent**2, Fraction(-1, 2))
            return self._multiple((inverse_length, tangent * inverse_length), int(multiple))
        cosine, sine, parts = self._turns[member]
        finer = lcm(parts, multiple.denominator)
        if finer != parts:
            new = self._new_pair(self._span.members[member].scaled(Fraction(1, finer)))
            coarse = self._multiple(self._pair(new), finer // parts)
            ring.replace(sine, coarse[1].top)
            ring.replace(cosine, coarse[0].top)
            self._turns[member] = new, new - 1, finer
        return self._multiple(self._pair(self._turns[member][0]), int(multiple * finer))

    def atan(self, tangent: Quotient) -> Quotient:
        ring = self.ring
        tangent = ring.normal(tangent)
        if tangent.is_zero:
            return ring.zero
        if tangent.top.leading_coefficient() < 0:
            return -self.atan(-tangent)
        if tangent.as_fraction() == 1:
            return ring.generator(self.pi_slot()).scaled(Fraction(1, 4))
        key = ("atan", tangent.key)
        if key not in self._known:
            self._known[key] = ring.new(Kind.ATAN, tangent)
            self._tangents[self._span.add(ring.generator(self._known[key]))] = tangent
        return ring.generator(self._known[key])
