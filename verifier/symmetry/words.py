"""Words in a case's generators and maps: the image of a solution, and its values for drawing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import nan
from typing import NamedTuple

from mpmath import libmp

from verifier.decide.patch_trials import Word
from verifier.decide.session import Session
from verifier.errors import InputError, NoValue, Undecided
from verifier.expressions.conditions import NONZERO, Condition
from verifier.expressions.tree import (
    Arbitrary,
    Expr,
    Parameter,
    Rational,
    Shift,
    Variable,
    symbols_of,
    walk,
)
from verifier.lattice.reading import stages_left_out
from verifier.model.case import Case, LatticeSolution, Letter, PointMap
from verifier.model.findings import Evidence, OnPatch
from verifier.model.results import NUMERIC, UNDECIDED, Result, finding, with_findings
from verifier.model.window import Window
from verifier.numeric.balls import number_text
from verifier.numeric.patches import NumericFlow
from verifier.numeric.points import Point
from verifier.symmetry.at_ends import solution_with_ends
from verifier.symmetry.flows import flow
from verifier.symmetry.point_maps import readable_image, with_values
from verifier.symmetry.solutions import (
    check_values,
    moved_trial,
    on_patch,
    solution_premises,
    with_stages,
)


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
    case, start = session.case, with_stages(session, start)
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
    return Image(start, solution_with_ends(session, start, check_values(session, start)))


def _integrated(session: Session, start: LatticeSolution, elements: Word) -> Result:
    seen = on_patch(session, start, Result(verdict=NUMERIC), elements)
    patch = finding(seen, OnPatch)
    if not (patch and seen.holds):
        return replace(seen, verdict=UNDECIDED)
    if session.case.ends:
        return Result(verdict=UNDECIDED, reason="an integrated image is not checked at the ends")
    return with_findings(seen, Evidence(patch.points, patch.digits), patch)


_BITS, _SHOWN_DIGITS = 100, 6
Tabulation = dict[Shift, dict[str, float]]


class Tabulated(NamedTuple):
    tables: list[Tabulation]
    """Before and after the word."""
    chosen: list[str]
    """The values that free parameters and functions were given, as equations."""


def _chosen(point: Point, formulas: Sequence[Expr]) -> list[str]:
    at = point.at(_BITS)
    times = (z for z in symbols_of(Variable, formulas) if z.is_shared)
    constants: list[Expr] = sorted([*symbols_of(Parameter, formulas), *times], key=str)
    calls = {f.name: len(f.args) for f in walk(*formulas) if isinstance(f, Arbitrary)}
    functions = {name: point.formula(name, arity) for name, arity in calls.items()}
    return [
        *(f"{z} = {number_text(at(z), _SHOWN_DIGITS)}" for z in constants),
        *(
            f"{name}({', '.join(map(str, f.arguments))}) = {f.body}"
            for name, f in functions.items()
        ),
    ]


def tabulate(
    session: Session, solution: LatticeSolution, word: Sequence[Letter], box: Window
) -> Tabulated:
    """Free parameters get simple values. A point outside a domain has nan."""
    case, solution = session.case, with_stages(session, solution)
    used = [*solution.values.values(), *(value for _, values in word for value in values)]
    for letter in word:
        used += case.generators.get(letter[0], {}).values()
    premises = solution_premises(session, solution)
    nonzero = [Condition(z, NONZERO) for z in symbols_of(Parameter, used)]  # k = 0 is no wave
    for variety in map(session.variety, (premises.plus((), nonzero), premises)):
        if point := variety.numbered_point(0):
            break
    if point is None:
        raise Undecided(variety.emptiness)
    tables = []
    for elements in ([], [element(case, letter) for letter in word]):
        trial = moved_trial(case, solution, point, 1, elements)
        trial = replace(
            trial, patch=replace(trial.patch, window=session.window_around([]), bases=box)
        )
        try:
            values, outside = trial.values(_BITS)
        except NoValue:
            raise Undecided("the values are too large to draw") from None
        floats = {name: list(map(libmp.to_float, column)) for name, column in values.items()}
        table = {
            index: {
                name: nan if i in outside else own[i % len(own)] for name, own in floats.items()
            }
            for i, index in enumerate(box.points())
        }
        tables.append(table)
    return Tabulated(tables, _chosen(point, used))
