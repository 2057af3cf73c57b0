"""Hypothesis strategies: points on a scheme, its lattices, and group elements to act on them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from math import prod
from typing import Any

import mpmath
from hypothesis import assume
from hypothesis import strategies as st

from verifier.api.scheme_parts import Transformation, case_of, point_map_of, require_same_space
from verifier.api.schemes import Scheme
from verifier.claims.generator import kept_flows
from verifier.decide.patch_trials import rates_on_window
from verifier.decide.variety import Variety
from verifier.errors import InputError, NoValue, Undecided
from verifier.exact.budget import with_capacity
from verifier.expressions.tree import Expr
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case, PointMap
from verifier.model.premises import Premises
from verifier.model.window import Window
from verifier.numeric.balls import bits_for, exact, is_exact
from verifier.parsing.arguments import argument, named
from verifier.parsing.declarations import scope_of
from verifier.parsing.formulas import parse_expression
from verifier.parsing.input_limits import MAX_WINDOW_POINTS
from verifier.symmetry.flows import flow
from verifier.symmetry.point_maps import at_time, compose
from verifier.symmetry.random_orbits import BITS, OrbitPoint, words

__all__ = ["Sample", "group_elements", "lattices", "points"]
_MOST_BITS = 2**17


class Sample:
    """Values on a window, which certainly satisfy the equations that they were drawn from.

    Draw one from `points` or `lattices`. The numbers are mpmath's, good to `digits` digits or else
    below 10^-digits.

    >>> from hypothesis import find
    >>> from verifier.strategies import points
    >>> ramp = verifier.Scheme("u[n+1] = u + 1", indices=["n"], dependent=["u"])
    >>> sample = find(points(ramp), lambda sample: True)
    >>> sample.value("u[n+1] - u"), sample.residuals()
    (mpf('1.0'), {'E1': mpf('0.0')})
    >>> sample.moved(ramp.transformation({"u": "3*u"})).value("u[n+1] - u")
    mpf('3.0')
    """

    def __init__(self, orbit_point: OrbitPoint):
        self._orbit_point = orbit_point

    def value(self, formula: str, *, digits: int = 50) -> Any:
        """The number for a formula such as "sigma/tau". Raises Undecided if it has none here."""
        scope = scope_of(self._orbit_point.case)
        return self._number(argument(formula, "the formula").parse(parse_expression, scope), digits)

    def residuals(self, *, digits: int = 50) -> dict[str, Any]:
        """Each left side minus its right side, relative to the largest of their terms."""
        return {
            label: self._number(e, digits, True)
            for label, e in self._orbit_point.case.residuals.items()
        }

    def moved(self, element: Transformation) -> Sample:
        """The image under a point map. Raises InputError outside its domain."""
        require_same_space(self._orbit_point.case, case_of(element))
        action = point_map_of(element)
        if action.parameters or action.reversed_indices:
            raise InputError(
                "a sample moves only under a map without free parameters that reverses no index"
            )
        orbit_point = self._orbit_point.after(action)
        if orbit_point is None:
            raise InputError(
                "the sample leaves the domain of the map, or its image breaks an assumption"
            )
        return Sample(orbit_point)

    def _number(self, expr: Expr, digits: int, relative: bool = False) -> Any:
        """Good to `digits` digits, or else below 10^-digits."""
        bits, wanted = max(BITS, bits_for(digits)), exact(10) ** -digits
        while bits <= _MOST_BITS:
            try:
                value = self._orbit_point.value(expr, bits, relative)
            except NoValue:
                break
            with mpmath.workdps(digits):
                if is_exact(value):
                    return mpmath.mpf(int(value.p)) / int(value.q)
                if value.rel_accuracy_bits() > digits * 3.33 or abs(value) < wanted / 2:
                    return mpmath.mpf(tuple(map(int, value.mid().man_exp())))
            bits *= 4
        raise Undecided(f"{expr} has no value here that can be computed")

    def __repr__(self) -> str:
        case = self._orbit_point.case
        symbols = dict.fromkeys(
            case.space.at(name, p)
            for p in self._orbit_point.window.points()
            for name in case.space.variables
        )
        return (
            "Sample("
            + ", ".join(f"{z} = {mpmath.nstr(self._number(z, 15), 8)}" for z in symbols)
            + ")"
        )


def _samples(case: Case, equations: Iterable[Expr], window: Window) -> st.SearchStrategy[Sample]:
    premises = Premises.laid(case, equations, window)

    def sampled() -> Variety:
        variety = Variety(premises, 0).for_goals(rates_on_window(case))
        if variety.emptiness:
            raise Undecided(variety.emptiness)
        return variety

    variety = with_capacity(sampled)

    def sample(number: int) -> Sample:
        point = variety.numbered_point(number)
        assert point
        return Sample(OrbitPoint(case, window, point))

    return st.integers(0, 2**32).map(sample)


def points(scheme: Scheme) -> st.SearchStrategy[Sample]:
    """Windows that satisfy the scheme and its assumptions. They shrink to small whole numbers.

    Raises Undecided if no point of the scheme is found.

    >>> from hypothesis import find
    >>> from verifier.strategies import points
    >>> find(points(verifier.load("kdv/explicit")), lambda sample: True).value("hp - hm")
    mpf('0.0')
    """
    case = case_of(scheme)
    return _samples(case, case.residuals.values(), case.window)


def lattices(scheme: Scheme, *, shape: Sequence[int]) -> st.SearchStrategy[Sample]:
    """Boxes of `shape` points, from the base point on, that satisfy the lattice equations.

    Those are the equations without a dependent variable. The dependent variables are random.
    Raises InputError unless `shape` has a length for each index.

    >>> from hypothesis import find
    >>> from verifier.strategies import lattices
    >>> box = find(lattices(verifier.load("heat/explicit"), shape=(2, 4)), lambda sample: True)
    >>> box.value("t[m,n+3] - t")
    mpf('0.0')
    """
    case = case_of(scheme)
    space = case.space
    window = Window.box(space.indices, space.origin, shape)
    if len(shape) != len(space.indices) or min(shape) < 1 or prod(shape) > MAX_WINDOW_POINTS:
        raise InputError(
            f"shape needs a length for each of {', '.join(space.indices)}, "
            f"and at most {MAX_WINDOW_POINTS} points"
        )
    lattice = list(lattice_of(case).geometric.values())
    return _samples(case, lattice, window)


@st.composite
def group_elements(
    draw: st.DrawFn, sample: Sample, generators: Sequence[str] | None = None
) -> Transformation:
    """Words of up to four flows whose domain holds the sample: small, large, and near its edge.

    By default they are in the generators that the scheme is expected to keep and that have a flow.
    Raises Undecided if there is none, or if one of `generators` has no flow in closed form.

    >>> from hypothesis import find
    >>> from verifier.strategies import group_elements, points
    >>> sample = find(points(verifier.load("kdv/explicit")), lambda sample: True)
    >>> element = find(group_elements(sample, ["V3"]), lambda element: True)
    >>> sample.moved(element).residuals()["E1"]
    mpf('0.0')
    """
    orbit_point: OrbitPoint | None = sample._orbit_point
    case = sample._orbit_point.case
    names = (
        kept_flows(case)
        if generators is None
        else [named(case, v, case.generators, "generator") for v in generators]
    )
    flows = {name: with_capacity(partial(flow, case, case.generators[name])) for name in names}
    closed = {name: action for name, action in flows.items() if action}
    if not closed or (generators is not None and len(closed) < len(flows)):
        raise Undecided("a group element needs generators whose flows have a closed form")
    element = PointMap({})
    for name, time in draw(words(list(closed))):
        assert orbit_point
        action = at_time(closed[name], orbit_point.resolve(closed[name], time))
        if moved := orbit_point.after(action):
            orbit_point, element = moved, compose(element, action)
    assume(element.images)
    return Transformation(case, element)
