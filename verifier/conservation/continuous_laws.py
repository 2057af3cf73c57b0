"""Conservation laws with continuous variables: D density + the divergence of a flux = 0.

The free data of an evolutionary system are known. So the change is written in those, and is then
either a divergence or refuted by its Euler operator. For any other system only a flux can decide.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import combinations_with_replacement

from verifier import effort
from verifier.conservation.balance_law import Attempt, Law
from verifier.conservation.divergences import WholeLattice, divergence_parts
from verifier.conservation.explicit_schemes import Multipliers
from verifier.conservation.findings import LocalLaw
from verifier.conservation.periodic_states import TOTAL
from verifier.decide.session import Session
from verifier.errors import Contradiction, NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.exact.linear_algebra import combination
from verifier.expressions.conditions import domain
from verifier.expressions.derivatives import jacobian
from verifier.expressions.functions import COS, SIN, is_call
from verifier.expressions.linear import affine_parts, cofactor, determinant
from verifier.expressions.printing import full_name
from verifier.expressions.rates import (
    differentiated_equation,
    rates_in,
    require_no_jump,
    with_rates,
)
from verifier.expressions.substitution import Rewriter, in_case_language, substitute
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Call,
    Expr,
    Parameter,
    Sum,
    Variable,
    add,
    leaves_of,
    number,
    parts_of,
    symbols_of,
)
from verifier.expressions.variations import euler_operator
from verifier.lattice.differentiated import DifferentialSystem, Leader
from verifier.lattice.reading import Lattice, lattice_of
from verifier.model.case import Equation
from verifier.model.results import REFUTED, Result, adding, finding

_FAR_VALUES = ((0, 0), (1, 0), (2, 1))
"""To put for a value far behind: a constant, and what it gains with each point."""


class ContinuousLaw(Law):
    """A flux has a part for each of the lattice's `directions`. Raises Undecided."""

    def __init__(self, session: Session, lattice: Lattice, label: str, density: Expr):
        space = lattice.space
        if lattice.continuous_time:
            require_no_jump([density], "the density", space.resting)
        super().__init__(session, _with_derived_equations(lattice, density), label, density)
        self._scheme, self._system = (
            lattice,
            DifferentialSystem(_uncoupled(lattice), space.continuous),
        )
        self._smooth = lattice.directions[len(lattice.across) :]
        """The directions that are continuous."""

    def with_flux(self, flux: Sequence[Expr]) -> Result:
        require_no_jump(flux[len(self.lattice.across) :], "the flux", self.case.space.resting)
        return super().with_flux(flux)

    def _multipliers_of(self, balance: Expr) -> Iterator[Multipliers]:
        if self.lattice.continuous_time and not self._smooth:
            yield from super()._multipliers_of(balance)

    def _steps(self) -> Iterator[Attempt | Result | None]:
        has_ansatz = self.lattice.continuous_time
        if has_ansatz and self._reduced is not None:
            yield self._if_in_free_data(self._by_ansatz(0))
            yield self._by_euler_operator(self._reduced)
            yield self._if_in_free_data(self._by_ansatz(1))
            yield from self._by_free_data(self._reduced)
        yield Attempt([ZERO] * len(self.lattice.directions), None)
        yield from (self._by_ansatz(degree) for degree in range(2) if has_ansatz)
        yield from self._by_remainder() if has_ansatz else [self._by_guesses()]
        yield from (self._by_ansatz(degree) for degree in range(2, 4) if has_ansatz)

    def _if_in_free_data(self, attempt: Attempt | None) -> Attempt | None:
        """People write a flux without the derivatives that the scheme gives."""
        used = rates_in([*attempt.flux, attempt.source] if attempt else ())
        return None if any(self._system.row_for(self._leaders or {}, z) for z in used) else attempt

    def _described(
        self, result: Result, flux: Sequence[Expr], multipliers: Multipliers | None
    ) -> Result:
        """A total over a range builds on the multipliers of the scheme's own rows alone."""
        result = super()._described(result, flux, multipliers)
        if law := finding(result, LocalLaw):
            own = [row for row in law.multipliers if row[0][0] in self.case.equations]
            return adding(result, replace(law, multipliers=own))
        return result

    def _attempt(self, divergence: Expr, multipliers: Multipliers | None) -> Attempt | None:
        smooth = self._integrated(-divergence)
        rest = divergence + add(*map(self.case.space.rate, smooth, self._smooth))
        found = super()._attempt(rest, multipliers)
        return found and replace(found, flux=[*found.flux, *smooth])

    def _integrated(self, expr: Expr) -> list[Expr]:
        """The continuous parts of a flux. A source is left to show in the others."""
        space = self.case.space
        whole = WholeLattice(self.case, None)
        parts = divergence_parts(whole, expr, space.indices[0]) if self._smooth else None
        found = [(parts or {}).get(name, ZERO) for name in self._smooth]
        terms = (own.args if isinstance(own, Sum) else [own] for own in found)
        return [add(*filter(space.has_dependent, own)) for own in terms]

    def _remainders(self, exprs: Sequence[Expr]) -> list[Expr]:
        """Equal formulas on one branch of the scheme, in the values that it leaves free, if any."""
        premises = self.session.scheme.covering(exprs).plus((), domain(exprs))
        for branch, _ in self.session.variety(premises).for_goals(exprs).samples.points[:1]:
            own = branch.fresh()
            found = (own.field.write.factored(own.remainder(expr)) for expr in exprs)
            return list(map(in_case_language, found))
        return []

    def _by_remainder(self) -> Iterator[Attempt | None]:
        with suppress(TooLarge, NoValue):
            for remainder in self._remainders([self.change]):
                yield from self._by_free_data(remainder)

    def _by_guesses(self) -> Attempt | None:
        """Along the one index, with a flux that is quadratic in the values and their functions."""
        space, formulas = self.case.space, [self.change, *self.lattice.equations.values()]
        values = [z for z in symbols_of(Variable, formulas) if space.has_dependent(z)]
        factors = [ONE, *values, *(with_rates(z, ()) for z in values)]
        for call in filter(space.has_dependent, parts_of(Call, formulas)):
            factors += [SIN(call.arg), COS(call.arg)] if is_call(call, SIN, COS) else [call]
        products = combinations_with_replacement(dict.fromkeys(factors), 2)
        guesses = [(name, a * b) for a, b in products for name in self._smooth if b is not ONE]
        if self.lattice.across or len(guesses) > effort.MOST_FLUX_GUESSES:
            return None
        with suppress(TooLarge, NoValue):
            found = self._remainders([-self.change, *(space.rate(f, name) for name, f in guesses)])
            varying = [z for z in leaves_of(found) if not isinstance(z, Parameter)]
            field, columns = Field(symbols=len(varying)), [[own] for own in found[1:]]
            if weights := columns and combination(field, found[:1], columns, varying):
                terms = list(zip(weights, guesses, strict=True))
                flux = [add(*(w * f for w, (own, f) in terms if own == y)) for y in self._smooth]
                return Attempt(flux, None)
        return None

    @cached_property
    def _leaders(self) -> Mapping[str, Leader] | None:
        return self._system.leaders(self.lattice.continuous_time or "")

    @cached_property
    def _reduced(self) -> Expr | None:
        """The change in the free data, if the scheme gives its leaders outright."""
        found = in_free_data(self._scheme, [self.change])
        return found[0] if found else None

    def _by_euler_operator(self, reduced: Expr) -> Result | None:
        """It is 0 on every divergence of free data. Those of u_ty = f are not free along y."""
        space, time, leaders = self.case.space, self.lattice.time_index, self._leaders or {}
        if any(set(value.rates) - {time} for value, _ in leaders.values()):
            return None
        tied = {z.unknown for z in symbols_of(Variable, (e for e in self._system.still if e.args))}
        others = [name for name in space.continuous if name != time]
        for base, goal in euler_operator(space, reduced, range(len(space.indices)), others).items():
            if base.unknown in (*tied, *space.resting):
                continue
            name = full_name(base)
            premises = self.session.scheme.covering([goal, self.change])
            question = self.session.ask(premises.plus((), domain([goal, reduced, self.change])))
            result = question.one(f"d({TOTAL})/d{name}", [goal])
            if result.verdict == REFUTED:
                reason = f"the change of its total depends on {name}, so no flux exists"
                return replace(result, reason=reason)
        return None

    def _by_free_data(self, reduced: Expr) -> Iterator[Attempt | None]:
        if reduced.size >= effort.MOST_BALANCE_SIZE:
            return
        with suppress(TooLarge, NoValue):
            yield self._attempt(reduced, None)
        for start, gain in _FAR_VALUES if self.lattice.across == [0] and not self._smooth else ():
            with suppress(TooLarge, NoValue, Contradiction):
                yield Attempt([-self._telescoped(reduced, start, gain)], None)

    def _telescoped(self, difference: Expr, start: int, gain: int) -> Expr:
        """F from F[n+1] - F, also where that is a quotient.

        The earlier differences add up to F, less an F far behind, whose values are given numbers.
        """
        lattice, has_values = self.lattice, self.case.space.has_dependent
        field = Field(self.case.parameter_assumptions, symbols=3 * len(difference.leaves))
        difference = field.simplified(lattice.geometry.normal(difference))
        places = [z.shift[0] for z in symbols_of(Variable, [difference]) if has_values(z)] or [0]
        low, high = min(places), max(places)
        total = add(*(lattice.moved(difference, (-k,)) for k in range(1, high - low + 1)))
        behind = (z for z in symbols_of(Variable, [total]) if has_values(z) and z.shift[0] < low)
        values: dict[Expr, Expr] = {z: number(start + gain * (low - z.shift[0])) for z in behind}
        return field.shortest(substitute(total, values))


def in_free_data(lattice: Lattice, exprs: Sequence[Expr]) -> list[Expr] | None:
    """Equal formulas on the scheme. None unless it gives its leaders outright."""
    system = DifferentialSystem(_uncoupled(lattice), lattice.space.continuous)
    leaders = system.leaders(lattice.continuous_time or "")
    if leaders is None or not all(affine_parts(e, value) for value, e in leaders.values()):
        return None
    system.rows_for(leaders, exprs)  # It raises if they are too many.

    def rule(expr: Expr) -> Expr:
        row = system.row_for(leaders, expr)
        parts = row and affine_parts(row, expr)
        return reduce(parts.root) if parts else expr

    reduce: Rewriter = Rewriter(rule)
    return list(map(reduce, exprs))


def _uncoupled(lattice: Lattice) -> list[Expr]:
    """The equations, with those that share their highest derivatives solved by Cramer's rule.

    That is right only where the determinant is not 0, which is enough for a witness or a guess.
    """
    blocks: dict[tuple[Expr, ...], list[Expr]] = {}
    for equation in lattice.case.residuals.values():
        values = symbols_of(Variable, [equation])
        highest = max(map(lattice.layer, values), default=0) if lattice.continuous_time else 0
        own = (z for z in values if highest and lattice.layer(z) == highest)
        blocks.setdefault(tuple(own), []).append(equation)
    found = []
    for tops, block in blocks.items():
        rows = jacobian(block, tops)
        is_linear = set(tops).isdisjoint(leaves_of(slope for row in rows for slope in row))
        if is_linear and 1 < len(tops) == len(block) <= effort.MOST_COUPLED_RATES:
            rests = [substitute(equation, dict.fromkeys(tops, ZERO)) for equation in block]
            block = [
                determinant(rows) * z
                + add(*(cofactor(rows, i, j) * e for i, e in enumerate(rests)))
                for j, z in enumerate(tops)
            ]
        found += block
    return found


def _with_derived_equations(lattice: Lattice, density: Expr) -> Lattice:
    """The lattice on which the derivatives of the equations may have multipliers too."""
    case, time = lattice.case, lattice.continuous_time
    if time is None:
        return lattice

    def order(expr: Expr) -> int:
        return max(map(lattice.layer, symbols_of(Variable, [expr])), default=0)

    derived, resting = dict[str, Equation](), frozenset(case.space.resting)
    for label, equation in lattice.equations.items():
        with suppress(Undecided):  # A jump has no derivative to use.
            for k in range(1, order(density) + 2 - order(equation)):
                own = differentiated_equation(equation, [time] * k, resting)
                derived[f"diff({label}{f', {time}' * k})"] = Equation(own, ZERO)
    return (
        lattice_of(replace(case, equations={**case.equations, **derived}), time)
        if derived
        else lattice
    )
