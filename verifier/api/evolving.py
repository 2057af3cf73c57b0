"""What a scheme conserves and where it is stable, as it steps along one index."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from verifier.errors import InputError
from verifier.lattice.reading import Lattice, lattice_of
from verifier.model.case import Case
from verifier.model.settings import Settings, require_range
from verifier.parsing.arguments import named
from verifier.workers.messages import InWorker
from verifier.workers.process import compute

if TYPE_CHECKING:
    from verifier.conservation import density_search
    from verifier.stability import von_neumann
else:
    density_search = InWorker("conservation.density_search")
    von_neumann = InWorker("stability.von_neumann")

_MOST_DEGREE, _MOST_WIDTH = 12, 9


@dataclass(frozen=True, kw_only=True)
class StabilityRange:
    """The `range` of steps and parameters in which no root g of `polynomial` is above 1 in modulus.

    Both are text. Unless the range is `exact`, `reason` says what is open. `notes` say what was
    analysed in place of the scheme, where a Jordan block lets it grow faster than its equation, and
    where growth is the equation's own.

    >>> found = verifier.load("advection/upwind").stability()
    >>> found.range, found.exact, found.wave_numbers
    ('0 <= a*tau/h <= 1', True, ('k',))
    >>> found.to_json()["exact"]
    True
    """

    polynomial: str
    wave_numbers: tuple[str, ...]
    range: str
    exact: bool
    reason: str
    notes: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        """What `verifier stability --json` prints, but for the name of the case."""
        return asdict(self)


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

    laws: tuple[dict[str, Any], ...]
    ansatz: str
    complete: bool

    @property
    def densities(self) -> tuple[str, ...]:
        """Those of the laws, in their order."""
        return tuple(law["density"] for law in self.laws)

    def to_json(self) -> dict[str, Any]:
        """What `verifier conserved --json` prints, but for the name of the case."""
        return asdict(self)


def stepping(case: Case, along: str | None) -> Lattice:
    """The reading of the case, with `along` for time if that is given."""
    if not case.equations:
        raise InputError(f"{case.name}: there is no [scheme] to analyse")
    return lattice_of(case, along and named(case, along, case.space.indices, "index"))


def stability_range(case: Case, settings: Settings, along: str | None) -> StabilityRange:
    lattice = stepping(case, along)
    found = compute(von_neumann.find_range, case, settings, lattice.time)
    return StabilityRange(
        polynomial=found.polynomial,
        wave_numbers=tuple(found.wave_numbers),
        range=found.range,
        exact=found.exact,
        reason=found.reason,
        notes=tuple(filter(None, [*found.notes, lattice.time_note])),
    )


def conservation_laws(
    case: Case, settings: Settings, degree: int, width: int, along: str | None
) -> ConservationLaws:
    require_range("degree", degree, 1, _MOST_DEGREE)
    require_range("width", width, 1, _MOST_WIDTH)
    stepping(case, along)
    found = compute(density_search.find_laws, case, settings, along, degree, width)
    laws = tuple(law.to_json() for law in found.laws)
    return ConservationLaws(laws=laws, ansatz=found.ansatz, complete=found.complete)
