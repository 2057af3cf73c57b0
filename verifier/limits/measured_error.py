"""The second opinion on a limit: the truncation error, measured without any series.

A concrete lattice gets steps t^w, for a tiny t and one weight w for each step. On it lie two
concrete functions: one with the derivatives of a solution at the base point, and one with those
derivatives a little off. Arb evaluates the equations, as they were written, on both. The ratio of
the residuals is the truncation error, whatever factor the equation carries, and its logarithm to
the base t is the order along that path. The series only propose lattice and derivatives: the
assumptions, the lattice equations and the differential equations are all checked here.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import islice
from math import ceil, factorial, perm, prod
from random import Random

from flint import arb, arb_mat, ctx

from verifier import effort
from verifier.errors import Disagreement, NoValue, Undecided
from verifier.expressions.conditions import Condition
from verifier.expressions.sites import mean_position
from verifier.expressions.substitution import placing, shift
from verifier.expressions.tree import (
    Expr,
    Index,
    Orders,
    Rational,
    Variable,
    index,
    leaves_of,
    parameter,
    walk,
)
from verifier.lattice.reading import assumed_window, lattice_of
from verifier.limits.continuum_limit import Continuum
from verifier.limits.differential_elimination import SolvedForm
from verifier.limits.regimes import LONGEST_PERIOD
from verifier.limits.small_steps import has_kinks
from verifier.limits.smooth_solutions import Solutions
from verifier.model.premises import Premises
from verifier.model.results import coordinates_of
from verifier.numeric.balls import Evaluator, Number, as_fraction, exact, is_nonzero, magnitude
from verifier.numeric.points import Point

Weights = Sequence[Fraction]
"""The weight of each step."""

_SLACK_BITS = 64
"""How far the constant of an error term may be from 1, beyond what the numbers in sight explain."""
_SPECIAL_VALUES = (0, 1, -1)
_PRECISIONS = 3
_POINTS_AGAINST = 3
_DISAGREEMENT = "internal error, please report it: the series and the measured error disagree"
_UNMEASURED = "the series gives an answer, but no concrete lattice was found to measure it on"


def confirm_all(findings: Iterable[bool | None]) -> None:
    """Raises Undecided unless the error was measured, and was small each time."""
    made = [finding for finding in findings if finding is not None]
    if not (made and all(made)):
        raise Disagreement(_DISAGREEMENT) if made else Undecided(_UNMEASURED)


def confirm_some(findings: Iterable[bool | None], expected: bool = True) -> None:
    """Raises Undecided unless one measurement comes out as expected."""
    made = False
    for finding in findings:
        if finding is expected:
            return
        made = made or finding is not None
    raise Disagreement(_DISAGREEMENT) if made else Undecided(_UNMEASURED)


def monomial_derivative(point: Sequence[arb], powers: Sequence[int], taken: Sequence[int]) -> arb:
    """The value of a monomial that is differentiated `taken` times in each variable."""
    factors = (x for x, k, j in zip(point, powers, taken, strict=True) for _ in range(k - j))
    return prod(factors, start=arb(prod(map(perm, powers, taken))))


@dataclass(frozen=True)
class Specimen:
    """A solution near one point. `changes` replace some of the values that its case leaves free."""

    form: SolvedForm
    point: Point
    changes: Mapping[Expr, Fraction] = field(default_factory=dict)
    backward: Expr | None = None
    """A step that is taken negative."""


class Measurement:
    def __init__(self, limit: Continuum, solutions: Solutions, conditions: Sequence[Condition]):
        """`conditions` say where the regime lies."""
        self.limit, self.solutions, self.truncator = limit, solutions, limit.truncator
        case, lattice = self.truncator.case, self.truncator.lattice
        self.conditions = [*conditions, *lattice.conditions, *self.truncator.regime.signs]
        self.conditions = [c for c in self.conditions if c not in self.truncator.ties]
        assumed = assumed_window(case).lay_conditions(case.assumptions)
        self.assumed = [c for c in assumed if c not in self.truncator.ties]
        self.geometric = list(lattice_of(case).geometric.values())
        self.equations = {k: row.equation for k, row in limit.rows.items()}
        self.equations |= limit.moving.equations | limit.stages.equations
        tied = [n for n in self.truncator.regime.residues if lattice.geometry(n) is not n]
        if tied and not limit.given:  # An index that is a position over a step is not whole.
            self.equations = {
                k: self.truncator.regime.at_residues(e) for k, e in self.equations.items()
            }
        series = [row.truncation for row in limit.rows.values()]
        computed = [(k - s.first, term) for s in series for k, term in s.series.computed().items()]
        terms = max((k for k, _ in computed), default=0)
        stages = limit.stages.jets(terms)
        self.solved_jets = limit.moving.jets(terms) | stages
        written = [*solutions.equations, *self.equations.values(), *self.solved_jets.values()]
        written += [condition.expr for condition in (*self.conditions, *self.truncator.conditions)]
        in_series = (z for _, term in computed for z in self.truncator.field.leaves(term))
        self.symbols = [
            z
            for z in leaves_of(
                [*written, *in_series, *stages, *map(case.space.at, case.space.variables)]
            )
            if not isinstance(z, Variable) or (z.is_at_base and not z.rates)
        ]
        """The derivatives among these get their true values. No others should matter."""
        sizes = (part.bits for part in walk(*written) if isinstance(part, Rational))
        self._number_bits = max(sizes, default=0)
        ring, write = self.truncator.field.ring, self.truncator.field.write
        sides = (side for _, term in computed for side in (term.top, term.bottom))
        slots = sorted({slot for side in sides for slot in ring.degrees(side)})
        self._in_errors = [*solutions.equations, *map(write.atom, slots)]
        """What the constants of the error terms are made of."""

    def specimens(self) -> Iterator[Specimen]:
        return (Specimen(form, point) for form, point in self.solutions.points())

    def variations(self, specimen: Specimen) -> Iterator[Specimen]:
        """The specimen with special parameters, other signs and parity, where mistakes hide."""
        case, at = self.truncator.case, specimen.point.at(_SLACK_BITS)
        specimen = replace(specimen, form=self._for_all_signs(specimen.form))
        changes = [
            {z: Fraction(value)}
            for z in map(parameter, case.parameters)
            if z in self.symbols
            for value in _SPECIAL_VALUES
        ]
        opposite = {z: -as_fraction(at(z)) or Fraction(1) for z in self._mirrored()}
        changes += [{z: value} for z, value in opposite.items()] + [opposite]
        used = [*self.equations.values(), *case.residuals.values()]
        used += self.limit.given.values.values() if self.limit.given else ()
        if not self.truncator.regime.residues:
            changes += [{n: Fraction(1)} for n in leaves_of(used) if isinstance(n, Index)]
        yield from (replace(specimen, changes=change) for change in changes)
        for step in () if self.limit.given else self.truncator.lattice.steps:
            yield replace(specimen, backward=step)
            yield replace(specimen, changes=opposite, backward=step)

    def _for_all_signs(self, form: SolvedForm) -> SolvedForm:
        """The rules of `form` have lost their absolute values where the series knew a sign."""
        case, equations = self.truncator.case, self.solutions.equations
        if not has_kinks(equations):
            return form
        forms = Solutions(self.solutions.session, equations, Premises.of(case)).forms
        return next((other for other in forms if other.passive), form)

    def _mirrored(self) -> list[Expr]:
        case = self.truncator.case
        constants = [z for z in map(parameter, case.parameters) if z in self.symbols]
        return [*map(case.space.at, case.space.variables), *constants]

    def against(self, expr: Expr) -> Iterator[Specimen]:
        """Solutions on which the expression is not zero."""
        found = islice(self.solutions.points_against(expr), _POINTS_AGAINST)
        yield from (Specimen(form, point) for form, point in found)
        result, form = self.solutions.decide({"": expr})
        if form and result.witness:
            values = coordinates_of(result.witness)
            changes = {
                z: values[z].value for z in self.symbols if z in values and not form.value_of(z)
            }
            for _, point in self.solutions.variety(form).samples.points[:1]:
                yield Specimen(form, point, changes)

    def is_smaller(
        self, specimen: Specimen, path: Weights, order: Fraction, resolution: Fraction
    ) -> bool | None:
        """Whether every error is below t^order. None if the specimen breaks a premise.

        The true order is expected to differ from `order` by `resolution` or more.
        """
        try:
            scale = ceil(self._slack(specimen) / resolution)
        except NoValue:
            return None
        sizes = [ceil(scale * weight) for weight in path]
        bits = 4 * max(sizes) + ceil(scale * order)
        for _ in range(_PRECISIONS):
            with ctx.workprec(bits):
                try:
                    errors = _Experiment(self, specimen, sizes, bits).errors()
                except NoValue:
                    return None
                bound = arb(2) ** -ceil(scale * order)
                if any(error >= reference * bound for error, reference in errors):
                    return False
                if all(error < reference * bound for error, reference in errors):
                    return True
            bits *= 3
        return None

    def _slack(self, specimen: Specimen) -> int:
        """Raises NoValue. A term such as exp(100*u) is far larger than any number in it."""
        free = specimen.point.at(_SLACK_BITS)
        values = [*(free(z) for z in self._mirrored()), *map(exact, specimen.changes.values())]
        sizes = [abs(magnitude(value)) for value in values if is_nonzero(value)]
        written = self._number_bits + max(sizes, default=0)

        def of_leaf(leaf: Expr) -> Number:
            if (formula := specimen.form.value_of(leaf)) is not None:
                return at(formula)
            return exact(specimen.changes[leaf]) if leaf in specimen.changes else free(leaf)

        at = Evaluator(_SLACK_BITS + 2 * written, of_leaf, {}, specimen.point.formula)
        for part in self._in_errors:
            with suppress(NoValue):
                at(part)
        if (spread := at.spread() + at.saturation()) > max(effort.MOST_SPREAD_BITS, 2 * written):
            raise NoValue
        return _SLACK_BITS + 2 * max(written, spread)


class _Experiment:
    """One PDE solution on one lattice, at one precision. Raises NoValue if a premise fails."""

    def __init__(self, of: Measurement, specimen: Specimen, sizes: Sequence[int], bits: int):
        self.of, self.specimen, self.bits = of, specimen, bits
        self.space, self.lattice = of.truncator.case.space, of.truncator.lattice
        self.values: dict[Expr, Number] = {z: exact(value) for z, value in specimen.changes.items()}
        for n in map(index, self.space.indices):
            self.values.setdefault(n, exact(of.truncator.regime.residues.get(n, 0)))
        for i, (step, size) in enumerate(zip(self.lattice.steps, sizes, strict=True)):
            # Unequal factors keep tau/h - 1 from cancelling.
            self.values[step] = arb(17 + 2 * i) / (-16 if step is specimen.backward else 16)
            self.values[step] *= arb(2) ** -size
        if of.limit.given:
            self._choose_indices(of.limit.given.values)
        self.at = self._in_continuum()

    def _in_continuum(self) -> Evaluator:
        form, point = self.specimen.form, self.specimen.point

        def of_leaf(leaf: Expr) -> Number:
            formula = self.of.solved_jets.get(leaf) or form.value_of(leaf)
            if formula is not None:
                return at(formula)
            return self.values[leaf] if leaf in self.values else point.at(self.bits)(leaf)

        at = Evaluator(self.bits, of_leaf, {}, point.formula)
        return at

    def _choose_indices(self, positions: Mapping[str, Expr]) -> None:
        """Whole indices, of the same residues, whose point is near that of the specimen."""
        indices, at = list(map(index, self.space.indices)), self._in_continuum()
        base = list(map(self.space.at, positions))

        def advance(n: Expr, by: Number) -> None:
            periods = round(as_fraction(by / LONGEST_PERIOD))
            self.values[n] += periods * LONGEST_PERIOD

        for n, held in self.lattice.held.items():
            advance(n, at(held) / at(self.lattice.step_of[str(n)]))
        if not (self.lattice.base and self.specimen.changes.keys().isdisjoint(base)):
            at = self._in_continuum()
            periods = [self.space.along(axis, LONGEST_PERIOD) for axis in range(len(indices))]
            slopes = [
                [at(shift(x, by, self.space.indices) - x) / LONGEST_PERIOD for by in periods]
                for x in positions.values()
            ]
            misses = [[at(z - x)] for z, x in zip(base, positions.values(), strict=True)]
            try:
                moves = arb_mat(slopes).solve(arb_mat(misses)).entries()
            except ZeroDivisionError:
                raise NoValue from None
            for n, by in zip(indices, moves, strict=True):
                advance(n, by)
        # The solution must have its derivatives at that very node, and not a step away.
        at = self._in_continuum()
        self.values |= {z: at(x) for z, x in zip(base, positions.values(), strict=True)}
        for n, held in self.lattice.held.items():
            self.values[held] = at(n * self.lattice.step_of[str(n)])

    def _geometry(self, expr: Expr) -> Number:
        given = self.of.limit.given
        if given is None:
            return self.at(self.lattice.geometry(expr))
        return self.at(placing(given.values)(expr))

    def _on_lattice(self, derivatives: Mapping[tuple[str, Orders], Number]) -> Evaluator:
        """Evaluate on the lattice, with each field 1/(1 - k.dx) but for these derivatives."""
        space = self.space
        rates = [arb(3 + 2 * i) / 11 for i in range(len(space.independent))]
        corrections: dict[str, list[tuple[Orders, Number]]] = {u: [] for u in space.dependent}
        for (name, orders), value in derivatives.items():
            own = factorial(sum(orders)) * prod(k**a for k, a in zip(rates, orders, strict=True))
            corrections[name].append((orders, (value - own) / prod(map(factorial, orders))))

        def of_leaf(leaf: Expr) -> Number:
            if not isinstance(leaf, Variable) or leaf.field not in corrections:
                return self._geometry(leaf)
            dx = [
                arb(self._geometry(mean_position(space, x, leaf)) - self.at(space.at(x)))
                for x in space.independent
            ]
            taken, count = list(map(leaf.rates.count, space.independent)), len(leaf.rates)
            value = monomial_derivative(rates, taken, [0] * len(taken)) * factorial(count)
            value /= (1 - sum((k * d for k, d in zip(rates, dx, strict=True)), arb(0))) ** (
                count + 1
            )
            for orders, weight in corrections[leaf.field]:
                value += arb(weight) * monomial_derivative(dx, orders, taken)
            return value

        return Evaluator(self.bits, of_leaf, {}, self.specimen.point.formula)

    def errors(self) -> list[tuple[Number, Number]]:
        """Each equation's residual on the PDE's solution, and on a function that is none."""
        of, at, form = self.of, self.at, self.specimen.form
        if not all(map(at.holds, [*of.conditions, *form.pivots])):
            raise NoValue
        true = {key: at(z) for z in of.symbols if (key := self.space.as_derivative(z))}
        solution = self._on_lattice(true)
        if (
            not all(map(solution.holds, of.assumed))
            or any(is_nonzero(at(e)) for e in (*of.solutions.equations, *form.constraints))
            or any(is_nonzero(solution(equation)) for equation in of.geometric)
        ):
            raise NoValue
        random = Random(0)
        off = {
            key: value + (value if is_nonzero(value) else 1) * arb(random.uniform(1, 2)) / 1024
            for key, value in true.items()
        }
        other = self._on_lattice(off)
        return [(abs(arb(solution(e))), abs(arb(other(e)))) for e in of.equations.values()]
