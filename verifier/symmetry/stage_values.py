"""The stages of a solution that no equation gives outright, as in an ADI scheme.

Any values that satisfy the equations prove the claim, so it is safe to guess them. A refutation
must hold for all values: it is a combination of the equations in which the stages cancel.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

from verifier import effort
from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.exact.linear_algebra import null_space, row_reduce
from verifier.expressions.derivatives import jacobian
from verifier.expressions.substitution import placing, replacing, shift
from verifier.expressions.tree import ZERO, Expr, Variable, add, leaves_of, parameter, symbols_of
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case, LatticeSolution


def other_guesses(case: Case, solution: LatticeSolution) -> Iterator[LatticeSolution]:
    """Each stage as a multiple of its variable, as in a Fourier mode, or as that plus something."""
    values, stages = solution.values, solution.guessed
    unknowns = {u: parameter(f"({u})") for u in stages}
    in_cell = {u: values[case.space.site_of(u).field] for u in stages}
    for known in (in_cell, {u: values[u] for u in stages}):
        scaled = {u: known[u] * c for u, c in unknowns.items()}
        raised = {u: known[u] + c for u, c in unknowns.items()}
        for form in (scaled, raised):
            equations = list(map(placing({**values, **form}), case.residuals.values()))
            if found := _solved(equations, list(unknowns.values())):
                fitted = {u: replacing(found)(own) for u, own in form.items()}
                yield replace(solution, values={**values, **fitted})


def _solved(equations: Sequence[Expr], unknowns: Sequence[Expr]) -> Mapping[Expr, Expr] | None:
    """A step of Newton's method from 0, on the first equations that give all the unknowns."""
    at_zero, field = replacing(dict.fromkeys(unknowns, ZERO)), Field(symbols=16)
    rows = [[*row, -e] for row, e in zip(jacobian(equations, unknowns), equations, strict=True)]
    with suppress(NoValue, TooLarge):
        matrix = [[field.value(at_zero(entry)) for entry in row] for row in rows]
        for count in range(1, len(rows) + 1):
            reduced = row_reduce(matrix[:count], field.ring.normal)
            if list(reduced) == list(range(last := len(unknowns))):
                found = (reduced[j].get(last, field.ring.zero) for j in range(last))
                return dict(zip(unknowns, map(field.write.factored, found), strict=True))
    return None


def without_stages(case: Case, solution: LatticeSolution) -> Iterator[tuple[Expr, list[Expr]]]:
    """Combinations of nearby equations, each with its slopes in the stages, which seem to be 0.

    Their weights are formulas in the indices, and the slopes do not depend on the stages.
    """
    lattice, stages = lattice_of(case), solution.guessed
    own = [e for e in case.residuals.values() if any(_is_stage(z, stages) for z in e.leaves)]
    reach = [case.window.shape[axis] // 2 for axis in lattice.across]
    moves = map(lattice.as_shift, product(*(range(-k, k + 1) for k in reach)))
    rows = [shift(e, move, case.space.indices) for move in moves for e in own]
    unknowns = [z for z in symbols_of(Variable, rows) if _is_stage(z, stages)]
    if len(rows) > effort.MOST_ROWS_WITH_STAGES:
        return
    slopes = dict(zip(rows, jacobian(rows, unknowns), strict=True))
    rows = [e for e in slopes if not any(_is_stage(z, stages) for z in leaves_of(slopes[e]))]
    place, field = placing(solution.values), Field(symbols=16)
    columns = [[place(slopes[e][j]) for e in rows] for j in range(len(unknowns))]
    try:
        found = null_space(field, [list(map(field.value, own)) for own in columns], len(rows))
    except (NoValue, TooLarge):
        return
    for vector in found:
        weights = list(map(field.write.factored, vector))
        total, *cancelled = (
            add(*(w * z for w, z in zip(weights, terms, strict=True))) for terms in (rows, *columns)
        )
        yield total, cancelled


def _is_stage(leaf: Expr, stages: Sequence[str]) -> bool:
    return isinstance(leaf, Variable) and leaf.name in stages
