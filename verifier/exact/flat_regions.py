"""The open regions between its kinks on which a formula is 0, as max(h, 0) is for h < 0."""

from collections.abc import Iterator, Mapping, Sequence

from verifier import effort
from verifier.errors import NoValue, TooLarge
from verifier.exact.budget import budgeted_cache
from verifier.exact.field import Field
from verifier.expressions.functions import ABS, JUMP, is_call
from verifier.expressions.substitution import replacing
from verifier.expressions.tree import HALF, ONE, ZERO, Expr, Power, add, walk


@budgeted_cache(maxsize=1_000)
def where_flat(z: Expr, most: int = effort.MOST_FLAT_REGION_CASES) -> Expr:
    """1 on those regions, and 0 elsewhere. Raises TooLarge."""
    kinks = [own for own in walk(z) if own.leaves and switch_of(own)]
    return add(*_flat_regions(z, kinks, {}, most)) if kinks else ZERO


def switch_of(expr: Expr) -> Expr | None:
    """What changes sign at a kink. The root of a square is a modulus."""
    if is_call(expr, ABS, JUMP):
        return expr.args[0]
    is_of_power = isinstance(expr, Power) and expr.exponent is HALF and isinstance(expr.base, Power)
    return expr.args[0].args[0] if is_of_power and expr.args[0].args[1].whole == 2 else None


def _flat_regions(
    z: Expr, kinks: Sequence[Expr], values: Mapping[Expr, Expr], most: int
) -> Iterator[Expr]:
    """The indicator of each open region where z is 0. Inner kinks go first. Raises TooLarge."""
    put, field = replacing(values), Field()
    try:
        if values and field.is_zero(put(z)):
            yield ONE
            return
        switches = (switch_of(kink) for kink in kinks if kink not in values)
        switch = next((w for w in switches if w and not field.is_zero(put(w))), None)
    except NoValue:  # These sides do not occur together, or the equation has no value there.
        return
    if switch is None:
        return
    if most == 1:
        raise TooLarge
    for side in (switch, -switch):
        own = {JUMP(side): ONE, JUMP(-side): ZERO}
        own |= dict.fromkeys([ABS(side), ABS(-side), (switch**2) ** HALF], put(side))
        regions = _flat_regions(z, kinks, {**values, **own}, most // 2)
        yield from (JUMP(side) * region for region in regions)
