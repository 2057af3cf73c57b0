"""A scheme and its claims, from a file or from Python."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar, Unpack
from warnings import warn

from verifier.api.groups import Generator, Solution, Transformation, require_same_space
from verifier.api.options import Options, fixed_values, nothing_to_check, select, settings_of
from verifier.api.tables import ORIGIN, case_from_python, in_variables, with_values_defined
from verifier.api.values import Formula, plain, to_sympy
from verifier.claims.algebra import ALGEBRA, Commutators
from verifier.claims.fuzz import FUZZ
from verifier.claims.generator import GENERATOR
from verifier.claims.kinds import ClaimKind
from verifier.claims.limit import LIMIT
from verifier.claims.solution import SOLUTION
from verifier.claims.transformation import TRANSFORMATION
from verifier.errors import InputError, Undecided
from verifier.loading.cases import load_case
from verifier.model.case import Case
from verifier.model.ids import ClaimId
from verifier.model.results import Report, Result, finding
from verifier.model.settings import Settings
from verifier.parsing import objects
from verifier.parsing.arguments import named, read_word
from verifier.parsing.declarations import scope_of
from verifier.parsing.entries import Entry, Place
from verifier.parsing.formulas import parse_equation
from verifier.parsing.solutions import read_solution
from verifier.workers.checks import check_one, with_proof, with_proofs
from verifier.workers.process import compute

if TYPE_CHECKING:
    import sympy

    from verifier.api.evolving import ConservationLaws, StabilityRange
    from verifier.api.findings import Algebra, Invariants, ModifiedEquation, Orbit, Symmetries
    from verifier.api.pictures import Picture
    from verifier.api.running import Run, Setting

Item = TypeVar("Item")


def load(case: str | os.PathLike[str], *, fixed: Mapping[str, Formula] | None = None) -> Scheme:
    """A case file, or a case of the catalogue by its id. `fixed` gives values to parameters.

    Raises InputError, with the place and the cause, if the case cannot be read.

    >>> verifier.load("advection/upwind", fixed={"a": "1/2"})
    <Scheme Upwind scheme for linear advection>
    >>> verifier.load("advection/upwnd")
    Traceback (most recent call last):
    verifier.errors.InputError: advection/upwnd: no such file...
    """
    return Scheme._of(load_case(os.fspath(case), fixed_values(fixed)))


class Scheme:
    """A difference scheme, from its equations and any other key of a case file as a keyword.

    Equations in a list are named E1, E2 and so on. A formula is a string or a SymPy expression. A
    formula, name or option that cannot be used raises InputError, here and in every method.

    The `options` of the methods are `seed` (0), `digits` (50), `timeout` (60 seconds for each claim
    or search), `memory` (2048 MB) and `patch` (4 points along each index for a solution). At a
    limit, a claim is `undecided` and a search raises Undecided.

    >>> ramp = verifier.Scheme("u[n+1] = u + 1", indices=["n"], dependent=["u"], generators=["d_u"])
    >>> ramp.name, ramp.claims, ramp.equations
    ('Scheme', ['generator/V1', 'flow/V1'], {'E1': u[n + 1] - u[n] - 1})
    >>> ramp.check().ok
    True
    """

    notes: tuple[str, ...] = ()
    """What `invariantize` dropped and renamed, if it made this scheme."""

    def __init__(
        self, equations: Formula | Sequence[Formula] | Mapping[str, Formula] = (), **tables: Any
    ):
        self._case = case_from_python(equations, tables)

    @classmethod
    def _of(cls, case: Case) -> Scheme:
        scheme = cls.__new__(cls)
        scheme._case = case
        return scheme

    def _entry(self, value: Any, what: str) -> Entry:
        return Entry.of(plain(value, what, self._case.space.variables), Place(ORIGIN, (what,)))

    @property
    def name(self) -> str:
        """Its catalogue id or its path, or "Scheme" if it was made in Python."""
        return self._case.name

    @property
    def claims(self) -> list[str]:
        """The ids of all that `check` decides, in that order."""
        return list(map(str, self._case.claims))

    @property
    def equations(self) -> dict[str, sympy.Expr]:
        """Each left side minus its right side, with the abbreviations written out."""
        return to_sympy(self._case.residuals, indexed=True)

    def generator(self, which: str | Mapping[str, Formula] | Generator) -> Generator:
        """By its name, by its coefficients, or as an operator such as "t*d_x - d_u".

        >>> heat = verifier.load("heat/explicit")
        >>> heat.generator("V4"), heat.generator({"u": "x"})
        (x*d_x + 2*t*d_t, x*d_u)
        """
        case = self._case
        if isinstance(which, Generator):
            require_same_space(case, which._case)
            return which
        if isinstance(which, str) and (which in case.generators or which.isalnum()):
            return Generator(
                case, case.generators[named(case, which, case.generators, "generator")]
            )
        return Generator(
            case, objects.read_generator(self._entry(which, "generator"), scope_of(case), case)
        )

    def transformation(self, which: str | Mapping[str, Formula] | Transformation) -> Transformation:
        """A point map by its name, or by a table as in a case file.

        >>> verifier.load("heat/explicit").transformation({"x": "-x", "reverse": ["n"]})
        x -> -x, n -> -n
        """
        case = self._case
        if isinstance(which, Transformation):
            require_same_space(case, which._case)
            return which
        if isinstance(which, str):
            return Transformation(
                case,
                case.transformations[named(case, which, case.transformations, "transformation")],
            )
        return Transformation(
            case,
            objects.read_transformation(self._entry(which, "transformation"), scope_of(case), ()),
        )

    def solution(self, which: str | Mapping[str, Formula] | Solution) -> Solution:
        """A lattice with values on it, by its name or by a table as in a case file.

        >>> verifier.load("heat/explicit").solution({"t": "m", "x": "n", "u": "x"})
        x = n, t = m, u = x
        """
        case = self._case
        if isinstance(which, Solution):
            require_same_space(case, which._case)
            return which
        if isinstance(which, str):
            return Solution(case, case.solutions[named(case, which, case.solutions, "solution")])
        return Solution(case, read_solution(self._entry(which, "solution"), scope_of(case), case))

    def prolong(
        self, generator: str | Mapping[str, Formula] | Generator, expression: Formula
    ) -> sympy.Expr:
        """pr V[expression], not simplified. The expression may be the name of an equation.

        >>> verifier.load("heat/explicit").prolong("u*d_u", "u[m+1,n] + x")
        u[m + 1, n]
        """
        from verifier.symmetry.prolongation import prolong_on

        case = self._case
        if isinstance(expression, str) and expression in case.equations:
            target = case.residuals[expression]
        else:
            target = (
                self._entry(expression, "expression").parse(parse_equation, scope_of(case)).residual
            )
        return to_sympy(
            {"": prolong_on(case.space, self.generator(generator)._field, target)}, indexed=True
        )[""]

    def check(self, *only: str, proof: bool = False, **options: Unpack[Options]) -> Report:
        """Decide every claim, or those that match one of the patterns, such as "generator/*".

        With `proof`, a proved generator has the lines of its proof in `Result.proof`.
        Raises InputError if no claim matches. The options are described at `Scheme`.

        >>> print(verifier.load("kdv/explicit").check("generator/V[12]", seed=1))
        generator/V1: proved
        generator/V2: proved
        """
        report = self._report(self._case.claims, only, settings_of(options))
        return with_proofs(self._case, report, settings_of(options)) if proof else report

    def fuzz(self, *only: str, examples: int = 100, **options: Unpack[Options]) -> Report:
        """Push points of the scheme, and its solutions, through random words of group elements.

        The claims are fuzz/scheme, fuzz/solution/S, and fuzz/generator/V for one that is expected
        to fail. Each gets `examples` words, and is at best `numeric`.

        >>> print(verifier.load("kdv/explicit").fuzz("fuzz/scheme", examples=3))
        fuzz/scheme: numeric
        """
        return self._report(
            FUZZ.ids(self._case), only, replace(settings_of(options), examples=examples)
        )

    def _report(self, claims: Sequence[ClaimId], only: Sequence[str], settings: Settings) -> Report:
        case, chosen = self._case, select(claims, only)
        if not chosen:
            raise InputError(nothing_to_check(case.name, claims, only))
        return Report(
            case=case.name,
            title=case.title,
            results=tuple(check_one(case, c, settings) for c in chosen),
        )

    def _check_alone(
        self, kind: ClaimKind, name: str, case: Case, options: Options, proof: bool = False
    ) -> Result:
        """`case` is this one, with the object to check under `name`."""
        if not case.equations:
            raise InputError(f"{case.name}: there are no equations to check against")
        case, settings = replace(case, expected_false=frozenset()), settings_of(options)
        result = check_one(case, kind.id(name), settings)
        return with_proof(case, result, settings) if proof else result

    def check_generator(
        self,
        which: str | Mapping[str, Formula] | Generator,
        *,
        proof: bool = False,
        **options: Unpack[Options],
    ) -> Result:
        """Whether pr V[E] = 0 on the scheme, for every equation E. `which` is as for `generator`.

        With `proof`, a proved one has the lines of its proof in `Result.proof`.

        >>> kdv = verifier.load("kdv/explicit")
        >>> kdv.check_generator("V3").verdict, kdv.check_generator("u*d_u").verdict
        ('proved', 'refuted')
        """
        name, fields = _among(self._case.generators, which, self.generator(which)._field)
        return self._check_alone(
            GENERATOR, name, replace(self._case, generators=fields), options, proof
        )

    def check_transformation(
        self, which: str | Mapping[str, Formula] | Transformation, **options: Unpack[Options]
    ) -> Result:
        """Whether a point map takes the scheme's solutions to solutions. See `transformation`.

        >>> verifier.load("heat/explicit").check_transformation({"u": "-u"}).verdict
        'proved'
        """
        name, maps = _among(self._case.transformations, which, self.transformation(which)._action)
        return self._check_alone(
            TRANSFORMATION, name, replace(self._case, transformations=maps), options
        )

    def check_solution(
        self, which: str | Mapping[str, Formula] | Solution, **options: Unpack[Options]
    ) -> Result:
        """Whether a lattice with its values satisfies every equation. See `solution`.

        >>> verifier.load("heat/explicit").check_solution({"t": "m", "x": "n", "u": "x^2"}).verdict
        'refuted'
        """
        name, solutions = _among(self._case.solutions, which, self.solution(which)._solution)
        return self._check_alone(SOLUTION, name, replace(self._case, solutions=solutions), options)

    def limit(self, *, lattice: str | None = None, **options: Unpack[Options]) -> Result:
        """Whether the scheme tends to its PDE. Without a PDE, the result says what it tends to.

        `lattice` names an entry of [lattices], to use in place of the most general lattice.

        >>> result = verifier.load("advection/upwind").limit()
        >>> result.verdict, result.details["order"]
        ('proved', {'m': 1, 'n': 1})
        """
        case = self._case
        name = named(case, lattice, case.lattices, "lattice") if lattice else None
        return check_one(case, LIMIT.id(name), settings_of(options))

    def modified_equation(
        self, *, lattice: str | None = None, **options: Unpack[Options]
    ) -> ModifiedEquation:
        """The limit with the leading terms of the truncation error. `lattice` is as for `limit`.

        >>> verifier.load("ode/euler-riccati").modified_equation()
        E1: y_x - y^2 + h*y^3 = 0
        """
        from verifier.api.findings import ModifiedEquation

        if not self._case.equations:
            raise InputError(f"{self._case.name}: there is no [scheme] to take the limit of")
        return ModifiedEquation(self.limit(lattice=lattice, **options))

    def conserved(
        self,
        *,
        degree: int = 2,
        width: int = 2,
        along: str | None = None,
        **options: Unpack[Options],
    ) -> ConservationLaws:
        """The conserved densities that are polynomials on `width` points along each index of space.

        `along` names the index of time. A given density is checked through the table `conserved`.

        >>> verifier.load("advection/crank-nicolson").conserved(width=1).densities
        ('u', 'u^2')
        """
        from verifier.api.evolving import conservation_laws

        return conservation_laws(self._case, settings_of(options), degree, width, along)

    def stability(self, *, along: str | None = None, **options: Unpack[Options]) -> StabilityRange:
        """Where von Neumann's condition holds. Raises Undecided.

        `along` names the index of time. A given range is checked through the table `stability`.

        >>> verifier.load("wave/leapfrog").stability().range
        'tau/h <= 1'
        """
        from verifier.api.evolving import stability_range

        return stability_range(self._case, settings_of(options), along)

    def run(
        self,
        *,
        solution: str | Mapping[str, Formula] | Solution | None = None,
        moved: str | Sequence[str] = (),
        refine: int = 1,
        keep: bool = False,
        progress: Callable[[int, int], None] | None = None,
        options: Options | None = None,
        **setting: Unpack[Setting],
    ) -> Run:
        """March the scheme in floating point. The keywords are the flags of `verifier run`.

        `progress` is called with the steps that are done and their total. `options` bound the exact
        algebra behind `moved` and `refine`. Raises InputError if the scheme cannot be marched.

        >>> upwind = verifier.load("advection/upwind", fixed={"a": 1})
        >>> ranges = {"x": (0, "2*pi"), "t": (0, 1)}
        >>> round(upwind.run(exact="sin(x - t)", range=ranges, periodic=True, refine=2).order)
        1
        """
        from verifier.api.running import group_elements, run_case

        case, settings = self._case, settings_of(options or {})
        return run_case(
            case,
            setting,
            None if solution is None else self.solution(solution)._solution,
            group_elements(case, [moved] if isinstance(moved, str) else moved, settings),
            refine,
            keep,
            settings,
            progress or (lambda done, total: None),
        )

    def check_solver(
        self,
        step: Callable[..., object],
        *,
        periodic: bool = False,
        dtype: str = "float64",
        tolerance: float = 0.0,
        only: str = "*",
        **options: Unpack[Options],
    ) -> Report:
        """Whether `step(x, t, u, dt)` computes this scheme, to within round-off.

        An iterative solver states its relative `tolerance`, and `only` selects claims. Raises
        InputError for an output of the wrong form, and whatever `step` raises.

        >>> import numpy
        >>> def step(x, t, u, dt):
        ...     return u - dt / (x[1] - x[0]) * (u - numpy.roll(u, 1))
        >>> verifier.load("advection/upwind", fixed={"a": 1}).check_solver(step, periodic=True).ok
        True
        """
        from verifier.api.solvers import check_solver

        return check_solver(
            self._case, step, periodic, dtype, tolerance, only, settings_of(options)
        )

    def algebra(self, **options: Unpack[Options]) -> Algebra:
        """The flows and the commutators of the generators.

        Raises InputError if there are none, and Undecided if the commutators are not found.

        >>> verifier.load("ode/exact-riccati").algebra().commutators
        {'[Px, Scale]': 'Px', '[Px, Along]': '0', '[Scale, Along]': '-Along'}
        """
        from verifier.api.findings import Algebra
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
        from verifier.api.findings import Orbit
        from verifier.symmetry.words import check_image

        case, start = self._case, self.solution(solution)
        if not case.equations:
            raise InputError(f"{case.name}: there is no [scheme] to check the solution against")
        letters = read_word(case, word, start.parameters)
        image = compute(check_image, case, settings_of(options), start._solution, letters)
        return Orbit(
            solution=Solution(case, image.solution) if image.solution else None,
            result=replace(image.result, id=str(SOLUTION.id("image"))),
        )

    def plot(
        self,
        solution: str | Mapping[str, Formula] | Solution | None = None,
        *word: str,
        points: str | None = None,
        title: str | None = None,
        format: str = "png",
        **options: Unpack[Options],
    ) -> Picture:
        """Draw the stencil, and a solution before and after a word, as png, svg or pdf.

        Without a solution it draws the modulus and the phase error of the Fourier modes, if it can.
        The word is as for `orbit`, and `points` gives the ranges of the indices. Parameters without
        a value get simple ones. Raises InputError if matplotlib is not installed.

        >>> picture = verifier.load("heat/explicit").plot("linear", "V1=1", points="0..2,0..2")
        >>> picture.data[1:4]
        b'PNG'
        """
        from verifier.api import pictures

        title = title or (solution if isinstance(solution, str) else "solution")
        drawn = None if solution is None else (title, self.solution(solution)._solution)
        return pictures.draw(self._case, drawn, word, points, format, settings_of(options))

    def symmetries(
        self,
        *,
        degree: int = 3,
        factors: Iterable[Formula] = (),
        pde: bool = False,
        **options: Unpack[Options],
    ) -> Symmetries:
        """The point symmetries whose terms are monomials, each times 1 or one of `factors`.

        `degree` bounds the monomials. With `pde`, or without a scheme, they are those of the PDE.
        Raises Undecided if there are candidates but none is proved.

        >>> doubling = verifier.Scheme("u[n+1] = 2*u", indices=["n"], dependent=["u"])
        >>> doubling.symmetries(degree=2).generators
        (u*d_u,)
        """
        from verifier.api import searches
        from verifier.api.findings import Symmetries

        found = searches.search_symmetries(
            self._case, settings_of(options), degree, _texts(factors, "factors"), pde
        )
        return Symmetries(
            generators=tuple(map(self.generator, found.generators)),
            complete=found.complete,
            surviving=tuple(found.surviving),
            at_most=found.at_most,
            superposition=tuple(map(self.generator, found.superposition)),
        )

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
        from verifier.api import searches
        from verifier.api.findings import Invariants

        if stencil is not None and not isinstance(stencil, str):
            stencil = " ".join(",".join(map(str, point)) for point in stencil)
        equations = None if on is None else _texts(on, "on")
        found = searches.search_invariants(self._case, settings_of(options), stencil, equations)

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

    def invariantize(
        self,
        *,
        close: bool = False,
        partial: bool = False,
        degree: int = 3,
        factors: Iterable[Formula] = (),
        **options: Unpack[Options],
    ) -> Scheme:
        """A scheme for the same PDE that keeps every generator, by a moving frame.

        Without generators, those of the PDE are found as by `symmetries`. With `close`, the nodes
        follow the solution. Its `notes` say what was changed, and a lower order is a warning.
        Raises Undecided if none is found and proved; with `partial`, a subalgebra will do.

        >>> invariant = verifier.load("kdv/standard-explicit").invariantize()
        >>> invariant.check_generator("V3").verdict
        'proved'
        """
        from verifier.api.constructing import invariantize

        texts = _texts(factors, "factors")
        found = invariantize(self._case, settings_of(options), degree, texts, close)
        if not (found.complete or partial):
            raise Undecided(" ".join([*found.warnings, "partial=True returns that scheme."]))
        for warning in found.warnings:
            warn(warning, stacklevel=2)
        scheme = Scheme._of(case_from_python((), found.tables))
        scheme.notes = tuple(found.notes)
        return scheme

    def in_variables(
        self, old: Mapping[str, Formula], *, independent: Sequence[str] | None = None,
        dependent: Sequence[str] | None = None, assume: Sequence[Formula] = (),
    ) -> Scheme:  # fmt: skip
        """The scheme, PDE, generators, maps and solutions in new variables.

        `old` gives each variable that is replaced in the new ones, which have new names.
        `independent` and `dependent` list the new variables, and `assume` adds conditions on them.

        >>> heat = verifier.load("heat/explicit")
        >>> heat.in_variables({"u": "exp(w)"}, dependent=["w"]).generator("V3")
        d_w
        """
        return Scheme._of(in_variables(self._case, old, independent, dependent, assume))

    def to_toml(self) -> str:
        """The text of a case file, with all that the scheme includes written into it.

        >>> print(verifier.Scheme("u[n+1] = 2*u", indices=["n"], dependent=["u"]).to_toml())
        indices = ["n"]
        dependent = ["u"]
        [scheme]
        E1 = "u[n+1] = 2*u"
        """
        from verifier.reports.toml import toml_text

        return toml_text(with_values_defined(self._case))

    def __repr__(self) -> str:
        return f"<Scheme {self._case.title or self._case.name}>"

    def _repr_latex_(self) -> str:
        from verifier.reports import mathematics

        case = self._case
        return mathematics.display(
            mathematics.scheme_lines(case) + mathematics.definition_lines(case)
            or [(k, mathematics.equation_latex(e)) for k, e in case.pde.items()]
        )


def _among(own: Mapping[str, Item], which: object, item: Item) -> tuple[str, Mapping[str, Item]]:
    """The name to check an object under, and the table that has it."""
    return (
        (which, own)
        if isinstance(which, str) and which in own
        else ("given", {**own, "given": item})
    )


def _texts(formulas: Iterable[Formula], what: str) -> list[str]:
    listed = (
        list(formulas)
        if isinstance(formulas, Iterable) and not isinstance(formulas, str)
        else [formulas]
    )
    return list(map(str, plain(listed, what)))
