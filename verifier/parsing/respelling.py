"""Points, derivatives and calls from other notations, spelt in the names of the file."""

import re
from collections.abc import Iterable
from contextlib import suppress

from verifier.errors import UnreadAbbreviation
from verifier.expressions.conditions import linear_form
from verifier.parsing.scope import Scope
from verifier.parsing.tokens import names_in

Found = re.Match[str]

FUNCTION_NAMES = {
    "maximum": "max", "minimum": "min", "fmax": "max", "fmin": "min", "fabs": "abs",
    "absolute": "abs", "sgn": "sign", "signum": "sign", "dabs": "abs", "dsqrt": "sqrt",
    "dexp": "exp", "dlog": "log", "alog": "log", "dsin": "sin", "dcos": "cos", "dtanh": "tanh",
    "amax1": "max", "amin1": "min", "dmax1": "max", "dmin1": "min", "tg": "tan", "ctg": "cot",
    "arctg": "atan", "sh": "sinh", "ch": "cosh", "th": "tanh", "conjugate": "conj",
    "conjg": "conj", "imag": "im", "aimag": "im", "ifelse": "where", "if": "where",
}  # fmt: skip
_FORMULAS = {
    "pow": "{0}^{1}", "power": "{0}^{1}", "square": "{0}^2", "cbrt": "{0}^(1/3)",
    "log10": "log({0})/log(10)", "log2": "log({0})/log(2)", "sec": "1/cos({0})",
    "csc": "1/sin({0})", "csch": "1/sinh({0})", "acosh": "log({0} + sqrt({0}^2 - 1))",
    "expm1": "(exp({0}) - 1)", "log1p": "log(1 + {0})", "hypot": "sqrt({0}^2 + {1}^2)",
    "heaviside": "where({0} > 0, 1, 0)", "heavisidetheta": "where({0} > 0, 1, 0)",
    "unitstep": "where({0} >= 0, 1, 0)", "merge": "where({2}, {0}, {1})", "float": "{0}",
    "dble": "{0}", "double": "{0}", "clip": "min(max({0}, {1}), {2})",
}  # fmt: skip


def step_names(scope: Scope) -> dict[str, str]:
    """The first abbreviation that is a forward difference of each independent variable."""
    space, found = scope.space, {axis.variable: axis.step for axis in scope.grid}
    differences = [
        (x, linear_form(space.at(x, space.along(axis)) - space.at(x)))
        for x in space.independent
        for axis in range(len(space.indices))
    ]
    for name, value in scope.definitions.items():
        with suppress(UnreadAbbreviation):
            form = linear_form(value())
            for x in (x for x, difference in differences if difference == form):
                found.setdefault(x, name)
    return found


def examples(scope: Scope) -> dict[str, str]:
    """Pieces of formulas for messages. Time is t's index, or else the first."""
    space = scope.space
    u, indices = (*space.dependent, "u")[0], space.indices or ("n",)
    time = next((axis.index for axis in scope.grid if axis.variable == "t"), indices[0])
    i = next((own for own in reversed(indices) if own != time), time)
    x = next((own for own in reversed(space.independent) if own != "t"), "t")

    def at(name: str, place: str) -> str:
        return f"{u}[{','.join(place if own == name else own for own in indices)}]"

    ends = (
        f'a condition names the point at its end: under [range] write {i} = "0..N", and under '
        f'[scheme] left = "{at(i, "0")} = 0" or right = "{at(i, "N")} = {at(i, "N-1")}". '
        "First values go to `run --initial`"
    )
    if scope.continuous:
        ends = (
            "here a condition names no point, for it has the name of its end equation in [scheme]: "
            f'write left = "{u} = 0" or right = "{u}_{x} = 0"'
        )
    return {
        "u": u, "x": x, "i": i, "point": at(i, f"{i}+1"), "new": at(time, f"{time}+1"),
        "first": at(i, "0"), "last": at(i, "N"), "ends": ends,
        "shifted": "f" + at(i, f"{i}+1").removeprefix(u),
        "order": f"order = {{ {', '.join(f'{own} = 2' for own in indices)} }}",
    }  # fmt: skip


def _split(text: str) -> list[str]:
    """At the commas that are in no bracket."""
    parts, depth = [""], 0
    for letter in text:
        depth += (letter in "([{") - (letter in ")]}")
        if letter == "," and not depth:
            parts.append("")
        else:
            parts[-1] += letter
    return [part.strip() for part in parts]


def bare(text: str) -> str:
    """Without a bracket around the whole."""
    depth = 0
    for place, letter in enumerate(text):
        depth += (letter in "([{") - (letter in ")]}")
        if not depth:
            return text[1:-1] if 0 < place == len(text) - 1 else text
    return text


def operand(text: str) -> str:
    text = text.strip()
    return text if re.fullmatch(r"[\w.]+(\[[^\]]*\])?|\\Delta\s*\w+", text) else f"({text})"


def grouped(text: str, found: Found) -> str:
    """What takes the place of a match, in brackets if a neighbour would bind more tightly."""
    before, after = found.string[: found.start()].rstrip(), found.string[found.end() :].lstrip()
    is_bound = before.endswith(("/", "^", "**")) or re.match(r"\^|\*\*|[\w\\({²³]", after)
    return f"({text})" if is_bound else text


def derivative(formula: str, letters: str, scope: Scope) -> str | None:
    """`letters` are as in a suffix."""
    u = (*scope.space.dependent, "")[0]
    if scope.derivative(f"{u}_{letters}") is None:
        return None
    formula = bare(formula)
    if formula in scope.variables:
        return f"{formula}_{letters}"
    names = sorted(scope.space.independent, key=len, reverse=True)
    return f"diff({formula}, {', '.join(re.findall('|'.join(names), letters))})"


def quotient_of_differentials(found: Found, scope: Scope) -> str | None:
    order = int(found[1] or "²³⁴".find(found[2] or " ") + 2)
    is_formula = found[3] in scope.space.dependent or found[3].startswith("(")
    return derivative(found[3], found[4] * order, scope) if is_formula else None


def call_of_d(found: Found, scope: Scope) -> str | None:
    """D[u[x, t], {x, 2}] and D(u, x)."""
    formula, *by = _split(found[2] or found[3] or "")
    formula = re.sub(r"(?<=\w)\[\w+(,\s*\w+)*\]", "", formula) if scope.continuous else formula
    pairs = re.findall(r"([^\W\d]\w*)(?:,\s*(\d)\b)?", ",".join(by))
    return derivative(formula, "".join(x * int(k or 1) for x, k in pairs), scope)


def laplacian(found: Found, scope: Scope) -> str | None:
    u = bare(found[1])
    if not scope.continuous or u not in scope.space.dependent:
        return None
    terms = [f"{u}_{x}{x}" for x in scope.space.independent if x != "t"]
    return operand(" + ".join(terms)) if terms else None


def _point(name: str, parts: Iterable[str], scope: Scope) -> str | None:
    """Each part goes to the index that it names. One that no part names stays as it is."""
    indices, places, ends = scope.space.indices, dict[str, str](), list[str]()
    for part in (own.replace(" ", "") for own in parts):
        for axis in (axis for axis in scope.grid if axis.variable in names_in(part)):
            part = re.sub(rf"\b{axis.variable}\b", axis.index, part)
            part = re.sub(rf"\b(?:(\d+)\*)?{axis.step}\b", lambda m: m[1] or "1", part)
        found = re.fullmatch(r"([^\W\d]\w*)([-+][\d/.]+)?", part)
        if found and found[1] in indices and found[1] not in places:
            places[found[1]] = part
        elif re.fullmatch(r"\d+|[A-Z]\w*([-+]\d+)?", part) and scope.ranges:
            ends.append(part)
        else:
            return None
    rest = [own for own in indices if own not in places]
    if ends and (len(ends) != 1 or len(rest) != 1):
        return None
    places |= dict(zip(rest, ends, strict=False))
    return f"{name}[{','.join(places.get(own, own) for own in indices)}]"


def point_from_scripts(found: Found, scope: Scope) -> str | None:
    """u_{i+1}^n and u^{n+1}_i. A number above is a power."""
    scripts = re.findall(r"([_^])(\{[^}]*\}|\([^)]*\)|[^\W_]+)", found[2])
    power = "".join(f"^{bare(own)}" for mark, own in scripts if mark == "^" and bare(own).isdigit())
    parts = [
        part
        for mark, own in scripts
        if mark == "_" or not power
        for part in (list(own) if {*own} <= {*scope.space.indices} else _split(bare(own)))
    ]
    is_derivative = scope.derivative(found[0].partition("^")[0]) is not None
    if not parts or is_derivative or scope.continuous:
        return None
    point = _point(found[1], parts, scope)
    return point and point + power


def point_from_brackets(found: Found, scope: Scope) -> str | None:
    """u(n+1,i), u[n+1][i], u[[n+1,i]], u[i+1], u[i]^(n+1) and u(x+dx,t)."""
    inside, _, above = found[2].partition("^")
    is_index = bool(names_in(above) & {*scope.space.indices})
    parts = re.split(r"\]\[|[,;]|(?<=\w) +(?=\w)", inside.strip("[]()")) + (
        [bare(above)] if is_index else []
    )
    point = None if scope.continuous else _point(found[1], parts, scope)
    if point is None or point == f"{found[1]}{inside}".replace(" ", ""):
        return None
    return point + (f"^{above}" if above and not is_index else "")


def other_function(found: Found, scope: Scope) -> str | None:
    name, inside = found[1].lower(), found[2] or found[3] or ""
    if name in FUNCTION_NAMES:
        is_choice = FUNCTION_NAMES[name] == "where"
        return (
            None if is_choice and len(_split(inside)) != 3 else f"{FUNCTION_NAMES[name]}({inside})"
        )
    arguments = _split(inside)
    with suppress(KeyError, IndexError):
        formula = _FORMULAS[name]
        text = formula.format(*(arguments if name == "merge" else map(operand, arguments)))
        return grouped(text, found)
    return None
