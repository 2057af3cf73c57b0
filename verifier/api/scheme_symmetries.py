"""The symmetry group of a scheme: its algebra and orbits, and the searches for more of it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Unpack

from verifier.api.formulas import Formula, formula_texts, to_sympy
from verifier.api.noether import NoetherLaws, find_laws
from verifier.api.options import Options, settings_of
from verifier.api.scheme_parts import Generator, SchemeParts, Solution, Transformation
from verifier.claims import pde_solution
from verifier.claims.algebra import ALGEBRA, Commutators
from verifier.claims.solution import SOLUTION
from verifier.errors import InputError, Undecided
from verifier.expressions.tree import Expr
from verifier.model.case import Case
from verifier.model.results import Result, finding
from verifier.model.settings import Settings, require_range
from verifier.parsing.arguments import argument, read_points, read_word
from verifier.parsing.declarations import scope_of
from verifier.parsing.formulas import parse_equation, parse_expression
from verifier.parsing.objects import read_equations, require_one_point
from verifier.workers.checks import check_one
from verifier.workers.messages import InWorker
from verifier.workers.process import compute

if TYPE_CHECKING:
    import sympy

    from verifier.discovery import invariants, symmetries
    from verifier.discovery.findings import FoundInvariants, FoundSymmetries
else:
    invariants = InWorker("discovery.invariants")
    symmetries = InWorker("discovery.symmetries")

_MOST_STENCIL_POINTS = 200
_MOST_WIDTH = 11
_MOST_DEGREE = 30


class SchemeSymmetries(SchemeParts):
    """The methods of `Scheme` that compute with its generators, or find some."""

    def algebra(self, **options: Unpack[Options]) -> Algebra:
        """The flows and the commutators of the generators.

        Raises InputError if there are none, and Undecided if the commutators are not found.

        >>> verifier.load("ode/exact-riccati").algebra().commutators
        {'[Px, Scale]': 'Px', '[Px, Along]': '0', '[Scale, Along]': '-Along'}
        """
        from verifier.symmetry.operations import flows

        case, settings = self._case, settings_of(options)
        if not case.generators:
            raise InputError(f"{case.name}: there are no [generators]")
        found = compute(flows, case, settings)
        closure = replace(check_one(case, ALGEBRA.id("closed"), settings), expected="holds")
        table = finding(closure, Commutators)
        if table is None:
            raise Undecided(closure.reason)
        return Algebra(
            flows={
                v: Transformation(case, action) if action else None for v, action in found.items()
            },
            commutators=table.commutators,
            closure=closure,
        )

    def orbit(
        self,
        solution: str | Mapping[str, Formula] | Solution,
        *word: str,
        **options: Unpack[Options],
    ) -> Orbit:
        """Push a solution through group elements, from left to right, and check the image.

        "V6=1/4" is exp(V6/4), and a new name, as in "V5=c", is a new parameter. A transformation
        takes its parameters in order, as in "T=1,2".

        >>> heat = verifier.load("heat/explicit")
        >>> constant = heat.solution("linear").at(a=0, b=1)
        >>> heat.orbit(constant, "V6=1/4", "V2=1").solution.formulas["u"]
        exp(-x**2/(4*t))/sqrt(t)
        """
        from verifier.symmetry.words import check_image

        case, start = self._case, self.solution(solution)
        if not (case.equations or start._solution.of_pde):
            raise InputError(f"{case.name}: there is no [scheme] to check the solution against")
        letters = read_word(case, word, start.parameters)
        task = pde_solution.check_image if start._solution.of_pde else check_image
        image = compute(task, case, settings_of(options), start._solution, letters)
        return Orbit(
            solution=Solution(case, image.solution) if image.solution else None,
            result=replace(image.result, id=str(SOLUTION.id("image"))),
        )

    def symmetries(
        self,
        *,
        degree: int = 3,
        factors: Iterable[Formula] = (),
        pde: bool = False,
        width: int = 0,
        **options: Unpack[Options],
    ) -> Symmetries:
        """The point symmetries whose terms are monomials, each times 1 or one of `factors`.

        `degree` bounds the monomials. With `pde`, or without a scheme, they are those of the PDE.
        With a `width`, generalised symmetries are sought too, on that many points in space.
        Raises Undecided if there are candidates but none is proved.

        >>> doubling = verifier.Scheme("u[n+1] = 2*u", indices=["n"], dependent=["u"])
        >>> doubling.symmetries(degree=2).generators
        (u*d_u,)
        """
        found = search_symmetries(
            self._case, settings_of(options), degree, formula_texts(factors, "factors"), pde, width
        )
        return Symmetries(
            generators=tuple(map(self.generator, found.generators)),
            complete=found.complete,
            surviving=tuple(found.surviving),
            at_most=found.at_most,
            superposition=tuple(map(self.generator, found.superposition)),
            indexed=tuple(map(self.generator, found.indexed)),
            generalised=tuple(map(self.generator, found.generalised)),
            interior_only=found.interior_only,
        )

    def noether(
        self, *, degree: int = 3, factors: Iterable[Formula] = (), **options: Unpack[Options]
    ) -> NoetherLaws:
        """The Euler equations of the Lagrangian, and the conservation law of each generator.

        Without generators, the variational ones are found within the ansatz of `symmetries`.

        >>> verifier.load("variational/inverse-cube").noether().conserved["X1"]
        '-yx^2 - 1/(y*y[n+1])'
        """
        parsed = read_ansatz(self._case, degree, formula_texts(factors, "factors"))
        return find_laws(self._case, settings_of(options), degree, parsed)

    def invariants(
        self,
        *,
        stencil: str | Iterable[Sequence[int]] | None = None,
        on: Iterable[Formula] | None = None,
        **options: Unpack[Options],
    ) -> Invariants:
        """A complete set of invariants of the generators. Raises Undecided if none is proved.

        `stencil` lists the shifts of its points, or gives ranges as in "0..1,-1..1". `on` has the
        equations of an invariant manifold. Both default to those of the file.

        >>> scaling = verifier.Scheme(indices=["n"], dependent=["u"], generators=["d_u", "u*d_u"])
        >>> len(scaling.invariants(stencil=[[-1], [0], [1]]).invariants)
        1
        """
        if stencil is not None and not isinstance(stencil, str):
            stencil = " ".join(",".join(map(str, point)) for point in stencil)
        equations = None if on is None else formula_texts(on, "on")
        found = search_invariants(self._case, settings_of(options), stencil, equations)

        def formulas(texts: Sequence[str]) -> tuple[sympy.Expr, ...]:
            parsed = {e: parse_equation(e, scope_of(self._case)).residual for e in texts}
            return tuple(to_sympy(parsed, indexed=True).values())

        return Invariants(
            invariants=formulas(found.invariants),
            dimension=found.dimension,
            rank=found.rank,
            manifolds=formulas(found.manifolds),
            stencil=tuple(map(tuple, found.stencil)),
            left_out=tuple(found.left_out),
        )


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


@dataclass(frozen=True, kw_only=True)
class Symmetries:
    """A proved basis of `generators`. If `complete`, there are no others within the ansatz.

    `at_most` bounds the dimension within the ansatz. `surviving` is a basis of the combinations of
    the scheme's own generators that hold. For a linear PDE, those that only add a solution are
    set apart in `superposition`, and are not counted. Nor are the `generalised` ones, and in a file
    with independent variables the `indexed` ones. With `interior_only`, the scheme has ends, and
    these generators need not keep them.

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
    indexed: tuple[Generator, ...] = ()
    generalised: tuple[Generator, ...] = ()
    interior_only: bool = False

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


def read_ansatz(case: Case, degree: int, factors: Iterable[str]) -> list[Expr]:
    """The factors."""
    require_range("degree", degree, 0, _MOST_DEGREE)
    entries = [argument(factor, "a factor") for factor in factors]
    return [
        require_one_point(e.parse(parse_expression, scope_of(case)), e, "a generator")
        for e in entries
    ]


def search_symmetries(
    case: Case, settings: Settings, degree: int, factors: Iterable[str], of_pde: bool, width: int
) -> FoundSymmetries:
    require_range("width", width, 0, _MOST_WIDTH)
    parsed = read_ansatz(case, degree, factors)
    return compute(symmetries.find_symmetries, case, settings, degree, parsed, of_pde, width)


def search_invariants(
    case: Case, settings: Settings, stencil: str | None, on: Iterable[str] | None
) -> FoundInvariants:
    points = (
        [] if stencil is None else read_points(stencil, case.space.indices, _MOST_STENCIL_POINTS)
    )
    entries = (argument(equation, "the manifold") for equation in on or () if equation)
    equations = None if on is None else read_equations(entries, scope_of(case))
    return compute(invariants.find_invariants, case, settings, points, equations)
