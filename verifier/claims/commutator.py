"""commutator/N: pr V[Q_W] - pr W[Q_V] is the stated combination of generators, on the scheme."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from verifier.claims.consequence import follows_from_scheme
from verifier.claims.kinds import ClaimKind, Source, Table
from verifier.errors import Undecided
from verifier.expressions.conditions import domain
from verifier.expressions.sites import on_sites, value_name
from verifier.expressions.tree import ZERO, Expr
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case, VectorField, variables_in
from verifier.model.findings import OfInterior, WholeStep
from verifier.model.premises import Premises
from verifier.model.results import PROVED, Result, adding
from verifier.parsing.brackets import FieldSum, generators_in, parse_relation
from verifier.parsing.declarations import table
from verifier.symmetry.prolongation import commutator_on, evolutionary, require_movable

if TYPE_CHECKING:
    from verifier.decide.session import Session


def _read(source: Source) -> dict[str, FieldSum]:
    entries, generators = table(source.tables, "commutators"), source.case.generators
    if entries:
        source.require("commutators", "generators", generators)
    parse = partial(parse_relation, generators=generators)
    return {name: entry.parse(parse, source.scope) for name, entry in entries.items()}


RELATIONS = Table("commutators", _read, needs_scheme=False)


def _field(case: Case, total: FieldSum) -> VectorField:
    """In evolutionary form."""
    found: dict[str, Expr] = {}
    for weight, term in total:
        if isinstance(term, str):
            own = evolutionary(case.space, case.generators[term])
        else:
            own = commutator_on(case.space, _field(case, term.first), _field(case, term.second))
        found |= {name: found.get(name, ZERO) + weight * speed for name, speed in own.items()}
    return found


def _check(session: Session, name: str) -> Result:
    """Stages that a generator leaves to their equations are written out."""
    case, relation = session.case, RELATIONS.of(session.case)[name]
    lattice, fields = lattice_of(case), [case.generators[v] for v in generators_in(relation)]
    for field in fields:
        require_movable(case, field)
    stages = {u for own in fields for u in lattice.stages_besides(variables_in(own))}
    stages &= {u for own in fields for u in variables_in(own)}
    step = session.written_out(stages)
    for stage in sorted(stages.intersection(step.case.space.unknowns)):
        raise Undecided(f"one generator names the stage {stage}, and another does not move it")
    result = _holds(step, name, relation)
    gone = [value_name(case.space, u) for u in sorted(stages)]
    return adding(result, WholeStep(gone)) if gone else result


def _holds(session: Session, name: str, relation: FieldSum) -> Result:
    """An identity needs no equation of the scheme, and is far cheaper to prove."""
    from verifier.lattice.border import Border

    case, space = session.case, session.case.space
    # A stage that no generator names has no component of its own, and follows from its equation.
    lattice = lattice_of(case)
    named = {u for v in generators_in(relation) for u in variables_in(case.generators[v])}
    between, left_out = lattice.half_stages, lattice.stages_besides(named)
    placed = replace(space, sites=tuple(own for own in space.sites if own[0] not in between))
    speeds = on_sites(
        placed, {z: e for z, e in _field(case, relation).items() if z not in left_out}
    )
    goals = {f"d_{value_name(space, z)} of {name}": speed for z, speed in speeds.items()}
    used = (on_sites(placed, case.generators[v]).values() for v in generators_in(relation))
    real = domain([*(speed for own in used for speed in own), *(w for w, _ in relation)])
    window = session.window_around([*goals.values(), *(c.expr for c in real)])

    on_grid = Premises.laid(case, case.grid_residuals, window)
    asker = session.for_proofs() if case.equations else session
    question = asker.ask(on_grid.plus((), [*real, *domain(goals.values())]))
    result = question.all({label: [goal] for label, goal in goals.items()})
    if result.verdict == PROVED or not case.equations:
        return result
    stored = {f"d_{u} of {name}": u for u in lattice.ambiguous_besides(named)}
    goals = dict(sorted(goals.items(), key=lambda item: item[0] in stored))
    result = follows_from_scheme(session, goals, real)
    if result.witness and (value := stored.get(result.witness.equation)):
        raise Undecided(f"it fails only for {value}, which may be a stored value; name it")
    if case.ranges and result.witness and Border([case]).restricting:
        raise Undecided("it fails on values that the ends may rule out")
    result = replace(result, reason=result.reason or "on the scheme") if result.holds else result
    return adding(result, OfInterior()) if case.ranges else result


COMMUTATOR = ClaimKind(
    prefix="commutator",
    names=RELATIONS.of,
    check=_check,
    can_be_sampled=True,
    advice="`verifier algebra {case}` prints the commutators; [V, W] is pr V[Q_W] - pr W[Q_V]",
    table=RELATIONS,
)
