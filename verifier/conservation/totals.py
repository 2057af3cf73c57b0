"""Whether the total of a density over a range stays constant.

The range is cut into blocks: along each index the points near one end, those near the other, and
each single point between. With the flux of the interior through their borders, the balances of the
blocks add up to the change of the total. So it is enough that each one closes, or that what enters
at one end leaves at the other. A refutation sums over a whole small lattice.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from verifier import effort
from verifier.conservation.findings import LocalLaw, ThroughEnds
from verifier.conservation.summation_by_parts import shown
from verifier.decide.end_rows import least_sizes, on_the_lattice
from verifier.decide.session import Session
from verifier.errors import NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import domain
from verifier.expressions.substitution import abbreviated, in_case_language, shift, substitute
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Index,
    Shift,
    Variable,
    add,
    leaves_of,
    parameter,
    symbols_of,
)
from verifier.lattice.border import Border
from verifier.lattice.differentiated import with_derivatives
from verifier.lattice.ghosts import Bookkeeping
from verifier.lattice.reading import Lattice
from verifier.model.ends import Side, collected
from verifier.model.findings import AtEnds
from verifier.model.premises import Premises
from verifier.model.region import IndexView, Region, boundary_of
from verifier.model.results import REFUTED, UNDECIDED, Result, adding, finding, weakest
from verifier.numeric.balls import as_fraction, is_exact
from verifier.numeric.sampling import SEARCH_BITS

_TWO_READINGS = (
    "it depends on whether the terms that use a ghost count; leave them out with a switch on the "
    "index, or write them without the ghost"
)


def over_the_range(
    session: Session,
    lattice: Lattice,
    label: str,
    density: Expr,
    locally: Callable[[Session, Expr], Result],
) -> Result:
    """`locally` decides the law of a density on a lattice without ends. Raises Undecided."""
    if set(lattice.directions) & set(lattice.space.continuous):
        raise Undecided("a total over a range is taken only where time alone is continuous")
    middle = Border([session.case], [density]).middle
    inside = locally(session.interior, middle(density))
    totals = [Total(session, lattice, label, density, middle, inside, own) for own in (False, True)]
    result = totals[0].decide()
    if totals[0].meets_ghosts and totals[1].decide().holds != result.holds:
        raise Undecided(_TWO_READINGS)
    return result


@dataclass(frozen=True)
class RangeBlock:
    region: Region
    layer: int
    """The offset in time of the step that it is about."""


@dataclass(frozen=True)
class Total:
    session: Session
    lattice: Lattice
    label: str
    density: Expr
    middle: Callable[[Expr], Expr]
    """Gives a formula as it reads far from the ends."""
    inside: Result
    with_ghosts: bool
    """Whether a term that is centred in the range counts although it uses a ghost."""

    @cached_property
    def law(self) -> LocalLaw | None:
        return finding(self.inside, LocalLaw) if self.inside.holds else None

    @cached_property
    def border(self) -> Border:
        """The law of the interior must have all its rows wherever it is relied on."""
        law, formulas = self.law, [self.density]
        if law:
            indices, equations = self.lattice.space.indices, self.lattice.equations
            used = (z * shift(equations[k], move, indices) for (k, move), z in law.multipliers)
            formulas.append(add(self.lattice.change(self.density), *law.flux, *used))
        return Border([self.session.case], formulas, self.lattice)

    @cached_property
    def _regions(self) -> list[Region]:
        found = self.border.regions(boundary_of(self.session.case))
        return [region for region in found if any(span.is_fixed for span in region.spans)]

    @property
    def meets_ghosts(self) -> bool:
        if not boundary_of(self.session.case).ghosts or len(self.density.leaves) < 2:
            return False
        other = replace(self, with_ghosts=not self.with_ghosts)
        terms = ((r, move) for r in self._regions for move in self.border.moves(r))
        return any(self._term(*own) is not other._term(*own) for own in terms)

    def decide(self) -> Result:
        if self.inside.verdict == REFUTED and self._fails_on_any_long_range():
            return self.inside
        blocks = [block for region in self._regions for block in self._blocks(region)]
        left = [block for block in blocks if not self._closes(block)] if self.law else []
        if self.law and (not left or self._cancel(left)):
            ends = AtEnds(list(self.session.case.ends), least_sizes(self._regions))
            return adding(replace(self.inside, reason=self._far_away), ends)
        result = self._on_small_lattices()
        if result.verdict == REFUTED:
            reason = f"the total over {self._extent} changes"
            return adding(replace(result, reason=reason), ThroughEnds(dict(self._flows(left))))
        if result.holds and self._is_one_lattice:
            return adding(result, AtEnds(list(self.session.case.ends), []))
        if not result.holds:
            return result
        cause = self.inside.reason if not self.law else "its balance at an end does not close"
        if self.inside.verdict == REFUTED:
            cause = "it fails on values that the start or the ends may rule out"
        known = "no change of the total was found on the smallest lattices, but no proof either"
        return Result(verdict=UNDECIDED, reason=f"{known}: {cause or 'there is no local flux'}")

    def _fails_on_any_long_range(self) -> bool:
        """Free data make the loss inside as large as one likes, unless it shrinks with N."""
        case = self.session.case
        used = leaves_of(map(self.middle, (self.density, *case.residuals.values())))
        is_placed = any(isinstance(z, Index) or z in map(parameter, case.sizes) for z in used)
        is_long = not any(own.length and own.length.whole for own in case.ranges.values())
        return is_long and not (is_placed or self.border.restricting)

    @property
    def _is_one_lattice(self) -> bool:
        """Whether the small lattice is the only one, and all its steps are alike."""
        ranges, indices = self.session.case.ranges, self.lattice.space.indices
        lengths = (
            ranges[indices[a]].length if indices[a] in ranges else None for a in self.lattice.across
        )
        is_whole = all(length and length.whole for length in lengths)
        return is_whole and self.lattice.time_index not in ranges

    @cached_property
    def _open_axes(self) -> list[int]:
        ranges, indices = self.session.case.ranges, self.lattice.space.indices
        return [
            a for a in self.lattice.across if indices[a] in ranges and not ranges[indices[a]].length
        ]

    @property
    def _far_away(self) -> str:
        return "for values that are 0 far away" if self._open_axes else ""

    @cached_property
    def _flux(self) -> dict[int, Expr]:
        """Along each index of space. On a half line it must vanish where the values do."""
        if self.law is None:
            raise Undecided(self.inside.reason or "there is no flux in the interior")
        flux, lattice = dict(zip(self.lattice.across, self.law.flux, strict=True)), self.lattice
        for axis in self._open_axes:
            values = filter(lattice.space.has_dependent, flux[axis].leaves)
            at_rest = substitute(flux[axis], dict.fromkeys(values, ZERO))
            if any(lattice.varies(z) for z in lattice.geometry.normal(at_rest).leaves):
                raise Undecided("the flux does not die away along the half line")
            flux[axis] -= at_rest
        return flux

    def _term(self, region: Region, move: Shift) -> Expr:
        """The density at a point, or 0 if the total leaves it out."""
        there = shift(self.density, move, region.space.indices)
        values = region.values(there)
        if not all(map(region.exists if self.with_ghosts else region.is_inside, values)):
            return ZERO
        places = zip(*(z.position for z in values), strict=True) if values else zip(move)
        centre = [(min(own) + max(own)) / 2 for own in places]
        is_centred = all(span.has(k) for span, k in zip(region.spans, centre, strict=True))
        return region.fix(there) if is_centred else ZERO

    def _later(self, move: Shift) -> Shift:
        return Shift(tuple(k + (axis == self.lattice.time) for axis, k in enumerate(move)))

    def _blocks(self, region: Region) -> Iterator[RangeBlock]:
        """One for each step that has a total before it and after it."""
        time = self.lattice.time
        if self.lattice.continuous_time:
            yield RangeBlock(region, 0)
            return
        spans = tuple(
            span if axis == time else IndexView() for axis, span in enumerate(region.spans)
        )
        in_time = replace(region, spans=spans)
        for layer in sorted({move[time] for move in self.border.moves(region)}, key=abs):
            move = region.space.along(time, layer)
            if all(self._term(in_time, own) is not ZERO for own in (move, self._later(move))):
                yield RangeBlock(region, layer)

    def _points(self, block: RangeBlock) -> list[Shift]:
        moves, lattice = self.border.moves(block.region), self.lattice
        return [m for m in moves if lattice.continuous_time or m[lattice.time] == block.layer]

    def _change(self, block: RangeBlock) -> Expr:
        region, points = block.region, self._points(block)
        if self.lattice.continuous_time:
            return self.lattice.change(add(*(self._term(region, move) for move in points)))
        return add(*(self._term(region, self._later(m)) - self._term(region, m) for m in points))

    def _weight(self, region: Region, move: Shift) -> Expr:
        """How many times the density of the interior a term is. Any guess gives a true balance."""
        if (term := self._term(region, move)) is ZERO:
            return ZERO
        plain = region.fix(shift(self.middle(self.density), move, region.space.indices))
        if term is plain:
            return ONE
        with suppress(NoValue, TooLarge):
            ratio = Field().simplified(term / plain)
            return ratio if not ratio.leaves else ONE
        return ONE

    def _outflow(self, block: RangeBlock, axes: list[int]) -> Expr:
        """Through the borders of a block. The next block has the same with the other sign."""
        region, indices, terms = block.region, block.region.space.indices, list[Expr]()
        for axis in (a for a in axes if None in region.spans[a]):
            span, depth = region.spans[axis], self.border.depth[axis] - 1
            spans = tuple(IndexView() if a == axis else own for a, own in enumerate(region.spans))
            for move in self._points(block):
                across = Shift(tuple(0 if a == axis else k for a, k in enumerate(move)))
                onward = Shift(tuple(k + (a == axis) for a, k in enumerate(move)))
                is_last = span.high is None and move[axis] == depth * span.is_fixed
                is_first = span.low is None and move[axis] == -depth * span.is_fixed
                for sign, there, is_border in ((1, onward, is_last), (-1, move, is_first)):
                    if is_border:
                        weight = self._weight(replace(region, spans=spans), across)
                        terms.append(sign * weight * shift(self._flux[axis], there, indices))
        return region.fix(add(*terms))

    def _balance(self, block: RangeBlock) -> Expr:
        return self._change(block) + self._outflow(block, self.lattice.across)

    def _premises(self, region: Region, goal: Expr, equations: list[Expr]) -> Premises:
        window = self.border.window(region, [goal])
        if window.size > effort.MOST_POINTS_AT_AN_END:
            raise Undecided(f"the part of the lattice to sum over has {window.size} points")
        return with_derivatives(Premises.laid(self.session.case, equations, window, region), [goal])

    def _on_scheme(self, block: RangeBlock, goal: Expr) -> Premises:
        equations = list(self.session.case.residuals.values())
        return self._premises(block.region, goal, equations).plus((), domain([self._change(block)]))

    def _closes(self, block: RangeBlock) -> bool:
        """The multipliers of the interior spare an implicit scheme from being solved."""
        goal, rows = self._balance(block), list(self._multiples(block))
        if rows and (rest := goal - add(*rows)):
            geometric = list(self.lattice.geometric.values())
            light = self._premises(block.region, rest, geometric).plus((), domain([rest]))
            if self.session.ask(light).confirms(rest):
                return True
        return self.session.ask(self._on_scheme(block, goal)).confirms(goal)

    def _multiples(self, block: RangeBlock) -> Iterator[Expr]:
        """Of rows that hold, and so 0 on the scheme."""
        region, indices = block.region, block.region.space.indices
        for point in self._points(block):
            if (weight := self._weight(region, point)) is ZERO:
                continue
            for (label, move), multiplier in self.law.multipliers if self.law else ():
                there = Shift(tuple(map(sum, zip(point, move, strict=True))))
                if row := region.row(label, self.lattice.equations[label], there):
                    factor = region.fix(shift(multiplier, point, indices))
                    yield weight * factor * row.formula

    def _gain(self, block: RangeBlock) -> Expr | None:
        """What enters a block from outside in a step, in its shortest form on the scheme."""
        goal = self._balance(block)
        for branch, _ in self.session.variety(self._on_scheme(block, goal)).samples.points[:1]:
            with suppress(NoValue, TooLarge):
                own = branch.fresh()
                return in_case_language(own.field.write.factored(own.held_remainder(goal)))
        return None

    def _cancel(self, blocks: list[RangeBlock]) -> bool:
        """Whether the data give what enters at the one end, and take as much out at the other."""
        fixed = [a for a in self.lattice.across if a in self.border.ranged]
        if len(fixed) != 1:
            return False
        axis = fixed[0]

        def opposite(block: RangeBlock) -> RangeBlock:
            spans = list(block.region.spans)
            spans[axis] = IndexView(spans[axis].high, spans[axis].low)
            return replace(block, region=replace(block.region, spans=tuple(spans)))

        lows = [block for block in blocks if block.region.spans[axis] == IndexView.at(Side.LOW)]
        is_paired = {*lows, *map(opposite, lows)} == set(blocks)
        return is_paired and all(self._pass_through(low, opposite(low), axis) for low in lows)

    def _pass_through(self, low: RangeBlock, high: RangeBlock, axis: int) -> bool:
        gains, lattice = list[Expr](), self.lattice
        for block in (low, high):
            gain, goal = self._gain(block), self._balance(block)
            if gain is None or lattice.space.has_dependent(gain):
                return False
            if not self.session.ask(self._on_scheme(block, goal - gain)).confirms(goal - gain):
                return False
            gains.append(gain)
        geometry, length = lattice.geometry, low.region.boundary.ranges[axis].length
        there, far = geometry.normal(gains[1]), dict[Expr, Expr]()
        for position in symbols_of(Variable, [there]):
            step = geometry.steps.get((position.name, axis))
            if step is None or length is None:
                return False
            far[position] = position + length * step
        goal = gains[0] + geometry.restored(substitute(there, far))
        return self.session.ask(self._on_scheme(low, goal).plus((), domain([goal]))).confirms(goal)

    def _on_small_lattices(self) -> Result:
        """An index without a range is periodic here, with values that do not change along it."""
        border, lattice, space = self.border, self.lattice, self.lattice.space
        axes = [a for a in border.ranged if a != lattice.time or a in border.restricting]
        endless = [a for a in lattice.across if a not in axes]
        ends = (end.equation.residual for end in self.session.case.ends.values())
        formulas = map(lattice.geometry.normal, (self.density, *lattice.equations.values(), *ends))
        if any(
            lattice.varies(z, endless) and not space.has_dependent(z) for z in leaves_of(formulas)
        ):
            raise Undecided("no balance was found, and the scheme is not periodic along its ends")
        level = [
            space.value(u, space.along(a)) - space.value(u) for a in endless for u in space.unknowns
        ]
        equations = [*self.session.case.residuals.values(), *level]

        def results() -> Iterator[Result]:
            for sizes in border.small_lattices(axes):
                region = border.regions(boundary_of(self.session.case).sized(sizes), axes)[0]
                for block in self._blocks(region):
                    goal = self._change(block) + self._outflow(block, self._open_axes)
                    premises = self._premises(region, goal, equations).plus((), domain([goal]))
                    yield on_the_lattice(self._on_one_grid(premises, goal), region)

        return weakest(results())

    def _on_one_grid(self, premises: Premises, goal: Expr) -> Result:
        """With numbers for the steps and the parameters first: an implicit step is then cheap.

        The step before is laid too, since undoing one, to extend a witness, is far harder.
        """
        assert premises.layout
        window = premises.layout.window
        low = Shift(tuple(k - (a == self.lattice.time) for a, k in enumerate(window.low)))
        longer = premises.laid_as(replace(premises.layout, window=replace(window, low=low)))
        whole, premises = premises, replace(longer, layout=None)
        session, has_dependent = self.session, self.lattice.space.has_dependent
        nodes = replace(
            premises,
            equations=tuple(e for e in premises.equations if not has_dependent(e)),
            conditions=tuple(c for c in premises.conditions if not has_dependent(c.expr)),
            layout=None,
        )
        point = session.variety(nodes).numbered_point(0)
        is_placed = len(self.lattice.equations) > len(self.lattice.space.unknowns)
        if point and not is_placed:
            leaves = leaves_of([goal, *premises.equations])
            with suppress(NoValue):
                values = {z: point.at(SEARCH_BITS)(z) for z in leaves if not has_dependent(z)}
                pins = [z - as_fraction(value) for z, value in values.items() if is_exact(value)]
                result = session.ask(premises.plus(pins)).one(self.label, [goal])
                if result.verdict == REFUTED:
                    return replace(
                        result, witness=result.witness and replace(result.witness, remainder=None)
                    )
        return session.ask(whole).one(self.label, [goal])

    def _flows(self, blocks: list[RangeBlock]) -> Iterator[tuple[str, str]]:
        """At the ends in space, corners apart."""
        for block in blocks:
            region = block.region
            axis, *others = (axis for axis, span in enumerate(region.spans) if span.is_fixed)
            if not others and axis != self.lattice.time and None in region.spans[axis]:
                forms = (self._gain(block), self._balance(block) - add(*self._multiples(block)))
                texts = [self._shown(region, form) for form in forms if form]
                yield f"{region.space.indices[axis]} = {region.base(axis)}", min(texts, key=len)

    def _shown(self, region: Region, gain: Expr) -> str:
        """Without ghosts, and in the file's own names for the steps."""
        geometry, names = self.lattice.geometry, dict[Expr, str]()
        gain = geometry.normal(Bookkeeping(self.lattice, region, ()).written_out(gain).formula)
        with suppress(NoValue, TooLarge):
            gain = Field().simplified(gain) if gain.size < effort.MOST_BALANCE_SIZE else gain
        names |= {z: shown(self.lattice, z) for z in geometry.differences}
        names = {z: own if own.isidentifier() else f"({own})" for z, own in names.items()}
        return abbreviated(gain, names | {z: region.name(z) for z in symbols_of(Variable, [gain])})

    @property
    def _extent(self) -> str:
        """The points whose densities are summed, as i = 0..N-1."""
        boundary, parts = boundary_of(self.session.case), []
        for axis in (a for a in self.lattice.across if a in self.border.ranged):
            ends = dict.fromkeys(Side, "")
            for side, bound in boundary.ranges[axis].sides.items():
                face = replace(boundary.face(((axis, side),)), clearance=tuple(self.border.depth))
                inward = (
                    side.value * k
                    for k in range(-self.border.depth[axis], self.border.depth[axis] + 1)
                )
                first = next(
                    (k for k in inward if self._term(face, face.space.along(axis, k)) is not ZERO),
                    0,
                )
                ends[side] = str(collected(bound + first)).replace(" ", "")
            parts.append(f"{self.lattice.space.indices[axis]} = {'..'.join(ends.values())}")
        return ", ".join(parts) or "the lattice"
