"""A claim about every row of a scheme, asked of the rows at its ends.

Most equations carry the claim on their own, and then no place needs a look. The other rows are
asked one by one, in each region of the border: as they are written, and then with their ghosts and
stages written out. Where the ends restrict the solutions, a failure counts only if it shows on a
whole small lattice.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from verifier import effort
from verifier.decide.session import Session
from verifier.errors import Contradiction, NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.expressions.conditions import NONZERO, Condition, domain, linear_form
from verifier.expressions.functions import JUMP, is_call
from verifier.expressions.linear import form_expr
from verifier.expressions.printing import full_name
from verifier.expressions.tree import ONE, Expr, Index, Variable, index, parameter, symbols_of, walk
from verifier.lattice.border import Border, has_disputed_corner
from verifier.lattice.ghosts import Bookkeeping, PlainRow
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case
from verifier.model.findings import AtEnds, OnlyInRange, WholeStep
from verifier.model.premises import Premises
from verifier.model.region import Boundary, Region, Row, boundary_of
from verifier.model.results import (
    PROVED,
    REFUTED,
    UNDECIDED,
    Result,
    Witness,
    WitnessPoint,
    adding,
    attempt,
    coordinates_of,
    finding,
    weakest,
)
from verifier.model.window import Window, stencil


@dataclass(frozen=True)
class Setting:
    """Where one row is asked."""

    premises: Premises
    region: Region
    window: Window
    matters: Callable[[Variable], bool]
    """Whether a dependent value is one that the claim is about."""
    reversed_indices: Sequence[str] = ()

    def lay(self, conditions: Iterable[Condition]) -> list[Condition]:
        return self._mattering(self.region.lay_conditions(conditions, self.window))

    def of_the_image(self, conditions: Iterable[Condition]) -> list[Condition]:
        """The conditions where the row lies, in the values that it is made of."""
        target, turn = self.region.turned(self.reversed_indices)
        space = self.region.space
        corners = (space.at("", corner) for corner in (self.window.low, self.window.high))
        window = Window.around(stencil(map(turn, corners)), space.indices)
        return self._mattering(c.map(turn) for c in target.lay_conditions(conditions, window))

    def _mattering(self, laid: Iterable[Condition]) -> list[Condition]:
        return [c for c in laid if all(map(self.matters, self.region.values(c.expr)))]


@dataclass(frozen=True)
class RowClaim:
    """That something follows from the rows of `known`, for each row of `asked`."""

    ask: Callable[[Session, Setting, Row], Result]
    known: Case
    asked: Case
    stages: Collection[str] = ()
    """Those that follow from their equations, whatever the claim does to the other values."""
    ambiguous: Collection[str] = ()
    """Those that may be stages, or variables of their own."""
    given: Sequence[Expr] = ()
    reversed_indices: Sequence[str] = ()
    gives_values: bool = False
    """Whether it names the solution, so that it needs no premises and no end rules it out."""


def with_ends(session: Session, inside: Result, claim: RowClaim) -> Result:
    """The verdict on the whole range. `inside` is that on a lattice without ends."""
    if not claim.asked.ranges:
        return inside
    rows = _EndRows(session, claim, keeps_grid=inside.holds)
    if inside.verdict == UNDECIDED and not claim.gives_values:
        return inside
    if inside.witness and rows.stands(inside.witness):
        return inside
    found = attempt(lambda: rows.decide(inside))
    if inside.verdict == UNDECIDED == found.verdict:
        return inside
    if not (inside.holds and found.holds):
        return adding(found, OnlyInRange()) if found.holds else found
    return adding(replace(inside, verdict=weakest([inside, found]).verdict), finding(found, AtEnds))


def row_holds(session: Session, setting: Setting, row: Row) -> Result:
    """What to ask if the row itself is claimed."""
    premises = setting.premises.plus((), domain([row.formula]))
    return session.ask(premises).one(row.label, [row.formula])


def on_the_lattice(result: Result, region: Region, values: Iterable[Expr] = ()) -> Result:
    """Names the values of a witness by their points, as u[n,N-1], and shows these among them."""
    if result.witness is None:
        return result
    coordinates = coordinates_of(result.witness)
    names = {full_name(z): region.name(z) for z in coordinates if isinstance(z, Variable)}
    point = WitnessPoint({names.get(k, k): value for k, value in result.witness.point.items()})
    point |= {name: str(value) for name, value in region.boundary.sizes if not value.leaves}
    point.coordinates = coordinates
    sizes = [name for name, _ in region.boundary.sizes if name in point]
    wanted = [*(result.witness.shown or ()), *(full_name(z) for z in values if z in coordinates)]
    shown = dict.fromkeys([*sizes, *(names.get(k, k) for k in wanted)])
    return replace(result, witness=replace(result.witness, point=point, shown=tuple(shown)))


def least_sizes(regions: Iterable[Region]) -> list[str]:
    """What these regions take for granted of the sizes, such as N >= 6."""
    least: dict[Expr, Fraction | int] = {}
    for region in regions:
        sizes = {value for _, value in region.boundary.sizes}
        for form in (linear_form(gap) or {} for gap, _ in region.conditions if gap.leaves <= sizes):
            bound = -form.pop(ONE, 0)
            least[form_expr(form)] = max(bound, least.get(form_expr(form), bound))
    return [f"{size} >= {bound}" for size, bound in least.items()]


class _EndRows:
    def __init__(self, session: Session, claim: RowClaim, keeps_grid: bool):
        """Once the claim is known of the equations of a [grid], those need no more asking."""
        self.session, self.claim = session, claim
        self.border = Border(list(dict.fromkeys([claim.known, claim.asked])), claim.given)
        self.boundary, self.lattice = boundary_of(claim.asked), lattice_of(claim.asked)
        self.boundary = self.boundary if keeps_grid else replace(self.boundary, grid=())
        settled = claim.asked.grid_equations if keeps_grid else {}
        self.inner = {k: e for k, e in claim.asked.residuals.items() if k not in settled}

    def stands(self, witness: Witness) -> bool:
        """Whether a witness from the interior is one wherever the lattice ends."""
        case = self.claim.asked
        placed = {*map(index, case.ranges), *map(parameter, case.sizes)}
        if self.claim.gives_values:
            return False
        if not placed.isdisjoint(coordinates_of(witness)):
            return False
        ends = (end.equation.residual for end in case.ends.values())
        if witness.equation in self.lattice.geometric and all(map(case.space.has_dependent, ends)):
            return True
        return not self.border.restricting

    def decide(self, inside: Result) -> Result:
        """Raises Undecided."""
        regions = self.border.regions(self.boundary)
        if inside.holds:
            regions = [region for region in regions if any(s.is_fixed for s in region.spans)]
        is_plain = inside.holds and not finding(inside, WholeStep)
        carried = self._carrying() if is_plain or self.claim.gives_values else set()
        labels = [*self.claim.asked.ends, *self.inner]
        if carried.issuperset(labels):
            return adding(Result(verdict=PROVED), AtEnds(list(self.claim.asked.ends), []))
        result = Result(verdict=UNDECIDED)
        if is_plain and (self.boundary.ghosts or self.claim.stages):
            rows = ((r, row) for r in regions for row in self._rows(r) if row.label not in carried)
            proofs = (self._as_written(region, row) for region, row in rows)
            result = next((own for own in proofs if own.verdict != PROVED), Result(verdict=PROVED))
        if result.verdict != PROVED:
            result = weakest(self._judged(region, carried) for region in regions)
        return adding(result, AtEnds(list(self.claim.asked.ends), least_sizes(regions)))

    def _rows(self, region: Region) -> Iterator[Row]:
        return self.border.rows(region, self.inner.items())

    def _carrying(self) -> set[str]:
        """The equations for which the claim follows from rows at the very same points.

        Those hold wherever the equation itself does, so the proof is good in every corner, unless
        one of them is overruled there.
        """
        origin, found = self.lattice.space.origin, set()
        inner = ((label, e, ()) for label, e in self.inner.items())
        may_lapse = not self.claim.gives_values and has_disputed_corner(self.claim.known)
        for label, equation, ends in (*(() if may_lapse else self.boundary.equations), *inner):
            face = self.boundary.face(ends)
            row = face.row(label, equation, origin, ends)
            if row and not _switches_on_index(row.formula):
                with suppress(Undecided):
                    found |= {label} if self._alone(face, row).verdict == PROVED else set()
        return found

    def _alone(self, face: Region, row: Row) -> Result:
        setting, row = self._setting(face, row, [], lambda _: False)
        region, place = setting.region, self._place
        own = set(map(place, region.values(row.formula)))
        equations = [
            e
            for e in setting.premises.equations
            if set(map(place, region.values(e))) in (own, set()) and not _switches_on_index(e)
        ]
        setting = replace(setting, matters=lambda value: place(value) in own)
        assumed = setting.lay(self.claim.known.assumptions)
        premises = Premises.of(self.claim.known).plus(equations, assumed)
        return self.claim.ask(self.session.for_proofs(), replace(setting, premises=premises), row)

    def _place(self, value: Variable) -> object:
        """Values with the same one exist together."""
        return value.position if self._has_even_ghosts else value

    @cached_property
    def _has_even_ghosts(self) -> bool:
        """Whether the unknowns that share a site have the same ghosts."""
        known = boundary_of(self.claim.known)
        space, ghosts = known.space, known.ghosts
        return all(
            (other, ends, offsets) in ghosts
            for name, ends, offsets in ghosts
            for other in space.unknowns
            if space.site_of(other).halves == space.site_of(name).halves
        )

    def _as_written(self, region: Region, row: Row) -> Result:
        setting, row = self._setting(region, row, [], lambda _: False)
        return attempt(lambda: self.claim.ask(self.session.for_proofs(), setting, row))

    def _setting(
        self, region: Region, row: Row, used: list[Expr], is_hidden: Callable[[Variable], bool]
    ) -> tuple[Setting, Row]:
        """The premises of a row, and the row in their values."""
        claim = self.claim
        source, turn = region.turned(claim.reversed_indices)
        source = replace(source, boundary=self._known_boundary(region.boundary))
        row = Row(row.label, turn(row.formula))
        window = self.border.window(source, [row.formula, *map(turn, used)])
        if window.size > effort.MOST_POINTS_AT_AN_END and not claim.gives_values:
            raise Undecided(f"the part of the lattice to look at has {window.size} points")
        equations = [*claim.known.residuals.values(), *claim.given]
        premises = (
            Premises.of(claim.known).plus((), source.conditions)
            if claim.gives_values
            else Premises.laid(claim.known, equations, window, source)
        )

        def matters(value: Variable) -> bool:
            there = turn(value)
            return isinstance(there, Variable) and not is_hidden(there)

        return Setting(premises, source, window, matters, claim.reversed_indices), row

    def _known_boundary(self, like: Boundary) -> Boundary:
        known = boundary_of(self.claim.known)
        return replace(like, space=known.space, equations=known.equations)

    def _judged(self, region: Region, carried: Collection[str]) -> Result:
        result = self._in_region(region, carried)
        if result.witness is None or self.claim.gives_values or self.border.is_anchored(region):
            return result
        return self._on_small_lattices(result.witness.equation)

    def _on_small_lattices(self, broken: str) -> Result:
        axes, tried = self.border.restricting, []
        for sizes in self.border.small_lattices(axes):
            regions = self.border.regions(self.boundary.sized(sizes), axes)
            result = weakest(self._in_region(region, (), first=broken) for region in regions)
            if result.verdict == REFUTED:
                return result
            tried.append(result.reason if not result.holds else "")
        cause = next(filter(None, tried), "it holds on the smallest lattices")
        raise Undecided(f"it breaks {broken} on values that the ends may rule out, and {cause}")

    def _in_region(self, region: Region, carried: Collection[str], first: str = "") -> Result:
        books = Bookkeeping(self.lattice, region, self.claim.stages)
        rows = sorted(self._rows(region), key=lambda row: row.label != first)

        def results() -> Iterator[Result]:
            for row in rows:
                plain = books.written_out(row.formula)
                is_settled = row.label in carried and not (plain.used or plain.left)
                if not is_settled and row.formula not in plain.used:
                    yield self._of_row(books, row.label, plain)

        return weakest(results())

    def _of_row(self, books: Bookkeeping, label: str, plain: PlainRow) -> Result:
        written = Row(label, plain.formula)
        setting, row = self._setting(books.region, written, plain.used, books.is_hidden)
        result = self.claim.ask(self.session, setting, row)
        result = on_the_lattice(result, setting.region, setting.region.values(row.formula))
        if result.verdict == REFUTED:
            return self._unless_bookkeeping(result, setting, row, books, plain)
        if result.holds and (slope := self._vanishing(books.region, plain)):
            reason = f"it holds unless {slope} is 0, where {label} has a value that nothing gives"
            return Result(verdict=UNDECIDED, reason=f"{reason}; assume that it is not")
        return result

    def _unless_bookkeeping(
        self, result: Result, setting: Setting, row: Row, books: Bookkeeping, plain: PlainRow
    ) -> Result:
        """A failure counts only if no value that the claim leaves open could make up for it."""
        values = setting.region.values(row.formula)
        unknown = [z for z in values if not (setting.region.exists(z) and z.unknown in self._used)]
        if plain.left:
            cause = f"no equation gives {books.region.name(plain.left[0])} outright"
        elif unknown and not self.claim.gives_values:
            cause = f"it needs {setting.region.name(unknown[0])}, which the scheme does not have"
        elif names := [z.unknown for z in values if z.unknown in self.claim.ambiguous]:
            cause = f"{names[0]} may be a stored value; name it, or say by a [pde] what it is"
        else:
            return replace(result, reason=self._breach(row.label, books.region, plain))
        return Result(verdict=UNDECIDED, reason=f"{row.label} is not settled at an end: {cause}")

    def _breach(self, label: str, region: Region, plain: PlainRow) -> str:
        """Which row fails, and which end equations it took to write it out."""
        fixed = [axis for axis, span in enumerate(region.spans) if span.is_fixed]
        places = [
            f"{region.space.indices[a]} = {region.base(a)}"
            for a in fixed
            if None in region.spans[a]
        ]
        rows = self.border.rows(region, ())
        giving = dict.fromkeys(row.label for row in rows if row.formula in plain.used)
        near = (
            f" at the end {', '.join(places)}"
            if places and label not in self.claim.asked.ends
            else ""
        )
        return f"breaks {label}{near}" + (f", with {', '.join(giving)} put in" if giving else "")

    @cached_property
    def _used(self) -> set[str]:
        known = self.claim.known
        ends = (end.equation.residual for end in known.ends.values())
        formulas = [*known.residuals.values(), *ends, *self.claim.given]
        return {z.unknown for z in symbols_of(Variable, formulas)}

    def _vanishing(self, region: Region, plain: PlainRow) -> Expr | None:
        """A divisor of the writing out that is not known to differ from 0."""
        slopes = [slope for slope in plain.slopes if slope.leaves or not slope.whole]
        if not slopes:
            return None
        window = self.border.window(region, plain.used)
        grid = self.lattice.geometry.normal
        known = [*region.lay_conditions(self.claim.asked.assumptions, window), *domain(plain.used)]
        with suppress(Contradiction, NoValue, TooLarge):
            field = Field(c.map(grid) for c in (*known, *region.conditions))
            return next((z for z in slopes if not field.implies(Condition(grid(z), NONZERO))), None)
        return slopes[0]


def _switches_on_index(formula: Expr) -> bool:
    return bool(symbols_of(Index, (part for part in walk(formula) if is_call(part, JUMP))))
