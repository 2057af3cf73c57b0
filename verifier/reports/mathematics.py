"""The parts of a case as LaTeX, with the abbreviations that their author used."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from verifier.expressions.conditions import NONZERO, NOT_NEGATIVE, POSITIVE, Condition
from verifier.expressions.latex import latex, name_latex
from verifier.expressions.printing import is_negated
from verifier.expressions.substituting import in_case_language
from verifier.expressions.tree import ONE, Expr, Sum, Variable, leaves_of
from verifier.model.case import Case, Equation, VectorField
from verifier.reading.declarations import scope_of
from verifier.reading.formulas import parse_equation, parse_expression
from verifier.reading.scope import Scope

Line = tuple[str, str]
"""A name as plain text, and a formula as LaTeX."""
_RELATIONS = {POSITIVE: ">", NOT_NEGATIVE: r"\geq", NONZERO: r"\neq"}


def _opaque(case: Case) -> Scope:
    """Abbreviations stay symbols, which shift like variables."""
    symbols = {name: lambda name=name: case.space.at(name) for name in case.definitions}
    return replace(scope_of(case), definitions=symbols)


def _as_written(case: Case, label: str) -> Equation:
    written = str(case.written["scheme"][label])
    return case.equations[label] if "diff" in written else parse_equation(written, _opaque(case))


def equation_latex(equation: Equation) -> str:
    return f"{latex(equation.left)} = {latex(equation.right)}"


def scheme_lines(case: Case) -> list[Line]:
    return [(label, equation_latex(_as_written(case, label))) for label in case.equations]


def definition_lines(case: Case) -> list[Line]:
    """Of the abbreviations that the scheme and the invariants use."""
    pending = [
        *case.invariants.functions,
        *_abbreviations(case, (_as_written(case, k).residual for k in case.equations)),
    ]
    found: dict[str, Expr] = {}
    written = dict(
        zip(case.definitions, map(str, case.written.get("define", {}).values()), strict=True)
    )
    for name in pending:
        if name not in found:
            found[name] = (
                case.definitions[name]
                if "diff" in written[name]
                else parse_expression(written[name], _opaque(case))
            )
            pending += _abbreviations(case, [found[name]])
    return [
        ("", f"{name_latex(name)} = {latex(found[name])}")
        for name in case.definitions
        if name in found
    ]


def _abbreviations(case: Case, exprs: Iterable[Expr]) -> list[str]:
    return [
        z.name for z in leaves_of(exprs) if isinstance(z, Variable) and z.name in case.definitions
    ]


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
