"""A solution's values on a box of its lattice, before and after a word, for drawing."""

from collections.abc import Sequence
from dataclasses import replace
from math import nan
from typing import NamedTuple

from mpmath import libmp

from verifier.deciding.session import Session
from verifier.errors import NoValue, Undecided
from verifier.expressions.conditions import NONZERO, Condition
from verifier.expressions.tree import Arbitrary, Expr, Parameter, Shift, symbols_of, walk
from verifier.groups.solutions import moved_trial, solution_premises
from verifier.groups.words import element
from verifier.model.case import LatticeSolution, Letter
from verifier.model.window import Window
from verifier.numeric.balls import number_text
from verifier.numeric.points import Point

_BITS, _SHOWN_DIGITS = 100, 6
Tabulation = dict[Shift, dict[str, float]]


class Tabulated(NamedTuple):
    tables: list[Tabulation]
    """Before and after the word."""
    chosen: list[str]
    """The values that free parameters and functions were given, as equations."""


def _chosen(point: Point, formulas: Sequence[Expr]) -> list[str]:
    at = point.at(_BITS)
    constants = sorted(symbols_of(Parameter, formulas), key=str)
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
    case = session.case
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
