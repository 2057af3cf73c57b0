"""Spellings that people bring from paper and from other languages, each with the one that is read.

A habit is only tried where a formula was refused, and the first that fits there wins.
"""

import re
from collections.abc import Callable
from math import factorial
from typing import NamedTuple

from verifier.expressions.latex import GREEK
from verifier.parsing import respelling
from verifier.parsing.respelling import Found
from verifier.parsing.scope import Scope
from verifier.parsing.tokens import normal_name

Mend = Callable[[Found, Scope], str | None]
"""It gives None where the habit does not fit after all."""


class Habit(NamedTuple):
    pattern: str
    cause: str
    """It may use the fields of `respelling.examples`."""
    mend: str | Mend | None = None
    """A template for the match, or a function. None if there is only advice."""
    fits: Callable[[Found, Scope], object] = lambda found, scope: True


def _inside(pair: str, depth: int = 5) -> str:
    """The text between two brackets of a kind, which may hold more of them."""
    opening, closing = map(re.escape, pair)
    deeper = f"|{opening}{_inside(pair, depth - 1)}{closing}" if depth else ""
    return f"(?:[^{opening}{closing}]++{deeper})*+"


_ROUND, _SQUARE, _CURLY = (rf"\{pair[0]}({_inside(pair)})\{pair[1]}" for pair in ("()", "[]", "{}"))
_NAME = r"(?<![\w\\])([^\W\d]\w*+)"
_STEM = r"(?<![\w\\])([^\W\d_][^\W_]*+)"
_ATOM = rf"[\w.]++(?:\[{_inside('[]')}\]|\({_inside('()')}\))?"
_OPERAND = rf"(?:{_ATOM}|\({_inside('()')}\))"
_SCRIPT = rf"(?:\{{{_inside('{}')}\}}|\({_inside('()')}\)|[^\W_]++)"
_D = r"(?:\\partial|∂|(?<![\w\\])d)"
_ORDER = r"(?:\^?\{?([2-9])\}?|([²³⁴]))?"

_LATEX = "LaTeX is not read"
_POINT = "a lattice point is written in one pair of square brackets, as in {point}"
_DERIVATIVE = "a derivative is written as {u}_{x}, or as diff(formula, {x})"
_EVERYWHERE = "an equation holds at every point, and there are no arrays or loops"
_WORDS = {
    "cdot": "*", "times": "*", "le": "<=", "leq": "<=", "leqslant": "<=", "ge": ">=", "geq": ">=",
    "geqslant": ">=", "ne": "!=", "neq": "!=", "lt": "<", "gt": ">", "pi": "pi",
} | {name: name for name in GREEK.values()}  # fmt: skip
_SIGNS = {"positive": ">", "negative": "<", "nonzero": "!=", "nonnegative": ">="}
_RELATIONS = {
    ".gt.": ">", ".ge.": ">=", ".lt.": "<", ".le.": "<=", ".eq.": "==", ".ne.": "!=", "~=": "!=",
    "/=": "!=", "<>": "!=", "=<": "<=", "=>": ">=", ".and.": " and ", ".or.": " or ",
}  # fmt: skip


def _is_field(found: Found, scope: Scope) -> bool:
    return found[1] in scope.variables or found[1] in scope.definitions


def _is_new(found: Found, scope: Scope) -> bool:
    return not scope.declares(found[1])


def _is_new_beside_a_lattice(found: Found, scope: Scope) -> bool:
    return _is_new(found, scope) and bool(scope.space.indices)


def _is_value(found: Found, scope: Scope) -> bool:
    """Whether a bracket after this name can only mean a product."""
    name = scope.spelling(found[1])
    is_step = name in respelling.step_names(scope).values()
    return name in scope.constants or is_step or (_is_field(found, scope) and "," not in found[2])


def _is_declared_factor(text: str, scope: Scope) -> bool:
    """A step has no place in a differential equation, so there dx(u) is a derivative."""
    name = re.split(r"\W", text)[0]
    return scope.declares(name) and f"{name}(" not in text


def _is_comparison(found: Found, scope: Scope) -> bool:
    outside = re.sub(_SQUARE, "", found[1])
    is_plain = not re.search(r"\b(if|and|or)\b", outside)
    return is_plain and bool(re.fullmatch(r"[^<>?,]+[<>][^<>?,]+", outside))


def _chain(found: Found, scope: Scope) -> str:
    below, above = ("<=" if bracket in "[]" else "<" for bracket in (found[2], found[5]))
    return f"{found[3]} {below} {found[1]} {above} {found[4]}"


def _latex_word(found: Found, scope: Scope) -> str | None:
    word = found[1]
    return word if scope.function(word) else _WORDS.get(word.removeprefix("var"))


_DERIVATIVES = (
    Habit(
        rf"(?:\\[dt]?frac\s*\{{{_D}{_ORDER}\}}\s*\{{{_D}\s*([^\W\d]+)[^{{}}]*\}})\s*({_OPERAND})",
        _LATEX, lambda m, scope: respelling.derivative(m[4], m[3] * int(m[1] or 1), scope),
    ),
    Habit(
        rf"(?:∂|\\partial)_?(\w)(?:\^(\d)|²)\s*({_OPERAND})", _DERIVATIVE,
        lambda m, scope: respelling.derivative(m[3], m[1] * int(m[2] or 2), scope),
    ),
    Habit(
        r"\\(d{1,2})ot\s*\{?(\w+)\}?", _LATEX,
        lambda m, scope: respelling.derivative(m[2], "t" * len(m[1]), scope),
    ),
    Habit(r"(?<=[,(])\s*'(\w+)'", "a name has no quotes", r" \1"),
    Habit(
        rf"\\[dt]?frac\s*\{{{_D}{_ORDER}\s*(\w+|\({_inside('()')}\))\}}\s*\{{{_D}\s*([^\W\d]+)[^{{}}]*\}}",
        _LATEX, respelling.quotient_of_differentials,
    ),
    Habit(
        rf"{_D}{_ORDER}\s*(\w+|\({_inside('()')}\))\s*/\s*{_D}\s*([^\W\d²³⁴]+)(?:\^?\d|[²³⁴])?",
        _DERIVATIVE, respelling.quotient_of_differentials,
    ),
    Habit(
        rf"(?:{_D}\s*/\s*{_D}|(?:\\partial|∂|(?<!\w)(?:partial|[dD]))_?)\{{?([^\W\d_]+)\}}?"
        rf"\s*\*?\s*({_OPERAND})",
        _DERIVATIVE, lambda m, scope: respelling.derivative(m[2], m[1], scope),
        lambda m, scope: scope.continuous and not _is_declared_factor(m[0], scope),
    ),
    Habit(
        rf"((?<![\w^])\w*\({_inside('()')}\)|(?<![\w\]])\[{_inside('[]')}\])_\{{?([^\W\d]+)\}}?",
        "a suffix differentiates only a name", lambda m, s: respelling.derivative(m[1], m[2], s),
    ),
    Habit(
        rf"{_STEM}_\{{(\w+)\}}", _LATEX, r"\1_\2",
        lambda m, scope: scope.derivative(f"{m[1]}_{m[2]}") is not None,
    ),
    Habit(
        rf"(?<![\w.])(\w++|\({_inside('()')}\))\.diff{_ROUND}",
        "there are no methods", r"diff(\1, \2)",
        lambda m, _: m[1] not in ("sp", "sympy", "sym", "np", "numpy"),
    ),
    Habit(rf"(?<!\w)(D)(?:{_SQUARE}|{_ROUND})", _DERIVATIVE, respelling.call_of_d, _is_new),
    Habit(
        rf"(?:∇\s*(?:²|\^2)|\\nabla\^2|\\Delta|Δ|(?<!\w)(?i:laplacian|laplace|lap|del2|nabla\^?2))"
        rf"\s*\*?\s*({_OPERAND})",
        "the Laplacian is written out", respelling.laplacian,
    ),
    Habit(
        r"(∇|\\nabla|(?<!\w)(?:grad|gradient|div|curl|nabla)\b)",
        "there is no vector calculus; write each component out, with derivatives such as {u}_{x} "
        "in [pde] and differences in [scheme]",
        None, _is_new,
    ),
)  # fmt: skip

_POINTS = (
    Habit(
        rf"{_NAME}(?:\[[^\]]*(?::|\bend\b)[^\]]*\]|\([^)]*(?::|\bend\b)[^)]*\))",
        f'{_EVERYWHERE}; write one point, as in {{point}}. With {{i}} = "0..N" under [range], '
        "the ends are {first} and {last}",
        None, _is_field,
    ),
    Habit(
        r"(?<![\w.])(?:\w+\.)?(roll|circshift|cshift|RotateLeft|RotateRight)\b",
        f"{_EVERYWHERE}; write a neighbour as {{point}}. `run --periodic` joins the ends",
        None, _is_new_beside_a_lattice,
    ),
    Habit(
        r"\[[^\]]*(%|\bmod\b)[^\]]*\]",
        "write a neighbour as {point}, also on a periodic lattice: without a [range] the claims "
        "hold there too, and `run --periodic` joins the ends",
        None, _is_new_beside_a_lattice,
    ),
    Habit(
        rf"{_STEM}((?:[_^]{_SCRIPT}){{1,2}})", _POINT, respelling.point_from_scripts,
        _is_field,
    ),
    Habit(
        rf"{_NAME}((?:\[{_inside('[]')}\])++(?:\^{_SCRIPT})?|\({_inside('()')}\))", _POINT,
        respelling.point_from_brackets, _is_field,
    ),
    Habit(
        rf"{_NAME}\[{_inside('[]')}\]", "here a variable needs no arguments", r"\1",
        lambda m, s: s.continuous and {*re.findall(r"\w+", m[0])[1:]} == {*s.space.independent},
    ),
    Habit(
        rf"{_STEM}(?:_\w+|')?(?:\((?:[^()]*,)?\s*(?:\w+\s*=\s*)?(?:[\d.]+|[A-Z]|pi)\s*(?:,[^()]*)?\)"
        r"|\[[^\]]*=[^\]]*\]|\|_?\S*|_\{?[0N]\}?(?:\^\S+)?(?!\w))",
        "{ends}", None, lambda m, scope: m[1] in scope.space.dependent and scope.space.indices,
    ),
    Habit(
        rf"{_STEM}(?:(?:_\w+|')\[(?:[^\]]*,)?|\[(?=\s*\w+\s*\]))\s*(?:\d+|[A-Z])\s*\]",
        "{ends}", None,
        lambda m, scope: m[1] in scope.space.dependent and len(scope.space.indices) > 1,
    ),
    Habit(
        r"(?<=[\w)\]])[\s,]+(at|on|when)\s+\w+\s*=.*", "{ends}", None, _is_new_beside_a_lattice
    ),
    Habit(
        r"(?:(?<=[\w)\]])[\s,]+(for|forall)\b|,\s*\w+\s*=\s*\d+\s*(?:,|\.\.|:)).*",
        f'{_EVERYWHERE}; leave this out. Where an index ends is said under [range], as '
        '{i} = "0..N"',
    ),
    Habit(
        rf"{_STEM}(?:_{_SCRIPT})?[_^]\{{[^{{}}]*[^\W\d][^{{}}]*\}}(?:_{_SCRIPT})?",
        "a lattice point is written as {point}, in the indices of the file", None,
        lambda m, scope: _is_field(m, scope) and not scope.continuous,
    ),
    Habit(
        rf"{_STEM}(?:_{_CURLY}|\(\s*[^\W\d]\w*\s*(?:,\s*\w+\s*)*\)|\[[-+\w,/ ]*\])",
        'a parameter is constant. If it is a factor, write *. If it varies, move it to functions, '
        'or give its formula under [define], as a = "1 + {x}^2" or "a({x})" = "1 + {x}^2"',
        None, lambda m, scope: m[1] in scope.constants and scope.space.variables,
    ),
    Habit(
        rf"{_NAME}\(\s*[^\W\d]\w*\s*(?:,\s*\w+\s*)*\)",
        'an abbreviation takes no arguments; use its name alone, or define it with them, as "f(a)" '
        '= "a^2"',
        None, lambda m, s: m[1] in s.definitions and m[1] not in respelling.step_names(s).values(),
    ),
    Habit(
        r"(\w+)\s*(?:\^\{?\*\}?|\*\s*[=)\[])|\\(?:bar|tilde|hat|overline)\s*\{?(\w+)",
        'a marked value needs a name of its own, such as {u}_star. Add that to dependent and give '
        "it an equation, or give its formula under [define]",
        None, lambda m, scope: (m[1] or m[2]) in scope.space.dependent,
    ),
    Habit(
        r"(?:δ|\\delta)(?:_\w)?(?:²|\^2)|[DΔ∇δ]_?[₊₋]|\b[D]_[-+0]",
        'a difference operator is defined first: under [define] write "D(f)" = "{shifted} - f", '
        "and then use D({u})",
    ),
    Habit(
        rf"{_NAME}[ⁿ⁺⁻¹²₊₋₁₂ᵢⱼₙ]*[₊₋⁺⁻][ⁿ⁺⁻¹²₊₋₁₂ᵢⱼₙ]*", _POINT, None,
        lambda m, scope: m[1][0] in scope.variables and not scope.declares(m[1]),
    ),
)  # fmt: skip

_OF_LATEX = (
    Habit(r"\\partial_\{?(\w+)\}?", _LATEX, r" d_\1", lambda _, scope: not scope.on_lattice),
    Habit(
        rf"\\[dt]?frac\s*{_CURLY}\s*{_CURLY}", _LATEX,
        lambda m, _: respelling.grouped("/".join(map(respelling.operand, m.groups())), m),
    ),
    Habit(rf"\\sqrt\s*{_CURLY}", _LATEX, r"sqrt(\1)"),
    Habit(
        r"(?:\\[Dd]elta|(?<!\w)(?:[Dd]elta|Δ|δ))\s*\*?\s*\{?([^\W\d_²³]+)\}?",
        "a step has a name of its own", lambda m, s: respelling.step_names(s).get(m[1]),
    ),
    Habit(r"\\(?:left|right|[bB]igg?[lr]?|quad|displaystyle)(?![a-z])|\\[,;! ]|\$+", _LATEX, ""),
    Habit(rf"\\(?:mathrm|text|operatorname)\s*{_CURLY}", _LATEX, r"\1"),
    Habit(r"\\([A-Za-z]+)", _LATEX, _latex_word),
    Habit(
        rf"(?<!\w)([eE])\s*(?:\^|\*\*)\s*(\{{{_inside('{}')}\}}|-?{_OPERAND})",
        "the exponential function is exp", lambda m, _: f"exp({respelling.bare(m[2])})", _is_new,
    ),
    Habit(r"\\?\{" + f"({_inside('{}')})" + r"\}", "only round brackets group", r"(\1)"),
)  # fmt: skip

_OF_PROGRAMS = (
    Habit(
        r"(?<![\w.])(?:np|numpy|math|cmath|Math|sp|sym|sympy|scipy|jnp|torch|mp|std)(?:\.|::)(\w+)",
        "a formula is not a program, and has no modules",
        lambda m, scope: respelling.FUNCTION_NAMES.get(m[1], "pi" if m[1] == "PI" else m[1]),
    ),
    Habit(
        rf"{_NAME}(?:{_ROUND}|{_SQUARE})", "this function goes by another name",
        respelling.other_function, _is_new,
    ),
    Habit(
        r"(?<![\w.])[^\W\d]\w*\.([^\W\d]\w*)", "a formula is not a program, and has no attributes",
        r"\1", lambda m, scope: scope.declares(m[1]),
    ),
    Habit(
        r"(?<=[^\W\d]|[)\]])\.(?:T|copy\(\)|real|imag|conj\(\)|sum\(\)|max\(\)|min\(\))(?!\w)",
        "a formula is not a program, and has no methods; write a call, as in re({u}), or leave "
        "this out",
    ),
    Habit(r"(?i)(log)\(([^(),]+),\s*(\w+)\)", "log has the base e",
          lambda m, _: respelling.grouped(f"log({m[2]})/log({m[3]})", m),
          lambda m, _: not m[2].strip()[-1:].isdigit()),
    Habit(rf"(max|min)\(\s*{_SQUARE}\s*\)", "there are no lists", r"\1(\2)"),
    Habit(
        r"(?<![\w.])(\d)!(?!=)|(?<!\w)factorial\((\d)\)", "there is no factorial",
        lambda m, _: str(factorial(int(m[1] or m[2]))),
    ),
    Habit(
        r"(?i)(?<!\w)(mod|rem|floor|ceil|round)\s*[(\[]",
        "there is no rounding. (-1)^{i} tells odd points from even ones, and "
        "where(condition, A, B) gives a formula in pieces",
        None, _is_new,
    ),
    Habit(r"(?<!\.)\.([*/^])", "every operation is pointwise", r"\1"),
    Habit(
        r"(?<![\w.])(\d+\.?\d*|\.\d+)[dD]([-+]?\d+)\b", "Fortran's exponent is not read",
        lambda m, _: m[1] + (f"e{m[2]}" if m[2].strip("+-0") else ""),
    ),
    Habit(
        r"(?<![\w.])(\d+\.?\d*(?:[eE][-+]?\d+)?)_[^\W_]\w?\w?\w?\w?\w?\b",
        "numbers are exact, and have no kind", r"\1", lambda m, _: not re.search(r"_\d{3}", m[0]),
    ),
    Habit(
        r"(?<![\w.])([\d.]+)([ij])\b",
        'the imaginary unit is I, in a file with complex = ["{u}"]',
        lambda m, _: "I" if m[1] == "1" else f"{m[1]}*I",
        lambda m, scope: m[1] == "1" or not scope.declares(m[2]),
    ),
    Habit(
        r"(?i)\.?(?:gt|ge|lt|le|eq|ne|and|or)\.|[~/]=|<>|=<|=>", "this is spelt otherwise",
        lambda m, _: _RELATIONS.get(m[0].lower()) or _RELATIONS.get(f".{m[0].lower()}"),
    ),
    Habit(
        r"^\s*(\w+)\s*(?:->|→|↦|\\to\b|\\mapsto).*",
        'a map is a table, [transformations.NAME], with a line such as {x} = "{x} + c" for each '
        'variable that changes. Its generator is written "d_{x}"',
        None, _is_field,
    ),
    Habit(r":=|->|→|←|≈|≡|===", "an equation has a plain =", "="),
    Habit(
        r"[-+*]=", "an equation assigns nothing; name the new value, as in {new} = {u} + ...",
    ),
    Habit(r"\s*[;,.]\s*$", "nothing ends a formula", ""),
    Habit(r"(?:\.\.\.|&|\\)[ \t]*\n\s*&?|&(?==)", "a formula goes on over lines without a mark",
          " "),
    Habit(r"(?<=\s)(?:#|%|//|!(?!=))\s*[^\W\d]{2}.*",
          "a comment goes after the closing quote, behind a #"),
    Habit(
        rf"(?<![\w\]]){_ROUND}", "a comparison is no number",
        r"where(\1, 1, 0)", _is_comparison,
    ),
    Habit(r"[<>][^?]*\?[^:]*:", "a choice is written where(condition, A, B)"),
    Habit(
        r"(?<!\w)(if|Piecewise|piecewise)\b|\\begin\{cases\}",
        "a choice is written where(condition, A, B), or A if condition else B",
        None, lambda m, scope: not scope.declares(m[0]),
    ),
    Habit(
        r"&&?|\|\||(?<!\w)(?:and|or)\b",
        'give each assumption as an entry of a list, as in ["a > 0", "a < 1"]; `and` and `or` '
        "are read only in the condition of a where(...)",
    ),
    Habit(r"(?<=\w)\s*//\s*", "division is exact", "/"),
    Habit(
        r"@|(?<!\w)(?:dot|inv|Matrix|array|transpose)\(",
        'there are no matrices; list the components, as in dependent = ["u", "v"], and write an '
        "equation for each",
    ),
)  # fmt: skip

_OF_PAPER = (
    Habit(
        r"(?<!\w)(sum|Sum|integral|[iI]ntegrate|int|trapz|norm)\b|[∑Σ∫]|\\(?:sum|int)(?![a-z])",
        'there are no sums over the lattice. Under [conserved] give the summand alone, as mass = '
        '"{u}"; elsewhere write the terms out',
        None, lambda m, scope: not scope.declares(m[0]),
    ),
    Habit(r"[—―‒]", "this dash is no minus sign", "-"),
    Habit(r"[！-～]", "this is a wide character", lambda m, _: normal_name(m[0])),
    Habit(r"\.\.\.|…|\\[lc]?dots", "nothing may be left to the reader; write every term out"),
    Habit(
        r",\s*(?:[-\w.]+\s*<=?\s*)?(\w+)\s*(?:[<>]|in\b|∈).*",
        "an equation has no domain; leave this out. `run` takes one, as --range {x}=0..1",
        None, lambda m, scope: m[1] in (*scope.space.independent, *scope.space.indices),
    ),
    Habit(
        r"(?i)^\s*(always|unconditional(?:ly)?|true|stable)\b.*",
        "for stability at all steps leave out when, and keep [stability] empty", None, _is_new,
    ),
    Habit(r"[±∓]|\\[pm]{2}\b", "write a formula for each sign, or use a parameter for it"),
    Habit(
        r"(?i)(?<!\w)(dirichlet|neumann|robin|insulated)\b", "{ends}", None, _is_new,
    ),
    Habit(
        r"(?i)(?<!\w)(periodic)\b",
        "a periodic lattice needs no equation: without a [range] the claims hold on it too, and "
        "`run --periodic` joins the ends",
        None, _is_new,
    ),
    Habit(
        r"(\w+)\s+(?:is\s+)?(positive|negative|nonzero|nonnegative)\b",
        "an assumption is an inequality", lambda m, _: f"{m[1]} {_SIGNS[m[2]]} 0",
    ),
    Habit(r"\|([^|]+)\|", "an absolute value is abs(...)", r"abs(\1)"),
    Habit(
        rf"{_NAME}\s*(?:\^|\*\*)\s*(\d+)\s*{_ROUND}", "a power follows the argument", r"\1(\3)^\2",
        lambda m, scope: _is_new(m, scope) and scope.function(m[1]),
    ),
    Habit(
        rf"{_NAME}\s+({_ATOM})", "a function needs brackets", r"\1(\2)",
        lambda m, scope: _is_new(m, scope) and scope.function(m[1]),
    ),
    Habit(
        r"(?<!\w)(O)\s*\(",
        "a scheme has no error term; leave it out, and claim the order under [limit], as {order}, "
        "where the numbers are only examples",
        None, _is_new,
    ),
    Habit(
        r"(?<!\w)(inf|Inf|infty|Infinity|oo)\b|∞",
        "there is no infinity; leave the bound out",
        None, lambda m, scope: not scope.declares(m[0]),
    ),
    Habit(
        rf"{_NAME}\s*(?:\bin\b|∈)\s*([\[(])([^,]+),\s*([^,]+)([\])])", "an interval is a chain",
        _chain,
    ),
    Habit(
        rf"/\s*([\d.]+)\s*({_ATOM}(?:\^\d+)?)",
        "an operator is missing, and / divides by the next factor only", r"/(\1*\2)",
        lambda m, scope: m[2].partition("^")[0] in respelling.step_names(scope).values(),
    ),
    Habit(rf"{_NAME}\s*{_ROUND}", "this name is not a function", r"\1*(\2)", _is_value),
    Habit(
        rf"(?:(?<=[-+*/=(^])|^)\s*{_SQUARE}", "square brackets are for lattice points",
        r"(\1)", lambda m, _: "," not in re.sub(_SQUARE, "", m[1]),
    ),
    Habit(
        rf"{_NAME}\s*{_SQUARE}", "square brackets are for lattice points", r"\1*(\2)",
        lambda m, scope: _is_value(m, scope) and any(u in m[2] for u in scope.space.dependent),
    ),
)  # fmt: skip

HABITS = (*_DERIVATIVES, *_POINTS, *_OF_LATEX, *_OF_PROGRAMS, *_OF_PAPER)
