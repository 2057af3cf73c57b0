"""The first elimination: linear equations with rational coefficients, as most lattices have.

Each linear assumption then gets a coordinate of its own, so that a step is one positive symbol.
That keeps polynomials short and lets random points satisfy the assumptions by construction.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from verifier.errors import Contradiction
from verifier.exact.ring import Ring
from verifier.expressions.conditions import (
    NONZERO,
    NOT_NEGATIVE,
    POSITIVE,
    Condition,
    Form,
    linear_form,
)
from verifier.expressions.linear import Elimination, reduced_form
from verifier.expressions.tree import (
    ONE,
    Expr,
    Index,
    Jet,
    Parameter,
    Relation,
    Step,
    Variable,
    leaf_order,
    leaves_of,
    step,
)
from verifier.model.premises import Premises


class Preference(NamedTuple):
    """The greater, the sooner a symbol is solved for."""

    tier: int
    """-1 for an index, 0 for a parameter, then independent, dependent and differentiated ones."""
    within_tier: tuple[object, ...] = ()


@lru_cache(maxsize=10_000)
def preference(leaf: Expr, dependent: tuple[str, ...]) -> Preference:
    """Dependent variables come first, and among them the highest derivative and newest point."""
    match leaf:
        case Step():
            inner = max(preference(part, dependent) for part in leaves_of([leaf.difference]))
            return Preference(inner.tier, (False, inner.within_tier[1:], leaf_order(leaf)))
        case Jet():
            return Preference(3, (True, sum(leaf.orders), leaf.orders[::-1], leaf.name))
        case Variable():
            order = -1 if leaf.is_shared else len(leaf.rates)
            place = (True, order, tuple(map(abs, leaf.shift)), leaf.shift, leaf.name)
            return Preference(1 + (order > 0 or leaf.name in dependent), place)
        case Parameter() | Index():
            return Preference(0 if isinstance(leaf, Parameter) else -1, (True, leaf.name))
    return Preference(-2)


def slot_preference(ring: Ring, slot: int, dependent: tuple[str, ...]) -> Preference:
    """How gladly a generator of the ring is solved for: as the best symbol inside it."""
    atom = ring.atoms[slot]
    leaves = (ring.atoms[s].node for s in (atom.inside if atom.args else [slot]))
    return max((preference(leaf, dependent) for leaf in leaves), default=Preference(-2))


@dataclass(frozen=True)
class LinearStage:
    solved: dict[Expr, Form]
    bindings: dict[Expr, Expr]
    equations: tuple[Expr, ...]
    conditions: tuple[Condition, ...]

    def cancels(self, expr: Expr) -> bool:
        """Whether it is linear, and zero by the linear equations alone."""
        form = linear_form(expr)
        return form is not None and not reduced_form(form, self.solved)


def eliminate_linear(premises: Premises) -> LinearStage:
    """Raises Contradiction."""
    system, equations, conditions = Elimination(), [], []

    def pivot_of(form: Form) -> Expr | None:
        free = [leaf for leaf in form if isinstance(leaf, (Variable, Jet, Parameter))]
        return max(free, key=lambda leaf: preference(leaf, premises.dependent), default=None)

    for equation in premises.equations:
        form = linear_form(equation)
        form = None if form is None else system.reduce(form)
        if form and form.keys() == {ONE}:
            raise Contradiction
        if form and (pivot := pivot_of(form)):
            system.solve(form, pivot)
        elif form != {}:
            equations.append(equation)
    settled = set()
    for relation in (POSITIVE, NOT_NEGATIVE, NONZERO):
        for condition in premises.conditions:
            form = linear_form(condition.expr) if condition.relation == relation else None
            if form is None:
                continue
            form = system.reduce(form)
            if _follows(form, relation):
                settled.add(condition)
            elif (pivot := pivot_of(form)) and (
                not isinstance(pivot, Parameter) or _only_parameters(form)
            ):
                system.solve(form | {step(condition.expr, relation): -1}, pivot)
                settled.add(condition)
    conditions = [condition for condition in premises.conditions if condition not in settled]
    return LinearStage(system.solved, system.bindings(), tuple(equations), tuple(conditions))


def _only_parameters(form: Form) -> bool:
    """Parameters stay free of the variables, so that they can be told apart later."""
    return all(leaf is ONE or preference(leaf, ()).tier == 0 for leaf in form)


def _follows(form: Form, relation: Relation) -> bool:
    """Whether a condition is a sum of steps that are already known to be positive."""
    known = [POSITIVE if leaf is ONE else isinstance(leaf, Step) and leaf.relation for leaf in form]
    if relation == NONZERO and known == [NONZERO]:
        return True
    signs = {weight > 0 for weight in form.values()}
    return set(known) == {POSITIVE} and len(signs) == 1 and (relation == NONZERO or True in signs)
