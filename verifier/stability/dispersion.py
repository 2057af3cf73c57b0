"""The modulus and the phase error of the amplification factors, against the wave number.

The exact phase is the scheme's own, for the same wave on a lattice that is 2^40 times finer.
"""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from flint import acb, ctx

from verifier.decide.session import Session
from verifier.errors import NoValue, TooLarge, Undecided
from verifier.expressions.tree import leaves_of
from verifier.numeric.balls import exact, is_exact
from verifier.stability.analysis import Analysis
from verifier.stability.enclosed_roots import (
    BITS,
    Modes,
    Values,
    as_waves,
    claimed_points,
    evaluator,
    first_growth,
)
from verifier.stability.findings import Dispersion
from verifier.stability.linearisation import Linearised, linearise

_WAVES, _FINER = 64, 2**40
_FRACTIONS = (Fraction(4, 5), Fraction(2, 5), Fraction(1, 5), Fraction(1, 20))


def dispersion(session: Session, along: int) -> Dispersion:
    """The factors along the first index of space, at one choice of values. Raises Undecided."""
    analysis = Analysis(linearise(session.case, along, ()), session.settings.seed)
    scheme = analysis.scheme
    if not scheme.across:
        raise Undecided("with one index there are no wave numbers")
    with suppress(NoValue, TooLarge):
        choices = list(_choices(scheme, session.settings.seed))
        stable = (values for values in choices if not first_growth(scheme, values))
        if (values := next(stable, next(iter(choices), None))) is not None:
            return _curves(analysis, values)
    raise Undecided("no values were found to draw the amplification factors for")


def _choices(scheme: Linearised, seed: int) -> Iterator[Values]:
    """Everything 1 but the time step, if the assumptions allow that."""
    step = scheme.steps.get(scheme.along)
    shrunk = leaves_of([step] if step else scheme.coefficients)[:1]
    for fraction in _FRACTIONS:
        values = dict.fromkeys(shrunk, exact(fraction))
        if all(map(evaluator(values).holds, scheme.assumed)):
            yield values
    yield from claimed_points(scheme, seed)


def _curves(analysis: Analysis, values: Values) -> Dispersion:
    scheme, at = analysis.scheme, evaluator(values)
    finer = {**values, **{z: at(z) / _FINER for z in leaves_of(scheme.steps.values())}}
    step = scheme.steps.get(scheme.along)
    coarse, fine = Modes(scheme, values), Modes(scheme, finer)
    others = [Fraction(0)] * (len(scheme.across) - 1)
    moduli, errors = [], []
    with ctx.workprec(BITS):
        count = at(step) / evaluator(finer)(step) if step else exact(_FINER)
        for j in range(1, _WAVES + 1):
            k = Fraction(j, _WAVES)
            factors = coarse.factors(as_waves([k, *others]))
            moduli += [(float(k), float(abs(g))) for g in factors]
            for true in fine.factors(as_waves([k / _FINER, *others])):
                if factors and abs(true - 1) < 2**-20:
                    turn = acb(0, true.arg() * count).exp()
                    ratios = [(g / turn).mid() for g in factors]
                    errors.append((float(k), min((float(z.arg()) for z in ratios), key=abs)))
    symbols = leaves_of([*scheme.coefficients, *scheme.steps.values()])
    chosen = (f"{z} = {at(z) if is_exact(at(z)) else float(at(z))}" for z in symbols)
    return Dispersion(analysis.wave_names[0], moduli, errors, ", ".join(chosen))
