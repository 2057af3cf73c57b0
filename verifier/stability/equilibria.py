"""Whether a step keeps the constant state, and if not, some constant states that it does keep.

Disturbances of a state that moves meet another Jacobian in each step, so the powers of one of them
say nothing.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations, islice
from typing import NamedTuple

from verifier import effort
from verifier.errors import Contradiction, NoValue
from verifier.exact.closed_forms import solve_for
from verifier.exact.field import Field
from verifier.expressions.conditions import domain
from verifier.expressions.derivatives import gradient
from verifier.expressions.functions import COS, SIN, is_call
from verifier.expressions.substitution import replacing, substitute
from verifier.expressions.tree import (
    HALF,
    ZERO,
    Expr,
    Index,
    Variable,
    leaves_of,
    parameter,
    pi,
    walk,
)
from verifier.stability.linearisation import Linearised, State

Equilibrium = Mapping[Expr, Expr]
"""Values for some symbols of the state."""


class Drift(NamedTuple):
    reason: str
    equilibria: Sequence[Equilibrium]
    """Each is one, but there may be more."""


def drift(scheme: Linearised) -> Drift | None:
    """How a constant state moves. None if every Jacobian that is analysed is that of a solution."""
    state = scheme.state
    if state.is_linear:
        return None
    frozen = {label: state.rest.frozen(e) for label, e in state.equations.items()}
    if all(Field().is_zero(state.at(e)) for e in frozen.values()):
        return None
    slopes = (s for e in frozen.values() for z, s in gradient(e).items() if isinstance(z, Variable))
    felt = {name for slope in slopes for name in _uniform_unknowns(scheme, slope)}
    needed = _not_absorbed(scheme, frozen, [u for u in state.values if u not in felt])
    unmet = {k: state.at(frozen[k]) for k in needed if not Field().is_zero(state.at(frozen[k]))}
    if not unmet:
        return None
    found = _equilibria(state, list(unmet.values()))
    conditions = (c.expr for c in (*scheme.assumed, *scheme.when))
    used = set(leaves_of([*(state.values[u] for u in felt), *conditions]))
    if any(used.isdisjoint(own) and _has_value_everywhere(scheme, own) for own in found):
        return None
    reason = f"a constant state does not solve {next(iter(unmet))}, and the linearisation changes"
    return Drift(f"{reason} as the state moves", found)


def _has_value_everywhere(scheme: Linearised, equilibrium: Equilibrium) -> bool:
    return all(map(Field(scheme.assumed).implies, domain(equilibrium.values())))


def _uniform_unknowns(scheme: Linearised, expr: Expr) -> set[str]:
    """The unknowns that the formula depends on, where each layer is constant in space."""
    values = scheme.state.unknowns_in(expr)
    layers: dict[Expr, Expr] = {
        z: parameter(f"({z.name} on layer {z.shift[scheme.along]})") for z in values
    }
    field = Field()
    with suppress(NoValue):
        left = field.leaves(field.value(substitute(expr, layers)))
        values = [z for z in values if layers[z] in left]
    return {z.name for z in values}


def _not_absorbed(scheme: Linearised, frozen: Mapping[str, Expr], unfelt: list[str]) -> list[str]:
    """Unknowns that the Jacobian is free of may move, if only their own equations notice."""
    holding = {label: _uniform_unknowns(scheme, e) for label, e in frozen.items()}
    for count in range(len(unfelt), 0, -1):
        for moving in combinations(unfelt, count):
            others = [label for label, names in holding.items() if names.isdisjoint(moving)]
            if len(holding) - len(others) == count:
                return others
    return list(frozen)


def _equilibria(state: State, residuals: list[Expr]) -> list[Equilibrium]:
    """A value that varies from point to point is no constant state."""
    free = [z for z in leaves_of(residuals) if z in state.free]
    angles = leaves_of(part for part in walk(*residuals) if is_call(part, SIN, COS))
    turned = ({z: k * pi if z in angles else ZERO for z in free} for k in (0, 1, HALF, -HALF))
    found: list[Equilibrium] = []
    solved = islice(_solutions(state, residuals, {}), effort.MOST_CANDIDATE_EQUILIBRIA)
    for own in [*solved, *turned]:
        leaves = leaves_of(own.values())
        varies = any(z in state.rest.positions or isinstance(z, Index) for z in leaves)
        with suppress(NoValue, Contradiction):
            if not varies and own not in found:
                field = Field(domain(own.values()))
                found += [own] * all(field.is_zero(substitute(e, own)) for e in residuals)
    return found[: effort.MOST_EQUILIBRIA]


def _solutions(state: State, residuals: list[Expr], known: Equilibrium) -> Iterator[Equilibrium]:
    """Candidates, from one root of each factor for each symbol."""
    if not residuals:
        yield known
        return
    with suppress(NoValue, Contradiction):
        field = Field()
        value = field.value(substitute(residuals[0], known))
        if value.is_zero:
            yield from _solutions(state, residuals[1:], known)
            return
        for factor in [field.write.polynomial(f) for f, _ in field.ring.factor(value.top)[1]]:
            for symbol in (z for z in leaves_of([factor]) if z in state.free):
                if (root := _root(factor, symbol)) is not None:
                    put = replacing({symbol: root})
                    more = {z: put(own) for z, own in known.items()} | {symbol: root}
                    yield from _solutions(state, residuals[1:], more)


def _root(factor: Expr, symbol: Expr) -> Expr | None:
    try:
        return solve_for(Field(), factor, symbol)
    except (NoValue, Contradiction):
        return None
