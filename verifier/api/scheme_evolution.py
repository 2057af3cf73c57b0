"""A scheme as it steps in time: what it conserves, where it is stable, and running it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, NotRequired, TypedDict, Unpack, cast

from verifier.api.formulas import Formula
from verifier.api.numpy_arguments import native
from verifier.api.options import Options, settings_of
from verifier.api.scheme_parts import SchemeParts, Solution
from verifier.claims.hypotheses import ties
from verifier.errors import InputError
from verifier.lattice.reading import Lattice, lattice_of
from verifier.model.case import Case
from verifier.model.results import Report
from verifier.model.settings import require_range
from verifier.parsing.arguments import named
from verifier.stability.short_factors import short_factors
from verifier.workers.messages import InWorker
from verifier.workers.process import compute

if TYPE_CHECKING:
    from numpy.typing import DTypeLike

    from verifier.api.runs import Run, RunKeywords
    from verifier.conservation import density_search
    from verifier.stability import von_neumann
else:
    density_search = InWorker("conservation.density_search")
    von_neumann = InWorker("stability.von_neumann")

_MOST_DEGREE, _MOST_WIDTH = 12, 9


class SchemeEvolution(SchemeParts):
    """The methods of `Scheme` that take one of its indices for time."""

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
        case, settings = self._case, settings_of(options)
        require_range("degree", degree, 1, _MOST_DEGREE)
        require_range("width", width, 1, _MOST_WIDTH)
        stepping(case, along)
        found = compute(density_search.find_laws, case, settings, along, degree, width)
        laws = tuple(cast(LawTable, law.to_json()) for law in found.laws)
        return ConservationLaws(laws=laws, ansatz=found.ansatz, complete=found.complete)

    def stability(self, *, along: str | None = None, **options: Unpack[Options]) -> StabilityRange:
        """Where von Neumann's condition holds. Raises Undecided.

        `along` names the index of time. A given range is checked through the table `stability`.

        >>> verifier.load("wave/leapfrog").stability().range
        'tau/h <= 1'
        """
        settings, lattice = settings_of(options), stepping(self._case, along)
        found = compute(von_neumann.find_range, self._case, settings, lattice.time)
        short = short_factors(self._case, found.polynomial)
        return StabilityRange(
            amplification=short.equation,
            ratios=short.ratios,
            polynomial=found.polynomial,
            wave_numbers=tuple(found.wave_numbers),
            range=found.range,
            exact=found.exact,
            reason=found.reason,
            notes=tuple(filter(None, [*found.notes, lattice.time_note, short.note])),
            conditions=tuple(map(str, ties(self._case))),
        )

    def run(
        self,
        *,
        solution: str | Mapping[str, Formula] | Solution | None = None,
        moved: str | Sequence[str] = (),
        refine: int = 1,
        keep: bool = False,
        progress: Callable[[int, int], None] | None = None,
        options: Options | None = None,
        **setting: Unpack[RunKeywords],
    ) -> Run:
        """March, integrate or solve the scheme. The keywords are the flags of `verifier run`.

        `progress` is called with the steps that are done and their total. `options` bound the exact
        algebra behind `moved` and `refine`, and a `timeout` or `memory` in them bounds the run too.
        Raises InputError if the scheme cannot be marched.

        >>> upwind = verifier.load("advection/upwind", fixed={"a": 1})
        >>> ranges = {"x": (0, "2*pi"), "t": (0, 1)}
        >>> round(upwind.run(exact="sin(x - t)", range=ranges, periodic=True, refine=2).order)
        1
        """
        from verifier.api.runs import group_elements, run_case

        case, settings = self._case, settings_of(native(options or {}))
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
        dtype: DTypeLike = "float64",
        tolerance: float = 0.0,
        only: str = "*",
        **options: Unpack[Options],
    ) -> Report:
        """Whether `step(x, t, u, dt)` computes this scheme, to within round-off.

        It gets an array of nodes for each space coordinate, so none for an ordinary scheme. An
        iterative solver states its relative `tolerance`, and `only` selects claims. Raises
        InputError for an output of the wrong form, and whatever `step` raises.

        >>> import numpy
        >>> def step(x, t, u, dt):
        ...     return u - dt / (x[1] - x[0]) * (u - numpy.roll(u, 1))
        >>> verifier.load("advection/upwind", fixed={"a": 1}).check_solver(step, periodic=True).ok
        True
        """
        from verifier.api.solvers import check_solver

        return check_solver(
            self._case,
            step,
            bool(periodic),
            dtype,
            native(tolerance),
            only,
            settings_of(native(options)),
        )


class LawTable(TypedDict):
    density: str
    flux: NotRequired[Mapping[str, str]]
    multipliers: NotRequired[Mapping[str, str]]


@dataclass(frozen=True, kw_only=True)
class ConservationLaws:
    """Proved `laws`, each a table with its `density`, `flux` and `multipliers` as text.

    If `complete`, every law within the `ansatz` is a combination of these and of trivial ones.

    >>> found = verifier.load("advection/upwind").conserved()
    >>> found.densities, found.laws[0]["flux"], found.complete
    (('u',), {'n': 'a*tau*u[m,n-1]/h'}, True)
    >>> found.to_json()["laws"][0]["density"]
    'u'
    """

    laws: tuple[LawTable, ...]
    ansatz: str
    complete: bool

    @property
    def densities(self) -> tuple[str, ...]:
        """Those of the laws, in their order."""
        return tuple(law["density"] for law in self.laws)

    def to_json(self) -> dict[str, Any]:
        """What `verifier conserved --json` prints, but for the name of the case."""
        return asdict(self)


@dataclass(frozen=True, kw_only=True)
class StabilityRange:
    """The `range` of steps and parameters in which no root g of `polynomial` is above 1 in modulus.

    Both are text. Unless the range is `exact`, `reason` says what is open. `notes` say what was
    analysed in place of the scheme, where a Jordan block lets it grow faster than its equation, and
    where growth is the equation's own. `amplification` has the same roots, in the `ratios`.
    The range takes for granted the `conditions`, the scheme's equations on steps or parameters.

    >>> found = verifier.load("advection/upwind").stability()
    >>> found.range, found.exact, found.wave_numbers
    ('0 <= a*tau/h <= 1', True, ('k',))
    >>> found.amplification, found.ratios
    ('g = 1 - 2*c*sin(k/2)^2 - I*c*sin(k)', {'c': 'a*tau/h'})
    >>> found.to_json()["exact"]
    True
    """

    polynomial: str
    wave_numbers: tuple[str, ...]
    range: str
    exact: bool
    reason: str
    notes: tuple[str, ...]
    amplification: str = ""
    ratios: Mapping[str, str] = field(default_factory=dict)
    conditions: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """What `verifier stability --json` prints, but for the name of the case."""
        return asdict(self)


def stepping(case: Case, along: str | None) -> Lattice:
    """The reading of the case, with `along` for time if that is given."""
    if not case.equations:
        raise InputError(f"{case.name}: there is no [scheme] to analyse")
    choices = (*case.space.indices, *case.space.continuous)
    return lattice_of(case, along and named(case, along, choices, "index"))
