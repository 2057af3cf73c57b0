"""Small ways to write a case and to decide its claims in this process."""

import sys

from verifier.api.tables import case_from_python
from verifier.claims.registry import check_claim
from verifier.deciding.session import Session
from verifier.exact.ring import with_capacity
from verifier.model.ids import ClaimId
from verifier.model.settings import Settings
from verifier.reading import catalogue
from verifier.reading.files import read_document
from verifier.workers.messages import RECURSION_LIMIT

sys.setrecursionlimit(max(sys.getrecursionlimit(), RECURSION_LIMIT))

LINE = {"indices": ["n"], "independent": ["x"], "dependent": ["u"]}
STEP = "x[n+1] = x + 1"
CASES = [
    name for name in catalogue.ids() if "title" in read_document(catalogue.find_file(name)).tables
]


def make(equations=(), **tables):
    """A case on a line, unless it includes another or declares its own indices."""
    own = {"include", "indices"} & tables.keys()
    return case_from_python(equations, tables if own else LINE | tables)


def run(case, task, *args, **settings):
    session = Session(case, Settings(**settings))
    return with_capacity(lambda: task(session, *args), session.forget)


def decide(case, claim, **settings):
    return run(case, check_claim, ClaimId(claim), **settings)


def on_generator(equations, generator, claim="generator", **tables):
    return decide(make(equations, generators={"V": generator}, **tables), f"{claim}/V")
