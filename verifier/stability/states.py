"""The constant state that a scheme is linearised about."""

from collections.abc import Mapping
from dataclasses import dataclass

from verifier.expressions.substituting import replacing
from verifier.expressions.tree import Expr, Variable, parameter, symbols_of
from verifier.stability.frozen_coefficients import FrozenLattice


@dataclass(frozen=True)
class State:
    rest: FrozenLattice
    equations: Mapping[str, Expr]
    """Those that advance the unknowns, as they are written."""
    values: Mapping[str, Expr]
    """Of each unknown, in the symbols that are `free`."""
    free: frozenset[Expr]
    sources: Mapping[str, Expr]
    """The equation that gave an unknown its value, where one did."""
    is_linear: bool

    def at(self, expr: Expr) -> Expr:
        return at_state(self.values, expr)

    def unknowns_in(self, expr: Expr) -> list[Variable]:
        return [z for z in symbols_of(Variable, [expr]) if z.name in self.values]


def at_state(values: Mapping[str, Expr], expr: Expr) -> Expr:
    own = symbols_of(Variable, [expr])
    return replacing({z: values.get(z.name, parameter(z.field)) for z in own})(expr)
