"""The amplification factors against the wave number, beside those of the differential equation.

Each factor is followed from the longest waves on. The physical ones start where the equation's do,
and any others are parasitic. The equation is the file's [pde], or else the scheme's own limit.
"""

import cmath
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import pairwise
from math import isnan, log2, nan, tau

from flint import acb, arb, ctx

from verifier.decide.session import Session
from verifier.errors import NoValue, TooLarge, Undecided
from verifier.expressions.conditions import linear_form
from verifier.expressions.tree import ONE, leaves_of
from verifier.numeric.balls import exact, is_exact
from verifier.stability.enclosed_roots import (
    BITS,
    Modes,
    Values,
    Waves,
    as_waves,
    claimed_points,
    evaluator,
    first_growth,
)
from verifier.stability.findings import Dispersion
from verifier.stability.linearisation import Linearised, linearise
from verifier.stability.pde_growth import DifferentialModes

_WAVES = [Fraction(1, 2**12), *(Fraction(j, 128) for j in range(1, 129))]
_TIME_STEPS = [Fraction(4, 5), Fraction(2, 5), *(Fraction(1, k) for k in (5, 20, 100, 1000, 10**4))]
_FINER = 32
"""Steps in space, or wave numbers, shrink by 2 to this power."""
_FASTEST = 10_000
"""A root whose rate on the finer lattice is beyond this has no limit."""
_ASIDE = 1 - Fraction(1, 2**20)
"""Roots meet at such waves as pi, and are computed badly where they do."""
_TINY = 1e-9
_NO_VALUE = complex(nan, nan)


class _ModesOfEquation(Modes):
    """The matrix has derivatives for shifts, and its roots are rates."""

    def _turn(self, wave: arb) -> acb:
        return acb(0, wave)


class _Exponents(DifferentialModes):
    """The logarithms of the equation's factors, over one step of the scheme."""

    def __init__(self, scheme: Linearised, values: Values):
        super().__init__(scheme)
        self.values, self.step = values, scheme.steps.get(scheme.along)
        symbols = leaves_of(scheme.coefficients)
        self.has_steps = self.step is not None and not self.step.leaves.isdisjoint(symbols)
        self.name = "exact, of the " + ("PDE" if self.has_steps and self._stated else "limit")

    def at(self, waves: Waves) -> list[complex]:
        with ctx.workprec(BITS):
            if not self.has_steps:
                found = self._of_long_waves(waves)
            elif self._stated and self.step:
                modes = _ModesOfEquation(self._stated, self.values, 2 * BITS)
                step = evaluator(self.values)(self.step)
                found = [z * step for z in modes.factors(self._lengths(self.values, waves))]
            else:
                finer, short = self._refined(self.values, waves, _FINER)
                count = self._ratio(self.scheme.along, self.values, finer, _FINER)
                found = [z * count for z in self._near_one(finer, short)]
            return [complex(z.mid()) for z in found if abs(z) < _FASTEST]

    def _near_one(self, values: Values, waves: Waves) -> list[acb]:
        factors = Modes(self.scheme, values, 2 * BITS).factors(waves)
        return sorted((g.log() for g in factors if abs(g - 1) < 2**-16), key=lambda z: abs(z).mid())

    def _of_long_waves(self, waves: Waves) -> list[acb]:
        """Ratios alone fix no step, so the limit is the lowest power of the wave number."""
        short, shorter = (
            self._near_one(self.values, [k / 2**digits for k in waves])
            for digits in (_FINER, _FINER + 1)
        )
        return [
            z * 2 ** (_FINER * round(log2(float(abs(z / half))))) if abs(half) > 2**-200 else acb(0)
            for z, half in zip(short, shorter, strict=False)
        ]


def dispersion(
    session: Session, along: int, steps: Mapping[str, Fraction] | None = None
) -> Dispersion:
    """The factors along the first index of space, at one choice of values. Raises Undecided."""
    scheme = linearise(session.interior.case, along, ())
    if not scheme.across:
        raise Undecided("with one index there are no wave numbers")
    free = {str(z): z for z in leaves_of([*scheme.coefficients, *scheme.steps.values()])}
    if bound := sorted((steps or {}).keys() - free.keys()):
        raise Undecided(f"{bound[0]} follows from the other steps, and cannot be set")
    given = {free[name]: exact(value) for name, value in (steps or {}).items()}
    with suppress(NoValue, TooLarge):
        choices = list(_choices(scheme, session.settings.seed, given))
        stable = (values for values in choices if not first_growth(scheme, values))
        if (values := next(stable, next(iter(choices), None))) is not None:
            return _curves(scheme, values)
    raise Undecided("no values were found that meet the assumptions")


def _simple_values(scheme: Linearised) -> Values:
    """For each symbol whose own bounds rule out 1, a value between or beside them."""
    found = {}
    for z in leaves_of(scheme.coefficients):
        own = [c for c in scheme.assumed if c.expr.leaves == {z}]
        forms = filter(None, (linear_form(c.expr) for c in own))
        ends = sorted(-Fraction(form.get(ONE, 0)) / form[z] for form in forms if z in form)
        middles = ((low + high) / 2 for low, high in pairwise(ends))
        for value in map(exact, (Fraction(1), *middles, *(k + j for k in ends for j in (1, -1)))):
            if all(map(evaluator({z: value}).holds, own)):
                found[z] = value
                break
    return found


def _choices(scheme: Linearised, seed: int, given: Values) -> Iterator[Values]:
    """Everything 1 but the time step and what is given, if the assumptions allow that."""
    step, steps = scheme.steps.get(scheme.along), leaves_of(scheme.steps.values())
    symbols = leaves_of(scheme.coefficients)
    shrunk = ([z for z in leaves_of([step] if step else []) if z in symbols] or symbols)[:1]
    drawn = list(claimed_points(scheme, seed))
    for others in (
        _simple_values(scheme),
        *({z: v for z, v in own.items() if z not in steps} for own in drawn),
    ):
        for fraction in _TIME_STEPS:
            values = {**others, **dict.fromkeys(shrunk, exact(fraction)), **given}
            if all(map(evaluator(values).holds, scheme.assumed)):
                yield values
    yield from () if given else drawn


def _matched(wanted: Sequence[complex], found: Sequence[complex]) -> dict[int, int]:
    """A place in `found` for each in `wanted`, while there are any, the nearest pairs first."""
    pairs = ((abs(a - b), i, j) for i, a in enumerate(wanted) for j, b in enumerate(found))
    places: dict[int, int] = {}
    for _, i, j in sorted(pair for pair in pairs if not isnan(pair[0])):
        if i not in places and j not in places.values():
            places[i] = j
    return places


def _followed(roots: Sequence[Sequence[complex]]) -> list[list[complex]]:
    """Each branch goes on along its tangent, so that two may cross."""
    branches = [[z] for z in roots[0]]
    for found in roots[1:]:
        known = ([z for z in own[-4:] if not cmath.isnan(z)] or [_NO_VALUE] for own in branches)
        places = _matched([2 * own[-1] - own[-2:][0] for own in known], found)
        for i, branch in enumerate(branches):
            branch.append(found[places[i]] if i in places else _NO_VALUE)
    return branches


def _phases(factors: Sequence[complex], start: float) -> list[float]:
    """A factor 0 has none, and where a factor passes through 0 its phase has a gap."""
    found, last = list[float](), start
    for g in factors:
        if not abs(g) > _TINY:
            found.append(nan)
            continue
        turn = (cmath.phase(g) - last + tau / 2) % tau - tau / 2
        last += turn
        found.append(round(last, 12) if abs(turn) < tau / 4 else nan)
    return found


def _exponential(z: complex) -> complex:
    return cmath.exp(z) if z.real < 50 else _NO_VALUE


def _curves(scheme: Linearised, values: Values) -> Dispersion:
    modes, equation, at = Modes(scheme, values), _Exponents(scheme, values), evaluator(values)
    waves = [as_waves([k * _ASIDE, *[Fraction(0)] * (len(scheme.across) - 1)]) for k in _WAVES]
    factors = _followed([list(map(complex, modes.factors(own))) for own in waves])
    exponents: list[list[complex]] = []
    with suppress(NoValue):
        exponents = _followed([equation.at(own) for own in waves])
    # Branches that start together have parted at the second wave.
    places = _matched([_exponential(own[1]) for own in exponents], [own[1] for own in factors])
    pairs = [(exponents[i], factors[j]) for i, j in sorted(places.items())]
    others = (own for j, own in enumerate(factors) if j not in places.values())
    symbols = leaves_of(
        [*scheme.coefficients, *(scheme.steps.values() if equation.has_steps else ())]
    )
    chosen = (f"{z} = {at(z) if is_exact(at(z)) else format(float(at(z)), '.6g')}" for z in symbols)
    index, *others_across = (scheme.state.rest.case.space.indices[k] for k in scheme.across)
    return Dispersion(
        index=index,
        waves=list(map(float, _WAVES)),
        physical=[own for _, own in pairs],
        parasitic=[own for own in others if any(abs(g) > _TINY for g in own)],
        exact=[list(map(_exponential, true)) for true, _ in pairs],
        exact_name=equation.name,
        phases=[_phases(own, true[0].imag) for true, own in pairs],
        exact_phases=[[round(z.imag, 12) for z in true] for true, _ in pairs],
        chosen=", ".join([*chosen, *(f"k_{j} = 0" for j in others_across)]),
    )
