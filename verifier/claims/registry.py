"""Every kind of claim. Importing its module here is all that a new kind needs."""

from __future__ import annotations

from typing import TYPE_CHECKING

# The order of these lines is the order of checking.
# isort: off
from verifier.claims.generator import GENERATOR as GENERATOR
from verifier.claims.flow import FLOW as FLOW
from verifier.claims.transformation import TRANSFORMATION as TRANSFORMATION
from verifier.claims.solution import SOLUTION as SOLUTION
from verifier.claims.solution import ORBIT as ORBIT
from verifier.claims.superposition import SUPERPOSITION as SUPERPOSITION
from verifier.claims.equivalence import EQUIVALENCE as EQUIVALENCE
from verifier.claims.consequence import CONSEQUENCE as CONSEQUENCE
from verifier.claims.limit import LIMIT as LIMIT
from verifier.claims.limit import ORDER as ORDER
from verifier.claims.limit import LIMIT_ON_LATTICE as LIMIT_ON_LATTICE
from verifier.claims.limit import ORDER_ON_LATTICE as ORDER_ON_LATTICE
from verifier.claims.limit import LIMIT_AT_END as LIMIT_AT_END
from verifier.claims.limit import ORDER_AT_END as ORDER_AT_END
from verifier.claims.conserved import CONSERVED as CONSERVED
from verifier.claims.lagrangian import LAGRANGIAN as LAGRANGIAN
from verifier.claims.lagrangian import VARIATIONAL as VARIATIONAL
from verifier.claims.lagrangian import NOETHER as NOETHER
from verifier.claims.stability import STABILITY as STABILITY
from verifier.claims.invariant import INVARIANT as INVARIANT
from verifier.claims.invariant import COMPLETENESS as COMPLETENESS
from verifier.claims.manifold import MANIFOLD as MANIFOLD
from verifier.claims.identity import IDENTITY as IDENTITY
from verifier.claims.pde import PDE as PDE
from verifier.claims.algebra import ALGEBRA as ALGEBRA
from verifier.claims.commutator import COMMUTATOR as COMMUTATOR
from verifier.claims.fuzz import FUZZ as FUZZ

# isort: on
from verifier.claims.kinds import ClaimKind
from verifier.model.case import Case
from verifier.model.ids import ClaimId
from verifier.model.results import Result

if TYPE_CHECKING:
    from verifier.decide.session import Session

KINDS = [kind for kind in list(globals().values()) if isinstance(kind, ClaimKind)]
CLAIM_TABLES = [kind.table for kind in KINDS if kind.table]


def kind_of(claim: ClaimId) -> ClaimKind:
    return next(kind for kind in KINDS if kind.prefix == claim.kind)


def claims_of(case: Case) -> list[ClaimId]:
    """The ids of a case's claims. Fuzzing is left out, since it is done only on request."""
    return [claim for kind in KINDS if kind is not FUZZ for claim in kind.ids(case)]


def leader_of(claim: ClaimId) -> ClaimId | None:
    """The claim that this one is expected to come out like, as a flow does like its generator."""
    leader = kind_of(claim).follows
    return leader.id(claim.name) if leader else None


def is_expected_to_fail(case: Case, claim: ClaimId) -> bool:
    return (ClaimId(claim.name) if kind_of(claim) is FUZZ else claim) in case.expected_false


def sample_claim(session: Session, claim: ClaimId) -> Result:
    """Decide a claim with next to no exact algebra, in a session that no other claim builds on."""
    from verifier.decide.session import Session
    from verifier.exact.budget import current_budget, within

    with within(current_budget().sparing()):
        return check_claim(Session(session.case, session.settings), claim)


def check_claim(session: Session, claim: ClaimId) -> Result:
    return kind_of(claim).decide(session, claim.name)
