"""Eliminating the stages of a scheme, so that its limit and order are those of the whole step.

An explicit stage is put into the other equations. An implicit one gives two equations that both
start with w - u, and the differential equation shows only in their difference. So the equations are
row-reduced over the power series in the steps, until their first terms say different things. Each
such step can be undone, so the rows keep the solutions of the scheme.

The stage equation S = U + dt*L(S) then has a first term that is linear in S, and so one solution
that is a power series in the steps. Each term of that follows from the earlier ones, and a
derivative of S is the derivative of its series.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import inf

from verifier import effort
from verifier.errors import Singular, Undecided
from verifier.exact.linear_algebra import combination
from verifier.exact.quotients import Quotient, total
from verifier.expressions.conditions import domain
from verifier.expressions.derivatives import lowered, raised
from verifier.expressions.substitution import placing, substitute
from verifier.expressions.tree import ZERO, Expr, Orders, Variable, add, leaves_of, symbols_of
from verifier.lattice.differences import Differences
from verifier.lattice.reading import lattice_of
from verifier.lattice.stages import written_out
from verifier.lattice.whole_step import is_nonzero
from verifier.limits.laurent_series import Expansion, Series
from verifier.limits.moving_lattice import MovingLattice
from verifier.limits.taylor_expansion import SCALE, Truncation, Truncator
from verifier.model.case import Case, Equation


@dataclass(frozen=True)
class SeriesRow:
    equation: Expr
    """As the user wrote it, or a combination of such equations."""
    truncation: Truncation


def independent_rows(moving: MovingLattice, rows: Mapping[str, SeriesRow]) -> dict[str, SeriesRow]:
    truncator, rows = moving.truncator, dict(rows)
    for _ in range(effort.MOST_ROW_COMBINATIONS):
        reductions = ((label, _reduced(truncator, label, rows)) for label in reversed(rows))
        label, equation = next(((k, e) for k, e in reductions if e is not None), ("", None))
        if equation is None:
            return rows
        found = truncator.truncation(equation)
        if found is None:
            del rows[label]
        else:
            rows[label] = SeriesRow(equation, moving.along(label, found))
    raise Undecided("the first terms of the equations keep cancelling as they are combined")


def _reduced(truncator: Truncator, label: str, rows: Mapping[str, SeriesRow]) -> Expr | None:
    """The row without a part of its first term, if the other rows can remove one."""
    others = [row.truncation for k, row in rows.items() if k != label and row.truncation.regular]
    # A first term without the solution in it would cancel every term of every other row.
    has_values = truncator.case.space.has_dependent
    others = [row for row in others if has_values(truncator.coefficient(row.leading))]
    if not others:
        return None
    starts = [next(truncator.terms(other, [0])) for other in others]
    own = rows[label].truncation
    for powers, target in (truncator.monomials(own.leading) or {}).items():
        weights = _weights(truncator, target, [start for _, start in starts])
        if weights is not None:
            ratios = [tuple(a - b for a, b in zip(powers, p, strict=True)) for p, _ in starts]
            shares = zip(weights, map(truncator.written, ratios), others, strict=True)
            return own.source - add(*(w * ratio * other.source for w, ratio, other in shares))
    return None


def _weights(truncator: Truncator, target: Quotient, starts: list[Quotient]) -> list[Expr] | None:
    """Multipliers that are finite everywhere: one quotient, or all free of the solution."""
    field, space = truncator.field, truncator.case.space
    write = field.write
    for chosen in starts:
        quotient = field.ring.normal(target / chosen)
        if field.signs.is_nonzero(quotient.bottom):
            return [write.factored(quotient if s is chosen else field.ring.zero) for s in starts]
    varying = [z for z in field.slots if space.as_derivative(z)]
    vectors = [[write.expanded(start)] for start in starts]
    weights = combination(field, [write.expanded(target)], vectors, varying)
    return weights if weights is not None and all(map(field.implies, domain(weights))) else None


def without_explicit_stages(case: Case) -> Case:
    """The stages that are left become plain variables, since it does not matter where they lie."""
    stages = lattice_of(case).auxiliary
    used = {z.unknown for z in symbols_of(Variable, case.residuals.values())}
    if used.isdisjoint(stages):
        return case
    whole, values = written_out(case, stages, _is_known_slope)
    space, names = whole.space, dict[str, str]()
    for name in (name for name in stages if name in used and name not in values):
        wanted = f"{space.site_of(name).field}_stage{len(names) + 1}"
        names[name] = name if name in space.dependent else case.fresh_name(wanted)
    plain = placing({old: space.at(new) for old, new in names.items()})
    return replace(
        whole,
        space=replace(
            space,
            dependent=(*(u for u in space.dependent if u not in stages), *names.values()),
            sites=tuple((name, site) for name, site in space.sites if name not in stages),
            implicit=tuple(names.values()) if case.pde else (),
        ),
        equations={label: Equation(plain(e), ZERO) for label, e in whole.residuals.items()},
        assumptions=tuple(condition.map(plain) for condition in whole.assumptions),
    )


def _is_known_slope(case: Case, slope: Expr) -> bool:
    """A stage that is divided by the solution is left to its series, which notes the divisor."""
    return not case.space.has_dependent(slope) and is_nonzero(case, slope)


class ImplicitStages:
    """`rows` are those that are left, with the series of the stages put in. Raises Undecided."""

    def __init__(self, truncator: Truncator, rows: Mapping[str, SeriesRow]):
        self.truncator, self.field, self.space = truncator, truncator.field, truncator.case.space
        self.equations: dict[str, Expr] = {}
        """Those that were solved for a stage."""
        self._raw = [row.truncation for row in rows.values()]
        self._series: dict[Expr, Series] = {}
        self._expanded: dict[Expr, Series] = {}
        waiting = set(map(self.space.at, self.space.implicit))
        while waiting:
            waiting.remove(self._solve_one(rows, waiting))
        self.rows = {k: self._along(k, row) for k, row in rows.items() if k not in self.equations}
        pivots = truncator.all_pivots() if self._series else ()
        if any(self.field.is_zero(self.at_limit(pivot)) for pivot in pivots):
            raise Undecided("a denominator or a kink vanishes with the steps, through a stage")

    def _stages_in(self, leaves: frozenset[Expr] | set[Expr]) -> list[Expr]:
        """Values of stages, and their derivatives."""
        found = ((z, self.space.as_derivative(z)) for z in leaves_of(leaves))
        return [z for z, own in found if own and own[0] in self.space.implicit]

    def _solve_one(self, rows: Mapping[str, SeriesRow], waiting: set[Expr]) -> Expr:
        field, ring = self.field, self.field.ring
        unused = (
            k for k, row in rows.items() if k not in self.equations and row.truncation.regular
        )
        leaves = {k: field.leaves(rows[k].truncation.leading) for k in unused}
        for label in sorted(
            leaves, key=lambda k: sum(not isinstance(z, Variable) for z in leaves[k])
        ):
            found = rows[label].truncation
            stage, *others = [
                z for z in self._stages_in(leaves[label]) if z not in self._series
            ] or [ZERO]
            if others or stage not in waiting:
                continue
            if (parts := ring.affine_parts(found.leading.top, field.slot(stage))) is None:
                continue
            rest, slope = (Quotient.reduced(part, found.leading.bottom) for part in parts)
            if stage in field.leaves(rest) or self._stages_in(field.leaves(slope)):
                continue
            self.truncator.pivots.append(self.truncator.coefficient(slope))
            self.equations[label] = rows[label].equation
            self._series[stage] = Series(ring.zero, 0, inf, partial(self._term, found, rest, slope))
            return stage
        names = ", ".join(sorted(map(str, waiting)))
        raise Undecided(
            f"[pde] does not mention {names}, and no equation gives it as a stage in the limit; "
            "add a differential equation for it"
        )

    def _term(self, found: Truncation, rest: Quotient, slope: Quotient, k: int) -> Quotient:
        later = (self._expand(found.series[found.first + j])[k - j] for j in range(1, k + 1))
        return self.field.ring.normal(-total([self._expand(rest)[k], *later]) / slope)

    def _expand(self, term: Quotient) -> Series:
        expr = self.field.write.expanded(term)
        if expr not in self._expanded:
            given = {z: self._of(z) for z in self._stages_in(expr.leaves)}
            series = Expansion(self.field, self.space, SCALE, given, self.truncator.depth)(expr)
            if series.low < 0:
                raise Singular("a denominator vanishes with the steps, through a stage")
            self._expanded[expr] = series
        return self._expanded[expr]

    def _of(self, leaf: Expr) -> Series:
        if leaf not in self._series and (found := self.space.as_derivative(leaf)):
            axis, fewer = lowered(found[1])
            lower, x = (
                self._of(self.space.derivative(found[0], fewer)),
                self.space.independent[axis],
            )
            if x not in self._even:
                raise Undecided(f"an implicit stage is eliminated only for equal steps in {x}")

            def term(k: int) -> Quotient:
                return self.field.value(
                    self.space.total_derivative(self.field.write.expanded(lower[k]), x)
                )

            self._series[leaf] = Series(self.field.ring.zero, 0, inf, term)
        return self._series[leaf]

    @cached_property
    def _even(self) -> list[str]:
        """The variables along which no step changes, so that a derivative leaves them alone."""
        truncator, space = self.truncator, self.space
        if truncator.regime.residues or truncator.lattice.base:
            return []
        if truncator.lattice.is_stated:
            return list(space.independent)
        lattice = Differences(truncator.case, truncator.regime.smallest_first, margin=1)
        axes = range(len(space.indices))

        def vanishes(x: str, orders: Orders) -> bool:
            return lattice.field.is_zero(lattice.express(lattice.symbol(x, orders)))

        first = [Orders(space.along(axis)) for axis in axes]
        bent = [
            orders
            for orders in first
            if not all(vanishes(x, raised(orders, b)) for x in space.positions for b in axes)
        ]
        moving = {x: [o for o in first if not vanishes(x, o)] for x in space.positions}
        is_orthogonal = all(len(own) == 1 for own in moving.values())
        even = (
            x for x, own in moving.items() if not bent or (is_orthogonal and own[0] not in bent)
        )
        return [*space.continuous, *even]

    def _along(self, label: str, row: SeriesRow) -> SeriesRow:
        found, ring = row.truncation, self.field.ring
        if not self._series:
            return row

        def term(k: int) -> Quotient:
            parts = (self._expand(found.series[j])[k - j] for j in range(found.first, k + 1))
            return ring.normal(total(parts))

        series = Series(ring.zero, found.first, inf, term)
        if not found.regular or series[found.first].is_zero:
            raise Undecided(f"the first term of {label} is lost when the stages are put in")
        return replace(row, truncation=replace(found, series=series))

    def at_limit(self, expr: Expr) -> Expr:
        starts = {
            z: self.field.write.expanded(self._of(z)[0]) for z in self._stages_in(expr.leaves)
        }
        return substitute(expr, starts)

    def jets(self, terms: int) -> dict[Expr, Expr]:
        """The stages and their derivatives, as far as so many terms of each equation need them."""
        lengths = dict.fromkeys(map(self.space.at, self.space.implicit), terms)
        for k in range(terms + 1) if lengths else ():
            for found in self._raw:
                for z in self._stages_in(self.field.leaves(found.series[found.first + k])):
                    lengths.setdefault(z, terms - k)
        return {
            z: add(*(self.truncator.in_steps(self._of(z)[k]) for k in range(length + 1)))
            for z, length in lengths.items()
        }
