"""Whether the constant state stands for smooth states too.

For Burgers' equation a slope of the state adds only terms of lower order to the linearisation. For
the p-Laplacian it gives the leading ones. To tell which, the determinant of the scheme on one mode
is measured on a state with a slope and on a flat one, while the steps shrink.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product
from math import prod

from flint import arb, arb_mat, ctx, fmpq

from verifier.errors import NoValue
from verifier.expressions.differentiating import gradient
from verifier.expressions.tree import Expr, Parameter, Variable
from verifier.numeric.balls import Evaluator, Number, as_fraction, exact, is_nonzero
from verifier.stability.linearising import Linearised
from verifier.stability.modes import Values, claimed_points, some_function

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
        """One step of Newton's method, on the level of the stage."""
        at = self._evaluator()
        total = sum((arb(s) for z, s in self._slopes(equation, at) if z.name == name), arb(0))
        if is_nonzero(total):
            self._levels[name] = exact(
                as_fraction((self._levels[name] - at(equation) / total).mid())
            )

    def determinant(self) -> arb:
        """On a mode with arbitrary real factors. It is the same however stages are named."""
        names, at = list(self.state.values), self._evaluator()
        matrix = arb_mat(len(names), len(names))
        for row, equation in enumerate(self.state.equations.values()):
            for z, slope in self._slopes(self.state.rest.frozen(equation), at):
                mode = prod(Fraction(17 + 6 * axis, 7) ** k for axis, k in enumerate(z.shift))
                matrix[row, names.index(z.name)] += slope * exact(mode)
        return matrix.det()
