"""What `Scheme.noether` gives."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from verifier.discovery.findings import NoetherSymmetry
from verifier.errors import InputError
from verifier.expressions.tree import Expr
from verifier.model.case import Case
from verifier.model.settings import Settings
from verifier.workers.messages import InWorker
from verifier.workers.process import compute

if TYPE_CHECKING:
    from verifier.discovery import noether_laws
else:
    noether_laws = InWorker("discovery.noether_laws")


@dataclass(frozen=True, kw_only=True)
class NoetherLaws:
    """The `euler_equations` of a Lagrangian, and what Noether's theorem makes of each generator.

    Each of `symmetries` is a table with its `name`, its `generator`, the verdict `variational` and
    the `verdict` on its law. It has the `divergence`, `density` and `flux` that were proved, or a
    `reason`. `ansatz` says where the generators were sought, if the scheme has none. If not
    `complete`, something is undecided.

    >>> found = verifier.load("variational/kepler").noether()
    >>> [(own["name"], own["variational"], own["verdict"]) for own in found.symmetries]
    [('Pt', 'proved', 'refuted'), ('Rotation', 'proved', 'proved'), ('Third', 'refuted', 'refuted')]
    >>> found.conserved, found.to_json()["complete"]
    ({'Rotation': 'vy*x - vx*y'}, True)
    """

    euler_equations: Mapping[str, str]
    symmetries: tuple[NoetherSymmetry, ...]
    ansatz: str
    complete: bool
    notes: tuple[str, ...]

    @property
    def conserved(self) -> dict[str, Any]:
        """The laws, as the table of that name in a case file."""
        return {
            own["name"]: {"density": own["density"], "flux": own["flux"]}
            if "flux" in own
            else own["density"]
            for own in self.symmetries
            if "density" in own
        }

    def to_json(self) -> dict[str, Any]:
        """What `verifier noether --json` prints, but for the name of the case."""
        return asdict(self) | {"conserved": self.conserved}


def find_laws(case: Case, settings: Settings, degree: int, factors: Sequence[Expr]) -> NoetherLaws:
    if case.lagrangian is None:
        raise InputError(f'{case.name}: there is no Lagrangian; add [lagrangian] with L = "..."')
    found = compute(noether_laws.find_noether_laws, case, settings, degree, factors)
    return NoetherLaws(
        euler_equations=found.euler_equations,
        symmetries=tuple(found.symmetries),
        ansatz=found.ansatz,
        complete=found.complete,
        notes=tuple(found.notes),
    )
