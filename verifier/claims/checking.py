"""From a claim's id to the module that decides it."""

from collections.abc import Callable
from functools import partial

from verifier.claims.generators import check_generator
from verifier.claims.session import Session
from verifier.errors import Undecided
from verifier.model.results import UNDECIDED, Result


def check_claim(session: Session, claim: str) -> Result:
    if claim not in session.results:
        kind, _, name = claim.partition("/")
        try:
            session.results[claim] = _checker(session, kind, name)()
        except Undecided as cause:
            session.results[claim] = Result(verdict=UNDECIDED, reason=str(cause))
    return session.results[claim]


def _checker(session: Session, kind: str, name: str) -> Callable[[], Result]:
    if kind == "generator":
        return partial(check_generator, session, name)
    if kind == "fuzz":
        from verifier.claims.fuzzing import check_by_fuzzing

        return partial(check_by_fuzzing, session, name)
    # Generators alone are the commonest run, and need none of these, nor mpmath.
    from verifier.claims import (
        algebras,
        completeness,
        equivalences,
        invariants,
        limits,
        orbits,
        pdes,
        solutions,
        superposition,
        transformations,
    )

    verdict_on = partial(check_claim, session)
    listed = session.case.invariants.functions
    checkers: dict[str, Callable[[], Result]] = {
        "flow": lambda: transformations.check_flow(session, name, verdict_on(f"generator/{name}")),
        "transformation": lambda: transformations.check_transformation(session, name),
        "solution": lambda: solutions.check_solution(session, name),
        "orbit": lambda: orbits.check_orbit(session, name, verdict_on),
        "superposition": lambda: superposition.check_superposition(session),
        "equivalence": lambda: equivalences.check_equivalence(session, name),
        "identity": lambda: equivalences.check_identity(session, name),
        "limit": lambda: limits.check_limit(session, name or None),
        "order": lambda: limits.check_order(session, verdict_on("limit")),
        "invariant": lambda: invariants.check_invariant(session, name),
        "invariants": lambda: completeness.check_complete(
            session, [verdict_on(f"invariant/{i}") for i in listed]
        ),
        "manifold": lambda: invariants.check_manifold(session, name),
        "pde": lambda: pdes.check_pde_symmetry(session, name),
        "algebra": lambda: algebras.check_closure(session),
    }
    return checkers[kind]
