"""Words in a case's generators and transformations, and what they do to a solution."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from verifier.deciding.session import Session
from verifier.deciding.trials import Word
from verifier.errors import InputError
from verifier.expressions.tree import Rational
from verifier.groups.flows import flow
from verifier.groups.maps import with_values
from verifier.groups.pushing import readable_image
from verifier.groups.solutions import check_values, on_patch
from verifier.lattice.reading import stages_left_out
from verifier.model.case import Case, LatticeSolution, Letter, PointMap
from verifier.model.findings import Evidence, OnPatch
from verifier.model.results import NUMERIC, UNDECIDED, Result, finding, with_findings
from verifier.numeric.patches import NumericFlow


@dataclass(frozen=True)
class Image:
    solution: LatticeSolution | None
    """None if a flow has no closed form."""
    result: Result


def element(case: Case, letter: Letter) -> PointMap | NumericFlow:
    name, values = letter
    action = case.transformations.get(name) or flow(case, case.generators[name])
    if action:
        return with_values(action, dict(zip(action.parameters, values, strict=True)))
    (time,) = values
    if not isinstance(time, Rational):
        raise InputError(
            f"the flow of {name} has no closed form, so its parameter must be a rational number"
        )
    return NumericFlow(case.generators[name], time.value)


def check_image(session: Session, start: LatticeSolution, word: Sequence[Letter]) -> Image:
    """The elements act from left to right."""
    case = session.case
    elements = [element(case, letter) for letter in word]
    closed = [action for action in elements if isinstance(action, PointMap)]
    if len(closed) < len(elements):
        moved = (case.generators.get(name) or case.transformations[name].images for name, _ in word)
        step = session.written_out(stages_left_out(case, moved))
        others = {u: start.values[u] for u in step.case.space.lattice_variables}
        elements = [element(step.case, letter) for letter in word]
        return Image(None, _integrated(step, replace(start, values=others), elements))
    for action in closed:
        start = readable_image(start, action, case)
    return Image(start, check_values(session, start))


def _integrated(session: Session, start: LatticeSolution, elements: Word) -> Result:
    seen = on_patch(session, start, Result(verdict=NUMERIC), elements)
    patch = finding(seen, OnPatch)
    if not (patch and seen.holds):
        return replace(seen, verdict=UNDECIDED)
    return with_findings(seen, Evidence(patch.points, patch.digits), patch)
