"""The lines that a paper would print for a proved generator. No verdict rests on them.

Each line `pr V[E] = ...` is an identity, in which the name of an equation stands for its left side
less its right. A name that could be read as mathematics is in quotes.
A substitution from the lattice equations holds for the lines below it.
Where there would be more than two, or the file has a [grid], the line names the equations instead.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import combinations_with_replacement, product

from verifier.decide.session import Session
from verifier.errors import NoValue, TooLarge
from verifier.exact.field import Field
from verifier.exact.linear_stage import eliminate_linear, preference
from verifier.exact.pseudo_division import find_multipliers
from verifier.expressions.conditions import domain, linear_form
from verifier.expressions.linear import Elimination, form_expr
from verifier.expressions.printing import point_text
from verifier.expressions.rates import rate_order
from verifier.expressions.substitution import abbreviated, in_case_language, shift
from verifier.expressions.tree import ZERO, Expr, Variable, add, leaves_of, parameter
from verifier.lattice.differentiated import with_derivatives
from verifier.model.case import Case, written_name
from verifier.model.premises import Premises
from verifier.model.region import PointNames, boundary_of
from verifier.model.statements import own_names
from verifier.parsing.tokens import is_name
from verifier.symmetry.prolongation import prolong_on

_MOST_SIZE = 50_000
_MOST_EQUATIONS = 24
_MOST_LETTERS = 1_000
_MOST_SUBSTITUTIONS = 2

Multipliers = Mapping[str, Expr]
"""By the name of a shifted equation."""


def write_proof(session: Session, name: str) -> list[str] | None:
    """The printed proof of a generator, or None if some equation has no short line."""
    given, generator = session.case, session.case.generators[name]
    case = replace(
        given,
        equations={_cited(given, k): e for k, e in given.equations.items()},
        grid_equations={_cited(given, k): e for k, e in given.grid_equations.items()},
    )
    goals = {k: prolong_on(case.space, generator, e) for k, e in case.residuals.items()}
    scheme = with_derivatives(session.scheme.covering(goals.values()), list(goals.values()))
    laid = dict(_shifted_equations(case, scheme))
    lattice = {label: equation for label, equation in laid.items() if _is_lattice(case, equation)}
    others = {label: equation for label, equation in laid.items() if label not in lattice}
    plain: list[str] = []
    substituted: list[str] = []
    used: list[Expr] = []
    for label, equation in case.residuals.items():
        goal = goals[label]
        usable = laid if label in lattice or not lattice else {label: equation}
        found, lines = _multipliers(case, scheme, goal, label, usable, ()), plain
        if found is None and lattice:
            found = _multipliers(case, scheme, goal, label, others, lattice.values())
            lines = substituted
            used += [goal, *(laid[key] for key in found or ()), *(found or {}).values()]
        if found is None:
            return None
        total = add(*(multiplier * parameter(key) for key, multiplier in found.items()))
        lines.append(f"pr {name}[{label}] = {abbreviated(total, case.abbreviations)}")
    proof = [*plain, *_on_the_lattice(case, list(_substitutions(lattice, used)), substituted)]
    proof = _with_grid_folded(case, name, proof)
    at_ends = list(_at_the_ends(session, name, lattice.values()))
    if None in at_ends:
        return None
    proof += filter(None, at_ends)
    return proof if all(len(line) <= _MOST_LETTERS for line in proof) else None


def _cited(case: Case, label: str) -> str:
    name, taken = written_name(label), own_names(case)
    is_derivative = "_" in name and name.partition("_")[0] in case.space.dependent
    is_plain = is_name(name) and not is_derivative and name not in (*taken, "pi", "I")
    return label if is_plain else f'"{label}"'


def _on_the_lattice(
    case: Case, substitutions: list[tuple[str, list[str]]], lines: list[str]
) -> list[str]:
    """The lines, with what they take from the lattice equations."""
    shifts = {source for _, sources in substitutions for source in sources}
    labels = [k for k in case.residuals if any(_is_copy(own, k) for own in shifts)]
    own = [label for label in labels if label not in case.grid_equations]
    if own == labels and len(substitutions) <= _MOST_SUBSTITUTIONS:
        return [*(f"{line}, by {', '.join(sources)}" for line, sources in substitutions), *lines]
    where = [" on the grid"] * (own != labels)
    where += [f", given {', '.join(own)} at every point"] * bool(own)
    return [line + "".join(where) for line in lines]


def _is_copy(name: str, label: str) -> bool:
    """Whether this names a shift or a derivative of the equation."""
    return name == label or name.startswith((f"{label}[", f"diff({label}, "))


def _at_the_ends(session: Session, name: str, lattice: Collection[Expr]) -> Iterator[str | None]:
    """A line for each end equation that the generator takes to a multiple of itself."""
    case, boundary = session.case, replace(boundary_of(session.case), grid=())
    for written, equation, ends in boundary.equations:
        label, face = _cited(case, written), boundary.face(ends)
        goal = face.fix(prolong_on(case.space, case.generators[name], equation))
        nodes = session.window_around([equation, *lattice]).lay(lattice)
        found = _multipliers(
            session.case, session.scheme, goal, label, {label: face.fix(equation)}, nodes
        )
        total = add(*(multiplier * parameter(key) for key, multiplier in (found or {}).items()))
        names = PointNames(face, case, session.window_around([total, *lattice]))
        yield None if found is None else f"pr {name}[{label}] = {abbreviated(total, names)}"


def _with_grid_folded(case: Case, name: str, proof: list[str]) -> list[str]:
    """The one line for the grid's zeros comes last, where every substitution holds."""
    zeros = {f"pr {name}[{label}] = 0" for label in case.grid_equations}.intersection(proof)
    if len(zeros) < 2:
        return proof
    which = "every" if len(zeros) == len(case.grid_equations) else "every other"
    kept = (line for line in proof if line not in zeros)
    return [*kept, f"pr {name} annihilates {which} equation of the grid"]


def _shifted_equations(case: Case, scheme: Premises) -> Iterator[tuple[str, Expr]]:
    """With those of their derivatives that are among the premises."""
    assert scheme.layout
    space, window, rows = case.space, scheme.layout.window, set(scheme.equations)
    orders = range(rate_order(rows) + 1)
    each = [own for k in orders for own in combinations_with_replacement(space.continuous, k)]
    for rates, (label, written) in product(each, case.residuals.items()):
        equation = space.rate(written, *rates)
        label = f"diff({', '.join([label, *rates])})" if rates else label
        for move in window.moves(equation):
            name = f"{label}[{point_text(move, space.indices)}]" if any(move) else label
            if (row := shift(equation, move, space.indices)) in rows or not rates:
                yield name, row


def _is_lattice(case: Case, equation: Expr) -> bool:
    return linear_form(equation) is not None and not case.space.has_dependent(equation)


def _multipliers(
    case: Case,
    scheme: Premises,
    goal: Expr,
    own: str,
    equations: Mapping[str, Expr],
    lattice: Iterable[Expr],
) -> Multipliers | None:
    """The goal as a combination of equations, given `lattice`. `own` and those near it go first."""
    if goal is ZERO:
        return {}
    if goal.size > _MOST_SIZE:
        return None
    linear = eliminate_linear(
        Premises.of(case).plus(lattice, [*scheme.conditions, *domain([goal])])
    )
    # A held sum equals its tree, so the lines are identities with it too.
    field = Field(linear.conditions, linear.bindings, scheme.rules, holding_in=scheme.dependent)
    near = goal.leaves | {**equations, **case.residuals}[own].leaves
    labels = sorted(
        equations,
        key=lambda key: (key != own, len(equations[key].leaves - near), key not in case.residuals),
    )
    with suppress(NoValue, TooLarge):
        exprs = [goal, *(equations[label] for label in labels[:_MOST_EQUATIONS])]
        for expr in exprs:  # If one makes the field hold sums, all must be in the same atoms.
            field.value(expr)
        target, *values = map(field.ring.normal, [field.value(expr) for expr in exprs])
        named = dict(zip(labels, values, strict=False))
        found = find_multipliers(field, target, named, case.space.unknowns)
        if found is not None:
            return {label: field.write.factored(value) for label, value in found.items()}
    return None


def _substitutions(
    lattice: Mapping[str, Expr], used: list[Expr]
) -> Iterator[tuple[str, list[str]]]:
    """The lattice equations solved for the variables in `used`, each with its sources."""
    system, marks = Elimination(), {parameter(f"({label})"): label for label in lattice}
    for mark, label in sorted(marks.items(), key=lambda item: len(lattice[item[1]].leaves)):
        form = system.reduce({**(linear_form(lattice[label]) or {}), mark: 1})
        if variables := [leaf for leaf in form if isinstance(leaf, Variable)]:
            system.solve(form, max(variables, key=lambda leaf: preference(leaf, ())))
    for leaf in leaves_of(map(in_case_language, used)):
        if leaf in system.solved:
            form = system.solved[leaf]
            terms = sorted((z for z in form if z not in marks), key=lambda z: form[z] < 0)
            sources = [label for mark, label in marks.items() if mark in form]
            yield f"{leaf} = {form_expr({z: form[z] for z in terms})}", sources
