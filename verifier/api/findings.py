"""What the methods of a scheme return, besides verdicts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from verifier.api.groups import Generator, Solution, Transformation
from verifier.api.values import to_sympy
from verifier.limits.findings import TendsTo, TruncationError
from verifier.model.case_tables import formulas_table
from verifier.model.results import Result, finding

if TYPE_CHECKING:
    import sympy


@dataclass(frozen=True, kw_only=True)
class Symmetries:
    """A proved basis of `generators`. If `complete`, there are no others within the ansatz.

    `at_most` bounds the dimension within the ansatz. `surviving` is a basis of the combinations of
    the scheme's own generators that hold. For a linear PDE, those that only add a solution are
    set apart in `superposition`, and are not counted.

    >>> found = verifier.load("ode/exact-riccati").symmetries(degree=1)
    >>> found.dimension, found.complete, found.surviving
    (2, True, ('Px', 'Scale', 'Along'))
    >>> verifier.load("heat").symmetries(degree=1).superposition
    (d_u, x*d_u)
    """

    generators: tuple[Generator, ...]
    complete: bool
    surviving: tuple[str, ...]
    at_most: int | None = None
    superposition: tuple[Generator, ...] = ()

    @property
    def dimension(self) -> int:
        """How many independent generators were proved."""
        return len(self.generators)


@dataclass(frozen=True, kw_only=True)
class Invariants:
    """A complete set of `invariants` on a `stencil`, proved: there are `dimension - rank` of them.

    Each of `manifolds` is zero on an invariant manifold of some of the points. `left_out` names the
    generators that are expected to fail, and with which the others do not close.

    >>> shift = verifier.Scheme(indices=["n"], dependent=["u"], generators=["d_u"])
    >>> found = shift.invariants(stencil="0..1")
    >>> found.dimension, found.rank, found.invariants
    (2, 1, (u[n + 1] - u[n],))
    """

    invariants: tuple[sympy.Expr, ...]
    dimension: int
    rank: int
    manifolds: tuple[sympy.Expr, ...]
    stencil: tuple[tuple[int, ...], ...] = ()
    left_out: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Algebra:
    """The `flows` of a scheme's generators, and their `commutators` as text.

    A flow is None if no closed form was found. `closure` is the verdict on `algebra/closed`.

    >>> algebra = verifier.load("ode/exact-riccati").algebra()
    >>> algebra.flows["Px"], algebra.commutators["[Px, Scale]"], algebra.closure.verdict
    (x -> eps + x, 'Px', 'proved')
    """

    flows: Mapping[str, Transformation | None]
    commutators: Mapping[str, str]
    closure: Result


@dataclass(frozen=True, kw_only=True)
class Orbit:
    """The image of a solution under a word, and the `result` of checking it against the scheme.

    `solution` is None if a flow has no closed form, so that the points were moved by integration.

    >>> orbit = verifier.load("heat/explicit").orbit("linear", "V1=1")
    >>> orbit.solution.formulas["u"], orbit.result.verdict
    (a*(x - 1) + b, 'proved')
    """

    solution: Solution | None
    result: Result


class ModifiedEquation:
    """What each equation of a scheme tends to, with the leading error term in each step.

    `result` is the verdict on the limit. Unless it holds, there are no error terms.

    >>> euler = verifier.load("ode/euler-riccati").modified_equation()
    >>> euler.equations["E1"] == euler.to_json()["modified"]["E1"]
    True
    >>> euler.limit["E1"], euler.error["E1"]
    (-y**2 + y_x, h*y**3)
    """

    def __init__(self, result: Result):
        self.result = result
        tends, error = finding(result, TendsTo), finding(result, TruncationError)
        self._limits = tends.limit if tends else {}
        self._errors = error.error if error else {}

    @property
    def limit(self) -> dict[str, sympy.Expr]:
        """The left side of the differential equation that each equation tends to."""
        return to_sympy(self._limits)

    @property
    def error(self) -> dict[str, sympy.Expr]:
        """The leading terms of each truncation error, on solutions."""
        return to_sympy(self._errors)

    @property
    def equations(self) -> dict[str, str]:
        """Limit plus error, as text, for each label."""
        limits, errors = formulas_table(self._limits), formulas_table(self._errors)
        return {label: f"{_sum(limits[label], error)} = 0" for label, error in errors.items()}

    def to_json(self) -> dict[str, Any]:
        """The fields of the claim, and `modified`, as `verifier limit --json` prints them."""
        return self.result.to_json() | ({"modified": self.equations} if self._errors else {})

    def __repr__(self) -> str:
        return "\n".join(f"{k}: {text}" for k, text in self.equations.items()) or str(self.result)


def _sum(first: str, second: str) -> str:
    """As text, so that the terms of the limit stay ahead of those of the error."""
    if second == "0":
        return first
    return f"{first} - {second[1:]}" if second.startswith("-") else f"{first} + {second}"
