"""Pictures of a stencil and of solutions."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING

from verifier.api.scheme_evolution import stepping
from verifier.claims.stability import STABILITY_TABLE
from verifier.errors import InputError, Undecided
from verifier.expressions.tree import Rational, Shift
from verifier.model.case import Case, LatticeSolution, Letter
from verifier.model.settings import Settings
from verifier.model.window import Window
from verifier.parsing.arguments import own_parameters, read_points, read_value, read_word
from verifier.parsing.declarations import scope_of
from verifier.parsing.respelling import step_names
from verifier.reports.drawing import IMAGE_FORMATS, image, require_matplotlib
from verifier.reports.figures import (
    Figure,
    lattice_figure,
    mode_figures,
    region_figure,
    stencil_figure,
)
from verifier.workers.messages import InWorker
from verifier.workers.process import compute

if TYPE_CHECKING:
    from verifier.stability import dispersion, stable_region
else:
    dispersion = InWorker("stability.dispersion")
    stable_region = InWorker("stability.stable_region")

_MOST_POINTS, _FARTHEST = 40_000, 1_000_000
_MOST_SECONDS_FOR_REGION = 20


@dataclass(frozen=True, kw_only=True)
class Picture:
    """What `Scheme.plot` gives: an image file's `data`, and `notes` on what is drawn and left out.

    >>> picture = verifier.load("kdv/explicit").plot(format="pdf")
    >>> picture.data[:4], picture.notes
    (b'%PDF', ('drawn with hp = 1, tau = 4/5, u = 1',))
    """

    data: bytes = field(repr=False)
    notes: tuple[str, ...]


def _has_stencil(case: Case) -> bool:
    return bool(case.equations or case.invariants.functions)


def report_figures(case: Case, settings: Settings) -> list[Figure]:
    figures = [stencil_figure(case)] if _has_stencil(case) else []
    for name, solution in case.solutions.items() if case.equations else ():
        if solution.of_pde:
            continue
        with suppress(Undecided):
            figures += _lattices(
                case, settings, [f"Solution {name}"], solution, [], _default_box(case)
            )
    return figures + _modes(case, settings)[0] if STABILITY_TABLE.of(case) else figures


def settable_steps(case: Case) -> set[str]:
    return set(step_names(scope_of(case)).values())


def _step(case: Case, name: str, text: str) -> Fraction:
    if name not in settable_steps(case):
        raise InputError(f"{case.name}: {name!r} is not the name of a step")
    value = read_value(case, text, name)
    if not isinstance(value, Rational) or value.value <= 0:
        raise InputError(f"{name} = {text}: give a step as a positive number, such as 0.1 or 1/3")
    return value.value


def _with_fixed(case: Case, figure: Figure) -> Figure:
    values = [*(f"{name} = {value}" for name, value in case.fixed.items()), figure.chosen]
    return replace(figure, chosen=", ".join(filter(None, values)))


def _modes(
    case: Case, settings: Settings, steps: Mapping[str, Fraction] | None = None
) -> tuple[list[Figure], list[str]]:
    """The figures, and why there are no amplification factors among them."""
    figures, notes, time = list[Figure](), list[str](), stepping(case, None).time
    try:
        figures += mode_figures(compute(dispersion.dispersion, case, settings, time, steps))
    except Undecided as cause:
        notes += [f"no amplification factors are drawn: {cause}"] * (len(case.space.indices) > 1)
    with suppress(Undecided):
        brief = replace(settings, timeout=min(settings.timeout, _MOST_SECONDS_FOR_REGION))
        figures.append(region_figure(compute(stable_region.stable_region, case, brief, time)))
    return [_with_fixed(case, figure) for figure in figures], notes


def _default_box(case: Case) -> Window:
    """Time is taken to go with the first index. Beyond two indices, one slice is drawn."""
    indices = case.space.indices
    ranges = [(0, 12)] + [(0, 0)] * len(indices)
    ranges[min(1, len(indices) - 1)] = (-8, 8)
    low, high = zip(*ranges[: len(indices)], strict=True)
    return Window(indices, Shift(low), Shift(high))


def _lattices(case: Case, settings: Settings, titles: Sequence[str], solution: LatticeSolution,
              word: Sequence[Letter], box: Window) -> list[Figure]:  # fmt: skip
    from verifier.symmetry.words import tabulate

    tables, chosen = compute(tabulate, case, settings, solution, word, box)
    return [
        _with_fixed(case, replace(lattice_figure(case, title, table), chosen=", ".join(chosen)))
        for title, table in zip(titles, tables, strict=False)
    ]


def _box(case: Case, points: str | None) -> Window:
    if not points:
        return _default_box(case)
    indices = case.space.indices
    box = Window.around(read_points(points, indices, _MOST_POINTS, _FARTHEST), indices)
    if box.size > _MOST_POINTS:
        raise InputError(f"points {points}: the box exceeds the limit of {_MOST_POINTS} points")
    return box


def draw(
    case: Case,
    solution: tuple[str, LatticeSolution] | None,
    letters: Sequence[str],
    points: str | None,
    format: str,
    settings: Settings,
    steps: Mapping[str, str],
) -> Picture:
    """`solution` comes with its title."""
    require_matplotlib()
    if format not in IMAGE_FORMATS:
        raise InputError(f"the format is png, svg or pdf, not {format!r}")
    if not _has_stencil(case):
        raise InputError(f"{case.name}: there is no [scheme] to draw")
    if letters and not solution:
        raise InputError("name the solution that the group elements are to act on")
    if steps and solution:
        raise InputError("a solution has its own steps; those given are for the Fourier modes")
    sizes = {name: _step(case, name, text) for name, text in steps.items()}
    figures, notes = [stencil_figure(case)], list[str]()
    if solution:
        title, values = solution
        if values.of_pde:
            cause = "is a solution of [pde], and has no lattice to draw"
            raise InputError(f"{case.name}: {title} {cause}; `verifier run --solution` uses it")
        box, word = _box(case, points), read_word(case, letters, own_parameters(case, values))
        titles = [title, f"after {' then '.join(letters)}"] if word else [title]
        figures += _lattices(case, settings, titles, values, word, box)
    elif case.equations:
        modes, notes = _modes(case, settings, sizes)
        figures += modes
    notes += [
        f"{figure.title}: {figure.left_out} points lie outside the domain and are not drawn"
        for figure in figures
        if figure.left_out
    ]
    notes += dict.fromkeys(f"drawn with {figure.chosen}" for figure in figures if figure.chosen)
    return Picture(data=image(figures, format), notes=tuple(notes))
