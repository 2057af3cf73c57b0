"""The set of points that satisfy some premises: its branches, sample points and regularity."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from itertools import chain, islice

from flint import ctx

from verifier import effort
from verifier.decide.bound_functions import bound_function
from verifier.errors import Contradiction, NoValue, TooLarge
from verifier.exact.branches import Branch
from verifier.exact.budget import Budget, current_budget
from verifier.exact.field import Field
from verifier.exact.flat_regions import where_flat
from verifier.exact.linear_stage import LinearStage, eliminate_linear
from verifier.exact.zero_test import Unproved, unproved_branches
from verifier.expressions.complex_powers import by_recurrence
from verifier.expressions.conditions import NOT_NEGATIVE, POSITIVE, Condition, domain
from verifier.expressions.derivatives import gradient
from verifier.expressions.functions import JUMP, is_call
from verifier.expressions.substitution import Rewriter
from verifier.expressions.tree import ONE, ZERO, Expr, Index, Variable, leaves_of, symbols_of, walk
from verifier.lattice.differentiated import with_derivatives
from verifier.model.premises import Premises
from verifier.numeric.balls import Number, exact, is_exact, is_nonzero
from verifier.numeric.certified_rank import certain_rank
from verifier.numeric.points import Point, SolutionSet
from verifier.numeric.random_values import Style
from verifier.numeric.sampling import SEARCH_BITS, sample

_FIRST_POINTS = "survey"  # It seeds the draws, so another word would change every witness.
NO_SOLUTION = "there is no real solution: the equations and assumptions contradict each other"
NO_POINT = "no solution point was found, so the claim might hold only vacuously"
TOO_MANY_BRANCHES = "there are too many branches to go through"
_LOST_REGION = (
    "a logarithm or a symbolic power has no value on a whole region where its base is 0, and "
    "nothing was asked there; write max(u, 0)^p as u^p if u > 0 else 0"
)
DEGENERATE = (
    "degenerate equation: the equations do not have maximal rank on a branch of their solutions "
    "(is one of them squared?), and there the criterion means nothing"
)


@dataclass(frozen=True)
class Samples:
    """One sample point on each component of the variety where one was found."""

    points: list[tuple[Branch, Point]]
    unsampled: list[Branch]

    @property
    def is_partial(self) -> bool:
        """Whether there may be components that were not looked at."""
        return len(self.points) + len(self.unsampled) >= effort.MOST_BRANCHES


def near_ramp(value: Variable, turn: int, noise: Fraction) -> Fraction:
    """Rising in one turn, and falling in the next."""
    return 1 + sum(value.position, noise / 16) / (-8 if turn % 2 else 8)


@lru_cache(maxsize=4)
def _knowing(premises: Premises, budget: Budget) -> Field:
    """Their conditions, which all flows of a scheme ask about. Only its copies may be used.

    The current budget is in the key: it sets the size of the ring, and how much the field learns.
    """
    symbols = len(leaves_of(condition.expr for condition in premises.conditions))
    return Field(premises.conditions, None, premises.rules, symbols, holding_in=premises.dependent)


class Variety:
    def __init__(self, premises: Premises, seed: int):
        self.premises, self.seed = premises, seed
        self._regions: dict[Branch, SolutionSet] = {}
        self._widened: dict[bool, Variety] = {}
        self._differentiated: dict[Premises, Variety] = {}
        self.linear: LinearStage | None = None
        self.root: Branch | None = None
        try:
            self.linear = eliminate_linear(premises)
            self.root = Branch.root(premises, self.linear)
        except Contradiction:
            pass

    def widened(self, backwards: bool = True) -> Variety:
        if backwards not in self._widened:
            self._widened[backwards] = Variety(self.premises.widened(backwards), self.seed)
        return self._widened[backwards]

    def for_goals(self, goals: Sequence[Expr]) -> Variety:
        """With the derivatives of the equations that bear on the goals, if there are any."""
        premises = with_derivatives(self.premises, goals)
        if premises is self.premises or premises == self.premises:
            return self
        if premises not in self._differentiated:
            self._differentiated[premises] = Variety(premises, self.seed)
        return self._differentiated[premises]

    @cached_property
    def may_end(self) -> bool:
        """Whether a condition holds on the window alone, so that its next shift may fail."""
        local = self.premises.local_conditions()
        if not local or self.premises.may_touch_an_end:
            return self.premises.may_touch_an_end
        try:
            lasting = _knowing(self.premises.without(set(local)), current_budget()).copy()
            return not all(map(lasting.implies, local))
        except (NoValue, TooLarge, Contradiction):
            return True

    def proves(self, expr: Expr) -> bool:
        """Whether exact algebra shows the expression to be zero here. That may be vacuous."""
        return self.root is None or next(self.unproved_branches(expr), None) is None

    def unproved_branches(self, expr: Expr) -> Iterator[Unproved]:
        """The branches on which exact algebra does not show the expression to be zero."""
        assert self.root and self.linear
        if self.linear.cancels(expr) or self._vanishes_by_cases(expr):
            return iter(())
        general = by_recurrence(expr) if self._has_switches else expr
        if general is not expr and not any(unproved_branches(self.root, general)):
            return iter(())
        found = unproved_branches(self.root, expr)
        first = next(found, None)
        return iter(()) if first is None or self._divides(expr) else chain([first], found)

    @cached_property
    def _has_switches(self) -> bool:
        """A complex power leaves some in the conditions for its having a value."""
        return any(is_call(z, JUMP) for z in walk(*(c.expr for c in self.premises.conditions)))

    def _vanishes_by_cases(self, expr: Expr) -> bool:
        """Take the sides of a switch before solving: in an implicit equation it buries the rest."""
        assert self.root
        if not any(is_call(part, JUMP) for part in walk(*self.root.implicit)):
            return False
        with suppress(NoValue, TooLarge, Contradiction):
            unsolved = self._unsolved.fresh()
            value = unsolved.held_remainder(expr)
            cases = unsolved.sign_cases(value) if unsolved.count_signs(value) <= 1 else None
            return bool(cases) and not any(
                any(unproved_branches(own, expr, 1)) for own in cases or ()
            )
        return False

    def _divides(self, expr: Expr) -> bool:
        """Solving an equation can bury a square under a root, where plain division sees it."""
        try:
            unsolved = self._unsolved.fresh()
            return unsolved.is_multiple(unsolved.held_remainder(expr))
        except (NoValue, TooLarge, Contradiction):
            return False

    @cached_property
    def _unsolved(self) -> Branch:
        assert self.linear
        return Branch.root(self.premises, self.linear, eliminate=False)

    def region(self, branch: Branch) -> SolutionSet:
        if branch not in self._regions:
            field = branch.fresh().field
            bindings = field.bindings
            resolve: Rewriter = Rewriter(lambda e: resolve(bindings[e]) if e in bindings else e)
            equations = [resolve(equation) for equation in branch.implicit]
            functions = partial(bound_function, self.premises.rules)
            self._regions[branch] = SolutionSet(bindings, equations, field.conditions, functions)
        return self._regions[branch]

    def sample(
        self,
        branch: Branch,
        style: Style,
        purpose: str,
        attempts: int,
        scale: Fraction | None = None,
    ) -> Iterator[Point]:
        seed = f"{self.seed}/{purpose}/{style.name}"
        return sample(self.region(branch), style, seed, attempts, scale)

    def search(self, branch: Branch, purpose: str) -> Iterator[Point]:
        """Points in general position, from further afield if need be."""
        attempts = 6 if branch.about.strata or branch.about.special else 24
        styles = (Style.GENERIC, Style.WIDE)
        return chain.from_iterable(self.sample(branch, s, purpose, attempts) for s in styles)

    def smooth_points(self, branch: Branch, goal: Expr, count: int) -> Iterator[Point]:
        """Sample points where the solution is near a ramp. On rough data most limiters are 0."""
        region, dependent = self.region(branch), self.premises.dependent
        values = symbols_of(Variable, [goal, *self.premises.equations])
        free = [z for z in values if z.name in dependent and z not in region.bindings]
        for turn, point in enumerate(islice(self.search(branch, "smooth"), count)):
            known = (z for z in free if z not in point.unknowns)
            moved = point.moved({z: near_ramp(z, turn, point.value(z)) for z in known})
            with suppress(NoValue):
                at = moved.at(SEARCH_BITS)  # This certifies the unknowns anew.
                others = (at(e) for e in region.equations if e not in moved.equations)
                solved = all(is_exact(value) and value == 0 for value in others)
                steps = (at(z) * point.at(SEARCH_BITS)(z) > 0 for z in point.unknowns)
                if solved and all(steps) and all(map(at.holds, region.conditions)):
                    yield moved

    def numbered_point(self, number: int) -> Point | None:
        """The same number gives the same point. Number 0 has small whole values where it can."""
        if not self.samples.points:
            return None
        branch, known = self.samples.points[number % len(self.samples.points)]
        simple = self.sample(branch, Style.SIMPLE, "fuzz", 12 * (number == 0))
        return next(chain(simple, self.search(branch, f"fuzz/{number}")), known)

    @cached_property
    def samples(self) -> Samples:
        found = Samples([], [])
        for with_strata in (False, True):
            if self.root is None or found.points:
                break
            for leaf in islice(self.root.leaves(with_strata), effort.MOST_BRANCHES):
                if bool(leaf.about.strata) == with_strata:
                    point = next(self.search(leaf, _FIRST_POINTS), None)
                    if point is None:
                        found.unsampled.append(leaf)
                    else:
                        found.points.append((leaf, point))
        return found

    def nonzero_at(self, expr: Expr) -> tuple[Branch, Point] | None:
        """A known point where the expression is not zero. Far cheaper than a failed proof."""
        if self.linear and self.linear.cancels(expr):
            return None
        for leaf, point in self.samples.points:
            try:
                if is_nonzero(point.at(SEARCH_BITS)(expr)):
                    return leaf, point
            except NoValue:
                continue
        return None

    @property
    def is_empty(self) -> bool:
        """Whether the premises are proved to contradict each other."""
        return not (self.samples.points or self.samples.unsampled)

    @property
    def emptiness(self) -> str | None:
        """Why nothing can be said to hold here, if no point is known."""
        if self.samples.points:
            return None
        return NO_SOLUTION if self.is_empty else NO_POINT

    @cached_property
    def lost_region(self) -> str | None:
        """Why the premises may leave out more than was meant, as max(u, 0)^p leaves out u < 0."""
        conditions = self.premises.conditions
        with suppress(NoValue, TooLarge, Contradiction):
            flats = {c: where_flat(c.expr) for c in conditions if c.relation is POSITIVE}
            others = [c for c in conditions if flats.get(c, ZERO) is ZERO]
            if any(flat is not ZERO and not Field(others).is_zero(flat) for flat in flats.values()):
                return _LOST_REGION
        return self._lost_root

    @property
    def _lost_root(self) -> str | None:
        """The derivative of u_t = sqrt(u) has no value at u = 0, where a solution may stay."""
        layout = self.premises.layout
        if layout is None or not layout.continuous:
            return None
        needed = set(domain(self.premises.equations))
        roots = [c.expr for c in domain(self.premises.equations) if c.relation is NOT_NEGATIVE]
        lost = [own for z in roots if (own := Condition(z, POSITIVE)) in needed]
        written = () if layout.is_differentiated else domain(layout.equations)
        field = Field(layout.window.lay_conditions([*layout.assumptions, *written]) if lost else ())
        for condition in (c for c in lost if not field.implies(c)):
            return f"the scheme has no derivative where {condition.expr} is 0; assume {condition}"
        return None

    @cached_property
    def degeneracy(self) -> str | None:
        """Why the infinitesimal criterion does not apply here, if it does not."""
        if any(b.about.repeated and not b.about.special for b in self.samples.unsampled):
            return DEGENERATE
        if self.emptiness:
            return self.emptiness
        if self.samples.is_partial:
            return TOO_MANY_BRANCHES
        regular = {leaf: self._is_regular(leaf, point) for leaf, point in self.samples.points}
        ordinary = [found for leaf, found in regular.items() if not leaf.about.special]
        return None if all(ordinary) and any(regular.values()) else DEGENERATE

    def _is_regular(self, leaf: Branch, first: Point) -> bool:
        assert self.linear
        equations = self.linear.equations
        if not equations or (leaf is self.root and not leaf.implicit):
            return True  # Every equation was solved with a pivot that cannot vanish.
        for point in chain([first], islice(self.search(leaf, "rank"), 3)):
            continuous = len(point.equations) if leaf.implicit else 0
            needed = min(leaf.about.eliminated + continuous, len(equations))
            for bits in (SEARCH_BITS, 16 * SEARCH_BITS):
                try:
                    if certain_rank(self._jacobian(equations, point, bits), bits) >= needed:
                        return True
                except NoValue:
                    pass
        return False

    def _jacobian(self, equations: Sequence[Expr], point: Point, bits: int) -> list[list[Number]]:
        """The Jacobian in the coordinates that the linear equations leave free."""
        assert self.linear
        at, rows = point.at(bits), []
        with ctx.workprec(bits):
            for equation in equations:
                row: dict[Expr, Number] = {}
                for leaf, derivative in gradient(equation).items():
                    if not isinstance(leaf, Index):
                        slope = at(derivative)
                        for free, weight in self.linear.solved.get(leaf, {leaf: 1}).items():
                            if free is not ONE and not isinstance(free, Index):
                                row[free] = row.get(free, 0) + slope * exact(weight)
                rows.append(row)
        columns = list(dict.fromkeys(free for row in rows for free in row))
        return [[row.get(free, exact(0)) for free in columns] for row in rows]
