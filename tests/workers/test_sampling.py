"""Sampling with the time that is left after exact algebra was ended."""

import pytest

import verifier

SLOW_TO_FACTOR = "u^7560 - 1"


@pytest.mark.parametrize(
    ("identity", "verdict"),
    [
        (f"abs({SLOW_TO_FACTOR})^2 = ({SLOW_TO_FACTOR})^2", "numeric"),
        (f"abs({SLOW_TO_FACTOR})^2 = u", "refuted"),
    ],
)
def test_a_claim_is_sampled_when_its_worker_is_ended(identity, verdict):
    scheme = verifier.Scheme(
        "u[n+1] = u",
        indices=["n"],
        dependent=["u"],
        assume=[f"{SLOW_TO_FACTOR} != 0"],
        identities={"N": identity},
    )
    assert scheme.check("identity/N", timeout=4)["identity/N"].verdict == verdict
