"""The parts of a case as LaTeX, with the abbreviations that their author used."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial

from verifier.expressions.conditions import NONZERO, NOT_NEGATIVE, POSITIVE, Condition
from verifier.expressions.latex import latex, name_latex
from verifier.expressions.printing import is_negated
from verifier.expressions.substitution import Rewriter, in_case_language
from verifier.expressions.tree import (
    ONE,
    Arbitrary,
    Expr,
    Halves,
    Site,
    Sum,
    Variable,
    arbitrary,
    parameter,
    variable,
    walk,
)
from verifier.model.case import Axis, Case, Equation, VectorField
from verifier.model.ends import Range, Side
from verifier.model.region import boundary_of
from verifier.model.statements import own_names
from verifier.parsing.arguments import argument
from verifier.parsing.declarations import scope_of
from verifier.parsing.definitions import Heading, read_heading
from verifier.parsing.formulas import parse_as_written
from verifier.parsing.ranges import read_sides
from verifier.parsing.scope import Scope
from verifier.parsing.tokens import names_in

Line = tuple[str, str]
"""A name as plain text, and a formula as LaTeX."""
_RELATIONS = {POSITIVE: ">", NOT_NEGATIVE: r"\geq", NONZERO: r"\neq"}


def _literal(case: Case) -> Scope:
    """Abbreviations and complex variables stay symbols that shift, and operators stay calls."""
    scope = scope_of(case)
    names = [*scope.definitions, *(z for z in scope.pairs if z in scope.variables)]
    constants = [z for z in scope.pairs if z not in names]
    if scope.is_complex and not scope.declares("I"):
        constants.append("I")
    return replace(
        scope,
        constants={**scope.constants, **{name: parameter(name) for name in constants}},
        functions=(*scope.functions, *scope.operators),
        definitions={name: partial(case.space.at, name) for name in names},
        operators={},
        pairs={},
        literal=True,
    )


def _equation_latex(equation: Equation) -> str:
    return f"{latex(equation.left)} = {latex(equation.right)}"


def _as_written(case: Case, scope: Scope) -> dict[str, Equation]:
    """A derivative of an abbreviation cannot be shown as it was written."""
    found: dict[str, Equation] = {}
    for key, formula in case.written.get("scheme", {}).items():
        if _has_derivative(formula):
            own = (key, f"re({key})", f"im({key})")
            found |= {label: e for label, e in case.equations.items() if label in own}
            ends = ((label, end) for label, end in case.ends.items() if label in own)
            found |= {label: _at_its_end(case, end.equation, end.at) for label, end in ends}
        else:
            found[key] = _at_its_end(case, *read_sides(argument(str(formula), key), scope))
    return found


def _at_its_end(case: Case, equation: Equation, at: Mapping[str, Side]) -> Equation:
    """With its values written at their points, as u[n,N-1]. Bare positions and steps stay bare."""
    indices = case.space.indices
    face = boundary_of(case).face(tuple((indices.index(name), side) for name, side in at.items()))
    bare = {*case.space.independent, *(axis.step for axis in case.grid)}

    def rule(part: Expr) -> Expr:
        if not isinstance(part, Variable) or (part.is_at_base and part.name in bare):
            return part
        places = tuple(face.name(part).partition("[")[2][:-1].split(","))
        on_a_point = Site(part.field, Halves((False,) * len(indices)))
        return variable(part.name, case.space.origin, places, on_a_point)

    return Equation(*map(Rewriter(rule), (equation.left, equation.right))) if at else equation


def _has_derivative(formula: object) -> bool:
    return not names_in(str(formula)).isdisjoint(("diff", "Derivative"))


def scheme_lines(case: Case) -> list[Line]:
    lines = [(label, _equation_latex(e)) for label, e in _as_written(case, _literal(case)).items()]
    if case.lagrangian:
        formula = parse_as_written(str(case.written["lagrangian"]["L"]), _literal(case))
        lines.append(("Lagrangian", _equation_latex(Equation(parameter("L"), formula))))
    if lines and case.grid:
        lines.append(("grid", r", \quad ".join(_axis_latex(case, axis) for axis in case.grid)))
    if ranges := [_range_latex(name, own) for name, own in case.ranges.items()]:
        lines.append(("range", r", \quad ".join(ranges)))
    return lines


def _range_latex(name: str, own: Range) -> str:
    parts = (own.low, parameter(name), own.high)
    return r" \leq ".join(latex(part) for part in parts if part is not None)


def pde_lines(case: Case) -> list[Line]:
    return [(label, _equation_latex(e)) for label, e in {**case.pde, **case.end_conditions}.items()]


def can_name_origin(case: Case, x: str) -> bool:
    return own_names(case).isdisjoint((f"{x}0", f"{x}_0"))


def _axis_latex(case: Case, axis: Axis) -> str:
    """What its lattice equations say together."""
    x, i, step = (latex(parameter(name)) for name in (axis.variable, axis.index, axis.step))
    if axis.uniform and not can_name_origin(case, axis.variable):
        return rf"{x} = \mathrm{{const}} + {i}\,{step}"
    return rf"{x} = {{{x}}}_0 + {i}\,{step}" if axis.uniform else f"{x} = {{{x}}}_{{{i}}}"


def definition_lines(case: Case) -> list[Line]:
    """Of the abbreviations and operators that the scheme and the invariants use."""
    scope, found = _literal(case), dict[str, Equation]()
    written = {
        read_heading(k, argument(k, "")): e for k, e in case.written.get("define", {}).items()
    }
    used = [
        *case.invariants.functions,
        *sorted(names_in(str(case.written.get("lagrangian", {}).get("L", "")))),
        *_names(e.residual for e in _as_written(case, scope).values()),
    ]
    for name in used:
        for heading in (own for own in written if own.name == name and name not in found):
            found[name] = _definition(case, scope, heading, str(written[heading]))
            used += _names([found[name].right])
    steps = [Equation(parameter(axis.step), axis.difference(case.space)) for axis in case.grid]
    shown = [*steps, *(found[heading.name] for heading in written if heading.name in found)]
    return [("", _equation_latex(equation)) for equation in shown]


def _definition(case: Case, scope: Scope, heading: Heading, formula: str) -> Equation:
    arguments = {name: case.space.at(name) for name in heading.arguments}
    left = arbitrary(heading.name, arguments.values()) if arguments else parameter(heading.name)
    if _has_derivative(formula):
        return Equation(left, case.definitions.get(heading.name, parameter("...")))
    return Equation(left, parse_as_written(formula, replace(scope, arguments=arguments)))


def _names(exprs: Iterable[Expr]) -> list[str]:
    parts = list(walk(*exprs))
    calls = (part.name for part in parts if isinstance(part, Arbitrary))
    return [*calls, *(part.field for part in parts if isinstance(part, Variable))]


def generator_latex(generator: VectorField) -> str:
    terms = []
    for name, speed in generator.items():
        sign, speed = (" - ", -speed) if is_negated(speed) else (" + ", speed)
        body = (
            rf"\left({latex(speed)}\right)"
            if isinstance(speed, Sum)
            else ""
            if speed is ONE
            else latex(speed)
        )
        terms.append(rf"{sign}{body}\,\partial_{name_latex(name)}")
    return "".join(terms).removeprefix(" + ") or "0"


def formula_lines(
    formulas: Mapping[str, Expr], conditions: Iterable[Condition], new: bool = False
) -> list[Line]:
    """With `new`, the left sides are the images under a map."""
    names = {name: rf"\tilde{name_latex(name)}" if new else name_latex(name) for name in formulas}
    lines = [
        ("", f"{names[name]} = {latex(in_case_language(value))}")
        for name, value in formulas.items()
    ]
    return lines + [
        ("", f"{latex(in_case_language(c.expr))} {_RELATIONS[c.relation]} 0") for c in conditions
    ]


def display(lines: Iterable[Line]) -> str:
    """One block for a notebook."""
    rows = (rf"& {formula} && {name and rf'({name_latex(name)})'}" for name, formula in lines)
    return r"$$\begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}$$"
