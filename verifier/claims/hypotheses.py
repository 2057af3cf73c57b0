"""What the claims of a case take for granted, in the formulas that its author wrote."""

import re
from collections.abc import Iterable, Sequence
from itertools import accumulate

from verifier.expressions.tree import Power, walk
from verifier.model.case import Case, written_name
from verifier.model.case_tables import operator_text
from verifier.model.statements import Math, Phrase, listed, math, phrase
from verifier.parsing.tokens import names_in


def formulas_of(value: object) -> list[Math]:
    """A list may be written as its one entry."""
    return list(map(math, value if isinstance(value, list) else [value] if value else []))


def outside_brackets(formula: str) -> str:
    """What is inside them is blanked out."""
    depths = accumulate((letter in "([") - (letter in ")]") for letter in formula)
    return "".join("_" if depth else z for z, depth in zip(formula, depths, strict=True))


def as_equation(written: object) -> Math:
    """A lone formula is one that equals 0. The condition of a switch may have an = too."""
    formula = math(written)
    sides = re.sub(r"\bif\b.*?\belse\b", "", outside_brackets(formula))
    return formula if "=" in sides or formula.startswith("Eq(") else math(f"{formula} = 0")


def equations_in(case: Case, table: str) -> dict[str, Math]:
    return {label: as_equation(own) for label, own in case.written.get(table, {}).items()}


def generator_formula(case: Case, name: str) -> Math:
    field, written = case.generators[name], case.written.get("generators", {})
    own = written.get(name)
    if name == "given" or own is None:  # From Python, in place of any that the file has.
        return math(operator_text(field))
    if isinstance(own, str):
        return math(own)
    terms = []
    for variable, speed in own.items():
        speed = math(speed)
        is_sum = re.search("[-+−]| if ", outside_brackets(speed.removeprefix("-")))
        factor = {"1": "", "-1": "-"}.get(speed, f"({speed})*" if is_sum else f"{speed}*")
        terms.append(f"{factor}d_{variable}")
    return math(" + ".join(terms).replace("+ -", "- ") or "0")


def range_formula(case: Case, index: str) -> Math:
    own = case.ranges[index]
    return math(" <= ".join(str(z) for z in (own.low, index, own.high) if z is not None))


def hypotheses_of(case: Case) -> list[Math]:
    rules = equations_in(case, "function_equations").values()
    return [
        *(math(f"{name} = {value}") for name, value in case.fixed.items()),
        *formulas_of(case.written.get("assume")),
        *rules,
        *dict.fromkeys(math(f"{axis.step} > 0") for axis in case.grid),
    ]


def ties(case: Case) -> list[Math]:
    """The equations of [scheme] on positions, steps or parameters alone."""
    equations = {**case.equations, **{label: end.equation for label, end in case.ends.items()}}
    on_values = {
        written_name(label)
        for label, equation in equations.items()
        if case.space.has_dependent(equation.residual)
    }
    return [own for label, own in equations_in(case, "scheme").items() if label not in on_values]


def spelt_out(case: Case, formulas: Iterable[Math]) -> Phrase:
    """The ratios in a bound, and those in them, without which it says nothing."""
    written = {k: str(e) for k, e in case.written.get("define", {}).items() if "[" not in str(e)}
    used = set().union(*map(names_in, formulas))
    for _ in written:
        used = used.union(*(names_in(e) for k, e in written.items() if k in used))
    ratios = [math(f"{k} = {e}") for k, e in written.items() if k in used]
    return phrase(", with ", listed(ratios)) if ratios else ()


def any_of(parameters: Iterable[str], functions: Iterable[str]) -> list[Phrase]:
    kinds = (("any ", list(parameters)), ("any smooth ", list(functions)))
    return [phrase(start, listed(map(math, names))) for start, names in kinds if names]


def setting(case: Case, on_lattice: bool = True, tied: Sequence[Math] = ()) -> Phrase:
    """What the claims of a case take for granted."""
    parameters = (z for z in case.parameters if z not in case.sizes)
    parts = any_of(parameters, case.functions)
    if hypotheses := hypotheses_of(case):
        free = phrase(listed(parts, ", "), ", with ") if parts else ()
        parts = [phrase(free, listed(hypotheses))]
    if on_lattice and case.grid:
        kinds = (
            phrase(words, listed(math(a.variable) for a in case.grid if a.uniform == is_uniform))
            for words, is_uniform in (("uniform in ", True), ("with any steps in ", False))
            if any(axis.uniform == is_uniform for axis in case.grid)
        )
        parts.append(phrase("a grid ", listed(kinds)))
    if on_lattice and case.ranges:
        sizes = phrase(", for whole ", listed(map(math, case.sizes)))
        large = phrase(sizes, " so large that no stencil reaches both ends") if case.sizes else ()
        parts.append(phrase(listed(range_formula(case, index) for index in case.ranges), large))
    if tied:
        parts.append(phrase("in the scheme, ", listed(tied), spelt_out(case, tied)))
    points = "points where every formula has a value"
    if _has_symbolic_power(case):
        points += ", and no power with a symbol in its exponent has the base 0"
    return listed([*parts, points], "; ", "; ")


def _has_symbolic_power(case: Case) -> bool:
    """a^n has no value here at a = 0, although a reader would give it one."""
    tables = (
        case.residuals,
        *case.generators.values(),
        *(own.values for own in case.solutions.values()),
        *(own.images for own in case.transformations.values()),
    )
    parts = walk(*(formula for table in tables for formula in table.values()))
    return any(isinstance(z, Power) and z.base.leaves and z.exponent.leaves for z in parts)
