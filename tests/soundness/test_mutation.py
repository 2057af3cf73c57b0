"""The exact engine against an independent evaluation, on schemes with one thing changed."""

from collections import Counter
from random import Random

import pytest
from helpers import PLAIN_CASES, catalogue_case, run
from mutants import formulas, holds_numerically, mutated
from plain import read_tables
from recheck import recheck

from verifier.errors import InputError
from verifier.expressions.substitution import placing
from verifier.loading.cases import build_case
from verifier.model.ids import ClaimId
from verifier.model.settings import Settings
from verifier.parsing import catalogue
from verifier.parsing.entries import Origin
from verifier.parsing.files import Document
from verifier.symmetry.prolongation import prolong
from verifier.symmetry.solutions import solution_premises
from verifier.workers.checks import check_one

SCHEMES = [
    case.name
    for case in map(catalogue_case, PLAIN_CASES)
    if case.equations and (case.generators or case.solutions) and not case.function_rules
]
KEPT = (
    "indices",
    "independent",
    "dependent",
    "parameters",
    "functions",
    "assume",
    "define",
    "scheme",
    "generators",
    "solutions",
)
SETTINGS = Settings(timeout=20)


@pytest.fixture(scope="module")
def counts():
    counts = Counter()
    yield counts
    print(f"\nmutants: {dict(counts)}")


def _exact_engine_proves(session, claim, label):
    """On its own: the checker does not ask it once a sample point has refuted."""
    case, (kind, name) = session.case, claim.split("/")
    if kind == "generator":
        return session.variety(session.scheme).proves(
            prolong(case.generators[name], case.residuals[label])
        )
    solution = case.solutions[name]
    return session.variety(solution_premises(session, solution)).proves(
        placing(solution.values)(case.residuals[label])
    )


@pytest.mark.parametrize("name", SCHEMES)
def test_the_engines_and_an_independent_evaluation_agree_on_mutants(name, long, counts):
    random, path = Random(name), catalogue.find_file(name)
    original = {key: value for key, value in read_tables(path).items() if key in KEPT}
    places = list(formulas(original))
    for place in places * 2 if long else random.sample(places, 1):
        tables, change = mutated(original, place, random)
        try:
            case = build_case(Document(tables, Origin(name)))
        except InputError:
            continue
        claims = [claim for claim in case.claims if claim.startswith(("generator/", "solution/"))]
        claim = random.choice(claims) if place[0] == "scheme" else f"{place[0][:-1]}/{place[1]}"
        result, where = (
            check_one(case, ClaimId(claim), SETTINGS),
            f"{claim} with {'.'.join(place)} = {change}",
        )
        counts[result.verdict] += 1
        assert "internal error" not in result.reason, where
        if result.verdict == "refuted":
            recheck(tables, path.parent, result.to_json())
            assert not run(case, _exact_engine_proves, claim, result.witness.equation), where
        elif result.holds:
            opinion = holds_numerically(tables, claim, random)
            counts["of those that hold, without an independent point"] += opinion is None
            assert opinion is not False, where
        else:
            print(f"\n{name}: {where}: {result.reason}")


@pytest.mark.parametrize(
    ("claim", "holds"),
    [
        ("generator/V4", True),
        ("generator/V5", False),
        ("solution/linear", True),
        ("solution/fundamental", False),
    ],
)
def test_the_independent_evaluation_tells_true_from_false(claim, holds):
    tables = read_tables(catalogue.find_file("heat/standard-explicit"))
    assert holds_numerically(tables, claim, Random(0)) is holds
