"""Sampling with the time that is left after exact algebra was ended."""

import pytest
from helpers import make, run

from verifier.claims.registry import check_claim, sample_claim
from verifier.errors import LimitReached
from verifier.model.ids import ClaimId
from verifier.model.premises import Premises
from verifier.model.settings import Settings
from verifier.workers.checks import check_one
from verifier.workers.process import Worker

SLOW_TO_FACTOR = "u^7560 - 1"


class EndedOnce(Worker):
    """As if exact algebra had run into a limit."""

    def run(self, task, *args, **options):
        if task is check_claim:
            raise LimitReached("the limit was reached")
        return super().run(task, *args, **options)


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [("identity/True", "numeric"), ("identity/False", "refuted"), ("limit", "undecided")],
)
def test_a_claim_is_sampled_when_its_worker_is_ended(claim, verdict):
    left = f"abs({SLOW_TO_FACTOR})^2"
    identities = {"True": f"{left} = ({SLOW_TO_FACTOR})^2", "False": f"{left} = u"}
    case = make(["u[n+1] = u"], pde={"E1": "u_x = 0"}, identities=identities)
    result = check_one(case, ClaimId(claim), Settings(), EndedOnce())
    assert result.verdict == verdict
    assert ("the limit was reached" in result.reason) == (verdict != "refuted")


@pytest.mark.parametrize(
    ("identity", "verdict"),
    [
        ("sign((u^2 - 2)^2 - 10^(-60)) = 1", "undecided"),
        ("sign(1 + cos(2*u)) = 1", "undecided"),
        ("abs(u^3 - u) = sign(u^2 - 1)*(u^2 - 1)*abs(u)", "numeric"),
    ],
)
def test_sampling_must_reach_both_sides_of_a_kink(identity, verdict):
    case = make(identities={"N": identity})
    assert run(case, sample_claim, ClaimId("identity/N")).verdict == verdict


@pytest.mark.parametrize(
    ("claim", "tables"),
    [
        ("identity/N", {"identities": {"N": "abs(u^3 - u) = sign(u^2 - 1)*(u^2 - 1)*abs(u)"}}),
        # The flow of this generator is remembered outside any session.
        ("flow/V", {"generators": {"V": {"u": "(x + 1)^40*u"}}}),
    ],
)
def test_a_claim_is_decided_as_ever_after_the_same_worker_has_sampled_it(claim, tables):
    case, claim = make(["u[n+1] = u", "x[n+1] = x"], **tables), ClaimId(claim)
    worker = EndedOnce()
    try:
        process = worker.start()
        assert check_one(case, claim, Settings(), worker).verdict in ("numeric", "undecided")
        assert Worker.run(worker, check_claim, case, Settings(), claim).verdict == "proved"
        assert worker.start() is process
    finally:
        worker.stop()


def test_sampling_one_shift_does_not_outvote_a_witness_at_another():
    case = make(identities={"Unproved": "atan(tanh(u)) = atan(sinh(2*u))/2", "False": "u = 1"})
    forms = [own[name] for name, own in case.stated["identities"].items()]

    def ask(session, forms):
        return session.ask(Premises.of(case)).one("N", forms).verdict

    assert (run(case, ask, forms[:1]), run(case, ask, forms)) == ("numeric", "refuted")
