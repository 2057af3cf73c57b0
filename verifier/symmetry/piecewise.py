"""Lie's criterion for a formula with kinks and jumps, as moduli and conditionals have.

A jump lies on a seam z = 0. A generator that keeps the seam moves no point across it. One that does
not must find the formula continuous there: its value on the seam is the limit from both sides.

Where z is 0 on a whole region, as max(h, 0) is, the chain rule for its root or modulus f(z) divides
by 0, and nothing would be asked there. But f(z) is constant there. So it is written as f(z + c) -
c, where c is 1 on the region and 0 elsewhere.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import chain, islice, product
from typing import NamedTuple

from verifier import effort
from verifier.decide.generic_rank import Ranks
from verifier.decide.session import Session
from verifier.decide.variety import Variety
from verifier.errors import Contradiction, NoValue, TooLarge
from verifier.exact.budget import budgeted_cache
from verifier.exact.field import Field
from verifier.exact.flat_regions import switch_of, where_flat
from verifier.expressions.conditions import (
    NONZERO,
    NOT_NEGATIVE,
    POSITIVE,
    Condition,
    is_unit,
    linear_form,
    own_condition,
    sign_by_shape,
)
from verifier.expressions.derivatives import differentiate, gradient, jacobian
from verifier.expressions.functions import ABS, JUMP, SIGN, is_call
from verifier.expressions.printing import is_negated
from verifier.expressions.substitution import Rewriter, substitute
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Power,
    Product,
    Rational,
    Variable,
    multiply,
    parameter,
    rebuild,
    symbols_of,
    walk,
)
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, UNDECIDED, Result
from verifier.numeric.points import Point
from verifier.numeric.sampling import SEARCH_BITS

Speed = Callable[[Expr], Expr]
"""Applies the prolonged generator."""
_LARGEST_SHOWN = 200


class Seam(NamedTuple):
    z: Expr
    jumps: Mapping[Expr, int]
    """Each is 1 on the side where z has this sign, and 0 elsewhere."""

    def on_side(self, expr: Expr, side: int) -> Expr:
        """The formula for one sign of z, which may be 0."""
        return substitute(expr, {j: ONE if own == side else ZERO for j, own in self.jumps.items()})

    @property
    def sides(self) -> list[int]:
        """The signs that z can take, on which the formula differs from that on the seam."""
        return sorted(set(self.jumps.values()) - ({-1} if sign_by_shape(self.z) else set()))

    def __str__(self) -> str:
        is_short = self.z.size <= _LARGEST_SHOWN
        return f"{self.z} = 0" if is_short else "a switch that is too long to show"


def seams_of(expr: Expr) -> list[Seam]:
    found: dict[Expr, dict[Expr, int]] = {}
    for jump in (part for part in walk(expr) if is_call(part, JUMP)):
        own = jump.args[0]
        signs = ((z, _relative_sign(own, z)) for z in found)
        first = (-own, -1) if is_negated(own) else (own, 1)
        z, sign = next((pair for pair in signs if pair[1]), first)
        found.setdefault(z, {})[jump] = sign
    return [Seam(z, jumps) for z, jumps in found.items()]


def _relative_sign(first: Expr, second: Expr) -> int:
    """The sign of their ratio, if that is plainly a number. Otherwise 0."""
    if first in (second, -second):
        return 1 if first is second else -1
    a, b = linear_form(first) or {}, linear_form(second) or {}
    ratios = {Fraction(a[z]) / b[z] for z in a} if a.keys() == b.keys() else set()
    return (1 if ratios.pop() > 0 else -1) if len(ratios) == 1 else 0


def _factors(z: Expr, nonzero: Container[Expr]) -> list[Expr]:
    """The factors of z that can vanish. One of them is 0 wherever z is."""
    if not z.leaves or is_unit(z, nonzero):
        return []
    inner = z.args if isinstance(z, Product) else z.args[:1]
    if isinstance(z, (Product, Power)) or is_call(z, ABS):
        return list(dict.fromkeys(f for own in inner for f in _factors(own, nonzero)))
    return [z]


class Crossings:
    """The seams of a formula that a generator is not seen to keep."""

    def __init__(self, session: Session, premises: Premises, expr: Expr, speed: Speed):
        self.session, self.premises, self.expr, self.speed = session, premises, expr, speed
        self._all = seams_of(expr)
        self._nonzero = {c.expr for c in premises.conditions if c.relation is not NOT_NEGATIVE}
        self.seams = [seam for seam in self._all if not self._is_kept(seam)]

    @cached_property
    def _everywhere(self) -> Premises:
        """The premises of the lattice alone, so that values off the scheme are included."""
        has_values = self.session.case.space.has_dependent
        lattice = (e for e in self.premises.equations if not has_values(e) and not seams_of(e))
        return self.premises.without_equations().plus(e for e in lattice if e is not self.expr)

    def _other_jumps(self, seam: Seam) -> dict[Expr, Expr]:
        """A symbol for each, since several may switch at once."""
        jumps = (jump for other in self._all for jump in other.jumps)
        others = (jump for jump in jumps if seam.jumps.keys().isdisjoint(walk(jump)))
        return {jump: parameter(f"(jump {i})") for i, jump in enumerate(others)}

    def _is_kept(self, seam: Seam) -> bool:
        z = substitute(seam.z, self._other_jumps(seam))
        speed = self.speed(z)
        return speed is ZERO or _keeps_sign(self.session.variety(self._everywhere), z, speed)

    def verdicts(self, label: str, can_refute: bool = True) -> Iterator[Result]:
        """A verdict for each seam across which the formula is not shown to be continuous."""
        for seam in self.seams:
            if self._is_continuous(seam):
                continue
            if can_refute and (refuted := next(self._refutations(seam, label), None)) is not None:
                reason = f"it carries points across the jump of {label} at {seam}"
                yield replace(refuted, reason=reason)
            else:
                reason = f"{label} may jump at {seam}, and that surface was not shown to be kept"
                yield Result(verdict=UNDECIDED, reason=reason)

    def _is_continuous(self, seam: Seam) -> bool:
        for values in self._settings(seam):
            if values is None:
                return False
            own, expr = seam._replace(z=substitute(seam.z, values)), substitute(self.expr, values)
            for factor in _factors(own.z, self._nonzero):
                surface = self.session.ask(self._everywhere.plus([factor]))
                heights = self._heights(own, expr, factor) if surface.variety.root else ()
                if not all(height and surface.confirms(height) for _, height in heights):
                    return False
        return True

    def _settings(self, seam: Seam) -> Iterator[dict[Expr, Expr] | None]:
        """Values for the other jumps. None if there are too many to go through.

        A symbol stands for 0 and 1 alike, but not in a divisor or under a root that it guards.
        """
        free = self._other_jumps(seam)
        singular = (set(walk(part)) for part in walk(self.expr) if own_condition(part))
        beside = {z for own in singular if not own.isdisjoint(seam.jumps) for z in own}
        guards = [jump for jump in free if jump in beside and jump not in walk(seam.z)]
        if len(guards) > effort.MOST_CONDITIONALS_BESIDE_A_JUMP:
            yield None
            return
        for bits in product((ZERO, ONE), repeat=len(guards)):
            values = dict(zip(guards, bits, strict=True))
            on = (
                {s for j, s in other.jumps.items() if values.get(j) is ONE} for other in self._all
            )
            if all(len(sides) < 2 for sides in on):
                yield free | values

    def _heights(
        self, seam: Seam, expr: Expr, factor: Expr
    ) -> Iterator[tuple[list[Condition], Expr | None]]:
        """The height of the jump for each way to reach factor = 0, or None if that is unknown.

        The conditions say at which points of the surface that way is open.
        """
        surface, there = (
            self.session.variety(self._everywhere.plus([factor])),
            seam.on_side(expr, 0),
        )
        for side in seam.sides:
            reached = self._everywhere.plus((), [Condition(side * seam.z, POSITIVE)])
            if self.session.variety(reached).root is None:  # The assumptions make this side dead.
                continue
            beside = seam.on_side(expr, side)
            if _has_value(surface, beside - there):
                yield [], beside - there
                continue
            for sign in (1, -1):
                known = [Condition(sign * factor, POSITIVE), Condition(side * seam.z, POSITIVE)]
                with suppress(Contradiction):
                    rest = _cofactor(seam.z, factor)
                    open_at = [Condition(sign * side * rest, POSITIVE)] if rest else []
                    yield open_at, _height_of_limit(surface, factor, beside, there, known)

    def _refutations(self, seam: Seam, label: str) -> Iterator[Result]:
        """Points of the seam where a short flow changes only its jumps, and enters both sides."""
        factors = _factors(seam.z, self._nonzero)
        for factor in factors:
            if not _cofactor(seam.z, factor) and seam.z not in (ABS(factor), factor**2):
                continue
            switches = [f for f in factors if f is not factor]
            for side in seam.sides:
                moved = (seam.on_side(other.z, side) for other in self._all if other is not seam)
                switches += [z for z in moved if self.speed(z) is not ZERO]
            alone = [Condition(z, NONZERO) for z in switches]
            for open_at, height in self._heights(seam, self.expr, factor):
                question = self.session.ask(self.premises.plus([factor], [*alone, *open_at]))
                result = question.one(label, [self.speed(factor) * height]) if height else None
                if result is not None and result.verdict == REFUTED:
                    yield result

    def off_the_seams(self, copies: Callable[[Expr], Iterable[Expr]]) -> Premises:
        switches = (z for seam in self.seams for z in copies(seam.z))
        return self.premises.plus((), [Condition(z, NONZERO) for z in switches])

    def are_thin(self, off: Premises) -> bool:
        """Whether each seam cuts the solutions, so that those on it are limits of those off it."""
        equations = self.premises.equations
        factors = [f for seam in self.seams for f in _factors(seam.z, self._nonzero)]
        symbols = symbols_of(Variable, [*equations, *factors])

        def ranks(premises: Premises, rows: Sequence[Expr]) -> Iterator[int]:
            variety, matrix = self.session.variety(premises), jacobian(rows, symbols)
            yield from (Ranks(variety, *own).at_least(matrix) for own in variety.samples.points)
            yield from (0 for _ in variety.samples.unsampled)

        generic = max(ranks(off, equations), default=0)
        on_seams = (ranks(self.premises.plus([f]), [*equations, f]) for f in factors)
        return all(rank > generic for own in on_seams for rank in own)


def _cofactor(z: Expr, factor: Expr) -> Expr | None:
    """z over the factor, if z has it just once and as it is."""
    rest = list(z.args if isinstance(z, Product) else [z])
    if factor not in rest:
        return None
    rest.remove(factor)
    return multiply(*rest)


def _has_value(surface: Variety, expr: Expr) -> bool:
    """Whether the formula is real at a point of each part of the surface, and so on most of it."""

    def is_real_at(point: Point) -> bool:
        try:
            point.at(SEARCH_BITS)(expr)
        except NoValue:
            return False
        return True

    return all(
        any(map(is_real_at, chain([first], islice(surface.search(branch, "seam"), 2))))
        for branch, first in surface.samples.points
    )


def _height_of_limit(
    surface: Variety, factor: Expr, beside: Expr, there: Expr, known: Sequence[Condition]
) -> Expr | None:
    """The height of a jump by l'Hopital's rule, across the surface. Raises Contradiction."""
    field, slopes = Field(known), gradient(factor).items()
    across = next((z for z, v in slopes if isinstance(z, Variable) and surface.nonzero_at(v)), None)
    with suppress(NoValue, TooLarge):
        value = field.value(beside)
        top, bottom = map(field.write.polynomial, (value.top, value.bottom))
        for _ in range(effort.MOST_L_HOPITAL_STEPS + 1) if across else ():
            assert across
            if not all(_has_value(surface, part) for part in (top, bottom, there)):
                break
            if surface.nonzero_at(bottom) or surface.nonzero_at(top):
                return top - bottom * there
            if not (surface.proves(top) and surface.proves(bottom)):
                break
            top, bottom = differentiate(top, across), differentiate(bottom, across)
    return None


def _keeps_sign(variety: Variety, z: Expr, speed: Expr) -> bool:
    """Whether the flow keeps the sign of z: pr V[z] is z times a finite factor, unlike for u^3."""
    if variety.root is None:
        return False
    branch = variety.root.fresh()
    try:
        top, bottom = branch.held_remainder(speed), branch.held_remainder(z)
        if top.is_zero:
            return True
        factor = branch.field.holding.written_out(top / bottom)  # An atom may hide a pole.
        return branch.field.signs.is_nonzero(branch.reduced(factor).bottom)
    except (NoValue, TooLarge):
        return False


_LARGEST_MODULUS = 200


class Differentiable(NamedTuple):
    expr: Expr
    """The same function, with a derivative on each region that was examined."""
    unexamined: frozenset[Expr]
    """The roots and moduli in it that have too many kinks inside."""


@budgeted_cache(maxsize=256)
def differentiable(expr: Expr, with_moduli: bool = True) -> Differentiable:
    """Without `with_moduli`, a modulus that needs such a c counts as unexamined."""
    unexamined: set[Expr] = set()

    def flat_part(part: Expr) -> Expr:
        z = part.args[0]
        if _is_root(part):
            return where_flat(z)
        if z.size > _LARGEST_MODULUS and any(map(switch_of, walk(z))):
            raise TooLarge
        flat = where_flat(z, effort.MOST_CASES_OF_A_MODULUS)
        if flat is not ZERO and not with_moduli:
            raise TooLarge
        return flat

    def rule(part: Expr) -> Expr:
        if not (is_call(part, ABS) or _is_root(part)) or sign_by_shape(part.args[0]) is POSITIVE:
            return part
        try:
            flat = flat_part(part)
        except TooLarge:
            unexamined.add(part)
            return part
        return part if flat is ZERO else rebuild(part, [part.args[0] + flat, *part.args[1:]]) - flat

    return Differentiable(Rewriter(rule)(expr), frozenset(unexamined))


def _is_root(expr: Expr) -> bool:
    exponent = expr.exponent if isinstance(expr, Power) else None
    return isinstance(exponent, Rational) and 0 < exponent.value < 1


def with_signs(found: Differentiable) -> Expr | None:
    """The formula with sign(z)*z for each unexamined abs(z), so its slope always has a value.

    That is wrong on the kink, so it serves proofs only. None if a root is unexamined.
    """
    if not all(is_call(part, ABS) for part in found.unexamined):
        return None
    values: dict[Expr, Expr] = {}
    for part in (part for part in walk(found.expr) if part in found.unexamined):
        z = substitute(part.args[0], values)
        values[part] = SIGN(z) * z
    return substitute(found.expr, values)
