"""One end of a case: its equations as series, its conditions, and what may be refuted there."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import product

from verifier.decide.session import Session
from verifier.errors import NoValue, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import NONZERO, domain
from verifier.expressions.linear import affine_parts
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import (
    Expr,
    Index,
    Parameter,
    Rational,
    Variable,
    leaves_of,
    multiply,
    symbols_of,
)
from verifier.lattice.reading import lattice_of
from verifier.limits.end_rows import EndRows
from verifier.limits.end_series import expanded
from verifier.limits.end_solutions import EndSolutions, Imposed, Places
from verifier.model.case import written_name
from verifier.model.premises import Premises


def _without_pole(equation: Expr, places: Places) -> Expr:
    """Its multiple by a power of the distance. On smooth solutions that is 0 at the end too."""
    if not places:
        return equation
    field = Field()
    top, bottom = (value := field.value(equation)).top, value.bottom
    factors = ((field.write.polynomial(f), k) for f, k in field.ring.factor(bottom)[1])
    kept = (z**k for z, k in factors if not field.is_zero(substitute(z, dict(places))))
    return field.write.polynomial(top) / multiply(*kept)


class EndProblem:
    """`small` are the parameters that go to zero. Raises what `expanded` raises."""

    def __init__(self, session: Session, name: str, small: tuple[Expr, ...]):
        case = self.case = session.case
        self.name, self.space, self.lattice = name, case.space, lattice_of(case)
        labels = [label for label in case.ends if written_name(label) == name]
        if not labels:
            raise Undecided(f"{name} says nothing for these values of the parameters")
        if not self.lattice.geometry.axes:
            raise Undecided("an end is expanded only where each position has an index of its own")
        self.at, self._small = case.ends[labels[0]].at, small
        stated = {k: equation.residual for k, equation in case.end_conditions.items()}
        self.conditions = {k: e for k, e in stated.items() if written_name(k) == name}
        self.others = [
            Imposed(e, self._normals({i: s for i, s in self.at.items() if i not in at}))
            for k, e in stated.items()
            if written_name(k) != name and (at := self._place_of(k)).items() <= self.at.items()
        ]
        """The other conditions at this end, and in a corner those of its edges."""
        self.pde = tuple(equation.residual for equation in case.pde.values())
        singular_at = self._singular_places()
        self.pde = tuple(_without_pole(e, singular_at) for e in self.pde)
        used = [*self.conditions.values(), *(other.residual for other in self.others)]
        self._mentioned = self._variables(used) - self.lattice.stated
        rows = EndRows(case, self.at, self._variables(list(self.conditions.values())))
        self.series = expanded(
            case, {k: e for own in labels for k, e in rows.of(own).items()}, small
        )
        truncator = self.series.truncator
        for z in symbols_of(Parameter, [*used, *self.pde]):
            if not truncator.lattice.geometry(z).leaves.isdisjoint(truncator.lattice.steps):
                raise Undecided(f"{z} depends on a step, but it is in [pde] and so stays fixed")
        known = [*self.series.assumed, *domain(self.conditions.values())]
        self.field = Field([*known, *domain(self.pde)], rules=case.function_rules.items())
        premises = Premises.of(case).plus(self._positions(), [*known, *self.series.generic])
        self.anything = EndSolutions(
            session, self._normals(self.at), premises, singular_at=singular_at
        )
        """All smooth functions for which the series are right."""

    def _place_of(self, label: str) -> Mapping[str, object]:
        name = written_name(label)
        for end in (end for k, end in self.case.ends.items() if written_name(k) == name):
            return end.at
        raise Undecided(f"{name} says nothing for these values of the parameters")

    def _normals(self, at: Mapping[str, object]) -> tuple[int, ...]:
        axes, space = self.lattice.geometry.axes, self.space
        across = [x for x, axis in axes.items() if space.indices[axis] in at]
        return tuple(k for k, x in enumerate(space.independent) if x in across)

    def _variables(self, exprs: list[Expr]) -> set[str]:
        return {found[0] for z in leaves_of(exprs) if (found := self.space.as_derivative(z))}

    def _positions(self) -> Iterator[Expr]:
        """End equations that say where this end lies."""
        for end in self.case.ends.values():
            residual = end.equation.residual
            is_here = end.at.items() <= self.at.items() and not self.space.has_dependent(residual)
            at_base = all(z.is_at_base for z in symbols_of(Variable, [residual]))
            if is_here and at_base and not symbols_of(Index, [residual]):
                yield residual

    def _singular_places(self) -> Places:
        """The positions of this end at which [pde] divides by 0, as on the axis of a cylinder."""
        found, field = [], Field()
        for equation, axis in product(self._positions(), self._normals(self.at)):
            x = self.space.at(self.space.independent[axis])
            parts = affine_parts(equation, x)
            if (
                parts
                and isinstance(parts.slope, Rational)
                and not symbols_of(Variable, [parts.root])
            ):
                divisors = (c.expr for c in domain(self.pde) if c.relation is NONZERO)
                with suppress(NoValue):
                    if any(field.is_zero(substitute(z, {x: parts.root})) for z in divisors):
                        found.append((x, parts.root))
        return tuple(found)

    @cached_property
    def unstated(self) -> dict[str, Expr]:
        """The first terms of the other equations of this end, where [pde] has no condition."""
        case, found = self.case, dict[str, Expr]()
        named = {self.name, *map(written_name, case.end_conditions)}
        for label, end in case.ends.items():
            is_beside = end.at == self.at and written_name(label) not in named
            if is_beside and self.space.has_dependent(end.equation.residual):
                with suppress(Undecided):
                    own = expanded(case, EndRows(case, self.at, ()).of(label), self._small)
                    found |= {k: own.term(k, own.start(k)) for k in own.rows}
        return found

    def doubt(self, term: Expr) -> str:
        """Why a solution on which the term is not 0 may be none of the problem that is meant."""
        case, lattice, space = self.case, self.lattice, self.space
        assumed = self._variables([condition.expr for condition in case.assumptions])
        for u in sorted(self._mentioned | (assumed - lattice.stated)):
            return f"[pde] does not say how {u} follows from the other variables"
        if self.series.ties:
            return "an assumption relates the steps, and is not used"
        if len(lattice.equations) > len(space.unknowns):
            return "a spare equation may tie the steps to the solution"
        is_plain = lattice.geometric.keys() <= case.grid_equations.keys()
        if self.series.truncator.lattice.jets and not is_plain:
            return "the lattice equations may not allow such steps"
        ends = (end.equation.residual for end in case.ends.values())
        placing = [e for e in ends if not space.has_dependent(e)]
        placing += symbols_of(Index, lattice.geometric.values())
        used = [term, *self.pde, *self.conditions.values(), *(c.residual for c in self.others)]
        across = [space.at(space.independent[k]) for k in self.anything.normals]
        for x in (x for x in across if placing and x in leaves_of(used)):
            if len(placing) > len(own := list(self._positions())) and x not in leaves_of(own):
                return f"the scheme may fix the value of {x} at this end"
        return ""
