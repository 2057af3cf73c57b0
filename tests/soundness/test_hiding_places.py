"""False claims that hold at most points, checked with the exact engine sound and broken."""

from functools import partial

import pytest
from helpers import decide, make

from verifier.claims.identity import IDENTITIES
from verifier.claims.registry import check_claim
from verifier.decide import numeric_evidence
from verifier.decide.session import Session
from verifier.decide.single_goal import SingleGoal
from verifier.decide.variety import Variety
from verifier.decide.witnesses import WindowVerdict
from verifier.exact import branches, field, powers, ring, signs
from verifier.exact.budget import with_capacity
from verifier.model.ids import ClaimId
from verifier.model.settings import Settings

BARE = {"indices": ["n"], "independent": [], "dependent": ["u"]}
A = {"parameters": ["a"]}
AB = {"parameters": ["a", "b"]}
F = {"functions": ["f"]}
IMPLICIT = "exp(u[n+1]) + u[n+1]^3 = exp(u) + u^3 + 1"


def identity(formula, *assume, **tables):
    return make(identities={"I": formula}, assume=list(assume), **BARE | tables), "identity/I"


def generator(equations, vector, *assume, **tables):
    tables = BARE | tables
    return make(equations, generators={"V": vector}, assume=list(assume), **tables), "generator/V"


def equivalence(this, other, *assume, **tables):
    others = {"N": {"scheme": {"E1": other}}}
    return make(this, equivalences=others, assume=list(assume), **BARE | tables), "equivalence/N"


FALSE = {
    "weak signs in a chain": partial(identity, "abs(u*u[n+2]) = u*u[n+2]", "u*u[n+1] >= 0"),
    "a square beside a weak sign": partial(identity, "abs(b) = b", "a^2*b >= 0", **AB),
    "a modulus beside a weak sign": partial(identity, "abs(b) = b", "abs(a)*b >= 0", **AB),
    "a weak factor": partial(identity, "abs(b) = b", "a >= 0", "a*b >= 0", **AB),
    "a root beside a weak sign": partial(identity, "sqrt(b^2) = b", "sqrt(a)*b >= 0", **AB),
    "a fine root": partial(equivalence, "u^0.3333*(u[n+1] - u - 1) = 0", "u[n+1] = u + 1"),
    "two fine roots": partial(
        equivalence, "(u^(1/997) + u^(1/991))*(u[n+1] - u - 1) = 0", "u[n+1] = u + 1"
    ),
    "an exponent of degree 7": partial(identity, "abs(u)^(n^7) = u^(n^7)"),
    "a binomial exponent": partial(identity, "abs(u)^((n^9 + n)/2) = u^((n^9 + n)/2)"),
    "an even function": partial(equivalence, "f(u[n+1]) = f(u)", "u[n+1] = u", **F),
    "a function with a zero": partial(equivalence, "f(u)*(u[n+1] - u) = 0", "u[n+1] = u", **F),
    "a function of both signs": partial(identity, "abs(f(u)*f(u + 1)) = f(u)*f(u + 1)", **F),
    "a refined exponential": partial(generator, IMPLICIT, "(abs(u - 5) + u - 5)*exp(u/2)*d_u"),
    "a refined angle": partial(
        generator,
        "sin(u[n+1]) + u[n+1]^3 + 2*u[n+1] = sin(u) + u^3 + 2*u + 1",
        "(abs(u - 500) + u - 500)*cos(u/2)*d_u",
    ),
    "a far kink": partial(identity, "abs(u - 1e9) = 1e9 - u"),
    "a far kink under a root": partial(identity, "sqrt((u - 1e9)^2) = 1e9 - u"),
    "a narrow kink": partial(identity, "abs((u - 5)^2 - 1e-12) = (u - 5)^2 - 1e-12"),
    "a far period": partial(identity, "atan(tan(a/100000)) = a/100000", **A),
    "a far quadrant": partial(identity, "sqrt(1 - sin(a/100000)^2) = cos(a/100000)", **A),
    "a far pole": partial(identity, "atan(1/(1e6 - a)) + atan(1e6 - a) = pi/2", **A),
    "a far expanded square": partial(identity, "sqrt(a^2 - 2e6*a + 1e12) = 1e6 - a", **A),
    "a far index": partial(identity, "abs(n - 1000) = 1000 - n"),
    "odd indices": partial(identity, "(-1)^n*u = u"),
    "a parameter at 0": partial(equivalence, "a*u[n+1] = a*u", "u[n+1] = u", **A),
    "a coefficient at 0": partial(equivalence, "(a - 17)*(u[n+1] - u) = 0", "u[n+1] = u", **A),
    "the edge of an assumption": partial(
        equivalence, "a*u[n+1] - 7*u[n+1] = a*u - 7*u", "u[n+1] = u", "a >= 7", **A
    ),
    "the other root": partial(equivalence, "u[n+1]^2 = u^2", "u[n+1] = u"),
}
TRUE = {
    "a weak sign beside a strict one": partial(identity, "abs(b) = b", "a*b >= 0", "a > 0", **AB),
    "a weak product": partial(identity, "abs(a*b) = a*b", "a*b >= 0", **AB),
    "the root of a product": partial(identity, "sqrt(a*b)^2 = a*b", **AB),
    "a geometric mean": partial(generator, "u[n+1] = sqrt(u*u[n-1])", "u*d_u"),
    "strict signs in a chain": partial(identity, "abs(u*u[n+2]) = u*u[n+2]", "u*u[n+1] > 0"),
    "a fine root of what is positive": partial(
        equivalence, "u^0.3333*(u[n+1] - u - 1) = 0", "u[n+1] = u + 1", "u > 0"
    ),
    "a fine root scaled": partial(generator, "u[n+1] = u^0.3333*u^0.6667", "u*d_u"),
    "an even exponent of high degree": partial(identity, "abs(u)^(2*n^7) = u^(2*n^7)"),
    "a refined exponential": partial(generator, IMPLICIT, "exp(u/2)^2/exp(u)/(exp(u) + 3*u^2)*d_u"),
}


@pytest.fixture
def no_samples(monkeypatch):
    """The exact engine's own points see nothing, which leaves all to proof and second opinion."""
    monkeypatch.setattr(Variety, "nonzero_at", lambda self, expr: None)


@pytest.fixture
def no_opinion(monkeypatch):
    monkeypatch.setattr(SingleGoal, "cross_checked", lambda self, result: WindowVerdict(result))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", FALSE)
def test_it_is_refuted(name, seed):
    assert decide(*FALSE[name](), seed=seed).verdict == "refuted"


@pytest.mark.parametrize("name", TRUE)
def test_its_true_neighbour_is_proved(name):
    assert decide(*TRUE[name]()).verdict == "proved"


@pytest.mark.parametrize("name", FALSE)
def test_exact_algebra_alone_does_not_prove_it(name, no_samples, no_opinion):
    """It is still refuted where a later search, which neither fixture blinds, finds a witness."""
    is_hidden = name == "two fine roots"
    assert decide(*FALSE[name]()).verdict == ("undecided" if is_hidden else "refuted")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", FALSE)
def test_the_second_opinion_refutes_it_when_algebra_proves_everything(
    name, seed, no_samples, monkeypatch
):
    monkeypatch.setattr(Variety, "unproved_branches", lambda self, expr: iter(()))
    result = decide(*FALSE[name](), seed=seed)
    assert result.verdict == "refuted"
    assert result.witness.point


def _weak_signs_as_strict(patch):
    patch.setattr(signs.Signs, "_can_choose_sign", lambda self, vanishing, mask: True)


def _fine_roots_as_exponentials(patch):
    def fine_root(self, factor, exponent):
        return self._lone_exponential(self._factor_log(factor).scaled(exponent))

    patch.setattr(powers.Powers, "_fine_root", fine_root)


def _no_whole_exponents(patch):
    patch.setattr(field, "is_integer_valued", lambda expr: False)


def _stale_divisors(patch):
    """Divisors are found before the goal refines them, and one without its leader gives 0."""
    fresh, divide = branches.Branch.fresh, ring.Ring.pseudo_remainder

    def used(self):
        twin = fresh(self)
        divisors = twin._find_divisors()
        twin._known_divisors.get = lambda compute: divisors
        return twin

    def pseudo_remainder(self, value, divisor, slot):
        return self.zero if slot in self.replacements else divide(self, value, divisor, slot)

    patch.setattr(branches.Branch, "fresh", used)
    patch.setattr(ring.Ring, "pseudo_remainder", pseudo_remainder)


def _samples_that_miss(patch):
    """As those of monotone functions do."""
    patch.setattr(numeric_evidence, "examine", lambda *args: None)
    patch.setattr(numeric_evidence, "mpmath_agrees", lambda *args: True)
    patch.setattr(numeric_evidence, "_may_have_other_sheets", lambda *args: False)


FAULTS = {
    "weak signs in a chain": _weak_signs_as_strict,
    "a fine root": _fine_roots_as_exponentials,
    "an exponent of degree 7": _no_whole_exponents,
    "a refined exponential": _stale_divisors,
    "an even function": _samples_that_miss,
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_planted_fault_misleads_the_engine(name, monkeypatch, no_samples, no_opinion):
    FAULTS[name](monkeypatch)
    assert decide(*FALSE[name]()).holds


@pytest.mark.parametrize("name", FAULTS)
def test_the_second_opinion_catches_it(name, monkeypatch, no_samples):
    FAULTS[name](monkeypatch)
    assert decide(*FALSE[name]()).verdict == "refuted"


def test_a_doubt_without_a_certificate_asks_for_a_report(monkeypatch, no_samples):
    monkeypatch.setattr(Variety, "unproved_branches", lambda self, expr: iter(()))
    result = decide(*generator(["u[n+1] = u + pi", "2*u[n+1] = 2*u + 2*pi"], "u*d_u"))
    assert result.verdict == "undecided"
    assert "please report it" in result.reason


def test_a_question_confirms_only_what_survives_the_second_opinion(monkeypatch, no_samples):
    monkeypatch.setattr(Variety, "unproved_branches", lambda self, expr: iter(()))
    case = make("u[n+1] = u", identities={"yes": "u[n+1]^2 = u^2", "no": "abs(u) = u"}, **BARE)
    session = Session(case, Settings())
    question = session.ask(session.scheme)
    assert [question.confirms(own[k]) for k, own in IDENTITIES.of(case).items()] == [True, False]


def test_a_result_does_not_depend_on_the_claims_before_it():
    vectors = ["d_u", "exp(u/997)*d_u", "(abs(u - 5) + u - 5)*exp(u/2)*d_u"]
    case = make(IMPLICIT, generators=[*vectors, "exp(u/2)^2/exp(u)/(exp(u) + 3*u^2)*d_u"], **BARE)
    claims = [claim for claim in case.claims if claim.startswith("generator/")]
    alone = {claim: decide(case, claim) for claim in claims}
    assert [result.verdict for result in alone.values()] == [*["refuted"] * 3, "proved"]
    for order in (claims, claims[::-1]):
        session = Session(case, Settings())
        together = {
            c: with_capacity(partial(check_claim, session, ClaimId(c)), session.forget)
            for c in order
        }
        assert together == alone
