"""The independent variables on a window, in terms of their differences at the base point.

By Newton's interpolation formula this is exact. The lattice is smooth if a difference of orders
(a, b) is a bounded multiple of eps^a*delta^b.
"""

from collections.abc import Iterable, Sequence
from itertools import product
from math import factorial, prod

from verifier.errors import FixedStep, Undecided
from verifier.exact.field import Field
from verifier.exact.quotients import Polynomial
from verifier.exact.ring import Affine
from verifier.expressions.conditions import Form, linear_form
from verifier.expressions.linear import Elimination, form_expr
from verifier.expressions.rates import rate, rates_in
from verifier.expressions.substitution import Rewriter, substitute
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Index,
    Orders,
    Parameter,
    Shift,
    Variable,
    index,
    leaves_of,
    parameter,
    symbols_of,
)
from verifier.lattice.reading import assumed_window, lattice_of
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.window import Window


def require_resting_nodes(case: Case) -> None:
    """Raises Undecided. Only then is u_t on the lattice the partial derivative of the continuum."""
    space, equations = case.space, case.residuals.values()
    if space.continuous and len(space.positions) != len(space.indices):
        raise Undecided("a limit needs a position for each index; add a [grid]")
    resting = [rate(space.at(x), t) for x in space.positions for t in space.continuous]
    for velocity in (z for z in resting if z not in equations):
        raise Undecided(f"a limit is taken only on nodes at rest; add {velocity} = 0, or a [grid]")
    for label, equation in lattice_of(case).geometric.items():
        is_timed = any(z.rates or z.is_shared for z in symbols_of(Variable, [equation]))
        if is_timed and equation not in resting:
            raise Undecided(f"a limit is taken only on nodes at rest, and {label} may move them")


class Differences:
    """Solves the lattice equations that hold no dependent variable. Raises Contradiction."""

    def __init__(self, case: Case, smallest_first: Sequence[Expr] = (), margin: int = 0):
        """Where several parameters could be the step, the first in `smallest_first` is taken."""
        space = self.space = case.space
        require_resting_nodes(case)
        assumed = assumed_window(case)
        own = Window.around([assumed.low, assumed.high, space.origin], space.indices)
        high = [k + max(length == 1, margin) for k, length in zip(own.high, own.shape, strict=True)]
        self.window = Window(
            space.indices, Shift(tuple(k - margin for k in own.low)), Shift(tuple(high))
        )
        self._ranking = [*smallest_first, *map(parameter, case.parameters)]
        self.ambiguous = False
        """Whether one parameter was taken for a step where another could have been."""
        self.divisors: dict[Expr, set[str]] = {}
        """The free parameters that divide a step, as N does in h = L/N, each with its equations."""
        self.pivots: list[Expr] = []
        """What was divided by."""
        self._nodes = [
            sorted(range(low, high + 1), key=lambda k: (abs(k), -k))
            for low, high in zip(self.window.low, self.window.high, strict=True)
        ]
        self.orders: dict[Expr, tuple[str, Orders]] = {}
        self._forms: dict[Expr, Form] = {}
        self._symbols: dict[tuple[str, Orders], Expr] = {}
        self._fixed = set(leaves_of(equation.residual for equation in case.pde.values()))
        geometric = {k: e for k, e in lattice_of(case).geometric.items() if not rates_in([e])}
        laid = [(label, copy) for label, e in geometric.items() for copy in self.window.copies(e)]
        system = Elimination()
        nonlinear = [(label, e) for label, e in laid if not self._solve_linear(system, label, e)]
        self._bindings = system.bindings()
        self.express: Rewriter = Rewriter(self._express)
        given = Premises.laid(case, case.residuals.values(), assumed).conditions
        known = [c.map(self.express) for c in given if not space.has_dependent(c.expr)]
        self.field = Field(known, symbols=len(self.orders) - len(system.solved))
        for label, equation in nonlinear:
            self._solve(label, self.field.value(self.express(equation)).top)
        self._bindings |= self.field.bindings
        self.express = Rewriter(self._express)
        self.small = [
            z for z in self._bindings if isinstance(z, Parameter) and z not in self.orders
        ]
        """The parameters that are written in the steps."""

    def symbol(self, name: str, orders: Orders) -> Expr:
        if not any(orders):
            return self.space.at(name)
        if (name, orders) not in self._symbols:
            leaf = self._symbols[name, orders] = parameter(f"({name}{orders})")
            self.orders[leaf] = name, orders
        return self._symbols[name, orders]

    def outlasts_steps(self, constant: Expr, formulas: Iterable[Expr]) -> bool:
        """Whether it is still in the lattice or the formulas once they are written in the steps."""
        values = (self.field.value(self.express(e)) for e in (*self.orders, *formulas))
        return constant in self.small or any(constant in self.field.leaves(v) for v in values)

    def vanishes_with_steps(self, constant: Expr) -> bool:
        """True for k in x[n+1] = x + k, and False for q in x[n+1] = q*x. Raises NoValue."""
        at_zero = substitute(self.express(constant), dict.fromkeys(self.orders, ZERO))
        return self.field.is_zero(at_zero)

    def first_node(self, axis: int) -> int:
        return self._nodes[axis][1]

    def _interpolated(self, leaf: Expr) -> Form:
        if leaf not in self._forms:
            self._forms[leaf] = self._interpolate(leaf)
        return self._forms[leaf]

    def _interpolate(self, leaf: Expr) -> Form:
        if not isinstance(leaf, Variable) or leaf.name not in self.space.positions:
            return {leaf: 1}
        name, offsets = leaf.name, leaf.shift
        # The first a nodes are consecutive whole numbers, so a! divides each product.
        weights = [
            [
                prod(k - node for node in nodes[:a]) // factorial(a)
                for a in range(nodes.index(k) + 1)
            ]
            for k, nodes in zip(offsets, self._nodes, strict=True)
        ]
        orders = product(*(range(len(own)) for own in weights))
        pairs = zip(orders, product(*weights), strict=True)
        return {self.symbol(name, Orders(order)): prod(factors) for order, factors in pairs}

    def _express(self, expr: Expr) -> Expr:
        if expr in self._bindings:
            return self.express(self._bindings[expr])
        moved = (
            isinstance(expr, Variable) and any(expr.shift) and expr.name in self.space.independent
        )
        return self.express(form_expr(self._interpolated(expr))) if moved else expr

    def _order(self, leaf: Expr) -> int:
        return sum(self.orders[leaf][1]) if leaf in self.orders else 0

    def _may_be_a_step(self, leaf: Expr) -> bool:
        """Whether a symbol may be h in x[n+1] = x + h. An index is then a position over it."""
        return (
            isinstance(leaf, (Parameter, Index))
            and leaf not in self.orders
            and leaf not in self._fixed
        )

    def _solve_linear(self, system: Elimination, label: str, equation: Expr) -> bool:
        written = linear_form(equation)
        if written is None:
            return False
        form: Form = {}
        for leaf, weight in written.items():
            for key, share in self._interpolated(leaf).items():
                form[key] = form.get(key, 0) + weight * share
        form = system.reduce(form)
        if form:
            pivot = min(
                form, key=lambda z: (self._order(z), not self._may_be_a_step(z), self._choice(z))
            )
            if not (self._order(pivot) or self._may_be_a_step(pivot)):
                raise FixedStep(
                    label, form_expr({z: w for z, w in form.items() if not self._order(z)})
                )
            self._note_rivals(pivot, form)
            system.solve(form, pivot)
        return True

    def _note_rivals(self, pivot: Expr, candidates: Iterable[Expr]) -> None:
        rivals = [z for z in candidates if isinstance(z, Parameter) and self._may_be_a_step(z)]
        self.ambiguous |= pivot in rivals and len(rivals) > 1

    def _choice(self, leaf: Expr) -> tuple[object, ...]:
        """Among equals: an index, then the later of two indices, then the earlier variable."""
        if leaf not in self.orders:
            ranking = [*self._ranking, *map(index, self.space.indices), leaf]
            return leaf is ONE or not isinstance(leaf, Index), (), ranking.index(leaf)
        name, orders = self.orders[leaf]
        return True, orders, self.space.independent.index(name)

    def _solve(self, label: str, polynomial: Polynomial) -> None:
        if polynomial.is_zero():
            return
        field, ring = self.field, self.field.ring
        factors = [f for f, _ in ring.factor(polynomial)[1] if not field.signs.factor_is_nonzero(f)]
        failure = Undecided(f"the lattice equation {label} could not be solved for small steps")
        if len(factors) != 1:
            raise failure
        (factor,), leaves = factors, {slot: leaf for leaf, slot in field.slots.items()}
        terms = [
            (powers, sum(k * self._order(leaves.get(s, ONE)) for s, k in powers.items()))
            for powers, _ in ring.terms(factor)
        ]
        lowest = min(order for _, order in terms)
        linear = ring.linear_slots(ring.degrees(factor))
        candidates = [
            leaves[slot]
            for slot in dict.fromkeys(s for slots, order in terms if order == lowest for s in slots)
            if slot in leaves and slot in linear
            and (self._order(leaves[slot]) if lowest else self._may_be_a_step(leaves[slot]))
        ]  # fmt: skip
        if not candidates:
            raise failure
        pivot = min(
            candidates,
            key=lambda z: (
                -self._order(z),
                factor.derivative(field.slot(z)).total_degree() * bool(lowest),
                bool(lowest) and not field.signs.is_nonzero(factor.derivative(field.slot(z))),
                self._choice(z),
            ),
        )
        self._note_rivals(pivot, candidates)
        if not lowest:
            beside_step = (slot for powers, order in terms if order for slot in powers)
            inside = {s for slot in beside_step for s in (slot, *ring.atoms[slot].inside)}
            for z in (leaves[slot] for slot in sorted(inside) if slot in leaves):
                if z is not pivot and isinstance(z, Parameter) and self._may_be_a_step(z):
                    self.divisors.setdefault(z, set()).add(label)
        parts = Affine(*ring.coefficients(factor, field.slot(pivot)))
        self.pivots.append(field.write.polynomial(parts.slope))
        field.bind(pivot, field.write.expanded(parts.root))
