"""The solutions of differential equations that satisfy conditions all along an end.

The equations may be differentiated in every direction, and the conditions only along the end. So
the equations are first differentiated across it, as often as a question needs, and all is then
one system on the end. What vanishes on that vanishes on every solution.

The converse needs more, since further derivatives across the end may bind the earlier ones. A
witness therefore comes from a passive case of the equations in which derivatives across the end
rank highest. There each principal derivative is given by those of no higher order across the end.
Once that order has passed all leaders, the higher ones are found one after another, and bind
nothing below them. So the witness starts a power series solution.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

from verifier.decide.session import Session
from verifier.expressions.conditions import Condition
from verifier.expressions.derivatives import raised
from verifier.expressions.substitution import replacing
from verifier.expressions.tree import Expr, Jet, symbols_of
from verifier.limits.consistency import shown
from verifier.limits.differential_elimination import Normals, SolvedForm
from verifier.limits.smooth_solutions import Presence, Solutions
from verifier.model.premises import Premises
from verifier.model.results import Result

Places = tuple[tuple[Expr, Expr], ...]
"""Independent variables, each with its value."""


class Imposed(NamedTuple):
    """An equation that goes on from the end across these axes: the PDE, or an edge's condition."""

    residual: Expr
    across: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class EndSolutions:
    session: Session
    normals: tuple[int, ...]
    """The places of the independent variables across the end. A corner has several."""
    known: Premises
    pde: tuple[Expr, ...] = ()
    conditions: tuple[Imposed, ...] = ()
    singular_at: Places = ()
    """Where the end lies, if the PDE loses its highest derivative there."""

    def given(
        self, equations: Iterable[Imposed] = (), where: Iterable[Condition] = ()
    ) -> EndSolutions:
        known = self.known.plus((), where)
        return replace(self, known=known, conditions=(*self.conditions, *equations))

    @property
    def equations(self) -> list[Expr]:
        return [*self.pde, *(condition.residual for condition in self.conditions)]

    def _depth(self, exprs: Iterable[Expr]) -> int:
        """The highest order across the end."""
        jets = symbols_of(Jet, exprs)
        return max((sum(z.orders[k] for k in self.normals) for z in jets), default=0)

    def _depth_for(self, exprs: Iterable[Expr]) -> int:
        return self._depth([*exprs, *self.equations, *(c.expr for c in self.known.conditions)])

    @cached_property
    def _systems(self) -> dict[int, Solutions]:
        return {}

    def system(self, exprs: Iterable[Expr] = ()) -> Solutions:
        """What the equations say on the end about the derivatives in these expressions."""
        if (depth := self._depth_for(exprs)) not in self._systems:
            holding = [*(Imposed(e, self.normals) for e in self.pde), *self.conditions]
            # On an axis, each derivative of the PDE binds one order less than it does elsewhere.
            reach, put = depth + bool(self.singular_at), replacing(dict(self.singular_at))
            equations = [put(e) for own in holding for e in self._prolonged(own, reach)]
            self._systems[depth] = self._on_the_end(equations, self.known)
        return self._systems[depth]

    def _on_the_end(self, equations: Sequence[Expr], known: Premises) -> Solutions:
        normals = Normals(self.normals, on_the_end=True)
        return Solutions(self.session, dict.fromkeys(equations), known, normals=normals)

    def _prolonged(self, holding: Imposed, depth: int) -> Iterator[Expr]:
        space = self.session.case.space
        found = {tuple[int, ...](): holding.residual}
        for count in range(1, depth - self._depth([holding.residual]) + 1):
            for axes in combinations_with_replacement(holding.across, count):
                found[axes] = space.total_derivative(found[axes[:-1]], space.independent[axes[-1]])
        yield from found.values()

    def presence(self, expr: Expr) -> Presence:
        """Only ABSENT is certain. Anything else needs a `witness`."""
        return self.system([expr]).presence(expr)

    def vanishes(self, expr: Expr) -> bool:
        return self.presence(expr) is Presence.ABSENT

    @cached_property
    def _interior(self) -> list[SolvedForm]:
        """The cases of the differential equations whose points all start solutions."""
        forms = Solutions(self.session, self.pde, self.known, normals=Normals(self.normals)).forms
        return [form for form in forms if form.passive and not form.constraints]

    def _extending(self, exprs: Sequence[Expr]) -> Iterator[Solutions]:
        space, own = self.session.case.space, [c.residual for c in self.conditions]
        if any(condition.across for condition in self.conditions):
            return  # Two edges may ask of a corner what no finite number of derivatives shows.
        if self.singular_at:
            return  # The PDE does not give the higher derivatives one after another there.
        for form in self._interior:
            leaders = form.leaders
            along = (
                k for _, orders in leaders for a, k in enumerate(orders) if a not in self.normals
            )
            if len(self.normals) > 1 and any(along):
                continue
            written = [space.derivative(*leader) for leader in leaders]
            depth = self._depth_for([*exprs, *written, *(pivot.expr for pivot in form.pivots)])
            principal = []
            for (name, orders), leader in zip(leaders, written, strict=True):
                for count in range(depth - self._depth([leader]) + 1):
                    for axes in combinations_with_replacement(self.normals, count):
                        further = orders
                        for axis in axes:
                            further = raised(further, axis)
                        principal.append(space.derivative(name, further))
            equations = [*form.equations_for(principal), *own]
            yield self._on_the_end(equations, self.known.plus((), form.pivots))

    def witness(
        self, label: str, expr: Expr, used: Sequence[Expr]
    ) -> tuple[Result, Solutions] | None:
        """A solution on which `expr` is not 0, and a system with the derivatives in `used`."""
        for system in self._extending([expr, *used]):
            result = system.all({label: expr})
            if result.witness:
                return replace(result, witness=replace(result.witness, formula=shown(expr))), system
        return None
