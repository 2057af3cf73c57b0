"""`Scheme` and `load`: making a scheme, deriving another from it, and showing it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack
from warnings import warn

from verifier.api.formulas import Formula, formula_texts
from verifier.api.options import Options, fixed_values, settings_of
from verifier.api.python_cases import case_from_python, in_variables, with_values_defined
from verifier.api.scheme_checks import SchemeChecks
from verifier.api.scheme_evolution import SchemeEvolution
from verifier.api.scheme_parts import Solution
from verifier.api.scheme_symmetries import SchemeSymmetries
from verifier.errors import Undecided
from verifier.loading.cases import load_case
from verifier.model.case import Case

if TYPE_CHECKING:
    from verifier.api.pictures import Picture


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


class Scheme(SchemeChecks, SchemeSymmetries, SchemeEvolution):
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
        from verifier.api.invariant_schemes import invariantize

        texts = formula_texts(factors, "factors")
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

    def plot(
        self,
        solution: str | Mapping[str, Formula] | Solution | None = None,
        *word: str,
        points: str | None = None,
        title: str | None = None,
        format: str = "png",
        steps: Mapping[str, Formula] | None = None,
        **options: Unpack[Options],
    ) -> Picture:
        """Draw the stencil, and a solution before and after a word, as png, svg or pdf.

        Without a solution it draws the modulus and the phase error of the Fourier modes, if it can.
        The word is as for `orbit`, and `points` gives the ranges of the indices. Parameters without
        a value get simple ones, and so do the steps of the modes, unless `steps` gives them.
        Raises InputError if matplotlib is not installed.

        >>> picture = verifier.load("heat/explicit").plot("linear", "V1=1", points="0..2,0..2")
        >>> picture.data[1:4]
        b'PNG'
        """
        from verifier.api import pictures

        title = title or (solution if isinstance(solution, str) else "solution")
        drawn = None if solution is None else (title, self.solution(solution)._solution)
        settings, sizes = settings_of(options), fixed_values(steps)
        return pictures.draw(self._case, drawn, word, points, format, settings, sizes)

    def to_toml(self) -> str:
        """The text of a case file, with all that the scheme includes written into it.

        >>> print(verifier.Scheme("u[n+1] = 2*u", indices=["n"], dependent=["u"]).to_toml())
        indices = ["n"]
        dependent = ["u"]
        [scheme]
        E1 = "u[n+1] = 2*u"
        """
        from verifier.reports.toml import toml_text

        return toml_text(dict(with_values_defined(self._case).items()))

    def __repr__(self) -> str:
        return f"<Scheme {self._case.title or self._case.name}>"

    def _repr_latex_(self) -> str:
        from verifier.reports.case_latex import definition_lines, display, pde_lines, scheme_lines

        case = self._case
        return display(scheme_lines(case) + definition_lines(case) or pde_lines(case))
