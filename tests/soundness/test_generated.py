"""Verdicts on generated cases, held against a plain search and against variants of each case.

`--long` checks about 22,000 cases in 20 shards; `-k shard07` runs one of them.
"""

import re
from collections import Counter
from dataclasses import replace
from random import Random
from unittest.mock import patch

import pytest
from grammar import KINDS
from hypothesis import Phase, given, note, seed, settings
from plain import Plain, number
from recheck import recheck
from searching import Search

from verifier.api.python_cases import ORIGIN
from verifier.claims.registry import check_claim
from verifier.decide.session import Session
from verifier.errors import InputError
from verifier.exact.budget import with_capacity
from verifier.loading.cases import build_case
from verifier.model.ids import ClaimId
from verifier.model.results import PROVED, REFUTED
from verifier.model.settings import Settings
from verifier.parsing.files import Document
from verifier.reports.toml import toml_text

SHARDS, LONG_CASES, QUICK_CASES = 20, 63, 8
"""Cases of each kind in a shard."""
LONG_VARIANTS = 1 / 3
"""The share of cases that a long run also renames and reorders, or checks with held sums."""
SPECIAL_VALUES = ["0", "1", "1/2", "-1", "2"]
RENAMED = {"u": "b", "w": "A", "x": "z", "t": "r", "a": "y", "c": "B", "e": "o", "d": "q"}
RENAMED |= {"n": "i", "m": "j", "h": "s", "k": "g", "V": "Z", "E1": "K", "E2": "J", "E3": "G"}
RENAMED |= {"u_x": "b_z", "u_t": "b_r", "u_xx": "b_zz", "w_x": "A_z"}
KNOWN_TRUTHS = ("limit", "limit/L", "order", "exact order", "bound function")
WITHOUT_A_POINT = ("algebra/closed", "invariants/complete", "orbit/S")


def _case(tables, fixed=None):
    return build_case(Document(tables, ORIGIN), None, fixed or {})


def _decide(case, claim, others=0):
    """In a fresh session, or after some other claims of the case."""
    session = Session(case, Settings())
    earlier = [other for other in reversed(case.claims) if other != claim and "flow" not in other]
    for each in [*earlier[:others], claim]:
        result = with_capacity(
            lambda each=each: check_claim(session, ClaimId(each)), session.forget
        )
    assert "internal error" not in result.reason
    return replace(result, id=claim)


def _renamed(value, key=None):
    """With other names, and with every table and list in the opposite order."""
    if isinstance(value, dict):
        return {_renamed(k): _renamed(v, k) for k, v in reversed(value.items())}
    if isinstance(value, list):
        return [_renamed(item) for item in (value if key == "indices" else reversed(value))]
    if isinstance(value, str):
        return re.sub(r"\w+", lambda word: RENAMED.get(word[0], word[0]), value)
    return value


def hold_against_the_plain_evaluator(generated, result):
    if "does not satisfy the scheme at finite steps" in result.reason:
        assert generated.truth is False, "an exact scheme is proved to be so"
    if not result.holds and result.verdict != REFUTED:
        return
    if generated.truth is not None:
        assert result.holds == generated.truth, "the truth is known by construction"
    elif result.holds:
        assert Search(generated, result.details).counterexample() is None
    elif generated.claim not in WITHOUT_A_POINT:
        recheck(generated.tables, None, result.to_json())
    elif generated.claim == "orbit/S" and "solution itself" in result.reason:
        recheck(generated.tables, None, replace(result, id="solution/S").to_json())
    elif not result.witness.point:
        assert Search(generated, result.details).counterexample(), "the search finds no fault"


def hold_against_a_special_value(generated, result, value):
    plain, at = Plain(generated.tables), {"a": number(value)}
    listed = result.details.get("except", [])
    if result.verdict != PROVED or any(abs(plain.value(e, at)) < 1e-9 for e in listed):
        return
    try:
        case = _case(generated.tables, {"a": value})
    except InputError:  # The assumptions or a denominator exclude the value.
        return
    special = _decide(case, generated.claim)
    assert special.verdict != REFUTED, f"with a = {value}: {special}"


def hold_against_other_names_and_orders(generated, result):
    other = _decide(_case(_renamed(generated.tables)), _renamed(generated.claim), others=1)
    assert other.verdict == result.verdict, f"renamed and reordered: {other}"


def hold_against_held_sums(generated, result):
    """Small formulas take the way of large ones, on which sums are atoms."""
    with (
        patch("verifier.exact.field._BULKY", 3),
        patch("verifier.exact.field._BULKY_GOAL", 3),
        patch("verifier.effort.MOST_TERMS_OUTSIDE_AN_ATOM", 2),
    ):
        other = _decide(_case(generated.tables), generated.claim)
    assert {other.verdict, result.verdict} != {PROVED, REFUTED}, f"with held sums: {other}"


def check(generated, value, variant=hold_against_other_names_and_orders):
    result = _decide(_case(generated.tables), generated.claim)
    note(f"{toml_text(generated.tables)}\n{result}")
    hold_against_the_plain_evaluator(generated, result)
    if re.search(r"\ba\b", str(generated.tables | {"parameters": []})):
        hold_against_a_special_value(generated, result, value)
    if variant:
        variant(generated, result)
    return result.verdict


@pytest.fixture(scope="module")
def tally():
    """Each case as text with its verdict, by kind."""
    seen = {kind: [] for kind in KINDS}
    yield seen
    seen["all"] = [pair for pairs in seen.values() for pair in pairs]
    print()
    for kind, pairs in seen.items():
        verdicts = Counter(verdict for _, verdict in pairs)
        shown = ", ".join(f"{count} {verdict}" for verdict, count in verdicts.most_common())
        print(f"{kind:20} {len(pairs):6} cases, {len(dict(pairs)):6} different: {shown}")


def pytest_generate_tests(metafunc):
    if "shard" in metafunc.fixturenames:
        shards = range(SHARDS if metafunc.config.getoption("long") else 1)
        metafunc.parametrize("shard", shards, ids="shard{:02}".format)


@pytest.mark.parametrize("kind", KINDS)
def test_generated_cases_get_no_wrong_verdict(kind, shard, long, tally):
    verdicts = Counter()

    @seed(f"{kind}/{shard}")
    @settings(max_examples=LONG_CASES if long else QUICK_CASES, phases=[Phase.generate])
    @given(KINDS[kind])
    def each(generated):
        random = Random(f"{generated}/{shard}")
        variant = random.choice([hold_against_other_names_and_orders, hold_against_held_sums])
        with_variant = not long or random.random() < LONG_VARIANTS
        verdict = check(generated, random.choice(SPECIAL_VALUES), with_variant and variant)
        tally[kind].append((str(generated), verdict))
        verdicts[verdict] += 1

    each()
    assert verdicts[PROVED] + verdicts[REFUTED] > verdicts.total() / 3, verdicts
    if len(tally[kind]) > LONG_CASES:  # One shard alone may repeat a few cases that stay open.
        assert {PROVED, REFUTED} <= {verdict for _, verdict in tally[kind]}


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in KNOWN_TRUTHS])
def test_the_search_sees_through_false_proofs(kind):
    """Most claims that are refuted would be caught if they were called proved."""
    caught = []

    @seed(kind)
    @settings(max_examples=10, phases=[Phase.generate])
    @given(KINDS[kind])
    def each(generated):
        result = _decide(_case(generated.tables), generated.claim)
        if result.verdict == REFUTED:
            caught.append(Search(generated, result.details).counterexample() is not None)

    each()
    assert sum(caught) > len(caught) / 2
