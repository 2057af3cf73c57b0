"""Command-line arguments that name group elements and sets of lattice points."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise, product
from math import prod

from verifier.errors import FormulaError, InputError
from verifier.expressions.tree import Expr, Parameter, Shift, symbols_of
from verifier.model.case import Case, LatticeSolution, Letter
from verifier.parsing.declarations import scope_of
from verifier.parsing.entries import Entry, Origin, Place
from verifier.parsing.formulas import parse_expression
from verifier.parsing.input_limits import MAX_OFFSET
from verifier.parsing.scope import did_you_mean
from verifier.parsing.tokens import is_name, tokenize


def argument(text: str, what: str) -> Entry:
    return Entry(text, Place(Origin(what)))


def named(case: Case, name: str, choices: Iterable[str], what: str) -> str:
    choices = list(choices)
    if name not in choices:
        cure = did_you_mean(name, choices) or (f"; it has {', '.join(choices)}" if choices else "")
        raise InputError(f"{case.name}: there is no {what} {name!r}{cure}")
    return name


def own_parameters(case: Case, solution: LatticeSolution) -> list[str]:
    return case.new_parameters(solution.values, solution.conditions)


def new_names(case: Case, text: str) -> list[str]:
    """The names in a formula that mean nothing yet."""
    scope = scope_of(case)
    try:
        pairs = list(pairwise(tokenize(text)))
    except FormulaError:
        return []
    names = (
        token.text
        for token, following in pairs
        if token.kind == "name" and following.kind not in "(["
    )
    return [
        name
        for name in names
        if not scope.declares(scope.spelling(name)) and name not in ("pi", "Pi", "π")
    ]


def read_value(case: Case, text: str, what: str, local: Iterable[str] = ()) -> Expr:
    """A constant. A new name on its own is a new parameter."""
    scope = scope_of(case).extended([*local, *(new_names(case, text) if is_name(text) else ())])
    entry = argument(text, what)
    value = entry.parse(parse_expression, scope)
    if any(not isinstance(leaf, Parameter) for leaf in value.leaves):
        raise entry.error("this must be a constant: a number, or a formula in parameters")
    return value


def read_word(case: Case, letters: Sequence[str], local: Iterable[str]) -> list[Letter]:
    """V6=1/4 is exp(V6/4). A transformation takes its parameters in order, as in T=1,2."""
    word, local = [], list(local)
    for letter in letters:
        name, equals, values = letter.partition("=")
        flows = list(case.generators_with_flow)
        name = named(case, name.strip(), [*flows, *case.transformations], "flow or transformation")
        wanted = len(case.transformations[name].parameters) if name in case.transformations else 1
        texts = [text.strip() for text in values.split(",")] if equals else []
        if len(texts) != wanted:
            example = f"{name}={','.join(['0.5'] * wanted)}" if wanted else name
            count = "1 value" if wanted == 1 else f"{wanted} values"
            raise InputError(f"{letter}: {name} takes {count}, as in {example}")
        word.append(
            (name, tuple(read_value(case, text, f"the value of {name}", local) for text in texts))
        )
        local += [
            z.name
            for z in symbols_of(Parameter, word[-1][1])
            if z.name not in (*case.parameters, *local)
        ]
    return word


def read_points(
    text: str, indices: tuple[str, ...], most: int, reach: int = MAX_OFFSET
) -> list[Shift]:
    """Boxes such as `0..1,-1..1` and single points such as `[m+1,n]`, apart by spaces or `;`."""
    example = ",".join(["0..1"] * (len(indices) - 1) + ["-1..1"])
    points: dict[Shift, None] = {}
    plain = re.sub(r"\s*([,+:]|\.\.)\s*|\s*(-)\s+", r"\1\2", text.replace("−", "-"))
    for box in re.split(r"(?:[\])]\s*,|[\s;\[\]()])+", f" {plain} ")[1:-1] or [""]:
        parts = box.split(",")
        found = [
            re.fullmatch(
                rf"(?:{re.escape(name)}(?=$|[-+.:]))?([-+]?\d{{1,7}})?(?:(?:\.\.|:)(?:{re.escape(name)})?([-+]?\d{{1,7}}))?",
                part,
            )
            for name, part in zip(indices, parts, strict=False)
        ]
        if len(parts) != len(indices) or not all(found) or not all(parts):
            raise InputError(
                f"{text!r}: give a shift or range for each of {', '.join(indices)}, as in {example}"
            )
        ranges = [range(int(m[1] or 0), int(m[2] or m[1] or 0) + 1) for m in found if m]
        if not all(ranges):
            raise InputError(f"{text!r}: a range must go from low to high, as in {example}")
        if len(points) + prod(map(len, ranges)) > most or any(
            max(-r[0], r[-1]) > reach for r in ranges
        ):
            raise InputError(
                f"{text!r}: this exceeds the limit of {most} points, or a shift of {reach}"
            )
        points |= dict.fromkeys(map(Shift, product(*ranges)))
    return list(points)
