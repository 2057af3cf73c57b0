"""`verifier report` and `verifier plot`."""

from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from verifier.cli.checking import plan_of, run_plan
from verifier.cli.common import (
    case_of,
    require_writable,
    settings_of,
    solution_of,
    status_of,
    write,
)
from verifier.cli.main import AS_EXPECTED, BAD_INPUT, complain
from verifier.errors import InputError, Undecided
from verifier.expressions.tree import Shift
from verifier.groups.pictures import tabulate
from verifier.model.case import Case, LatticeSolution, Letter
from verifier.model.settings import Settings
from verifier.model.window import Window
from verifier.reading.words import own_parameters, read_points, read_word
from verifier.reports.documents import latex_tables, markdown
from verifier.reports.figures import Figure, lattice_figure, stencil_figure
from verifier.reports.page import page
from verifier.reports.terminal import tally
from verifier.workers.process import compute

_FORMATS = {
    "html": "html",
    "htm": "html",
    "md": "markdown",
    "markdown": "markdown",
    "tex": "latex",
    "latex": "latex",
}
_PICTURES = ("png", "svg", "pdf")
_MOST_POINTS, _FARTHEST = 40_000, 1_000_000


def _suffix(options: Namespace) -> str:
    return Path(options.output or "").suffix.lower().removeprefix(".")


def report(options: Namespace) -> int:
    require_writable(options)
    kind = _FORMATS.get(options.format or _suffix(options) or "html")
    if kind is None:
        raise InputError(f"{options.output}: name a .html, .md or .tex file, or give --format")
    settings = settings_of(options)
    plan, errors = plan_of(options, lambda case: case.claims)
    if not plan:
        return BAD_INPUT
    sections = [
        (case, found)
        for (case, _), found in zip(
            plan, run_plan(options, plan, settings, proofs=True), strict=True
        )
    ]
    results = [result for _, found in sections for result in found.results]
    summary = (
        f"{len(results)} claims: {tally(results)}. Seed {settings.seed}, {settings.digits} digits."
    )
    summary += f" {len(errors)} of the inputs could not be read." * bool(errors)
    if kind == "html":
        write(
            options,
            page([(case, found, _pictures(case, settings)) for case, found in sections], summary),
        )
    else:
        write(
            options, markdown(sections, summary) if kind == "markdown" else latex_tables(sections)
        )
    return BAD_INPUT if errors else status_of(results)


def _has_stencil(case: Case) -> bool:
    return bool(case.equations or case.invariants.functions)


def _pictures(case: Case, settings: Settings) -> list[Figure]:
    figures = [stencil_figure(case)] if _has_stencil(case) else []
    for name, solution in case.solutions.items() if case.equations else ():
        with suppress(Undecided):
            figures += _lattices(
                case, settings, [f"Solution {name}"], solution, [], _default_box(case)
            )
    return figures


def _default_box(case: Case) -> Window:
    """Time is taken to go with the first index. Beyond two indices, one slice is drawn."""
    indices = case.space.indices
    ranges = [(0, 12)] + [(0, 0)] * len(indices)
    ranges[min(1, len(indices) - 1)] = (-8, 8)
    low, high = zip(*ranges[: len(indices)], strict=True)
    return Window(indices, Shift(low), Shift(high))


def _lattices(case: Case, settings: Settings, titles: Sequence[str], solution: LatticeSolution,
              word: Sequence[Letter], box: Window) -> list[Figure]:  # fmt: skip
    tables = compute(tabulate, case, settings, solution, word, box)
    return [
        lattice_figure(case, title, table) for title, table in zip(titles, tables, strict=False)
    ]


def plot(options: Namespace) -> int:
    if find_spec("matplotlib") is None:
        raise InputError("drawing needs matplotlib: pip install matplotlib")
    from verifier.reports.plots import picture

    case, solution = solution_of(options) if options.solution else (case_of(options), None)
    options.output = options.output or f"{Path(case.name).stem}.png"
    require_writable(options)
    if _suffix(options) not in _PICTURES:
        raise InputError(f"{options.output}: name a .png, .svg or .pdf file")
    if not _has_stencil(case):
        raise InputError(f"{case.name}: there is no [scheme] to draw")
    figures = [stencil_figure(case)]
    if solution:
        indices = case.space.indices
        box = (
            Window.around(read_points(options.points, indices, _MOST_POINTS, _FARTHEST), indices)
            if options.points
            else _default_box(case)
        )
        if box.size > _MOST_POINTS:
            raise InputError(
                f"--points {options.points}: the box exceeds the limit of {_MOST_POINTS} points"
            )
        word = read_word(case, options.word, own_parameters(case, solution))
        titles = [options.solution] + [f"after {' then '.join(options.word)}"] * bool(word)
        figures += _lattices(case, settings_of(options), titles, solution, word, box)
    for figure in figures:
        if figure.left_out:
            complain(
                f"{figure.title}: {figure.left_out} points lie outside the domain and are not drawn"
            )
    write(options, picture(figures, _suffix(options)))
    return AS_EXPECTED
