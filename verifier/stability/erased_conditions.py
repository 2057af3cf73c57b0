"""Whether a constant state on a uniform lattice answers the question that was asked.

It does not if `when` speaks of differences of the solution, or of steps that the lattice equations
leave free. Nor if a slope of the state gives the leading terms of the linearisation, as for the
p-Laplacian and not for Burgers' equation. To tell that, the determinant of the scheme on one mode
is measured on a state with a slope and on a flat one, while the steps shrink.

A mode that grows at the constant state is then still a counterexample, but nothing else follows.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import islice, product
from math import prod
from random import Random

from flint import arb, arb_mat, ctx, fmpq

from verifier.errors import NoValue, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import POSITIVE, Condition
from verifier.expressions.derivatives import gradient
from verifier.expressions.substitution import shift, substitute
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Parameter,
    Shift,
    Variable,
    add,
    leaves_of,
    parameter,
    symbols_of,
    walk,
)
from verifier.lattice.reading import lattice_of
from verifier.lattice.uniform import UniformLattice
from verifier.numeric.balls import Evaluator, Number, as_fraction, exact, is_nonzero, satisfies
from verifier.stability.amplification import Amplification
from verifier.stability.enclosed_roots import BITS, Values, claimed_points, some_function
from verifier.stability.frozen_coefficients import FrozenLattice
from verifier.stability.linearisation import Linearised

_BITS, _STATES = 6000, 2
_SLOPES = (fmpq(2, 7), fmpq(-31, 3), fmpq(10**6, 7), fmpq(-(10**6), 7))
"""Of both signs and several sizes, as a term may set in only beyond a threshold."""
_FLAT = fmpq(1, 2**400)
"""Not 0, since a kink has no derivative there."""
_COARSE, _FINE = 40, 60
"""The time step is 2 to minus these. Those of space are far smaller, so the highest order leads."""


def slope_leads(scheme: Linearised, seed: int) -> bool:
    """Whether a slope changes the linearisation by a share that does not shrink with the steps."""
    axes = [axis for axis in scheme.across if axis in scheme.steps and scheme.steps[axis].leaves]
    directions = [[axis] for axis in axes] + [axes] * (len(axes) > 1)
    directions += [[scheme.along, *axes]] * isinstance(scheme.steps.get(scheme.along), Parameter)
    points = islice(claimed_points(replace(scheme, when=()), seed), _STATES)
    for values, chosen, slope in product(list(points) or [{}], directions, _SLOPES):
        with suppress(NoValue), ctx.workprec(_BITS):
            sizes = (_shrunk(scheme, values, chosen, k) for k in (_COARSE, _FINE))
            coarse, fine = (_change(scheme, own, chosen, slope) for own in sizes)
            if is_nonzero(fine) and 16 * fine > coarse:
                return True
    return False


def _shrunk(scheme: Linearised, values: Values, axes: Sequence[int], digits: int) -> Values:
    step = scheme.steps.get(scheme.along)
    small = {z: fmpq(1, 2 ** (5 * digits)) for axis in axes for z in scheme.steps[axis].leaves}
    return {
        **values,
        **small,
        **({step: fmpq(1, 2**digits)} if isinstance(step, Parameter) else {}),
    }


def _change(scheme: Linearised, values: Values, axes: Sequence[int], slope: fmpq) -> arb:
    sloping, flat = (_Smooth(scheme, values, axes, s).determinant() for s in (slope, slope * _FLAT))
    if not is_nonzero(flat):
        raise NoValue
    return abs(sloping / flat - 1)


class _Smooth:
    """A state that varies along the axes, with no derivative up to the fifth that is 0."""

    def __init__(self, scheme: Linearised, values: Values, axes: Sequence[int], slope: fmpq):
        self.scheme, self.state, self.values, self.slope = scheme, scheme.state, values, slope
        self._levels: dict[str, Number] = {}
        at = self._evaluator()
        self._steps = {axis: at(scheme.steps[axis]) for axis in axes}
        self._levels = {name: at(value) for name, value in self.state.values.items()}
        # A stage may be a slope itself, and may rest on other stages.
        sources = [*self.state.sources.items()]
        for name, equation in sources * len(sources):
            self._settle(name, self.state.rest.frozen(equation))

    def _evaluator(self) -> Evaluator:
        return Evaluator(_BITS, self._of_leaf, {}, some_function)

    def _of_leaf(self, leaf: Expr) -> Number:
        if not isinstance(leaf, Variable):
            return self.values.get(leaf, exact(1))
        source = self.state.sources.get(leaf.name)
        if source and {z.name for z in self.state.unknowns_in(source)} == {leaf.name}:
            return self._levels[leaf.name]  # It stores a step or a coefficient.
        place = list(self.state.values).index(leaf.name)
        parts = (exact(leaf.position[axis] * (axis + 1)) * h for axis, h in self._steps.items())
        distance: Number = sum(parts, exact(0))
        rise: Number = sum((distance**k for k in range(1, 6)), exact(0))
        return self._levels[leaf.name] + self.slope * (place + 1) * rise

    def _slopes(self, equation: Expr, at: Evaluator) -> Iterator[tuple[Variable, Number]]:
        return ((z, at(s)) for z, s in gradient(equation).items() if isinstance(z, Variable))

    def _settle(self, name: str, equation: Expr) -> None:
        """Improve the constant value of a stage by one step of Newton's method."""
        at = self._evaluator()
        total = sum((arb(s) for z, s in self._slopes(equation, at) if z.name == name), arb(0))
        if is_nonzero(total):
            self._levels[name] = exact(
                as_fraction((self._levels[name] - at(equation) / total).mid())
            )

    def determinant(self) -> arb:
        """The determinant on a mode with arbitrary real factors, however stages are named."""
        names, at = list(self.state.values), self._evaluator()
        matrix = arb_mat(len(names), len(names))
        for row, equation in enumerate(self.state.equations.values()):
            for z, slope in self._slopes(self.state.rest.frozen(equation), at):
                mode = prod(Fraction(17 + 6 * axis, 7) ** k for axis, k in enumerate(z.shift))
                matrix[row, names.index(z.name)] += slope * exact(mode)
        return matrix.det()


class Spacing:
    """Writes positions with a symbol for each step and each displacement that is free.

    A lattice equation that is not understood here fixes nothing, which can only lose a verdict.
    """

    def __init__(self, rest: UniformLattice):
        self.rest = rest
        lattice = lattice_of(rest.case)
        self._equations = lattice.geometric.values()
        self._fixed = {key for key, step in lattice.geometry.steps.items() if step is ZERO}
        self._steps: dict[Expr, tuple[str, int]] = {}
        self._displacements: set[Expr] = set()

    def has_ratio(self, expr: Expr, names: Iterable[str]) -> bool:
        """Whether it depends on two steps of one of these variables that need not be equal."""
        uneven = [x for x in names if x not in self._even]
        return any(len(own) > 1 for own in self._places(expr, uneven).values())

    def has_motion(self, expr: Expr) -> bool:
        """Whether it depends on how a variable changes along an index that is not its own."""
        return not self._leaves(expr).isdisjoint(self._displacements)

    def _places(self, expr: Expr, names: list[str]) -> dict[str, list[int]]:
        leaves = self._leaves(expr) if names else set()
        steps = [self._steps[z] for z in leaves if z in self._steps]
        return {x: [k for name, k in steps if name == x] for x in names}

    def _leaves(self, expr: Expr) -> set[Expr]:
        field = Field()
        loose = substitute(expr, {z: self._loose(z) for z in self._positions(expr)})
        return field.leaves(field.value(loose))

    def _positions(self, expr: Expr) -> list[Variable]:
        return [z for z in symbols_of(Variable, [expr]) if z.name in self.rest.axes]

    def _loose(self, position: Variable) -> Expr:
        x, own = position.name, self.rest.axes[position.name]
        end = position.shift[own]
        steps = {parameter(f"(step {k} of {x})"): (x, k) for k in range(min(end, 0), max(end, 0))}
        self._steps |= steps
        found = parameter(x) + (1 if end > 0 else -1) * add(*steps)
        free = [k * ((x, axis) not in self._fixed) for axis, k in enumerate(position.shift)]
        if any(k for axis, k in enumerate(free) if axis != own):
            displacement = parameter(f"(displacement of {x} at {free})")
            self._displacements.add(displacement)
            return found + displacement
        return found

    @cached_property
    def _even(self) -> set[str]:
        """An equation that gives a step, or gives it from the one before, keeps the steps equal."""
        found = set()
        for equation in self._equations:
            places = self._places(equation, list(self.rest.axes))
            if not self.has_motion(equation):
                found |= {x for x, own in places.items() if own and max(own) - min(own) <= 1}
        return found


_DRAWS = 6
_FACTORS = (1 + fmpq(1, 2**20), 1 - fmpq(1, 2**20), fmpq(3), fmpq(1, 3), fmpq(2**20))


def erased(
    scheme: Linearised, polynomial: Amplification, when: Sequence[Condition], seed: int
) -> str:
    """What is lost, if anything. `when` is as it was written."""
    spacing = Spacing(scheme.state.rest)
    assumed = [c for c in scheme.state.rest.case.assumptions if not _only_narrows(scheme, c)]
    for key, conditions in (("when", when), ("assume", assumed)):
        for condition in conditions:
            if lost := _lost_from(scheme, spacing, condition.expr, is_claimed=key == "when"):
                return f"`{key}` speaks of {lost}"
    return next(_lost_from_scheme(scheme, polynomial, spacing, seed), "")


def _only_narrows(scheme: Linearised, assumption: Condition) -> bool:
    """Whether an assumption bounds only the solution of a linear scheme, and so not its factors."""
    state = scheme.state
    if not (state.is_linear and state.unknowns_in(assumption.expr)):
        return False
    field = Field()
    return field.leaves(field.value(state.at(state.rest.exact(assumption.expr)))) <= state.free


def _lost_from(scheme: Linearised, spacing: Spacing, expr: Expr, is_claimed: bool) -> str:
    rest = scheme.state.rest
    if spacing.has_ratio(_with_sources(scheme, spacing, expr), rest.axes):
        return "neighbouring steps, which a uniform lattice makes equal"
    # An assumption may hold the steps of the next layer, only to keep the nodes in order.
    if spacing.has_motion(expr) and (is_claimed or not _is_implied(scheme, expr)):
        return "the motion of the lattice, which is analysed at rest"
    if _has_differences(scheme, spacing, expr, frozenset()):
        return "differences of the solution, which a constant state erases"
    if _compares_positions(rest, expr) and any(
        _is_blurred(rest, e) for e in scheme.state.equations.values()
    ):
        return "neighbouring positions, which frozen coefficients make equal"
    return ""


def _with_sources(
    scheme: Linearised, spacing: Spacing, expr: Expr, seen: frozenset[str] = frozenset()
) -> Expr:
    """A formula that also depends on whatever its stages and stored values were made from."""
    state, terms = scheme.state, [expr]
    for z in state.unknowns_in(expr):
        source = state.sources.get(z.name)
        if source and z.name not in seen and not spacing.has_motion(source):
            made = (own.shift for own in state.unknowns_in(source) if own.name == z.name)
            if newest := max(made, key=lambda point: point[scheme.along], default=None):
                by = Shift(tuple(a - b for a, b in zip(z.shift, newest, strict=True)))
                inner = _with_sources(
                    scheme, spacing, shift(source, by, z.indices), seen | {z.name}
                )
                terms.append(parameter(f"(weight of {z})") * inner)
    return add(*terms)


def _compares_positions(rest: FrozenLattice, expr: Expr) -> bool:
    """Whether freezing would cancel the position from a part of it, as from x[n,i+1]/x."""
    field = Field()

    def varies(part: Expr) -> bool:
        return not field.leaves(field.value(part)).isdisjoint(rest.positions)

    parts = (part for part in walk(expr) if not rest.space.has_dependent(part))
    try:
        return any(varies(rest.exact(part)) and not varies(rest.frozen(part)) for part in parts)
    except (NoValue, Undecided):
        return True


def _is_blurred(rest: FrozenLattice, equation: Expr) -> bool:
    return not Field().is_zero(rest.exact(equation) - rest.frozen(equation))


def _is_implied(scheme: Linearised, expr: Expr) -> bool:
    """Whether at rest it is a step, or a product of steps."""
    rest = scheme.state.rest
    steps = Field(Condition(step, POSITIVE) for step in rest.steps.values())
    return steps.implies(Condition(rest.exact(expr), POSITIVE))


def _has_differences(
    scheme: Linearised, spacing: Spacing, expr: Expr, seen: frozenset[str]
) -> bool:
    """Whether the formula has a difference in space, itself or through its stages."""
    state = scheme.state
    values = [z for z in state.unknowns_in(expr) if z.name not in seen]
    for level in {state.values[z.name] for z in values}:
        alike = [z for z in values if state.values[z.name] is level]
        if len(alike) > 1 and not _is_mean(scheme, state.rest.exact(expr), alike):
            return True
    sources = {z.name: state.sources[z.name] for z in values if z.name in state.sources}
    return any(
        spacing.has_motion(source) or _has_differences(scheme, spacing, source, seen | {name})
        for name, source in sources.items()
    )


def _is_mean(scheme: Linearised, expr: Expr, values: Sequence[Variable]) -> bool:
    """Whether moving one value changes it as moving all does, but no further, at drawn points.

    So it is for a mean or a maximum of neighbours, which a constant state keeps.
    """
    random, steps, is_tried = Random(0), leaves_of(scheme.steps.values()), False
    for turn, factor in product(range(_DRAWS), _FACTORS):
        point = {z: fmpq(random.randint(20, 200), 97) for z in leaves_of([expr])}
        point |= {z: point[z] / 2 ** (40 * (turn % 2)) for z in steps if z in point}
        level = point[values[0]]
        point |= dict.fromkeys(values, level)
        with suppress(NoValue), ctx.workprec(BITS):
            start = _value(expr, point)
            end = _value(expr, {**point, **dict.fromkeys(values, level * factor)})
            between = [_value(expr, {**point, z: level * factor}) for z in values]
            if any(satisfies((own - start) * (own - end), POSITIVE) for own in between):
                return False
            is_tried = True
    return is_tried


def _value(expr: Expr, point: Values) -> Number:
    return Evaluator(BITS, point.__getitem__, {}, some_function)(expr)


def _lost_from_scheme(
    scheme: Linearised, polynomial: Amplification, spacing: Spacing, seed: int
) -> Iterator[str]:
    state = scheme.state
    times = [x for x, axis in state.rest.axes.items() if axis == scheme.along]
    for label, equation in state.equations.items():
        if spacing.has_ratio(_with_sources(scheme, spacing, equation), times):
            yield f"{label} depends on the ratio of time steps, which a uniform lattice makes 1"
    if state.is_linear:
        return
    for place, axis in enumerate(scheme.across):
        if _is_coupled(scheme, axis) and not any(term.waves[place] for term in polynomial):
            yield f"a constant state removes the coupling along {state.rest.space.indices[axis]}"
    if _is_nonlinear_in_differences_alone(scheme) or slope_leads(scheme, seed):
        yield "the leading terms depend on the slope of the solution, which a constant state erases"


def _is_coupled(scheme: Linearised, axis: int) -> bool:
    rows = map(scheme.state.unknowns_in, scheme.state.equations.values())
    return any(len({z.shift[axis] for z in row}) > 1 for row in rows)


def _is_nonlinear_in_differences_alone(scheme: Linearised) -> bool:
    """Whether the scheme couples points but has no step of space to tell which terms lead."""
    steps = leaves_of(step for axis, step in scheme.steps.items() if axis != scheme.along)
    used = set(leaves_of(scheme.calls.get(z, z) for z in leaves_of(scheme.coefficients)))
    is_coupled = any(_is_coupled(scheme, axis) for axis in scheme.across)
    return is_coupled and used.isdisjoint([*steps, *scheme.state.free])
