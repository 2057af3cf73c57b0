"""No way to write a case may contradict another. `undecided` contradicts nothing.

`--long` tries 5,000 rewritings in 20 shards; `-k shard07` runs one of them.
"""

import signal
from collections import Counter, defaultdict
from functools import cache
from random import Random

import pytest
from answers import SEARCHES, Count, Crash, agree, answer
from grammar import KINDS
from helpers import CASES, catalogue_case
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st
from ordinary import ordinary_case
from spellings import REWRITINGS, Spelling, respelled

from verifier.api.python_cases import ORIGIN
from verifier.errors import InputError
from verifier.loading.cases import build_case
from verifier.parsing.files import Document
from verifier.reports.toml import toml_text

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer")

SHARDS = 20
LONG = {"ordinary": 140, "catalogue": 70, "grammar": 40}
QUICK = {"ordinary": 40, "catalogue": 15, "grammar": 10}
"""Rewritings in a shard."""
SPELLINGS_OF_A_CASE, QUESTIONS = 5, 3


def _case(tables):
    return build_case(Document(tables, ORIGIN), None, {})


def _from_catalogue(random):
    tables = catalogue_case(random.choice(CASES)).written
    return {key: own for key, own in tables.items() if key != "expect"}


@cache
def _examples(kind):
    found = []

    @seed(kind)
    @settings(max_examples=25, phases=[Phase.generate])
    @given(st.data())
    def collect(data):
        found.append(data.draw(KINDS[kind]).tables)

    collect()
    return found


SOURCES = {
    "ordinary": ordinary_case,
    "catalogue": _from_catalogue,
    "grammar": lambda random: random.choice(_examples(random.choice(list(KINDS)))),
}


def _kind(question):
    is_own = question in (*SEARCHES, "invariants/complete", "stability/sharp")
    return question if is_own else question.partition("/")[0]


def _questions(case, random):
    """Of different kinds, so that the many generators of a case do not crowd out the rest."""
    searches = [s for s in SEARCHES if (case.generators if "invariants" in s else case.equations)]
    by_kind = defaultdict(list)
    for question in (*case.claims, *searches):
        by_kind[_kind(question)].append(str(question))
    kinds = random.sample(list(by_kind), min(QUESTIONS, len(by_kind)))
    return [random.choice(by_kind[kind]) for kind in kinds]


class Trial:
    """Rewritings of cases, with a count of how their answers compare."""

    def __init__(self):
        self.rewritings, self.faults = 0, []
        self.asked, self.decided = Counter(), Counter()
        """Pairs of answers: in all, for each kind of question, and for each rewriting."""

    def add(self, tables, random):
        case = _case(tables)
        answers = {q: answer(case, q) for q in _questions(case, random)}
        for question in [q for q, own in answers.items() if isinstance(own, Crash)]:
            self.faults.append(f"## {question}: {answers.pop(question)}\n{toml_text(tables)}")
        for _ in range(SPELLINGS_OF_A_CASE):
            spelling = respelled(tables, random)
            kept = {q: own for q, own in answers.items() if spelling and spelling.keeps(q)}
            if kept:
                self.rewritings += 1
                self.compare(tables, kept, spelling)

    def compare(self, tables, answers, spelling):
        try:
            case = _case(spelling.tables)
        except InputError:  # A refusal is no verdict. Too many would leave too little decided.
            case = None
        for question, first in answers.items():
            is_asked = case and first is not None and question in (*case.claims, *SEARCHES)
            second = answer(case, question, spelling.along) if is_asked else None
            outcome = agree(first, second, spelling)
            keys = ("all", _kind(question), *spelling.steps)
            self.asked.update(keys)
            self.decided.update(() if outcome is None else keys)
            if outcome is False:
                self.faults.append(
                    f"## {question}: {first}, but {second} after {', '.join(spelling.steps)}\n"
                    f"{toml_text(tables)}\n# is rewritten as\n{toml_text(spelling.tables)}"
                )

    def __repr__(self):
        shares = (f"{key} {self.decided[key]}/{count}" for key, count in sorted(self.asked.items()))
        return f"{self.rewritings} rewritings; pairs decided: {', '.join(shares)}"


def pytest_generate_tests(metafunc):
    if "shard" in metafunc.fixturenames:
        shards = range(SHARDS if metafunc.config.getoption("long") else 1)
        metafunc.parametrize("shard", shards, ids="shard{:02}".format)


@pytest.mark.parametrize("source", SOURCES)
def test_no_spelling_contradicts_another(source, shard, long):
    trial, random = Trial(), Random(f"{source}/{shard}")
    while trial.rewritings < (LONG if long else QUICK)[source]:
        trial.add(SOURCES[source](random), Random(random.random()))
    print(f"\n{source}: {trial}")
    if trial.faults:
        pytest.fail("\n".join(trial.faults), pytrace=False)
    assert trial.decided["all"] > trial.asked["all"] / 3, trial


UPWIND = {
    "grid": {"t": {"index": "n"}, "x": {"index": "i"}},
    "dependent": ["u"],
    "parameters": ["a"],
    "assume": ["a > 0"],
    "define": {"J": "u[n+1,i] - u"},
    "scheme": {"E1": "u[n+1,i] = u - abs(a)*dt/dx*(u - u[n,i-1])"},
    "pde": {"E1": "u_t + a*u_x = 0"},
    "generators": {"V": "d_u"},
    "transformations": {"T": {"u": "u + 1"}},
    "solutions": {"S": {"u": "x - a*t"}},
    "invariants": {"names": ["J"], "on": [], "complete": True},
    "manifolds": {"M": "J = 0"},
    "identities": {"N": "dt[n+1,i] = dt"},
    "equivalences": {"Q": {"scheme": {"E1": "J/dt + a*(u - u[n,i-1])/dx = 0"}}},
    "superposition": {"linear_in": ["u"]},
    "algebra": {"closed": True},
    "lattices": {"L": {"steps": ["k", "h"], "t": "k*n", "x": "h*i"}},
    "limit": {"order": {"n": 1, "i": 1}},
    "conserved": {"C": "u"},
    "stability": {"when": ["a*dt <= dx"], "sharp": True},
}


@cache
def _upwind_answers():
    case = _case(UPWIND)
    return {str(question): answer(case, question) for question in (*case.claims, *SEARCHES)}


@pytest.mark.parametrize("rewriting", REWRITINGS, ids=lambda rewriting: rewriting.__name__)
def test_each_rewriting_meets_every_kind_of_question(rewriting):
    trial, spelling = Trial(), respelled(UPWIND, Random(0), [rewriting])
    answers = {q: own for q, own in _upwind_answers().items() if spelling.keeps(q)}
    trial.compare(UPWIND, answers, spelling)
    assert spelling.tables != UPWIND and None not in answers.values()
    assert not trial.faults, [fault.partition("\n")[0] for fault in trial.faults]
    assert trial.decided["all"] > trial.asked["all"] / 2, trial


@pytest.mark.parametrize(
    ("planted", "caught"),
    [
        (
            {"scheme": {"E1": "u[n+1,i] = u - a*dt/dx*(u - u[n,i-1]) + dt*u^2"}},
            "generator/V flow/V transformation/T solution/S equivalence/Q superposition limit "
            "order limit/L conserved/C search/symmetries search/conserved search/limit",
        ),
        (
            {"scheme": {"E1": "u[n+1,i] = u - a*dt/dx*(u[n,i+1] - u[n,i-1])/2"}},
            "stability search/stability order search/limit",
        ),
        ({"generators": {"V": "t*u^2*d_u", "W": "d_u"}}, "invariant/J algebra/closed pde/V"),
        ({"generators": {"V": "u*d_u", "W": "d_u"}}, "search/invariants"),
    ],
    ids=["a source", "another stencil", "no algebra", "a larger group"],
)
def test_a_rewriting_that_says_something_else_is_caught(planted, caught):
    trial, answers = Trial(), {q: _upwind_answers()[q] for q in caught.split()}
    trial.compare(UPWIND, answers, Spelling(UPWIND | planted))
    assert [fault.split()[1].rstrip(":") for fault in trial.faults] == list(answers)
    assert not any("Crash" in fault for fault in trial.faults)


@pytest.mark.parametrize(
    ("first", "second", "outcome"),
    [
        ("dt/dx^2 <= 1/2", "2*dt <= dx^2", True),
        ("dt/dx^2 <= 1/2", "dt/dx^2 < 1/2", False),
        ("0 <= a*dt/dx <= 1", "a*dt/dx <= 1", True),
        ("0 <= b*dt/dx <= 1", "b*dt/dx <= 1", False),
        ("dt <= dx", "J <= dx", None),
        ("stable for all steps", "unstable for all steps, except where a = 1", False),
        ({"n": 10}, {"n": "at least 9"}, True),
        ({"n": "exact"}, {"n": "at least 9"}, True),
        ({"n": 2}, {"n": "at least 9"}, False),
        (Count(3, True), Count(2, False), None),
        (Count(3, False), Count(2, True), False),
        (True, None, None),
    ],
)
def test_which_answers_agree(first, second, outcome):
    assert agree(first, second, Spelling(UPWIND)) is outcome
