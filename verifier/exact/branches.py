"""The real solutions of a system, split into branches that are each in triangular form.

A branch first solves each a*z + b = 0 whose pivot a cannot vanish. What is left makes it split:
into one component for each factor of an equation, or into the part where a pivot is not zero and
the stratum where it is. Children are made only when a proof or a sample needs them.

Converting a formula changes a field: it refines exponentials, angles and roots, and learns signs.
So splits and proofs work on a `fresh` copy, and do not depend on what was asked before.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

from verifier import effort
from verifier.errors import Contradiction, NoValue, TooLarge
from verifier.exact.budget import current_budget
from verifier.exact.division import divides_out
from verifier.exact.field import Field
from verifier.exact.linear_inequalities import contradict, inequalities_of
from verifier.exact.linear_stage import LinearStage, Preference, slot_preference
from verifier.exact.quotients import Polynomial, Quotient, times
from verifier.exact.ring import Affine, Atom, Kind, Ring
from verifier.exact.signs import conjugates, in_roots, norm, real_zeros
from verifier.expressions.conditions import NONZERO, NOT_NEGATIVE, POSITIVE, Condition, domain
from verifier.expressions.functions import EXP, LOG
from verifier.expressions.tree import Expr, Index
from verifier.model.premises import Premises

Value = TypeVar("Value")
Factors = list[tuple[Polynomial, bool]]


def _divide(factors: Factors, polynomial: Polynomial) -> bool:
    return all((polynomial % factor).is_zero() for factor, _ in factors)


class _UntilRefined(Generic[Value]):
    """A value in terms of a ring's generators, worked out again when one of them is replaced."""

    def __init__(self, ring: Ring):
        self._ring = ring
        self._known: tuple[int, Value] | None = None

    def get(self, compute: Callable[[], Value]) -> Value:
        # Working it out can itself replace a generator.
        while self._known is None or self._known[0] != len(self._ring.replacements):
            self._known = len(self._ring.replacements), compute()
        return self._known[1]


@dataclass(frozen=True)
class TriangularForm:
    bindings: dict[Expr, Expr]
    conditions: tuple[Condition, ...]
    pending: tuple[Expr, ...]
    chain: tuple[tuple[Expr, Expr], ...] = ()
    """Equations that stay implicit, each with the symbol or atom that it reduces."""
    eliminated: int = 0
    strata: int = 0
    repeated: bool = False
    """Whether it lies on a repeated factor of an equation."""
    special: bool = False
    """Whether it exists only for special values of the parameters or indices."""


class Branch:
    def __init__(self, premises: Premises, about: TriangularForm, eliminate: bool = True):
        """Raises Contradiction if there is certainly no real point."""
        self.premises = premises
        used = frozenset().union(
            *[e.leaves for e in (*premises.equations, *about.bindings.values())]
        )
        symbols = len(used - about.bindings.keys())
        self.field = Field(
            about.conditions, about.bindings, premises.rules, symbols, premises.dependent
        )
        self.about, self.stuck = about, False
        self._forget()
        try:
            if eliminate:
                self._eliminate()
        except NoValue:
            raise Contradiction from None
        except TooLarge:
            self.stuck = True
        self._untouched = self.field.copy()

    def _forget(self) -> None:
        ring = self.field.ring
        self._known_divisors: _UntilRefined[list[tuple[Polynomial, int]]] = _UntilRefined(ring)
        self._known_factors: _UntilRefined[list[Factors | None]] = _UntilRefined(ring)

    def fresh(self) -> Branch:
        """The same branch, as it was when it was made."""
        twin = object.__new__(Branch)
        twin.premises, twin.about, twin.stuck = self.premises, self.about, self.stuck
        twin.field, twin._untouched = self._untouched.copy(), self._untouched
        twin._forget()
        return twin

    @classmethod
    def root(cls, premises: Premises, linear: LinearStage, eliminate: bool = True) -> Branch:
        return cls(
            premises,
            TriangularForm(linear.bindings, linear.conditions, linear.equations),
            eliminate,
        )

    @property
    def implicit(self) -> list[Expr]:
        return [equation for equation, _ in self.about.chain] + list(self.about.pending)

    def _eliminate(self) -> None:
        progress = True
        while progress:
            progress = False
            for equation in sorted(self.about.pending, key=lambda e: e.size):
                progress = self._use(equation) or progress

    def _use(self, equation: Expr) -> bool:
        """Drop an equation that follows from the others, or solve it if that needs no split."""
        rest = tuple(e for e in self.about.pending if e is not equation)
        polynomial = self.held_remainder(equation).top
        if polynomial.is_zero():
            self.about = replace(self.about, pending=rest)
            return False
        pivot = self._safe_pivot(polynomial)
        if pivot is None:
            factors = self._vanishing_factors(polynomial)
            if not factors:
                raise Contradiction
            if len(factors) == 1 and not factors[0][1] and factors[0][0] != polynomial:
                pivot = self._safe_pivot(factors[0][0])
        if pivot is None:
            return False
        leaf, value = pivot
        self.field.bind(leaf, self.field.write.expanded(value))
        self.about = replace(
            self.about,
            bindings=self.field.bindings,
            conditions=tuple(self.field.conditions),
            pending=(*(e for e, _ in self.about.chain), *rest),
            chain=(),
            eliminated=self.about.eliminated + (not isinstance(leaf, Index)),
        )
        self._forget()
        return True

    def _rank(self, slot: int) -> Preference:
        return slot_preference(self.field.ring, slot, self.premises.dependent)

    def _linear_symbols(self, polynomial: Polynomial) -> list[int]:
        """The symbols that it can be solved for, best first. Parameters only if nothing else."""
        ring = self.field.ring
        degrees = ring.degrees(polynomial)
        ranks = {slot: self._rank(slot) for slot in degrees}
        lowest = min(max((rank.tier for rank in ranks.values()), default=0), 1)
        found = [
            slot
            for slot in ring.linear_slots(degrees)
            if not ring.atoms[slot].args and ranks[slot].tier >= max(lowest, -1)
        ]
        return sorted(found, key=ranks.__getitem__, reverse=True)

    def _safe_pivot(self, polynomial: Polynomial) -> tuple[Expr, Quotient] | None:
        ring, signs = self.field.ring, self.field.signs
        for slot in self._linear_symbols(polynomial):
            rest, slope = parts = Affine(*ring.coefficients(polynomial, slot))
            if ring.atoms[slot].is_index:
                if not slope.is_constant():
                    continue
                is_whole = parts.root.bottom.is_one()
                if rest.is_constant() and not is_whole:
                    raise Contradiction
                if not (is_whole and all(ring.atoms[s].is_index for s in ring.degrees(rest))):
                    continue
            elif not signs.is_nonzero(slope):
                # If a*v + b = 0 and b is not zero, then a is not zero either.
                if len(rest) > 8 or not signs.is_nonzero(rest):
                    continue
                self.field.assume([Condition(self.field.write.polynomial(slope), NONZERO)])
            return ring.atoms[slot].node, parts.root
        return None

    def _vanishing_factors(self, polynomial: Polynomial) -> Factors:
        """The factors that may be zero, each with whether it is repeated."""
        ring, found = self.field.ring, dict[str, tuple[Polynomial, bool]]()
        for factor, multiplicity in ring.factor(polynomial)[1]:
            slot = ring.as_slot(factor)
            if self.field.signs.factor_is_nonzero(factor):
                continue
            if slot is not None and ring.atoms[slot].kind is Kind.ROOT:
                radicand = self._vanishing_factors(ring.atoms[slot].args[0].top)
                found |= {str(inner): (inner, True) for inner, _ in radicand}
            else:
                found.setdefault(str(factor), (factor, multiplicity > 1))
        return list(found.values())

    @property
    def _divisors(self) -> list[tuple[Polynomial, int]]:
        return self._known_divisors.get(self._find_divisors)

    def _find_divisors(self) -> list[tuple[Polynomial, int]]:
        """The implicit equations, each with a generator whose leading coefficient is not 0."""
        field, found = self.field, []
        for equation, leader in self.about.chain:
            polynomial = field.holding.with_factors_shown(field.value(equation)).top
            degrees = field.ring.degrees(polynomial)
            named = [s for s in field.ring.degrees(field.value(leader).top) if s in degrees]
            for slot in named + [s for s in degrees if s not in named]:
                if field.signs.is_nonzero(field.ring.coefficients(polynomial, slot)[-1]):
                    found.append((polynomial, slot))
                    break
        return found

    def remainder(self, expr: Expr) -> Quotient:
        """A value equal to `expr` on this branch, reduced by its implicit equations."""
        value = self.field.holding.written_out(self.field.value(expr))
        return self.reduced(value) if self.about.chain else value

    def held_remainder(self, expr: Expr) -> Quotient:
        """The same with large sums left as atoms, which is enough to see that it is zero."""
        value = self.field.holding.with_factors_shown(self.field.value(expr))
        return self.reduced(value) if self.about.chain else value

    def reduced(self, value: Quotient) -> Quotient:
        ring, divisors = self.field.ring, self._divisors
        value = ring.normal(value)
        for divisor, slot in divisors + divisors[-2::-1]:
            value = ring.normal(ring.pseudo_remainder(value, divisor, slot))
        return value

    @property
    def _pending_factors(self) -> list[Factors | None]:
        """The factors of each pending equation, or None for one that follows from the others."""

        def find() -> list[Factors | None]:
            tops = (self.held_remainder(equation).top for equation in self.about.pending)
            return [None if top.is_zero() else self._vanishing_factors(top) for top in tops]

        return self._known_factors.get(find)

    def is_multiple(self, value: Quotient) -> bool:
        """Whether the value is zero, or a multiple of an equation that is still unused."""
        if value.is_zero:
            return True
        if self.stuck or not self.implicit:
            return False
        ring, pending = self.field.ring, [own for own in self._pending_factors if own]
        top = ring.normal(value).top
        if any(_divide(factors, top) for factors in pending):
            return True
        try:
            # sqrt(z) - a is 0 with z - a^2, if sqrt(z) + a is not.
            others = filter(self.field.signs.is_nonzero, conjugates(ring, top))
            forms = [top, *(self.reduced(ring.whole(times(top, other))).top for other in others)]
            return any(
                form.is_zero() or any(self._all_follow(form, factors) for factors in pending)
                for form in forms
            )
        except (NoValue, TooLarge):
            return False

    def _all_follow(self, top: Polynomial, factors: Factors) -> bool:
        return all(self._follows(top, factor) for factor, _ in factors)

    def _follows(self, top: Polynomial, factor: Polynomial) -> bool:
        """Whether it is 0 with a factor that has roots in it, as u - a^2 is with sqrt(u) - a."""
        ring = self.field.ring
        if (free := norm(ring, factor)) == factor:
            return bool((top % factor).is_zero())
        if not free.is_zero() and _divide(self._vanishing_factors(free), top):
            return True
        lifted = [in_roots(ring, z, factor, top) for z in (factor, top)]
        return not lifted[0].is_zero() and _divide(self._vanishing_factors(lifted[0]), lifted[1])

    def _child(self, conditions: Sequence[Condition] = (), **changes: object) -> list[Branch]:
        about = replace(self.about, conditions=(*self.about.conditions, *conditions), **changes)  # type: ignore[arg-type]
        try:
            return [Branch(self.premises, about)]
        except Contradiction:
            return []

    @cached_property
    def _split(self) -> tuple[list[Branch], Expr | None] | None:
        """The components, and the pivot whose vanishing they leave out."""
        is_deep = self.about.strata > effort.MOST_NESTED_ZERO_PIVOTS
        if self.stuck or not self.about.pending or is_deep:
            return None
        try:
            return self.fresh()._split_here()
        except TooLarge:
            return None

    def _split_here(self) -> tuple[list[Branch], Expr | None]:
        write, ring, pending = self.field.write, self.field.ring, self.about.pending
        each = self._pending_factors
        first = min(range(len(each)), key=lambda i: sum(len(f) for f, _ in each[i] or ()))
        factors, rest = each[first], pending[:first] + pending[first + 1 :]
        if factors is None:
            return self._child(pending=rest), None
        if len(factors) != 1 or factors[0][1]:
            children = []
            for factor, repeated in factors:
                special = all(self._rank(slot).tier <= 0 for slot in ring.degrees(factor))
                if self._lies_within(factor, factors):
                    continue
                children += self._child(
                    pending=(write.polynomial(factor), *rest),
                    repeated=self.about.repeated or repeated,
                    special=self.about.special or special,
                )
            return children, None
        factor = factors[0][0]
        if zeros := real_zeros(ring, factor):
            return self._child(pending=(*map(write.polynomial, zeros), *rest)), None
        if inverted := self._inverted(factor):
            return self._child(inverted[1], pending=(inverted[0], *rest)), None
        slot, solvable = self._leader(factor)
        initial = ring.coefficients(factor, slot)[-1]
        pivot, equation = write.polynomial(initial), write.polynomial(factor)
        # A large pivot that became an atom is not seen to be nonzero, and would split for ever.
        solvable = solvable and Condition(pivot, NONZERO) not in self.about.conditions
        chain = self.about.chain if solvable else (*self.about.chain, (equation, write.atom(slot)))
        generic = self._child(
            [Condition(pivot, NONZERO)],
            pending=(equation, *rest) if solvable else rest,
            chain=chain,
        )
        return generic, None if self.field.signs.is_nonzero(initial) else pivot

    def _lies_within(self, factor: Polynomial, factors: Factors) -> bool:
        """Whether its real zeros are among those of another, as for the factors of v^3 - u^3."""
        ring, write = self.field.ring, self.field.write
        if not (zeros := real_zeros(ring, factor)):
            return False
        others = [write.polynomial(own) for own, _ in factors if not real_zeros(ring, own)]
        try:
            return all(
                any(child.fresh().held_remainder(other).is_zero for other in others)
                for child in self._child(pending=tuple(map(write.polynomial, zeros)))
            )
        except (NoValue, TooLarge):
            return False

    def _leader(self, factor: Polynomial) -> tuple[int, bool]:
        """The generator to reduce by, and whether the factor can simply be solved for it."""
        ring, signs = self.field.ring, self.field.signs
        linear = [s for s in self._linear_symbols(factor) if not ring.atoms[s].is_index]
        linear = [s for s in linear if not signs.is_nonzero(factor.derivative(s))]
        if linear:
            return min(linear, key=lambda slot: len(factor.derivative(slot))), True
        degrees = ring.degrees(factor)
        earlier = {slot for divisor, _ in self._divisors for slot in ring.degrees(divisor)}

        def cost(slot: int) -> tuple[object, ...]:
            initial = ring.coefficients(factor, slot)[-1]
            constant = self._rank(slot).tier <= 0
            unsafe = not signs.is_nonzero(initial)
            return (
                constant,
                slot in earlier,
                slot in ring.relations,
                unsafe,
                degrees[slot],
                len(initial),
            )

        return min(sorted(degrees, key=self._rank, reverse=True), key=cost), False

    def _inverted(self, factor: Polynomial) -> tuple[Expr, list[Condition]] | None:
        """a*exp(z) + b = 0 as z = log(-b/a), and the like, where that frees a variable."""
        ring, write, signs = self.field.ring, self.field.write, self.field.signs
        degrees = ring.degrees(factor)
        for slot in sorted(degrees, key=self._rank, reverse=True):
            atom = ring.atoms[slot]
            parts = ring.affine_parts(factor, slot) if atom.kind in (Kind.EXP, Kind.LOG) else None
            if parts is None:
                continue
            elsewhere = ring.symbols_in(parts.rest) | ring.symbols_in(parts.slope)
            argument = atom.args[0]
            elsewhere |= ring.symbols_in(argument.bottom)
            freed = any(
                s not in elsewhere and self._rank(s).tier > 0
                and signs.is_nonzero(argument.top.derivative(s))
                for s in self._linear_symbols(argument.top)
            )  # fmt: skip
            if freed and signs.is_nonzero(parts.slope):
                value = write.expanded(parts.root)
                if atom.kind is Kind.LOG:
                    return write.expanded(argument) - EXP(value), []
                return write.expanded(argument) - LOG(value), [Condition(value, POSITIVE)]
        return None

    @property
    def components(self) -> list[Branch] | None:
        """The branches that this one splits into, or None if it does not split."""
        return self._split[0] if self._split else None

    @cached_property
    def strata(self) -> list[Branch]:
        if not self._split or self._split[1] is None:
            return []
        pending = (self._split[1], *self.about.pending)
        return self._child(pending=pending, strata=self.about.strata + 1)

    def left_by_division(self, expr: Expr) -> list[Branch] | None:
        """The strata of special constants, if elsewhere it is a sum of multiples of equations."""
        about = self.about
        if len(about.pending) < 2 or about.chain or current_budget().is_sparing:
            return None
        try:
            found = divides_out(expr, about.pending, about.bindings, self.premises.dependent)
            if found is None:
                return None
            field = self.fresh().field
            field.assume(domain([expr]))
            factors = [z for z in found if not field.implies(Condition(z, NONZERO))]
        except (Contradiction, NoValue, TooLarge):
            return None
        if factors and about.strata > effort.MOST_NESTED_ZERO_PIVOTS:
            return None
        strata = ({"pending": (z, *about.pending), "strata": about.strata + 1} for z in factors)
        return [child for own in strata for child in self._child((), **own)]

    def leaves(self, with_strata: bool = False) -> Iterator[Branch]:
        if self.components is None:
            yield self
        for child in (self.components or []) + (self.strata if with_strata else []):
            yield from child.leaves(with_strata)

    def _sides(self, expr: Expr, zero_matters: bool) -> list[Branch]:
        """Split into expr >= 0 and expr <= 0, or with 0 as a third case if `zero_matters`.

        If expr > 0 holds nowhere, the other cases have all the points.
        """
        relation = POSITIVE if zero_matters else NOT_NEGATIVE
        possible = [z for z in (expr, -expr) if self._allows(Condition(z, POSITIVE))]
        sides = [child for z in possible for child in self._side(Condition(z, relation))]
        at_zero = (Condition(z, NOT_NEGATIVE) for z in (expr, -expr))
        if (zero_matters or not possible) and self._allows(*at_zero):
            sides += self._child(pending=(expr, *self.about.pending), strata=self.about.strata + 1)
        return sides

    def _side(self, condition: Condition) -> list[Branch]:
        """A weak inequality that cannot be strict on this side is an equation there."""
        weak = [
            c.expr
            for c in self.about.conditions
            if c.relation is NOT_NEGATIVE
            and (self.field.signs.zeros_matter or all(isinstance(z, Index) for z in c.expr.leaves))
        ]
        zeros = [z for z in weak if not self._allows(condition, Condition(z, POSITIVE))]
        zeros = [z for z in zeros if not self.fresh().field.is_zero(z)]
        pending, strata = (*zeros, *self.about.pending), self.about.strata + bool(zeros)
        return self._child([condition], pending=pending, strata=strata)

    def _allows(self, *conditions: Condition) -> bool:
        """False if they contradict the inequalities of the branch."""
        try:
            field = self.fresh().field
            if field.signs.zeros_matter:  # A product >= 0 may have another factor on this side.
                weak = (c for c in self.about.conditions if c.relation is NOT_NEGATIVE)
                field.copy().assume([*conditions, *weak])
            return not contradict(inequalities_of(field, (*self.about.conditions, *conditions)))
        except Contradiction:
            return False

    def _atoms_in(self, value: Quotient) -> Iterator[Atom]:
        """The atoms, at any depth, that decide whether a value is zero."""
        ring = self.field.ring
        pending, seen = list(ring.degrees(value.top)), set[int]()
        while pending:
            atom = ring.atoms[pending.pop()]
            yield atom
            parts = [part for arg in atom.args for part in (arg.top, arg.bottom)]
            if atom.kind in (Kind.LOG, Kind.ROOT):
                # The argument is s*f = abs(f). That s marks where f is 0, and hides no other case.
                content = parts[0].term_content()
                kept = (s for s in ring.degrees(content) if ring.atoms[s].kind is not Kind.SIGN)
                parts = [parts[0] / content, *parts[1:], *map(ring.context.gen, kept)]
            inside = sorted({slot for part in parts for slot in ring.degrees(part)} - seen)
            pending += inside
            seen.update(inside)

    def count_signs(self, value: Quotient) -> int:
        return sum(atom.kind is Kind.SIGN for atom in self._atoms_in(value))

    def sign_cases(self, value: Quotient) -> list[Branch] | None:
        """The sides of a sign that the value depends on, if there is one.

        An inner sign comes first: the sides of one that has others inside may be empty unseen.
        """
        kinks = [atom for atom in self._atoms_in(value) if atom.is_kink]
        if not kinks:
            return None
        inner = (atom for atom in kinks if not any(a.is_kink for a in self._atoms_in(atom.args[0])))
        jumps = any(own.kind is Kind.NONZERO for own in self.field.ring.atoms.values())
        argument = self.field.write.expanded(next(inner, kinks[0]).args[0])
        return self._sides(argument, jumps or self.field.signs.zeros_matter)

    def may_change_branch(self, value: Quotient) -> bool:
        """Whether it has an atan(p/q), which jumps by pi where q changes sign, and q may do so."""
        ring, signs = self.field.ring, self.field.signs
        tangents = [atom.args[0] for atom in self._atoms_in(value) if atom.kind is Kind.ATAN]
        try:
            bottoms = [self.field.holding.written_out(tangent).bottom for tangent in tangents]
            return any(
                ring.symbols_in(bottom) and signs.of(ring.whole(bottom)).as_fraction() is None
                for bottom in bottoms
            )
        except (NoValue, TooLarge):
            return True
