"""Reading the arguments of a search, and running it within the limits."""

from collections.abc import Iterable, Sequence
from typing import Any

from verifier.discovery import invariantizing
from verifier.discovery.invariants import find_invariants
from verifier.discovery.symmetries import find_symmetries
from verifier.expressions.tree import Shift
from verifier.model.case import Case
from verifier.model.settings import Settings, require_range
from verifier.reading.objects import read_equation, require_one_point
from verifier.reading.parser import parse_expression
from verifier.reading.scope import scope_of
from verifier.reading.words import argument
from verifier.reports.toml import toml_text
from verifier.workers.process import compute

MOST_STENCIL_POINTS = 200
_MOST_DEGREE = 30


def symmetries(
    case: Case, settings: Settings, degree: int, factors: Iterable[str]
) -> dict[str, Any]:
    require_range("degree", degree, 0, _MOST_DEGREE)
    entries = [argument(factor, "a factor") for factor in factors]
    parsed = [
        require_one_point(e.parse(parse_expression, scope_of(case)), e, "a generator")
        for e in entries
    ]
    return dict(compute(find_symmetries, case, settings, degree, parsed))


def invariants(
    case: Case, settings: Settings, points: Sequence[Shift], on: Iterable[str] | None
) -> dict[str, Any]:
    equations = (
        None
        if on is None
        else [read_equation(argument(e, "the manifold"), scope_of(case)).residual for e in on]
    )
    return dict(compute(find_invariants, case, settings, points, equations))


def invariantize(case: Case, settings: Settings) -> dict[str, Any]:
    found = compute(invariantizing.invariantize, case, settings)
    return {**found, "toml": toml_text(found["tables"], tuple(found["notes"]))}
