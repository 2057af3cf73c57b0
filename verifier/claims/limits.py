"""limit, limit/L and order: the scheme tends to the differential equation."""

from dataclasses import replace
from fractions import Fraction

from verifier.claims.session import Session
from verifier.errors import Undecided
from verifier.expressions.conditions import NONZERO, Condition, domain
from verifier.expressions.printing import text
from verifier.expressions.substituting import in_case_language, placing, replacing
from verifier.expressions.tree import JET, PARAMETER, Expr
from verifier.limits.consequences import Consequences
from verifier.limits.continuum import Continuum, continuum
from verifier.limits.differences import FixedStep
from verifier.limits.imbalances import imbalance
from verifier.limits.orders import EXACT, errors
from verifier.limits.truncation import Truncation
from verifier.model.case import ParticularLattice
from verifier.model.premises import Premises
from verifier.model.results import NUMERIC, PROVED, REFUTED, UNDECIDED, Result, Witness, weakest


def _text(expr: Expr) -> str:
    return text(in_case_language(expr))


def check_limit(session: Session, lattice: str | None = None) -> Result:
    """Without a [pde], the claim is that the scheme has some limit."""
    case = session.case
    given = case.lattices[lattice] if lattice else None
    allowed = _allowed(session, given) if given else Result(verdict=PROVED)
    if not allowed.holds:
        return allowed
    try:
        limit = continuum(case, given)
    except FixedStep as fixed:
        label, rest = fixed.args
        result = session.ask(Premises.of(case)).one(label, [rest])
        return replace(
            result, reason=f"the lattice equation {label} tends to {rest} = 0, not to 0 = 0"
        )
    if not limit.equations:
        raise Undecided("no equation has a dependent variable in it")
    result = _Comparison(session, limit).verdict()
    if result.verdict == REFUTED and limit.truncator.ties_steps:
        reason = (
            f"{result.reason}; but an assumption relates the steps, and the limit does not use it"
        )
        return Result(verdict=UNDECIDED, reason=reason, details=result.details)
    return session.unless_vacuous(result)


def _allowed(session: Session, lattice: ParticularLattice) -> Result:
    case, place = session.case, placing(lattice.values)
    goals = {k: [place(e)] for k, e in case.residuals.items() if not case.space.has_dependent(e)}
    positive = [Condition(step, ">") for step in lattice.steps]
    real = domain(goal for (goal,) in goals.values())
    result = session.ask(Premises.of(case).plus((), [*positive, *lattice.conditions, *real])).all(
        goals
    )
    return (
        result
        if result.holds
        else replace(result, reason=result.reason or "this lattice is not one of the scheme's")
    )


class _Comparison:
    def __init__(self, session: Session, limit: Continuum):
        self.session, self.limit = session, limit
        self.truncator, self.field = limit.truncator, limit.truncator.field
        self.leading = {
            label: found.series[found.first] for label, found in limit.equations.items()
        }
        self.limits = {label: self._limit_of(found) for label, found in limit.equations.items()}
        self.pde = {k: e.residual for k, e in session.case.pde.items()} or self.limits
        moved = replacing(limit.moving.starts)
        real = domain(map(self.field.write.expanded, self.leading.values()))
        self.anywhere = Premises.of(session.case).plus(
            [z - v for z, v in self.field.bindings.items()],
            [*(c.map(moved) for c in self.truncator.conditions), *real],
        )
        self.solutions = self.anywhere.plus(self.pde.values())
        self.consequences = Consequences(session.case.space, self.pde.values())

    def _limit_of(self, found: Truncation) -> Expr:
        """Of several first terms, the one with the lowest powers of the steps."""
        leading = found.series[found.first]
        parts = self.truncator.monomials(leading) or {(): leading}
        return self.limit.factors(parts[min(parts, key=lambda p: sum(map(abs, p)))])[0]

    def _ask(self, label: str, goal: Expr) -> Result:
        premises = self.solutions.plus(self.consequences.equations_for([goal]), domain([goal]))
        result = self.session.ask(premises).one(label, [goal])
        if result.witness is None:
            return result
        return replace(result, witness=replace(result.witness, formula=_text(goal)))

    def _on_solutions(self, term: Expr) -> Expr | None:
        reduced = self.field.simplified(self.consequences.reduce(term))
        locus = self.session.locus(self.solutions)
        if not locus.nonzero_at(reduced) and (
            locus.proves(reduced) or self._ask("", reduced).holds
        ):
            return None
        return reduced

    def verdict(self) -> Result:
        shown = {"limit": {label: _text(limit) for label, limit in self.limits.items()}}
        result = weakest(
            self._forward(label, found) for label, found in self.limit.equations.items()
        )
        if result.holds:
            result = weakest([result, self._backward()])
        details = self._errors() if result.holds else {}
        return replace(result, details={**result.details, **shown, **details})

    def _forward(self, label: str, found: Truncation) -> Result:
        """Every solution of the differential equation satisfies the scheme in the limit."""
        leading = self.truncator.in_steps(self.leading[label])
        result = self._ask(label, leading)
        if result.holds and found.regular:
            return result
        if result.verdict == REFUTED and self.limit.moving.left_open(leading):
            raise Undecided(f"the limit of {label} depends on the lattice beyond the window")
        large = imbalance(self.truncator, found, self._on_solutions)
        if large is None and result.verdict == REFUTED:
            reason = f"{label} tends to {_text(self.limits[label])} = 0"
            if found.first < 0:
                return replace(
                    result,
                    reason=f"in {label} the term {_text(leading)} diverges",
                    details={"diverges": _text(leading)},
                )
            return replace(result, reason=reason)
        if large is None:
            raise Undecided(
                result.reason
                or f"{label} is no power series in the steps, yet no term was seen to stay large"
            )
        result, term = self._ask(label, large.coefficient), _text(large.term)
        if result.verdict != REFUTED:
            raise Undecided(f"the term {term} of {label} seems not to go to zero")
        if not large.vanishing:
            return replace(
                result, reason=f"in {label} the term {term} diverges", details={"diverges": term}
            )
        condition = ", ".join(f"{_text(ratio)} -> 0" for ratio in large.vanishing)
        return replace(
            result,
            reason=f"{label} has the term {term}, so it needs {condition}",
            details={"condition": condition},
        )

    def _backward(self) -> Result:
        """The limit has no other solutions, so the factor between the two does not vanish."""
        space, jets = self.session.case.space, self.truncator.lattice.jets
        beside = [f for value in self.leading.values() for f in self.limit.factors(value)[1]]
        for factor in beside:
            constant = all(z.kind == PARAMETER and z not in jets for z in factor.leaves)
            if constant or space.has_dependent(factor):
                raise Undecided(
                    f"the limit has the factor {_text(factor)}, which may be 0; assume it is not"
                )
        if self.pde is self.limits and any(
            limit.leaves & jets.keys() for limit in self.limits.values()
        ):
            raise Undecided(
                "the limit depends on the lattice: "
                + "; ".join(f"{_text(e)} = 0" for e in self.limits.values())
            )
        real = [*domain(self.pde.values()), *(Condition(factor, NONZERO) for factor in beside)]
        question = self.session.ask(self.anywhere.plus(self.limits.values(), real), needs_rank=True)
        result = question.all({label: [equation] for label, equation in self.pde.items()})
        if result.verdict == REFUTED:
            return replace(
                result, reason="the limit has solutions that the differential equation has not"
            )
        return result

    def _errors(self) -> dict[str, object]:
        factors, limits = {}, {}
        for label, found in self.limit.equations.items():
            ((_, coefficient),) = self.truncator.terms(found, [0])
            for target in (*self.pde.values(), self.limits[label]):
                limits[label], factors[label] = (
                    target,
                    self.field.simplified(self.field.write.expanded(coefficient) / target),
                )
                if not any(z.kind == JET for z in factors[label].leaves):
                    break
        found_errors = errors(self.limit, factors, self._on_solutions)
        return {
            "order": found_errors.order,
            "limit": {label: _text(limit) for label, limit in limits.items()},
            "error": {label: _text(error) for label, error in found_errors.leading.items()},
            "expanded_to": found_errors.followed_to,
        }


def check_order(session: Session, limit: Result) -> Result:
    if not limit.holds:
        return replace(limit, reason=f"the limit itself is {limit.verdict}")
    found, reach = limit.details["order"], limit.details["expanded_to"]
    details = {key: limit.details[key] for key in ("order", "error", "expanded_to")}
    for name, claimed in session.case.order.items():
        if found[name] == EXACT and claimed != EXACT and int(claimed) > reach:
            raise Undecided(
                f"there is no error term in {name} up to order {reach}, where the series ends"
            )
        if found[name] != claimed:
            numbers = [
                reach + 1 if order == EXACT else Fraction(order) for order in (claimed, found[name])
            ]
            witness = Witness(
                equation=f"the order in {name}", point={}, residual=str(numbers[0] - numbers[1])
            )
            return Result(
                verdict=REFUTED,
                reason=f"the order in {name} is {found[name]}, not {claimed}",
                witness=witness,
                details=details,
            )
    if EXACT in session.case.order.values():
        reason = f"no error term up to order {reach}; later ones were not computed"
        return Result(verdict=NUMERIC, reason=reason, details=details)
    return replace(limit, details=details)
