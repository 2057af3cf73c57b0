"""The situations in which a scheme has one series: its limit is decided in each of them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product

from verifier.errors import Undecided
from verifier.expressions.conditions import Condition, is_integer_valued
from verifier.expressions.substitution import (
    ConcreteFunction,
    Rewriter,
    choosing_functions,
    replacing,
    substitute,
)
from verifier.expressions.tree import (
    MINUS_ONE,
    ZERO,
    Arbitrary,
    Expr,
    Power,
    Rational,
    leaves_of,
    number,
    parts_of,
)
from verifier.model.case import Case, Equation, ParticularLattice
from verifier.model.results import Result

LONGEST_PERIOD = 8
_PERIODS = (1, 2, 4, LONGEST_PERIOD)


@dataclass(frozen=True)
class Regime:
    values: Mapping[Expr, Expr] = field(default_factory=dict)
    """Parameters that have special values."""
    signs: tuple[Condition, ...] = ()
    """One side of a kink, at the base point."""
    residues: Mapping[Expr, int] = field(default_factory=dict)
    """The indices of the base point, modulo the periods of the powers of -1."""
    periods: Mapping[Expr, int] = field(default_factory=dict)
    smallest_first: tuple[Expr, ...] = ()
    """Which parameter goes to zero, where a step is made of several."""
    margin: int = 0
    """How far beyond the window the lattice equations are imposed."""

    @cached_property
    def at_residues(self) -> Callable[[Expr], Expr]:
        """Gives each power of a negative number its sign."""
        indices = {n: number(k) for n, k in self.residues.items()}

        def rule(expr: Expr) -> Expr:
            if not (isinstance(expr, Power) and _alternates(expr)):
                return expr
            rest = dict.fromkeys(expr.exponent.leaves, ZERO)
            sign = MINUS_ONE ** substitute(expr.exponent, rest | indices)
            return sign * (-expr.base) ** expr.exponent

        return Rewriter(rule)

    @property
    def fixed(self) -> dict[str, str]:
        return {str(z): str(value) for z, value in (*self.values.items(), *self.residues.items())}

    @property
    def written(self) -> list[str]:
        values = (f"{z} = {value}" for z, value in self.values.items())
        classes = (f"{n} = {self.residues[n]} mod {k}" for n, k in self.periods.items() if k > 1)
        return [*values, *classes, *map(str, self.signs)]

    def placed(self, result: Result) -> Result:
        """The result, with this regime named in its reason and its witness."""
        witness = result.witness and replace(
            result.witness, point={**self.fixed, **result.witness.point}
        )
        where = f"for {' and '.join(self.written)}: " if self.written else ""
        return replace(result, reason=where + result.reason, witness=witness)


def _alternates(power: Power) -> bool:
    negative = isinstance(power.base, Rational) and power.base.value < 0
    return negative and is_integer_valued(power.exponent)


def residue_classes(case: Case, lattice: ParticularLattice | None) -> Iterator[Regime]:
    """One choice of the indices for each way in which the powers of -1 can come out."""
    formulas = [*case.residuals.values(), *(condition.expr for condition in case.assumptions)]
    if lattice:
        formulas += [*lattice.values.values(), *(c.expr for c in lattice.conditions)]
    exponents = [part.exponent for part in parts_of(Power, formulas) if _alternates(part)]
    indices = leaves_of(exponents)

    def period(n: Expr) -> int:
        for length in _PERIODS:
            if all(is_integer_valued((substitute(e, {n: n + length}) - e) / 2) for e in exponents):
                return length
        raise Undecided(f"a power of -1 has a period in {n} of more than {LONGEST_PERIOD}")

    periods = {n: period(n) for n in indices}
    for residues in product(*map(range, periods.values())):
        yield Regime(residues=dict(zip(indices, residues, strict=True)), periods=periods)


def putting(values: Mapping[Expr, Expr]) -> Callable[[Expr], Expr]:
    """Puts in the values of parameters and of arbitrary functions."""
    calls = {f: body for f, body in values.items() if isinstance(f, Arbitrary)}
    choose = choosing_functions({f.name: ConcreteFunction(f.args, b) for f, b in calls.items()})
    put = replacing({z: value for z, value in values.items() if z not in calls})
    return lambda expr: put(choose(expr))


def rewritten(case: Case, change: Callable[[Expr], Expr]) -> Case:
    """The parts of a case that its limit depends on, with `change` applied to each formula."""

    def equations(table: Mapping[str, Equation]) -> dict[str, Equation]:
        changed = {label: Equation(change(e.left), change(e.right)) for label, e in table.items()}
        return {label: e for label, e in changed.items() if e.residual is not ZERO}

    return replace(
        case,
        assumptions=tuple(condition.map(change) for condition in case.assumptions),
        equations=equations(case.equations),
        pde=equations(case.pde),
        ends={
            label: replace(case.ends[label], equation=equation)
            for label, equation in equations({k: e.equation for k, e in case.ends.items()}).items()
        },
        end_conditions=equations(case.end_conditions),
        function_rules={
            name: replace(
                rule, value=ConcreteFunction(rule.value.arguments, change(rule.value.body))
            )
            for name, rule in case.function_rules.items()
        },
        lattices={
            name: replace(
                lattice,
                values={x: change(value) for x, value in lattice.values.items()},
                conditions=tuple(condition.map(change) for condition in lattice.conditions),
            )
            for name, lattice in case.lattices.items()
        },
    )
