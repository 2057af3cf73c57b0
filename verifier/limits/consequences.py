"""A differential equation solved for its leading derivatives, and all that follows from it."""

from collections.abc import Iterable
from itertools import combinations, permutations, product

from verifier.errors import NoValue, Undecided
from verifier.exact.field import Field
from verifier.exact.quotients import Quotient
from verifier.expressions.conditions import domain
from verifier.expressions.space import Space
from verifier.expressions.substituting import Rewriter
from verifier.expressions.tree import Expr, Offsets, leaves_of

_MOST_ROUNDS = 40


class Consequences:
    """Integrability conditions complete the equations, under a lexicographic ranking."""

    def __init__(self, space: Space, equations: Iterable[Expr]):
        """Raises Undecided."""
        self.space, equations = space, list(equations)
        orders = permutations(reversed(range(len(space.independent))))
        for self._implicit, self._axes in product((False, True), orders):
            self._field = Field(domain(equations))
            self._solved: dict[tuple[str, Offsets], Expr] = {}
            self._values: dict[Expr, Expr | None] = {}
            try:
                if self._complete(list(equations)):
                    return
            except NoValue:
                continue
        raise Undecided("the differential equations could not be solved for leading derivatives")

    def _rank(self, leaf: Expr) -> tuple[object, ...]:
        name, orders = self.space.as_derivative(leaf) or ("", ())
        return *(orders[axis] for axis in self._axes), name

    def _complete(self, pending: list[Expr]) -> bool:
        space, ring = self.space, self._field.ring
        crossed: set[object] = set()
        for _ in range(_MOST_ROUNDS):
            if not pending:
                pairs = [
                    p for p in combinations(self._solved.items(), 2) if p[0][0][0] == p[1][0][0]
                ]
                pending = [self._crossed(*pair) for pair in pairs if pair not in crossed]
                crossed.update(pairs)
                if not pending:
                    return True
            top = self._field.value(self.reduce(pending.pop(0))).top
            if top.is_zero():
                continue
            jets = [z for z in self._field.leaves(ring.whole(top)) if space.as_derivative(z)]
            if not jets:
                return False
            leader = max(jets, key=self._rank)
            slot, coefficients = (
                self._field.slot(leader),
                ring.coefficients(top, self._field.slot(leader)),
            )
            if len(coefficients) != 2 or any(
                slot in ring.atoms[s].inside for s in ring.degrees(top)
            ):
                if not self._implicit:
                    return False
                # It stays unsolved, but its derivatives are linear in their leaders.
                equation = self._field.write.polynomial(top)
                pending += [space.total_derivative(equation, x) for x in space.independent]
                continue
            key = space.as_derivative(leader)
            assert key
            for other in [other for other in self._solved if _further(other, key)]:
                pending.append(space.derivative(*other) - self._solved.pop(other))
            value = Quotient.reduced(-coefficients[0], coefficients[1])
            self._solved[key], self._values = self._field.write.expanded(value), {}
        return False

    def _crossed(self, *rules: tuple[tuple[str, Offsets], Expr]) -> Expr:
        name, common = rules[0][0][0], tuple(map(max, *(key[1] for key, _ in rules)))
        first, second = (
            self.space.total_derivatives(value, _further((name, common), key) or ())
            for key, value in rules
        )
        return first - second

    def value_of(self, leaf: Expr) -> Expr | None:
        """A derivative in terms of those that the equations leave free; None if it is one."""
        if leaf not in self._values:
            self._values[leaf] = self._value_of(leaf)
        return self._values[leaf]

    def _value_of(self, leaf: Expr) -> Expr | None:
        space, own = self.space, self.space.as_derivative(leaf)
        for key, value in self._solved.items():
            more = own and _further(own, key)
            if own and more and any(more):
                axis = next(i for i, order in enumerate(more) if order)
                lower = space.derivative(
                    own[0], tuple(k - (i == axis) for i, k in enumerate(own[1]))
                )
                value = space.total_derivative(self.reduce(lower), space.independent[axis])
            if more:
                return self._field.write.expanded(self._field.value(self.reduce(value)))
        return None

    def reduce(self, expr: Expr) -> Expr:
        return Rewriter(lambda part: part if part.args else self.value_of(part) or part)(expr)

    def equations_for(self, exprs: Iterable[Expr]) -> list[Expr]:
        """All that the equations say about the derivatives in `exprs`."""
        return [z - value for z in leaves_of(exprs) if (value := self.value_of(z)) is not None]


def _further(own: tuple[str, Offsets], other: tuple[str, Offsets]) -> Offsets | None:
    """The orders by which `own` is a derivative of `other`, if it is one."""
    more = tuple(a - b for a, b in zip(own[1], other[1], strict=True))
    return more if own[0] == other[0] and min(more, default=0) >= 0 else None
