"""How the modes of the differential equation grow, for notes that compare a scheme with it.

The equation is the file's [pde]. Without one it is the scheme's own limit, which is measured on a
much finer lattice.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from flint import acb, arb, ctx, fmpq

from verifier.errors import NoValue, Undecided
from verifier.expressions.complexes import Parts
from verifier.expressions.derivatives import gradient
from verifier.expressions.substitution import replacing, substitute
from verifier.expressions.tree import ZERO, Expr, Jet, Parameter, Shift, leaves_of, symbols_of
from verifier.numeric.balls import Number
from verifier.stability.enclosed_roots import BITS, Modes, Multiple, Values, Waves, evaluator
from verifier.stability.linearisation import Entry, Linearised

_TINY = 2.0**-100
_RATE_BITS = 2 * BITS
"""A root of multiplicity m is computed to only 1/m of them."""
_FINER_FOR_RATES, _FINER_FOR_RANKS = 32, 16
"""Space shrinks by 2 to these powers, and time by half as many more. So dx^2/dt and dt^2/dx^2 both
vanish, as the schemes of Lax and Friedrichs and of DuFort and Frankel need."""


class _Rates(Modes):
    """Modes of a PDE: the matrix has derivatives for shifts, and its roots are rates of growth."""

    def _turn(self, wave: arb) -> acb:
        return acb(0, wave)


class DifferentialModes:
    """The PDE's modes. Methods take the scheme's values and wave numbers, and raise NoValue."""

    def __init__(self, scheme: Linearised):
        self.scheme = scheme

    def growth(self, values: Values, waves: Waves) -> arb:
        """The logarithm of the largest factor of the wave, over one step of the scheme."""
        scheme, step = self.scheme, self.scheme.steps.get(self.scheme.along)
        if step is None or step.leaves.isdisjoint(leaves_of(scheme.coefficients)):
            raise NoValue
        with ctx.workprec(BITS):
            if self._stated:
                rates = _Rates(self._stated, values, _RATE_BITS).enclosures(
                    self._lengths(values, waves)
                )
                found = [(z * evaluator(values)(step)).real for z in rates]
            else:
                found = self._measured(values, waves)
        if not found:
            raise NoValue
        return max(found, key=lambda z: z.upper())

    def _measured(self, values: Values, waves: Waves) -> list[arb]:
        finer, short = self._refined(values, waves, _FINER_FOR_RATES)
        count = self._ratio(self.scheme.along, values, finer, _FINER_FOR_RATES)
        factors = Modes(self.scheme, finer, _RATE_BITS).enclosures(short)
        rates = [g.log() * count for g in factors if abs(g.mid() - 1) < 2**-16]
        # What is left of the scheme's own viscosity is far below this.
        size = sum((k * k for k in waves), arb(2**-28))
        return [z.real + arb(0, ((size + abs(z) ** 2) / 2**12).upper()) for z in rates]

    def shares(self, values: Values, waves: Waves, block: Multiple) -> bool:
        """Whether the same wave has such a Jordan block in the equation, and so grows alike."""
        with ctx.workprec(BITS):
            is_still = abs(block.value - 1) < _TINY
            # A wave that stands still in the equation accounts for the factor 1 alone.
            alike = (z for z in self._lasting(values, waves) if is_still or abs(z.value) > _TINY)
            return any(z.defect >= block.defect for z in alike)

    def _lasting(self, values: Values, waves: Waves) -> list[Multiple]:
        """The multiple rates of the wave that are not damped."""
        if self._stated:
            roots = _Rates(self._stated, values).multiple_roots(self._lengths(values, waves))
            return [z for z in roots if z.value.real > -_TINY]
        finer, short = self._refined(values, waves, _FINER_FOR_RANKS)
        roots = Modes(self.scheme, finer).multiple_roots(short)
        count = self._ratio(self.scheme.along, values, finer, _FINER_FOR_RANKS)
        rates = (
            z._replace(value=z.value.log() * count) for z in roots if abs(z.value - 1) < 2**-12
        )
        viscosity = sum((k * k for k in waves), arb(_TINY)) / 32
        return [z for z in rates if z.value.real > -viscosity]

    def _lengths(self, values: Values, waves: Waves) -> list[arb]:
        """Wave numbers for each unit of length."""
        steps = (self.scheme.steps[axis] for axis in self.scheme.across)
        return [k / evaluator(values)(step) for k, step in zip(waves, steps, strict=True)]

    def _refined(self, values: Values, waves: Waves, digits: int) -> tuple[Values, list[arb]]:
        """The same wave on a finer lattice."""
        scheme, at, finer = self.scheme, evaluator(values), dict(values)
        for axis, step in scheme.steps.items():
            if isinstance(step, Parameter):
                finer[step] = at(step) / 2 ** (digits + digits // 2 * (axis == scheme.along))
        ratios = (self._ratio(axis, values, finer, digits) for axis in scheme.across)
        return finer, [k / ratio for k, ratio in zip(waves, ratios, strict=True)]

    def _ratio(self, axis: int, values: Values, finer: Values, digits: int) -> Number:
        """A step over the finer one. Where there is no step to shrink, the wave gets longer."""
        step = self.scheme.steps.get(axis)
        if step is None or not step.leaves:
            return fmpq(2**digits)
        return evaluator(values)(step) / evaluator(finer)(step)

    @cached_property
    def _stated(self) -> Linearised | None:
        """The [pde] about the same state, if it is a square system on the axes of the lattice."""
        rest = self.scheme.state.rest
        equations = [equation.residual for equation in rest.case.pde.values()]
        found = (rest.space.as_derivative(z) for z in leaves_of(equations))
        names = list(dict.fromkeys(own[0] for own in found if own))
        on_axes = len(rest.axes) == len(rest.space.indices) == len(rest.space.independent)
        if not (names and on_axes and len(names) == len(equations)):
            return None
        try:
            return replace(self.scheme, matrix=[self._row(e, names) for e in equations])
        except (NoValue, Undecided):
            return None

    def _row(self, equation: Expr, names: Sequence[str]) -> list[Entry]:
        state, space = self.scheme.state, self.scheme.state.rest.space
        flat = replacing(dict.fromkeys(symbols_of(Jet, [equation]), ZERO))
        symbols = {call: symbol for symbol, call in self.scheme.calls.items()}
        # The term of order 0 is always there, so that no rate 0 is divided out.
        row = {name: {space.origin: Parts(ZERO)} for name in names}
        for leaf, slope in gradient(equation).items():
            if derivative := space.as_derivative(leaf):
                axes = (state.rest.axes[x] for x in space.independent)
                orders = Shift(tuple(k for _, k in sorted(zip(axes, derivative[1], strict=True))))
                row[derivative[0]][orders] = Parts(substitute(state.at(flat(slope)), symbols))
        return list(row.values())
