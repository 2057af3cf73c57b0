"""Consistency: whether a scheme's limit and its PDE have the same smooth solutions.

If not, the cause is named: a term that diverges, or one that needs a relation between the steps.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import gcd, lcm

from verifier.decide.session import Session
from verifier.errors import Disagreement, NeedsMargin, NoValue, Singular, Undecided
from verifier.exact.quotients import Quotient
from verifier.expressions.conditions import NONZERO, Condition, domain
from verifier.expressions.derivatives import raised
from verifier.expressions.functions import ATAN, is_call
from verifier.expressions.printing import text
from verifier.expressions.substitution import in_case_language
from verifier.expressions.tree import Arbitrary, Expr, Jet, Orders, multiply, symbols_of, walk
from verifier.lattice.differences import Differences
from verifier.limits.continuum_limit import Continuum, moves_nodes
from verifier.limits.findings import LargeTerm
from verifier.limits.measured_error import Measurement, Specimen, Weights, confirm_all, confirm_some
from verifier.limits.singular_series import Exclusions
from verifier.limits.smooth_solutions import Presence, Solutions
from verifier.limits.taylor_expansion import SCALE, Monomial, Truncation, Truncator
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result, weakest, with_findings


@dataclass(frozen=True)
class Imbalance:
    coefficient: Expr
    powers: Monomial
    """Relative to the term that is the differential equation."""
    vanishing: list[Expr]
    """The ratios of steps that must go to zero. Empty if the term diverges whatever they do."""
    settled: bool
    """False if a term that vanishes on solutions is large too, and so may outweigh this one."""


def imbalance(truncator: Truncator, found: Truncation, solutions: Solutions) -> Imbalance | None:
    """An error term that is not small beside the first term that vanishes on solutions, if any."""
    main: Monomial | None = None
    others: list[tuple[Monomial, Expr]] = []
    settled, highest = True, _order(solutions.equations)

    def is_large(powers: Monomial) -> bool:
        return main is None or any(map(Fraction.__lt__, powers, main))

    for k in range(truncator.depth + 1):
        try:
            terms = list(truncator.terms(found, [k]))
        except Singular:
            break
        for powers, value in terms:
            if not is_large(powers):
                continue
            coefficient = truncator.field.write.factored(value)
            if solutions.presence(coefficient) is not Presence.ABSENT:
                others.append((powers, coefficient))
            elif main is None and found.regular and _order([coefficient]) > highest:
                return None  # This is an error term, so the first one is the limit.
            elif main is None:
                main = powers
            else:
                settled = False
        if k >= 2 * truncator.roots if main is None else any(is_large(p) for p, _ in others):
            break
    if main is None:
        return None
    relative = [(tuple(a - b for a, b in zip(p, main, strict=True)), c) for p, c in others]
    large = sorted(((p, c) for p, c in relative if min(p) < 0), key=lambda term: max(term[0]) > 0)
    if not large:
        return None
    powers, coefficient = large[0]
    ratios = [] if max(powers) <= 0 else _weakest([_primitive(p) for p, _ in large])
    return Imbalance(coefficient, powers, list(map(truncator.written, ratios)), settled)


def _order(exprs: Iterable[Expr]) -> int:
    return max((sum(z.orders) for z in symbols_of(Jet, exprs)), default=0)


def _primitive(powers: Monomial) -> Monomial:
    common = lcm(*(k.denominator for k in powers))
    return tuple(k * common / gcd(*(int(j * common) for j in powers)) for k in powers)


def _weakest(ratios: list[Monomial]) -> list[Monomial]:
    """The ratios of steps, less those that go to zero as soon as another does."""

    def follows(ratio: Monomial, other: Monomial) -> bool:
        power = max(a / b for a, b in zip(ratio, other, strict=True) if b < 0)
        return power > 0 and all(a >= power * b for a, b in zip(ratio, other, strict=True))

    ratios = list(dict.fromkeys(ratios))
    return [r for r in ratios if not any(other != r and follows(r, other) for other in ratios)]


_LOPSIDED = Fraction(10)
"""The weight of a step that goes to zero long before the others."""


def shown(expr: Expr) -> str:
    return text(in_case_language(expr))


class Comparison:
    """A scheme's limit held against the PDE in one regime, or against itself if `pde` is None."""

    def __init__(
        self,
        session: Session,
        limit: Continuum,
        exclusions: Exclusions,
        pde: Mapping[str, Expr] | None,
    ):
        self.session, self.limit, self.exclusions = session, limit, exclusions
        self.truncator, self.field = limit.truncator, limit.truncator.field
        self.rows = {label: row.truncation for label, row in limit.rows.items()}
        self.limits = {k: limit.factors(self._first(row))[0] for k, row in self.rows.items()}
        self.pde = self.limits if pde is None else pde
        real = domain(self.field.write.expanded(row.leading) for row in self.rows.values())
        self.known = Premises.of(session.case).plus(
            [z - v for z, v in self.field.bindings.items()],
            [
                *(c.map(limit.at_limit) for c in self.truncator.conditions),
                *real,
                *exclusions.conditions,
            ],
        )
        self.solutions = Solutions(session, self.pde.values(), self.known)

    def _first(self, row: Truncation) -> Quotient:
        """The first term of a row. Of several, the one with the lowest powers of the steps."""
        parts = self.truncator.monomials(row.leading) or {(): row.leading}
        return parts[min(parts, key=lambda powers: sum(map(abs, powers)))]

    def measurement(self, solutions: Solutions | None = None) -> Measurement:
        """A measurement of the error, with the derivatives that the series has used so far."""
        return Measurement(self.limit, solutions or self.solutions, self.exclusions.conditions)

    @cached_property
    def verdict(self) -> Result:
        """Raises Undecided and NeedsMargin."""
        result = weakest(self._along_one_path(label, row) for label, row in self.rows.items())
        if result.holds:
            result = weakest([result, self._backward()])
        if result.holds and self.rows:
            self._confirm_limit()
        if result.verdict == REFUTED and self.truncator.ties:
            unused = "an assumption relates the steps, and the limit does not use it"
            raise Undecided(f"{result.reason}; but {unused}")
        return result

    def _ask(self, label: str, goal: Expr) -> Result:
        result = self.solutions.all({label: goal})
        if result.witness is None:
            return result
        return replace(result, witness=replace(result.witness, formula=shown(goal)))

    def _along_one_path(self, label: str, row: Truncation) -> Result:
        """`_forward`, where a term that is large in the series may be small on the lattice."""
        try:
            return self._forward(label, row)
        except (Disagreement, NoValue):
            if row.regular or not self.truncator.depends_on_ratio(row.source):
                raise
        raise Undecided(
            f"{label} has a kink or a denominator that compares the steps, so it has no one "
            "series; tie the steps by an equation, as in tau = r*h"
        )

    def _forward(self, label: str, row: Truncation) -> Result:
        """Every solution of the differential equation satisfies the scheme in the limit."""
        leading = self.truncator.in_steps(row.leading)
        if SCALE in leading.leaves:
            raise Undecided(f"the first term of {label} has the logarithm of a step in it")
        result = self._ask(label, leading)
        if result.holds and row.regular:
            return result
        large = imbalance(self.truncator, row, self.solutions)
        if large is None and result.verdict != REFUTED:
            raise Undecided(
                result.reason
                or f"{label} is no power series in the steps, yet no term was seen to stay large"
            )
        if large is None:
            self._confirm_failure(label, leading, ())
            if row.first >= 0:
                return replace(result, reason=f"{label} tends to {shown(self.limits[label])} = 0")
            return _diverging(result, label, shown(leading))
        term = shown(self.truncator.written(large.powers) * large.coefficient)
        result = self._ask(label, large.coefficient)
        if result.verdict != REFUTED or not large.settled:
            raise Undecided(f"the term {term} of {label} seems not to go to zero")
        self._confirm_failure(label, large.coefficient, large.powers)
        if not large.vanishing:
            return _diverging(result, label, term)
        condition = ", ".join(f"{shown(ratio)} -> 0" for ratio in large.vanishing)
        reason = f"{label} has the term {term}, so it needs {condition}"
        return with_findings(replace(result, reason=reason), LargeTerm(condition=condition))

    def require_free_lattice(self, label: str, term: Expr) -> None:
        """A term counts against the scheme only on lattices that its equations really allow."""
        case, limit, lattice = self.session.case, self.limit, self.truncator.lattice
        if limit.given:
            return
        if limit.moving.left_open(term):
            raise Undecided(f"the limit of {label} depends on the lattice beyond the window")
        uses_lattice = not term.leaves.isdisjoint(lattice.jets)
        unknowns = len(case.space.dependent) - len(case.space.implicit)
        for other, row in self.rows.items() if len(self.rows) > unknowns else ():
            differential = any(isinstance(z, Jet) for z in self.field.leaves(row.leading))
            plain = row.regular and differential and not (other == label and uses_lattice)
            if moves_nodes(case, limit.rows[other].equation) and not plain:
                raise Undecided(
                    f"{other} seems to tie the steps to the solution, and was not solved for them"
                )
        if uses_lattice and not self.truncator.regime.margin:
            jets = (lattice.jets[z] for z in term.leaves if z in lattice.jets)
            symbols = [self._wider.symbol(*jet) for jet in jets]
            if any(self._wider.express(z) is not z for z in symbols):
                raise NeedsMargin

    @cached_property
    def _wider(self) -> Differences:
        return Differences(self.session.case, self.truncator.regime.smallest_first, margin=1)

    @property
    def has_equal_steps(self) -> bool:
        """Whether the lattice is affine, also beyond the window."""
        lattice, space = self.truncator.lattice, self.truncator.case.space
        if lattice.base or self.truncator.regime.residues or self.limit.moving.equations:
            return False
        if lattice.is_stated:
            return True
        wider, axes = self._wider, range(len(space.indices))
        bends = (raised(Orders(space.along(a)), b) for a in axes for b in axes)
        symbols = (wider.symbol(x, orders) for orders in bends for x in space.positions)
        return all(wider.field.is_zero(wider.express(symbol)) for symbol in symbols)

    def _backward(self) -> Result:
        """The limit has no other solutions, so the factor between the two does not vanish."""
        symbols = self.truncator.lattice.symbols
        on_lattice = any(not limit.leaves.isdisjoint(symbols) for limit in self.limits.values())
        if self.pde is self.limits and on_lattice and not self.limit.given:
            limits = "; ".join(f"{shown(limit)} = 0" for limit in self.limits.values())
            raise Undecided(f"the limit depends on the lattice: {limits}")
        beside = {k: self.limit.factors(self._first(row))[1] for k, row in self.rows.items()}
        doubtful = [f for own in beside.values() for f in own if self._may_stay_zero(f)]
        equations = [
            multiply(limit, *(factor for factor in beside[label] if factor in doubtful))
            for label, limit in self.limits.items()
        ]
        thin = [Condition(f, NONZERO) for own in beside.values() for f in own if f not in doubtful]
        known = self.known.plus((), [*domain(self.pde.values()), *thin])
        solutions = Solutions(self.session, equations, known, symbols)
        result, form = solutions.decide(self.pde, needs_rank=True)
        # Where a factor of the lattice is 0, later terms decide whether there is any solution.
        of_lattice = [f for f in doubtful if not f.leaves.isdisjoint(self.truncator.lattice.jets)]
        if of_lattice or (form is None and doubtful):
            factor = shown((of_lattice or doubtful)[0])
            raise Undecided(f"the limit has the factor {factor}, which may be 0; assume it is not")
        if form is None or result.witness is None:
            return result
        several = len(equations) > 1 and (form.redundant or on_lattice)
        if several or self.truncator.regime.residues:
            raise Undecided(
                f"the first terms of the equations do not imply {result.witness.equation} of the "
                "differential equations, but later ones might"
            )
        measurement = self.measurement(solutions)
        specimens = measurement.against(self.pde[result.witness.equation])
        confirm_some(self._is_small(measurement, specimen) for specimen in specimens)
        reason = "the limit has solutions that the differential equation has not"
        return replace(result, reason=reason)

    def _may_stay_zero(self, factor: Expr) -> bool:
        """Otherwise it is an analytic function of position, whose zeros are thin."""
        piecewise = any(
            isinstance(part, Arbitrary) or (is_call(part, ATAN)) for part in walk(factor)
        )
        of_lattice = not factor.leaves.isdisjoint(self.truncator.lattice.jets)
        return piecewise or of_lattice or self.session.case.space.has_dependent(factor)

    def _is_small(
        self, measurement: Measurement, specimen: Specimen, path: Weights = ()
    ) -> bool | None:
        half = Fraction(1, 2 * self.truncator.roots)
        even = [Fraction(1)] * len(self.truncator.lattice.steps)
        return measurement.is_smaller(specimen, path or even, half, half)

    def _confirm_limit(self) -> None:
        measurement, count = self.measurement(), len(self.truncator.lattice.steps)
        paths = [[_LOPSIDED if i == k else Fraction(1) for i in range(count)] for k in range(count)]
        specimens = list(measurement.specimens())
        trials: list[tuple[Specimen, Weights]] = [(specimen, ()) for specimen in specimens]
        for first in specimens[:1]:
            trials += [(first, path) for path in paths if count > 1]
            trials += [(variation, ()) for variation in measurement.variations(first)]
        confirm_all(self._is_small(measurement, *trial) for trial in trials)

    def _confirm_failure(self, label: str, term: Expr, powers: Monomial) -> None:
        """Measure the error along a path where the term is as large as the PDE itself."""
        self.require_free_lattice(label, term)
        up, down = sum(k for k in powers if k > 0), -sum(k for k in powers if k < 0)
        path = [Fraction(up if k < 0 else down) / min(up, down) for k in powers] if up else []
        measurement = self.measurement()
        specimens = measurement.against(term)
        confirm_some((self._is_small(measurement, s, path) for s in specimens), expected=False)


def _diverging(result: Result, label: str, term: str) -> Result:
    reason = f"in {label} the term {term} diverges"
    return with_findings(replace(result, reason=reason), LargeTerm(diverges=term))
