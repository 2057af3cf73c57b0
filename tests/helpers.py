"""Small ways to write a case and to decide its claims in this process."""

import re
import sys
from functools import cache

from verifier.api.python_cases import case_from_python
from verifier.claims.registry import check_claim
from verifier.decide.session import Session
from verifier.exact.budget import with_capacity
from verifier.loading.cases import load_case
from verifier.model.ids import ClaimId
from verifier.model.settings import Settings
from verifier.parsing import catalogue
from verifier.parsing.files import read_document
from verifier.recursion import RECURSION_LIMIT

sys.setrecursionlimit(max(sys.getrecursionlimit(), RECURSION_LIMIT))

LINE = {"indices": ["n"], "independent": ["x"], "dependent": ["u"]}
STEP = "x[n+1] = x + 1"
_TABLES = {name: read_document(catalogue.find_file(name)).tables for name in catalogue.ids()}
CASES = [name for name, tables in _TABLES.items() if "title" in tables]
FIELD_CASES = [n for n in CASES if re.match(r"chains/|quad/(h1-|h3|q)", n)]
"""Those with continuous variables or generalised symmetries, which `symbolic.py` reads."""
PLAIN_CASES = [
    name
    for name in CASES
    if _TABLES[name].keys().isdisjoint({"grid", "lagrangian"}) and name not in FIELD_CASES
]
"""Those that the independent evaluator can read: it knows no textbook notation."""
DIFFERENCES = {
    "Dx(f)": "(f[n,i+1] - f[n,i-1])/(2*dx)",
    "Dxx(f)": "(f[n,i+1] - 2*f + f[n,i-1])/dx^2",
}
YEE = [
    "(H[n+1/2,i+1/2] - H[n-1/2,i+1/2])/dt = (E[n,i+1] - E)/dx",
    "(E[n+1,i] - E)/dt = (H[n+1/2,i+1/2] - H[n+1/2,i-1/2])/dx",
]


@cache
def catalogue_case(name):
    """Read once for all the tests that go through the catalogue."""
    return load_case(name)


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


def on_grid(equations=(), dimension=1, dependent="u", uneven="", **tables):
    """A case on a [grid] in t and the first of x, y and z. `uneven` names the steps that vary."""
    axes = list(zip("txyz", "nijl", strict=True))[: dimension + 1]
    grid = {x: {"index": index, "uniform": x not in uneven} for x, index in axes}
    if dimension == 1:
        tables["define"] = DIFFERENCES | tables.get("define", {})
    return case_from_python(equations, {"grid": grid, "dependent": dependent.split(), **tables})


def verdicts(case, *claims):
    return " ".join(decide(case, claim).verdict for claim in claims)
