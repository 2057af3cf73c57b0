"""generator/V: pr V[E_a] = 0 on the scheme."""

from dataclasses import replace

from verifier.claims.session import Session
from verifier.expressions.conditions import domain
from verifier.expressions.tree import ZERO, Expr
from verifier.groups.prolonging import prolong
from verifier.model.case import VectorField
from verifier.model.premises import Premises
from verifier.model.results import PROVED, REFUTED, Result, weakest


def check_generator(session: Session, name: str) -> Result:
    return check_field(session, session.case.generators[name])


def check_field(session: Session, generator: VectorField, classify: bool = True) -> Result:
    """With `classify`, every equation is looked at, and said to be strongly or weakly invariant."""
    case = session.case
    premises = session.scheme.plus(
        conditions=case.window.lay_conditions(domain(generator.values()))
    )
    question = session.ask(premises, needs_rank=True)
    goals = {label: prolong(generator, equation) for label, equation in case.residuals.items()}
    forms = {
        label: case.window.copies(goal, case.residuals[label]) for label, goal in goals.items()
    }
    if not classify:
        return session.unless_vacuous(question.all(forms))
    results = {label: session.unless_vacuous(question.one(label, forms[label])) for label in goals}
    kinds = {label: _kind(session, premises, goals[label], results[label]) for label in goals}
    result = weakest(results.values())
    return replace(result, details={**result.details, "equations": kinds})


def _kind(session: Session, premises: Premises, goal: Expr, result: Result) -> str:
    if not result.holds:
        return "broken" if result.verdict == REFUTED else "undecided"
    if goal is ZERO:
        return "strong"
    everywhere = session.ask(premises.without_equations())
    if everywhere.locus.nonzero_at(goal):
        return "weak"
    verdict = everywhere.one("", [goal]).verdict
    return {PROVED: "strong", REFUTED: "weak"}.get(verdict, "holds")
