"""equivalence/N: two schemes have the same solutions. identity/N: a formula holds everywhere."""

from dataclasses import replace

from verifier.claims.session import Session
from verifier.expressions.conditions import domain
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result, weakest


def check_equivalence(session: Session, name: str) -> Result:
    case, other = session.case, session.case.equivalences[name]
    everything = [*case.residuals.values(), *other.equations.values(), *other.given]
    window = session.window_around(everything)
    real = domain(window.lay(everything))
    results = []
    for known, wanted, reason in (
        (case.residuals, other.equations, f"a solution of this scheme does not satisfy {name}"),
        (other.equations, case.residuals, f"a solution of {name} does not satisfy this scheme"),
    ):
        premises = Premises.laid(case, [*known.values(), *other.given], window).plus((), real)
        result = session.ask(premises).all({label: window.copies(e) for label, e in wanted.items()})
        if result.verdict == REFUTED:
            side = "other" if wanted is other.equations else "this"
            return replace(result, reason=reason, details={"broken": side})
        results.append(result)
    return session.unless_vacuous(weakest(results), other.given)


def check_identity(session: Session, name: str) -> Result:
    identity = session.case.identities[name]
    premises = Premises.laid(session.case, (), session.window_around([identity]))
    return session.ask(premises.plus((), domain([identity]))).one(name, [identity])
