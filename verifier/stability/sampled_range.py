"""What sampling suggests about the stable time steps, where exact algebra gives no range."""

from fractions import Fraction
from itertools import chain, groupby, product

from verifier.errors import NoValue
from verifier.expressions.tree import leaves_of
from verifier.numeric.balls import exact
from verifier.stability.analysis import Analysis
from verifier.stability.enclosed_roots import (
    Modes,
    Values,
    as_waves,
    claimed_points,
    evaluator,
    wave_grid,
)

_OCTAVES, _HALVINGS = 10, 10
_LONG_WAVES = [Fraction(k, 128) for k in (0, 1, -1, 2)]


def suggested_range(analysis: Analysis) -> str:
    """A sentence on the time step, at simple values of all else. It is empty if there is none."""
    scheme = analysis.scheme
    step, symbols = scheme.steps.get(scheme.along), leaves_of(scheme.coefficients)
    if step is None or step not in symbols:
        return ""
    ones: Values = dict.fromkeys(symbols, exact(1))
    points = chain([ones], claimed_points(scheme, analysis.seed))
    base = next((own for own in points if all(map(evaluator(own).holds, scheme.assumed))), None)
    if base is None:
        return ""
    dimension = len(scheme.across)
    waves = list(map(as_waves, [*wave_grid(dimension), *product(_LONG_WAVES, repeat=dimension)]))

    def is_stable(size: Fraction) -> bool:
        modes = Modes(scheme, {**base, step: exact(size)})
        return not any(map(modes.growth, waves))

    def edge(stable: Fraction, unstable: Fraction) -> str:
        for _ in range(_HALVINGS):
            middle = (stable + unstable) / 2
            stable, unstable = (middle, unstable) if is_stable(middle) else (stable, middle)
        return f"{float(stable):.3g}"

    octaves = (Fraction(2) ** k for k in range(-_OCTAVES, _OCTAVES + 1))
    sizes = [
        z for z in octaves if all(map(evaluator({**base, step: exact(z)}).holds, scheme.assumed))
    ]
    spans = []
    try:
        for run in (list(own) for stable, own in groupby(sizes, is_stable) if stable):
            low = f"{edge(run[0], run[0] / 2)} <= " if run[0] / 2 in sizes else ""
            high = f" <= {edge(run[-1], 2 * run[-1])}" if 2 * run[-1] in sizes else ""
            spans.append(f"{low}{step}{high}" if low or high else f"every {step}")
    except NoValue:
        return ""
    others = ", ".join(f"{z} = {own}" for z, own in analysis.point(base).items() if z != str(step))
    found = f"stable for {', or '.join(spans)}" if spans else f"unstable for every {step}"
    return (
        f"sampling suggests, without proof, that {f'at {others} ' if others else ''}it is {found}"
    )
