"""The verdicts on a linear scheme: no mode grows where `when` holds, and some does elsewhere."""

from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from flint import acb, arb, ctx

from verifier.errors import NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import Condition
from verifier.expressions.printing import text
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import Expr, Rational, add, leaves_of, multiply, parts_of
from verifier.model.results import PROVED, REFUTED, UNDECIDED, Result, Witness
from verifier.numeric.balls import Number, is_nonzero, number_text, satisfies
from verifier.stability.amplification import amplification, wave_names, written
from verifier.stability.boundary_cells import value_at
from verifier.stability.cell_search import CellPoint, Gap, SearchedPart, search, single_points
from verifier.stability.cylindrical_decomposition import Poly
from verifier.stability.enclosed_roots import (
    BITS,
    Growth,
    Modes,
    Values,
    claimed_points,
    evaluator,
    first_growth,
    nearby,
)
from verifier.stability.linearisation import Linearised
from verifier.stability.polynomial_form import PolynomialForm, polynomial_forms

_DIGITS = 30
_REVIEWED_SAMPLES = 8
TOO_LARGE = "the conditions on the roots are beyond what exact algebra handles here"
_NOT_ALGEBRAIC = "the coefficients or the bounds are not algebraic in the parameters"
DISAGREEMENT = "internal error, please report it: exact algebra and the computed roots disagree"
_TOO_FINE = "the numbers have too many digits for the computed roots to confirm the algebra"


class Analysis:
    """Raises Undecided."""

    def __init__(self, scheme: Linearised, seed: int):
        self.case, self.scheme, self.seed = scheme.state.rest.case, scheme, seed
        self.growth: Growth | None = None
        """The mode that refuted `stability`, once one has."""
        self.polynomial = amplification(self.scheme)
        self.wave_names = wave_names(self.case, self.scheme)

    @cached_property
    def problems(self) -> list[PolynomialForm]:
        try:
            return list(polynomial_forms(self.scheme, self.polynomial))
        except NoValue:
            raise Undecided("a denominator vanishes for one of the signs") from None

    @cached_property
    def polynomial_text(self) -> str:
        return text(written(self.case, self.scheme, self.polynomial))

    def _found(self, part: SearchedPart) -> Iterator[tuple[PolynomialForm, CellPoint | Gap]]:
        for algebraic in self.problems:
            try:
                yield from ((algebraic, own) for own in search(algebraic.problem, part))
            except TooLarge:
                yield from ((algebraic, own) for own in single_points(algebraic.problem, part))
                raise

    def stability(self) -> Result:
        stable, obstacles = list[Values](), list[str]()
        drawn = list(claimed_points(self.scheme, self.seed))
        seen = next(filter(None, (first_growth(self.scheme, own) for own in drawn)), None)
        if seen and len(self.wave_names) > 1:  # There the search for a simpler witness is slow.
            return self._refutation(seen)
        try:
            for algebraic, found in self._found(SearchedPart.CLAIMED):
                if isinstance(found, Gap):
                    obstacles.append(gap_text(algebraic, found))
                elif found.mode is None:
                    stable += [] if algebraic.is_general else [values_of(algebraic, found)]
                    obstacles.append("")
                elif growth := self._confirmed(algebraic, found):
                    return self._refutation(growth)
                else:
                    obstacles.append(self._unconfirmed(algebraic))
                    break
        except TooLarge:
            obstacles.append(TOO_LARGE)
        if not obstacles:
            return _undecided("no steps and parameters satisfy both `assume` and `when`")
        obstacle = next(filter(None, obstacles), "")
        # The edges come last, and are where a mistake would show.
        reviewed = [*stable[:2], *stable[2:][-_REVIEWED_SAMPLES:]]
        growths = (first_growth(self.scheme, own) for own in reviewed)
        if growth := seen or next(filter(None, growths), None):
            return self._refutation(growth) if obstacle else _undecided(DISAGREEMENT)
        if obstacle == TOO_LARGE and (count := len(drawn) + len(reviewed)):
            obstacle += f"; sampling, which is no proof, saw no growth at {count} points"
        return _undecided(obstacle) if obstacle else Result(verdict=PROVED)

    def sharpness(self) -> Result:
        obstacle, confirmed = "", 0
        for algebraic, found in self._rest():
            if isinstance(found, Gap):
                obstacle = obstacle or gap_text(algebraic, found)
            elif found.mode is None:
                return self._too_careful(algebraic, found)
            elif confirmed < _REVIEWED_SAMPLES and not algebraic.is_general:
                confirmed += 1
                modes = (Modes(self.scheme, own) for own in nearby(values_of(algebraic, found)))
                if not any(own.growth_near(waves_of(found)) for own in modes):
                    return _undecided(self._unconfirmed(algebraic))
        return _undecided(obstacle) if obstacle else Result(verdict=PROVED)

    def _rest(self) -> Iterator[tuple[PolynomialForm, CellPoint | Gap]]:
        if not self.problems:
            raise Undecided("no steps and parameters satisfy `assume`")
        try:
            yield from self._found(SearchedPart.REST)
        except TooLarge:
            raise Undecided(TOO_LARGE) from None

    def _unconfirmed(self, algebraic: PolynomialForm) -> str:
        if algebraic.is_general:
            return _NOT_ALGEBRAIC
        bounds = (c.expr for c in (*self.scheme.assumed, *self.scheme.when))
        numbers = (z.value for z in parts_of(Rational, [*self.scheme.coefficients, *bounds]))
        bits = max(((z.numerator * z.denominator).bit_length() for z in numbers), default=0)
        return _TOO_FINE if bits > BITS // 8 else DISAGREEMENT

    def _satisfies(self, values: Values, conditions: Sequence[Condition]) -> bool:
        """Whether the conditions can hold. On an irrational edge only exact algebra can tell."""
        at = evaluator(values)
        try:
            found = [(at(c.expr), c.relation) for c in conditions]
        except NoValue:
            return False
        on_edge = (isinstance(z, arb) and not is_nonzero(z) for z, _ in found)
        return all(edge or satisfies(*own) for edge, own in zip(on_edge, found, strict=True))

    def _confirmed(self, algebraic: PolynomialForm, sample: CellPoint) -> Growth | None:
        conditions = [*self.scheme.assumed, *self.scheme.when]
        for moves, values in enumerate(nearby(values_of(algebraic, sample))):
            # Exact algebra vouches for an edge only at its own sample.
            if (algebraic.is_general or moves) and not all(
                map(evaluator(values).holds, conditions)
            ):
                continue
            if not self._satisfies(values, conditions):
                continue
            growth = first_growth(self.scheme, values)
            if growth := growth or Modes(self.scheme, values).growth_near(waves_of(sample)):
                return growth
        return None

    def point(self, values: Values) -> dict[str, str]:
        scheme, at = self.scheme, evaluator(values)
        used = [*scheme.coefficients, *scheme.steps.values(), *(c.expr for c in scheme.when)]
        # A step is a difference of positions, which then have no bearing themselves.
        idle = scheme.state.rest.positions - {z for e in used for z in _symbols_that_matter(e)}
        return {str(z): number_text(at(z), _DIGITS) for z in leaves_of(used) if z not in idle}

    def _refutation(self, growth: Growth) -> Result:
        if self.scheme.doubt:
            return _undecided(f"a mode seems to grow, but {self.scheme.doubt}")
        self.growth = growth
        waves = dict(zip(self.wave_names, map(decimal_text, growth.waves), strict=True))
        reason, witness = self._described(growth, waves)
        at = ", ".join(f"{name} = {float(value):.6g}" for name, value in waves.items())
        return Result(
            verdict=REFUTED, reason=f"{reason}, at {at}" if at else reason, witness=witness
        )

    def _described(self, growth: Growth, waves: dict[str, str]) -> tuple[str, Witness]:
        with ctx.workprec(BITS):
            excess = abs(growth.factor) - 1
        g = self.case.fresh_name("g")
        point = {**self.point(growth.values), **waves, g: complex_text(growth.factor)}
        witness = Witness(equation=f"abs({g}) - 1", point=point, residual=decimal_text(excess))
        size = f"{float(excess) + 1:.10g}"
        size = f"1 + {number_text(excess, 3)}" if size == "1" else size
        return f"a mode grows by the factor {size} in each step", witness

    def _too_careful(self, algebraic: PolynomialForm, sample: CellPoint) -> Result:
        values = values_of(algebraic, sample)
        if algebraic.is_general or self.scheme.doubt:
            return _undecided(self.scheme.doubt or _NOT_ALGEBRAIC)
        at = evaluator(values)
        broken = [c for c in self.scheme.when if not at.holds(c)]
        if not broken or first_growth(self.scheme, values):
            return _undecided(DISAGREEMENT)
        value = decimal_text(at(broken[0].expr))
        witness = Witness(equation=str(broken[0]), point=self.point(values), residual=value)
        reason = "no mode grows at a point where `when` does not hold"
        return Result(verdict=REFUTED, reason=reason, witness=witness)


def _symbols_that_matter(expr: Expr) -> Collection[Expr]:
    field = Field()
    try:
        return field.leaves(field.value(expr))
    except (NoValue, TooLarge):
        return expr.leaves


def _undecided(reason: str) -> Result:
    return Result(verdict=UNDECIDED, reason=reason)


def decimal_text(value: Number) -> str:
    return number_text(value, _DIGITS) if is_nonzero(value) else "0"


def complex_text(value: acb) -> str:
    imaginary = f" + {decimal_text(value.imag)}*I" if is_nonzero(value.imag) else ""
    return (decimal_text(value.real) + imaginary).replace("+ -", "- ")


def values_of(algebraic: PolynomialForm, sample: CellPoint) -> Values:
    """The values of the scheme's own symbols at a sample point of the polynomial problem."""
    point: dict[int, Number] = dict(sample.point)
    with ctx.workprec(BITS):
        for solved in reversed(sample.problem.solved):
            point[solved.variable] = value_at(solved.top, point) / value_at(solved.bottom, point)
    values = {algebraic.symbols[i]: value for i, value in point.items()}
    return values | {z: evaluator(values)(formula) for z, formula in algebraic.replaced.items()}


def waves_of(sample: CellPoint) -> list[arb]:
    assert sample.mode
    values, squared = sample.mode.values, sample.mode.squared
    with ctx.workprec(BITS):
        return [2 * (arb(z).sqrt() if t in squared else arb(z)).atan() for t, z in values.items()]


def plain_power(symbol: Expr, exponent: Fraction) -> Expr:
    """A negative power as a divisor, for printing."""
    return symbol**exponent if exponent >= 0 else 1 / symbol**-exponent


def in_ratios(algebraic: PolynomialForm, poly: Poly) -> Expr:
    ratios = {
        v: multiply(*(plain_power(algebraic.symbols[i], k) for i, k in powers.items()))
        for v, powers in algebraic.ratios.items()
    }
    terms = (
        Fraction(int(c.p), int(c.q))
        * multiply(*(ratios[v] ** int(k) for v, k in enumerate(powers) if k))
        for powers, c in poly.terms()
    )
    return substitute(add(*terms), algebraic.meanings)


def gap_text(algebraic: PolynomialForm, gap: Gap) -> str:
    zeros = [
        own.bottom * own.bottom.context().gen(own.variable) - own.top for own in gap.problem.solved
    ]
    zeros += [gap.zeros_of] if gap.zeros_of else []
    where = " and ".join(f"{in_ratios(algebraic, poly)} = 0" for poly in zeros)
    if gap.zeros_of:
        return f"exact algebra did not settle the points with {where}"
    return f"the scheme does not give the next layer where {where}; assume that away"
