"""The higher derivatives in time on the first layer, as the differential equations give them."""

from collections.abc import Mapping

from verifier.errors import Undecided
from verifier.expressions.derivatives import differentiate
from verifier.expressions.linear import affine_parts
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import Expr, Jet, symbols_of
from verifier.model.case import Case


class TimeDerivatives:
    """`known` has formulas for some variables, by the name and the order of the derivative."""

    def __init__(self, case: Case, time: str, known: Mapping[tuple[str, int], Expr]):
        self.space, self.time, self._known = case.space, time, dict(known)
        self._axis, self._open = case.space.independent.index(time), set[tuple[str, int]]()
        self._evolution: dict[str, tuple[int, Expr]] = {}
        for equation in case.pde.values():
            jets = symbols_of(Jet, [equation.residual])
            pure = [z for z in jets if z.orders[self._axis] == sum(z.orders)]
            top = max(pure, key=lambda z: sum(z.orders), default=None)
            if top and (parts := affine_parts(equation.residual, top)):
                self._evolution[top.name] = sum(top.orders), parts.root

    def of(self, name: str, order: int) -> Expr:
        """Raises Undecided."""
        if (name, order) not in self._known:
            least, rate = self._evolution.get(name, (order + 1, None))
            if rate is None or order < least or (name, order) in self._open:
                raise Undecided("the differential equations do not give it")
            self._open.add((name, order))
            for _ in range(order - least):
                rate = self.space.total_derivative(rate, self.time)
            values = {z: self._value(z) for z in rate.leaves if self.space.as_derivative(z)}
            self._known[name, order] = substitute(rate, values)
        return self._known[name, order]

    def _value(self, leaf: Expr) -> Expr:
        name, orders = self.space.as_derivative(leaf) or ("", ())
        found = self.of(name, orders[self._axis])
        for x, order in zip(self.space.independent, orders, strict=True):
            for _ in range(order * (x != self.time)):
                found = differentiate(found, self.space.at(x))
        return found
