"""The calculus of variations on a lattice: the Euler operator, and summation by parts.

For a formula L and a variable v, the Euler expression is E_v = sum of S^-j (-D)^k dL/dv_{j,k}.
A variation Q of the variables changes L by sum of Q_v E_v, plus a divergence.
"""

from collections.abc import Collection, Mapping

from verifier.expressions.derivatives import gradient
from verifier.expressions.rates import with_rates
from verifier.expressions.space import Space
from verifier.expressions.substitution import shift
from verifier.expressions.tree import Expr, Shift, Variable, add


def euler_operator(
    space: Space, expr: Expr, axes: Collection[int], continuous: Collection[str] = ()
) -> dict[Variable, Expr]:
    """The derivatives of the sum of `expr` along these indices and of its integral along these
    variables, by the values at the base point. They are 0 on every divergence in those directions.
    """
    sums: dict[Variable, list[Expr]] = {}
    for leaf, slope in gradient(expr).items():
        if isinstance(leaf, Variable) and not leaf.is_shared:
            back = Shift(tuple(-k * (axis in axes) for axis, k in enumerate(leaf.shift)))
            by_parts = [name for name in leaf.rates if name in continuous]
            others = (name for name in leaf.rates if name not in continuous)
            own = shift(with_rates(leaf, others), back, space.indices)
            assert isinstance(own, Variable)
            term = (-1) ** len(by_parts) * space.rate(slope, *by_parts)
            sums.setdefault(own, []).append(shift(term, back, space.indices))
    return {leaf: add(*terms) for leaf, terms in sums.items()}


def euler_expressions(space: Space, expr: Expr) -> dict[str, Expr]:
    """For each lattice variable that the formula uses."""
    slopes = euler_operator(space, expr, range(len(space.indices)), space.continuous)
    found = {leaf.name: slope for leaf, slope in slopes.items()}
    return {name: found[name] for name in space.lattice_variables if name in found}


def boundary_terms(space: Space, expr: Expr, variation: Mapping[str, Expr]) -> dict[str, Expr]:
    """P for each index and continuous variable, with pr Q[expr] = sum of Q_v E_v + div P."""
    found = {name: list[Expr]() for name in (*space.indices, *space.continuous)}
    for leaf, slope in gradient(expr).items():
        if not (isinstance(leaf, Variable) and leaf.unknown in variation):
            continue
        speed = shift(variation[leaf.unknown], leaf.shift, space.indices)
        for done, name in enumerate(leaf.rates, 1):
            found[name].append(space.rate(speed, *leaf.rates[done:]) * slope)
            slope = -space.rate(slope, name)
        term = speed * slope
        for axis, offset in enumerate(leaf.shift):
            onward, back = (space.along(axis, k) for k in (1, -1))
            for _ in range(offset):
                term = shift(term, back, space.indices)
                found[space.indices[axis]].append(term)
            for _ in range(-offset):
                found[space.indices[axis]].append(-term)
                term = shift(term, onward, space.indices)
    return {name: add(*terms) for name, terms in found.items()}


def total_divergence(space: Space, parts: Mapping[str, Expr]) -> Expr:
    """The sum of (S - 1) B along the indices, and of D B along the continuous variables."""

    def change(name: str, part: Expr) -> Expr:
        if name in space.continuous:
            return space.rate(part, name)
        return shift(part, space.along(space.indices.index(name)), space.indices) - part

    return add(*(change(name, part) for name, part in parts.items()))
