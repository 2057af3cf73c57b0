"""An expression as a combination of equations, by pseudo-division that keeps its quotients.

The equations are brought into triangular form as in Wu's method, each with a record of how it
arose from those given. If the remainder of the goal is zero, that record holds the multipliers.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from verifier.errors import TooLarge
from verifier.exact.field import Field
from verifier.exact.linear_stage import slot_preference
from verifier.exact.quotients import Polynomial, Quotient

_MOST_TERMS = 600


@dataclass(frozen=True)
class _Tracked:
    """`value` is where it began plus the sum of each multiplier times its equation."""

    value: Quotient
    multipliers: Mapping[str, Quotient]


def find_multipliers(
    field: Field, goal: Quotient, equations: Mapping[str, Quotient], dependent: tuple[str, ...]
) -> dict[str, Quotient] | None:
    """Multipliers whose denominators cannot vanish, from the first equations that suffice."""
    rest, divisors = _Tracked(goal, {}), list[tuple[_Tracked, int]]()
    for name, equation in equations.items():
        if rest.value.is_zero:
            break
        row = _reduced(field, _Tracked(equation, {name: field.ring.one}), divisors)
        if (slot := _leader(field, row.value.top, dependent)) is not None:
            divisors.append((row, slot))
            rest = _reduced(field, rest, divisors)
    found = {name: -value for name, value in rest.multipliers.items() if not value.is_zero}
    finite = all(field.signs.is_nonzero(value.bottom) for value in found.values())
    return found if rest.value.is_zero and finite else None


def _leader(field: Field, polynomial: Polynomial, dependent: tuple[str, ...]) -> int | None:
    """Best is a generator that can be solved for, and that occurs in no other."""
    ring = field.ring
    degrees = ring.degrees(polynomial)
    hidden = frozenset[int]().union(*(ring.atoms[slot].inside for slot in degrees))

    def merit(slot: int) -> tuple[object, ...]:
        initial = ring.coefficients(polynomial, slot)[-1]
        rank = slot_preference(ring, slot, dependent)
        free = slot not in hidden and slot not in ring.relations
        return field.signs.is_nonzero(initial), free, -degrees[slot], rank

    return max(degrees, key=merit, default=None)


def _reduced(field: Field, row: _Tracked, divisors: list[tuple[_Tracked, int]]) -> _Tracked:
    ring = field.ring
    for divisor, slot in divisors:
        if row.value.is_zero:
            break
        rest = ring.normal(ring.pseudo_remainder(row.value, divisor.value.top, slot))
        share = ring.normal((rest - row.value) / divisor.value)
        if max(len(rest.top), len(share.top)) > _MOST_TERMS:
            raise TooLarge
        added = {
            name: ring.normal(row.multipliers.get(name, ring.zero) + share * value)
            for name, value in divisor.multipliers.items()
        }
        row = _Tracked(rest, {**row.multipliers, **added})
    return row
