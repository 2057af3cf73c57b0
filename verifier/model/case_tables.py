"""Parts of a case as the tables of a case file."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, cast

from verifier.expressions.conditions import Condition
from verifier.expressions.printing import text
from verifier.expressions.substitution import in_case_language
from verifier.expressions.tree import Arbitrary, Expr, add, parameter, walk
from verifier.model.case import Case, LatticeSolution, PointMap, VectorField

TableKey = Literal[
    "title", "indices", "continuous", "independent", "dependent", "parameters", "functions",
    "complex", "assume", "grid", "define", "scheme", "function_equations", "generators",
    "transformations", "invariants", "conserved", "expect", "range", "lagrangian",
]  # fmt: skip
CaseTables = dict[TableKey, Any]
"""The top of a case file that the code builds, so that a misspelt key fails the type check."""


def written_tables(case: Case) -> CaseTables:
    """A copy. It may have further keys, which are only passed on."""
    return cast(CaseTables, dict(case.written))


def formulas_table(formulas: Mapping[str, Expr]) -> dict[str, str]:
    return {name: text(in_case_language(value)) for name, value in formulas.items()}


def operator_text(field: VectorField) -> str:
    return str(add(*(speed * parameter(f"d_{name}") for name, speed in field.items())))


def generators_table(generators: Mapping[str, VectorField]) -> dict[str, dict[str, str]]:
    return {name: formulas_table(field) for name, field in generators.items()}


def _with_names(
    case: Case, formulas: Mapping[str, Expr], conditions: Iterable[Condition]
) -> dict[str, Any]:
    conditions = [condition.map(in_case_language) for condition in conditions]
    used = [*formulas.values(), *(condition.expr for condition in conditions)]
    functions = {part.name for part in walk(*used) if isinstance(part, Arbitrary)}
    table = {
        "parameters": case.new_parameters(formulas, conditions),
        "functions": sorted(functions - set(case.functions)),
        "assume": list(map(str, conditions)),
    }
    return {key: value for key, value in table.items() if value} | formulas_table(formulas)


def solution_table(case: Case, solution: LatticeSolution) -> dict[str, Any]:
    table = _with_names(case, solution.written or solution.values, solution.conditions)
    return {"of": "pde", **table} if solution.of_pde else table


def map_table(case: Case, action: PointMap) -> dict[str, Any]:
    table = _with_names(case, action.images, action.conditions)
    table |= {"parameters": list(action.parameters)} if action.parameters else {}
    table |= {"reverse": list(action.reversed_indices)} if action.reversed_indices else {}
    return table | ({"flow_of": action.flow_of} if action.flow_of else {})


def declarations(case: Case) -> dict[str, list[str]]:
    """The names of the real variables, as a file without [grid] and `complex` declares them."""
    space = case.space
    return {
        "indices": list(space.indices),
        **({"continuous": list(space.continuous)} if space.continuous else {}),
        "independent": list(space.positions),
        "dependent": list(space.dependent),
        "functions": list(case.functions),
    }
