"""superposition: a linear combination of two solutions on one lattice is a solution."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from verifier.claims.kinds import ClaimKind, Source, Table, rows_of_the_scheme
from verifier.claims.stages import about_the_step, without_stages
from verifier.errors import Contradiction, Undecided
from verifier.expressions.conditions import domain
from verifier.expressions.printing import text
from verifier.expressions.sites import as_steps, at_position, on_sites
from verifier.expressions.space import Space
from verifier.expressions.substitution import placing, replacing, shift
from verifier.expressions.tree import ZERO, Expr, Variable, parameter, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case
from verifier.model.findings import Finding
from verifier.model.premises import Premises
from verifier.model.results import Result, adding
from verifier.model.window import Window
from verifier.parsing.declarations import items, table
from verifier.parsing.formulas import parse_parts
from verifier.parsing.objects import require_one_point

if TYPE_CHECKING:
    from verifier.decide.end_rows import Setting
    from verifier.decide.session import Session
    from verifier.model.region import Row


@dataclass(frozen=True)
class Superposed(Finding):
    combination: Mapping[str, str]
    """Each variable in terms of its values in the two solutions."""


def _read(source: Source) -> dict[str, Expr]:
    """Read one function for each dependent variable. The stages may be left out."""
    tables, scope, found = source.tables, source.scope, list[Expr]()
    for entry in items(table(tables, "superposition", ["linear_in"]), "linear_in"):
        value = entry.parse(parse_parts, scope.at_a_point())
        found += (require_one_point(part, entry, "this") for part in value if part is not ZERO)
        if not scope.space.has_dependent(value.joined):
            raise entry.error("this must be a function of the dependent variables")
    names = list(scope.space.dependent)
    if found and len(found) < len(names):
        stages = lattice_of(source.case).stages_besides(
            {z.name for z in symbols_of(Variable, found)}
        )
        names = [u for u in names if u not in stages]
    if found and len(found) != len(names):
        raise tables["superposition"].error("linear_in needs one entry for each dependent variable")
    return dict(zip(names, found, strict=False))


LINEAR_IN = Table("superposition", _read)


def _copy(space: Space, unknown: str, names: Mapping[str, str]) -> Expr:
    """The same value in another solution, whose variables have other names."""
    field, halves = space.site_of(unknown)
    return at_position(names[field], as_steps(halves), space.indices)


def _check(session: Session, name: str) -> Result:
    from verifier.decide.end_rows import RowClaim, with_ends
    from verifier.symmetry.at_ends import unnamed

    case, named = session.case, LINEAR_IN.of(session.case)
    if len(named) == len(case.space.dependent):
        inside = about_the_step(session, named, _as_written)
    else:
        inside = without_stages(session, lattice_of(case).stages_besides(named), _as_written)
    return with_ends(session, inside, RowClaim(_at_an_end, case, case, *unnamed(case, named)))


def _as_written(session: Session) -> Result:
    case, window, scheme = session.case, session.case.window, session.scheme
    pair = _Pair(case)
    real = [*scheme.conditions, *window.lay_conditions(domain(pair.placed.values()))]
    assumed = (c.map(copy) for copy in pair.copies for c in case.assumptions)
    laid = Premises.laid(
        replace(case, assumptions=tuple(dict.fromkeys(assumed))),
        dict.fromkeys(copy(e) for copy in pair.copies for e in case.residuals.values()),
        window,
    )
    premises = replace(laid, dependent=pair.dependent).plus(
        window.lay(pair.in_range),
        [
            *window.lay_conditions(domain(pair.values.values())),
            *(c.map(copy) for copy in (*pair.copies, pair.combined) for c in real),
        ],
    )
    goals = {label: map(pair.combined, window.copies(e)) for label, e in case.residuals.items()}
    result = session.unless_vacuous(session.ask(premises).all(goals))
    return adding(result, Superposed(pair.combination))


def _at_an_end(session: Session, setting: Setting, row: Row) -> Result:
    case, fix, known = session.case, setting.region.fix, setting.premises
    pair, values = _Pair(case), setting.region.values(row.formula)
    own = [*setting.lay([*case.assumptions, *domain(pair.placed.values())]), *domain([row.formula])]
    cells = dict.fromkeys(value.shift for value in values)
    premises = replace(Premises.of(case), dependent=pair.dependent).plus(
        [
            *(copy(e) for copy in pair.copies for e in known.equations),
            *(fix(shift(e, cell, case.space.indices)) for e in pair.in_range for cell in cells),
        ],
        [
            *(c.map(copy) for copy in pair.copies for c in (*known.conditions, *own)),
            *(c.map(pair.combined).map(fix) for c in own),
        ],
    )
    return session.ask(premises).one(row.label, [fix(pair.combined(row.formula))])


class _Pair:
    """Two solutions and their combination. A stage that has no function is combined as it is."""

    def __init__(self, case: Case):
        from verifier.decide.variety import NO_SOLUTION
        from verifier.exact.field import Field
        from verifier.symmetry.point_maps import image_symbol, solve_map

        space = case.space
        functions = {u: LINEAR_IN.of(case).get(u, space.at(u)) for u in space.dependent}
        own = Window.around([], space.indices).lay_conditions(case.assumptions)
        try:
            field = Field([*domain(functions.values()), *own])
        except Contradiction:
            raise Undecided(NO_SOLUTION) from None
        inverse = solve_map(functions, map(space.at, space.dependent), field)
        names = [{u: case.fresh_name(f"{u}{k}") for u in space.dependent} for k in (1, 2)]
        copies = [{u: _copy(space, u, own) for u in space.unknowns} for own in names]
        self.copies = first, second = [placing(own) for own in copies]
        self.dependent = tuple(z.name for own in copies for z in symbols_of(Variable, own.values()))
        letter = "k" if "c" in space.dependent else "c"  # The copies of c are c1 and c2.
        while letter in space.dependent:
            letter += "k"
        a, b = (parameter(case.fresh_name(f"{letter}{k}")) for k in (1, 2))
        plain = [placing({u: space.at(new) for u, new in own.items()}) for own in names]
        combine = replacing(
            {image_symbol(u): a * plain[0](g) + b * plain[1](g) for u, g in functions.items()}
        )
        self.combination = {str(leaf): text(combine(value)) for leaf, value in inverse.items()}
        self.placed = on_sites(space, functions)
        sums = {u: a * first(g) + b * second(g) for u, g in self.placed.items()}
        # The symbol of an image is put in its place like a value of its variable.
        as_values = replacing({image_symbol(u): space.at(u) for u in space.dependent})
        undone = on_sites(space, {str(leaf): as_values(value) for leaf, value in inverse.items()})
        self.values = {u: placing(sums)(value) for u, value in undone.items()}
        self.combined = placing(self.values)
        curved = ((u, g) for u, g in self.placed.items() if g is not space.value(u))
        self.in_range = [self.combined(g) - sums[u] for u, g in curved]
        """That the combination is a value of the function, so that it can be undone."""


SUPERPOSITION = ClaimKind(
    prefix="superposition",
    names=lambda case: [None] if case.equations and LINEAR_IN.of(case) else [],
    check=_check,
    can_be_sampled=True,
    rows=rows_of_the_scheme,
    table=LINEAR_IN,
)
