"""[range], and the equations of [scheme] that fix an index at one of its ends."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from verifier.expressions.conditions import linear_form
from verifier.expressions.substitution import replacing
from verifier.expressions.tree import ONE, Expr, Parameter, Rational, parameter
from verifier.model.case import Equation
from verifier.model.ends import Range, Side, collected
from verifier.parsing.entries import Entry, Tables
from verifier.parsing.formulas import parse_expression, parse_sides
from verifier.parsing.scope import FixedIndices, Scope
from verifier.parsing.tokens import names_in

_FORM = 'write a range as "0..N", "0..10" or "0.."'


def _bounds(entry: Entry) -> list[str]:
    bounds = [text.strip() for text in str(entry.value).split("..")]
    if not isinstance(entry.value, str) or len(bounds) != 2 or not any(bounds):
        raise entry.error(_FORM)
    if bounds[1].startswith("."):
        raise entry.error(f"{_FORM}, with two dots")
    return bounds


def size_names(entries: Tables) -> Iterator[Entry]:
    """The names in the bounds, each with the place where it is written."""
    for entry in entries.values():
        for bound in _bounds(entry):
            yield from (Entry(name, entry.place) for name in sorted(names_in(bound)))


def read_ranges(entries: Tables, scope: Scope) -> dict[str, Range]:
    """In the order of the indices. The scope has the sizes as symbols, whatever was set."""
    return {i: _range(entries[i], scope) for i in scope.space.indices if i in entries}


def _range(entry: Entry, scope: Scope) -> Range:
    bounds = [
        Entry(text, entry.place).parse(parse_expression, scope) if text else None
        for text in _bounds(entry)
    ]
    found = Range(*bounds).map(collected)
    for side, bound in found.sides.items():
        form = linear_form(bound)
        if form is None or any(Fraction(k).denominator != 1 for k in form.values()):
            raise entry.error(f"a bound is a whole number, or counted from a size; {_FORM}")
        sizes = [z for z in form if z is not ONE]
        if len(sizes) > 1 or not all(isinstance(z, Parameter) for z in sizes):
            raise entry.error(f"a bound may have one size in it, and no variable; {_FORM}")
        if sizes and form[sizes[0]] * side.value > 0:
            raise entry.error('a range must grow with its size, as "0..N" and "-N..N" do')
    require_points(found, entry)
    return found


def require_points(own: Range, entry: Entry) -> None:
    """A size may have been set to anything."""
    for bound in own.sides.values():
        form = linear_form(bound)
        if form is None or any(Fraction(k).denominator != 1 for k in form.values()):
            raise entry.error(f"this is {own}, but its bounds must be whole numbers")
    if isinstance(length := own.length, Rational) and length.value < 1:
        raise entry.error(f"this is {own}, but a range needs two points or more")


def with_sizes_set(ranges: Mapping[str, Range], scope: Scope) -> dict[str, Range]:
    put = replacing({parameter(name): value for name, value in scope.constants.items()})
    return {name: own.map(put).map(collected) for name, own in ranges.items()}


def size_symbols(scope: Scope) -> dict[str, Expr]:
    sizes = {z for own in scope.ranges.values() for b in own.sides.values() for z in b.leaves}
    return {z.name: z for z in sizes if isinstance(z, Parameter)}


def read_sides(entry: Entry, scope: Scope) -> tuple[Equation, dict[str, Side]]:
    """An equation as it is written, with its base point on the ends that it names, if any.

    A first reading lists the fixed indices, with the sizes as symbols: u[N] with N = 1 is no u[1].
    """
    symbols, seen = size_symbols(scope), FixedIndices()
    probing = replace(scope, constants={**scope.constants, **symbols}, fixed=seen)
    equation = entry.parse(parse_sides, probing)
    if not seen.places:
        is_set = any(scope.constants[name] is not z for name, z in symbols.items())
        return entry.parse(parse_sides, scope) if is_set else equation, {}
    at, ranges = dict[str, Side](), with_sizes_set(scope.ranges, scope)
    for name in (i for i in scope.space.indices if i in seen.places):
        if seen.running.get(name):
            cause = f"{name} is fixed at an end in this equation, so it cannot run here as well"
            raise entry.error(cause, seen.running[name][0])
        at[name] = _side(name, scope.ranges[name], seen.places[name], entry)
    bases = {name: ranges[name].sides[side] for name, side in at.items()}
    return entry.parse(parse_sides, replace(scope, fixed=FixedIndices(bases))), at


def _side(name: str, own: Range, places: list[tuple[Expr, int]], entry: Entry) -> Side:
    """The end from which all the places are counted, and of two such the one that they reach."""
    depths: dict[Side, list[Fraction]] = {side: [] for side in own.sides}
    for place, position in places:
        offsets = {side: collected(place - bound) for side, bound in own.sides.items()}
        counted = {side: k.value for side, k in offsets.items() if isinstance(k, Rational)}
        if not counted:
            cause = f"{name} runs over {own}, and {place} is not counted from an end of that"
            raise entry.error(cause, position)
        for side, offset in counted.items():
            depths[side].append(offset * side.value)
    nearest = {side: min(own) for side, own in depths.items() if len(own) == len(places)}
    is_open = len(nearest) == 2 and (max(nearest.values()) <= 0 or len({*nearest.values()}) == 1)
    if not nearest or is_open:
        raise entry.error(
            f"this equation belongs to neither end of {name} alone. For a periodic lattice leave "
            f"{name} out of [range]: claims then hold on it too, and `run` takes --periodic"
        )
    return min(nearest, key=nearest.__getitem__)
