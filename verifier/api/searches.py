"""Reading the arguments of a search, and running it within the limits."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from verifier.discovery.findings import FoundInvariants, FoundSymmetries
from verifier.expressions.tree import Expr
from verifier.model.case import Case
from verifier.model.settings import Settings, require_range
from verifier.parsing.arguments import argument, read_points
from verifier.parsing.declarations import scope_of
from verifier.parsing.formulas import parse_expression
from verifier.parsing.objects import read_equations, require_one_point
from verifier.workers.messages import InWorker
from verifier.workers.process import compute

if TYPE_CHECKING:
    from verifier.discovery import invariants, symmetries
else:
    invariants = InWorker("discovery.invariants")
    symmetries = InWorker("discovery.symmetries")

_MOST_STENCIL_POINTS = 200
_MOST_DEGREE = 30


def read_ansatz(case: Case, degree: int, factors: Iterable[str]) -> list[Expr]:
    """The factors."""
    require_range("degree", degree, 0, _MOST_DEGREE)
    entries = [argument(factor, "a factor") for factor in factors]
    return [
        require_one_point(e.parse(parse_expression, scope_of(case)), e, "a generator")
        for e in entries
    ]


def search_symmetries(
    case: Case, settings: Settings, degree: int, factors: Iterable[str], of_pde: bool
) -> FoundSymmetries:
    parsed = read_ansatz(case, degree, factors)
    return compute(symmetries.find_symmetries, case, settings, degree, parsed, of_pde)


def search_invariants(
    case: Case, settings: Settings, stencil: str | None, on: Iterable[str] | None
) -> FoundInvariants:
    points = (
        [] if stencil is None else read_points(stencil, case.space.indices, _MOST_STENCIL_POINTS)
    )
    entries = (argument(equation, "the manifold") for equation in on or () if equation)
    equations = None if on is None else read_equations(entries, scope_of(case))
    return compute(invariants.find_invariants, case, settings, points, equations)
