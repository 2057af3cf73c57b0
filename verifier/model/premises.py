"""What a claim takes for granted."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from itertools import combinations_with_replacement

from verifier.errors import Undecided
from verifier.expressions.conditions import (
    NOT_NEGATIVE,
    Condition,
    domain,
    is_extent,
    is_unit,
    with_domain,
)
from verifier.expressions.functions import has_kink
from verifier.expressions.rates import differentiated_equation, rate, with_rates
from verifier.expressions.substitution import replacing, shift
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Index,
    Product,
    Variable,
    multiply,
    symbols_of,
    walk,
)
from verifier.model.case import Case, FunctionRule
from verifier.model.region import Region
from verifier.model.window import Window, stencil


@dataclass(frozen=True)
class Layout:
    """Equations and assumptions that hold at every lattice point, and the window they are on."""

    equations: tuple[Expr, ...]
    assumptions: tuple[Condition, ...]
    window: Window
    region: Region | None = None
    """If the window lies at an end of a range, or is known to lie inside one."""
    continuous: tuple[str, ...] = ()
    """The equations hold for all values of these variables, and so do their derivatives."""
    is_differentiated: bool = False
    """Whether such derivatives are among the equations. Widening then adds more."""
    further_orders: int = 1
    """How many more it takes to bring every hidden constraint to light."""
    resting: frozenset[str] = frozenset()
    """The variables whose derivatives are left out of those, as the equations make them 0."""

    @property
    def has_kinks(self) -> bool:
        ends = (e for _, e, _ in self.region.boundary.equations) if self.region else ()
        return any(map(has_kink, walk(*self.equations, *ends)))

    def larger_window(self, backwards: bool = True) -> Window:
        """The window with a margin, and room for each assumption that is too wide for it."""
        window = self.window
        larger = window.with_margin() if backwards else window.grown()
        corners = [larger.low, larger.high]
        for expr, _ in self.assumptions:
            if not window.moves(expr):
                shape = Window.around(stencil([expr]), window.indices).shape
                corners.append(Window.box(window.indices, window.high, shape).high)
        return Window.around(corners, window.indices)


@dataclass(frozen=True)
class Premises:
    """The real points where every equation is 0 and every condition holds."""

    equations: tuple[Expr, ...] = ()
    conditions: tuple[Condition, ...] = ()
    dependent: tuple[str, ...] = ()
    """The variables to solve for where there is a choice."""
    rules: tuple[tuple[str, FunctionRule], ...] = ()
    layout: Layout | None = None
    """What part of them comes from laying, and so goes on beyond the window."""

    @classmethod
    def of(cls, case: Case) -> Premises:
        """The premises of a case before any equation or condition is added."""
        return cls(dependent=case.space.unknowns, rules=tuple(case.function_rules.items()))

    @classmethod
    def laid(
        cls, case: Case, equations: Iterable[Expr], window: Window, region: Region | None = None
    ) -> Premises:
        """The equations and the case's assumptions, at every point of the window."""
        layout = Layout(tuple(equations), case.assumptions, window, region, case.space.continuous)
        own = lay_out(layout)
        return replace(
            cls.of(case), equations=own.equations, conditions=own.conditions, layout=layout
        )

    def laid_as(self, layout: Layout) -> Premises:
        """With a layout that has all of the present one, and more. What `plus` added stays."""
        more = lay_out(layout)
        return replace(self._joined(more.equations, more.conditions), layout=layout)

    def covering(self, exprs: Iterable[Expr]) -> Premises:
        """The premises on a window that holds these formulas too.

        The lattice may end beside the formulas, but not among the points that they use.
        """
        if self.layout is None:
            return self
        own = self.layout.window
        window = Window.around([own.low, own.high, *stencil(exprs)], own.indices)
        return self if window == own else self.laid_as(replace(self.layout, window=window))

    @property
    def may_touch_an_end(self) -> bool:
        """Whether the window may lie at an end of the lattice, beyond which no equation holds."""
        return self.layout is not None and any(map(is_extent, self.layout.assumptions))

    def rows(self, expr: Expr, like: Expr | None = None) -> list[Expr]:
        """The shifts of a formula of the base point that cover the lattice as the window moves."""
        if self.layout is None or self.layout.region or not self.may_touch_an_end:
            return [expr]
        return list(dict.fromkeys([expr, *self.layout.window.copies(expr, like)]))

    def widened(self, backwards: bool = True, assuming: bool = True) -> Premises:
        """The premises with their laid part on the larger window. What `plus` added stays.

        Without `backwards`, only towards higher indices. Without `assuming`, only the equations.
        The lattice may end beside the window, so its extent is asked of no further point.
        """
        if self.layout is None:
            return self
        further = self.layout.further_orders
        lasting = tuple(c for c in self.layout.assumptions if not is_extent(c))
        layout = replace(
            self.layout, assumptions=lasting, window=self.layout.larger_window(backwards)
        )
        if layout.is_differentiated:
            layout = differentiated(layout, lambda _: further, across_jumps=True)
        more = lay_out(layout if assuming else replace(layout, assumptions=()))
        return replace(self._joined(more.equations, more.conditions), layout=layout)

    def plus(
        self, equations: Iterable[Expr] = (), conditions: Iterable[Condition] = ()
    ) -> Premises:
        """More premises, together with the conditions under which they have real values."""
        equations = tuple(equations)
        return self._joined(equations, (*with_domain(conditions), *domain(equations)))

    def _joined(self, equations: tuple[Expr, ...], conditions: tuple[Condition, ...]) -> Premises:
        return replace(
            self,
            equations=tuple(dict.fromkeys(self.equations + equations)),
            conditions=tuple(dict.fromkeys(self.conditions + conditions)),
        )

    def without(self, conditions: Container[Condition]) -> Premises:
        """The premises less these conditions, except those that were laid on the window."""
        laid = set(lay_out(self.layout).conditions if self.layout else ())
        kept = (c for c in self.conditions if c in laid or c not in conditions)
        return replace(self, conditions=tuple(kept))

    def local_conditions(self) -> list[Condition]:
        """The conditions on variables or indices that are not laid, and so may fail next door."""
        laid = set(lay_out(self.layout).conditions if self.layout else ())
        added = (c for c in self.conditions if c not in laid)
        return [c for c in added if _values(c) or any(isinstance(z, Index) for z in c.expr.leaves)]

    def without_equations(self) -> Premises:
        return Premises((), self.conditions, self.dependent, self.rules)


def differentiated(
    layout: Layout, depth: Callable[[Expr], int], across_jumps: bool = False
) -> Layout:
    """With the derivatives of each equation up to the order `depth`, also of those at the ends.

    One that passes over a jump holds only beside it. That serves a witness, but no proof.
    """

    def derivative(equation: Expr, names: tuple[str, ...]) -> Expr:
        if across_jumps:
            return reduce(lambda e, t: rate(e, t, layout.resting), names, equation)
        with suppress(Undecided):
            return differentiated_equation(equation, names, layout.resting)
        return ZERO

    def derivatives(equation: Expr) -> list[Expr]:
        orders = range(max(depth(equation), 0) + 1)
        each = (own for k in orders for own in combinations_with_replacement(layout.continuous, k))
        found = (derivative(equation, own) for own in each)
        return [own for own in found if own is not ZERO]

    equations = tuple(dict.fromkeys(own for e in layout.equations for own in derivatives(e)))
    if region := layout.region:
        ends = ((k, own, at) for k, e, at in region.boundary.equations for own in derivatives(e))
        boundary = replace(region.boundary, equations=tuple(dict.fromkeys(ends)))
        region = replace(region, boundary=boundary)
    return replace(layout, equations=equations, region=region)


@lru_cache(maxsize=64)
def lay_out(layout: Layout) -> Premises:
    """Every shift that fits the window."""
    window, region = layout.window, layout.region
    if region:
        rows = region.rows((("", equation) for equation in layout.equations), window)
        known = [*region.conditions, *region.lay_conditions(layout.assumptions, window)]
        return Premises().plus((row.formula for row in rows), known)
    assumed = window.lay_conditions(layout.assumptions)
    nonzero = {condition.expr for condition in assumed if condition.relation != NOT_NEGATIVE}
    bare = [without_units(equation, nonzero) for equation in layout.equations]
    changed = (equation for equation in layout.equations if equation not in bare)
    return Premises().plus(window.lay(bare), [*assumed, *domain(window.lay(changed))])


def without_units(equation: Expr, nonzero: Container[Expr]) -> Expr:
    """A factor that cannot vanish would widen the stencil, so that fewer shifts fit the window."""
    factors = equation.args if isinstance(equation, Product) else ()
    return multiply(*(f for f in factors if not is_unit(f, nonzero))) if factors else equation


def assumed_at_a_point(case: Case) -> list[Condition]:
    """Every shift of an assumption that uses the base point: u[n+1] > u^2 makes u positive.

    These bring in neighbouring values, so the assumptions on those come too: u > x[n+1] and x > 0.
    """
    space = case.space
    found = [shifted for c in case.assumptions for shifted in _through_origin(c, case)]
    window = Window.around(stencil(c.expr for c in found), space.indices)
    # A chain from one variable to the next, as u > v[n+1] > x[n+2], reaches further with each link.
    links = [c for c in case.assumptions if len({z.name for z in _values(c)}) > 1]
    for link in links[1:]:
        reach = stencil(c.expr for c in _through_origin(link, case))
        window = window.widened(Window.around(reach, space.indices))
    # A shift of n > 0 says nothing of a neighbour, and would leave out the first lattice point.
    around = window.lay_conditions(c for c in case.assumptions if _values(c))
    return list(dict.fromkeys([*found, *around, *_between_points(case)]))


def _values(condition: Condition) -> list[Variable]:
    return [z for z in symbols_of(Variable, [condition.expr]) if not z.is_shared]


def _through_origin(condition: Condition, case: Case) -> Iterator[Condition]:
    for point in stencil([condition.expr]) or [case.space.origin]:
        moved = shift(condition.expr, tuple(-k for k in point), case.space.indices)
        yield Condition(moved, condition.relation)


def _between_points(case: Case) -> Iterator[Condition]:
    """What is assumed of the staggered values in one place holds for their variables."""
    for condition in case.assumptions:
        values = _values(condition)
        if len({z.position for z in values}) == 1 and values[0].site:
            plain: dict[Expr, Expr] = {
                z: with_rates(case.space.at(z.field), z.rates) for z in values
            }
            yield condition.map(replacing(plain))
