"""A solution's values on a box of its lattice, before and after a word, for drawing."""

from collections.abc import Sequence
from dataclasses import replace
from math import nan

from mpmath import libmp

from verifier.deciding.session import Session
from verifier.errors import NoValue, Undecided
from verifier.expressions.tree import Shift
from verifier.groups.solutions import moved_trial, solution_premises
from verifier.groups.words import element
from verifier.model.case import LatticeSolution, Letter
from verifier.model.window import Window

_BITS = 100
Tabulation = dict[Shift, dict[str, float]]


def tabulate(
    session: Session, solution: LatticeSolution, word: Sequence[Letter], box: Window
) -> tuple[Tabulation, Tabulation]:
    """Free parameters get simple values. A point outside a domain has nan."""
    case = session.case
    variety = session.variety(solution_premises(session, solution))
    point = variety.numbered_point(0)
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
    return tables[0], tables[1]
