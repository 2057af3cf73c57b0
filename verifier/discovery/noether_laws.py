"""The conservation laws that Noether's theorem gives for the generators of a case.

A case without generators gets the point symmetries of its scheme. Being variational is linear in
their weights, so the combinations that are come from a kernel. Each is then proved like any other.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

from verifier.claims.lagrangian import LAGRANGIAN, LAGRANGIAN_TABLE
from verifier.conservation.noether import Action, DivergenceTerm, NoetherLaw, Parts
from verifier.conservation.short_laws import shortened
from verifier.decide.session import Session
from verifier.discovery.determining_equations import OfScheme
from verifier.discovery.findings import FoundNoether, NoetherSymmetry, ansatz_text
from verifier.discovery.symmetries import algebra_of, combined, indexed_symmetries
from verifier.errors import NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.exact.linear_algebra import dependences, row_reduce
from verifier.expressions.substitution import in_case_language
from verifier.expressions.tree import ZERO, Expr, leaves_of
from verifier.lattice.reading import lattice_of
from verifier.model.case import VectorField
from verifier.model.case_tables import operator_text
from verifier.model.results import REFUTED, attempt, finding
from verifier.parsing.lagrangians import euler_equations


def find_noether_laws(session: Session, degree: int, factors: Sequence[Expr]) -> FoundNoether:
    """Raises Undecided."""
    action = Action(session.interior)
    case, ansatz, complete = action.case, "", True
    assert case.lagrangian
    generators = case.generators
    if not generators:
        step = action.session.written_out(lattice_of(case).stages)
        found = algebra_of(step, OfScheme, degree, factors)
        indexed, index_factors = indexed_symmetries(step, degree, factors, found)
        fields = _variational_combinations(action, [*found.generators, *indexed.generators])
        generators = {f"X{k}": field for k, field in enumerate(fields, 1)}
        ansatz = ansatz_text(degree, list(map(str, factors)))
        ansatz += ", also times the indices and their periodic factors" * bool(index_factors)
        complete = all(len(own.generators) == own.at_most for own in (found, indexed))
    stated = LAGRANGIAN_TABLE.of(case)
    symmetries = [_examined(action, k, field, stated.get(k)) for k, field in generators.items()]
    equations = euler_equations(case.lagrangian, case.space).items()
    notes = [lattice_of(case).time_note, "the ends are not examined" if case.ranges else ""]
    if ansatz and LAGRANGIAN.decide(session, "").verdict == REFUTED:
        notes.append("the scheme is not these Euler equations, and only its symmetries were tried")
    return FoundNoether(
        euler_equations={k: f"{shortened(action.lattice, e.left).text} = 0" for k, e in equations},
        symmetries=symmetries,
        ansatz=ansatz,
        complete=complete and all(own["verdict"] != "undecided" for own in symmetries),
        notes=list(filter(None, notes)),
    )


def _examined(
    action: Action, name: str, field: VectorField, stated: Parts | None
) -> NoetherSymmetry:
    """A stated divergence that is wrong hides no law."""
    variational = attempt(partial(action.variational, field, stated))
    if stated is not None and not variational.holds:
        variational = attempt(partial(action.variational, field))
    result = attempt(partial(action.law, field, variational))
    found = NoetherSymmetry(
        name=name,
        generator=operator_text({z: in_case_language(speed) for z, speed in field.items()}),
        variational=variational.verdict,
        verdict=result.verdict,
    )
    if term := finding(variational, DivergenceTerm):
        found["divergence"] = dict(term.texts)
    law = finding(result, NoetherLaw)
    if law and law.density == "0":
        found["reason"] = "its density is 0"
    elif law:
        found["density"] = law.density
        if law.flux:
            found["flux"] = dict(law.flux)
    elif result.reason:
        found["reason"] = result.reason
    return found


def _variational_combinations(
    action: Action, basis: Sequence[VectorField]
) -> Iterator[VectorField]:
    """A basis in which those come first that leave nothing to the variables that are not varied."""
    normal, held = action.lattice.geometry.normal, set(action.expressions) - set(action.varied)
    variations = list(map(action.variation, basis))
    obstructions = [action.obstructions(own.change) for own in variations]
    names = sorted({name for own in obstructions for name in own})
    columns = [[normal(own.get(name, ZERO)) for name in names] for own in obstructions]
    defects = [normal(action.defect(own, sorted(held))) for own in variations]
    field = Field(action.case.parameter_assumptions, symbols=48)
    used = leaves_of([*defects, *(e for column in columns for e in column)])
    varying = [z for z in used if z not in action.case.constants]
    with suppress(NoValue, TooLarge):
        with_law = [[*column, own] for column, own in zip(columns, defects, strict=True)]
        chosen = dependences(field, with_law, varying)
        for weights in dependences(field, [[*own, ZERO] for own in columns], varying):
            if len(row_reduce([*chosen, weights], field.ring.normal)) > len(chosen):
                chosen.append(weights)
        for weights in chosen:
            yield combined(action.case, list(map(field.write.factored, weights)), basis)
        return
    raise Undecided("the search is too large for exact algebra; lower --degree")
