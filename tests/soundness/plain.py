"""A case file evaluated with mpmath, sharing no code with the product: not even its parser."""

import ast
import re
import tomllib
from decimal import Decimal
from functools import cache
from itertools import product

import mpmath
from mpmath import mp, mpf

NAMES = ("exp", "log", "ln", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "sech", "atan")
FUNCTIONS = {name: getattr(mpmath, name) for name in NAMES}
TABLE_KEYS = ("parameters", "assume", "flow_of")
OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}


def read_tables(path):
    own, merged = tomllib.loads(path.read_text()), {}
    for part in [*(read_tables(path.parent / name) for name in own.get("include", [])), own]:
        for key, value in part.items():
            if isinstance(value, dict | list) and key not in ("include", "expect"):
                old = merged.get(key, type(value)())
                merged[key] = (
                    old | value if isinstance(value, dict) else list(dict.fromkeys(old + value))
                )
    return merged


def number(text):
    top, _, bottom = text.partition("/")
    # Decimal reads any number of digits, which int refuses.
    above, below = (Decimal(part).as_integer_ratio() for part in (top, bottom or 1))
    return mpf(above[0] * below[1]) / mpf(above[1] * below[0])


class Plain:
    """A formula becomes a function of `v`, which maps (name, shifts) and plain names to numbers."""

    def __init__(self, tables):
        self.tables, self.indices = tables, tables["indices"]
        self.variables = tables.get("independent", []) + tables["dependent"]
        self.origin = (0,) * len(self.indices)
        self.compiled = cache(self._compiled)

    def _source(self, node, at, used, hidden):
        def inner(child, shifted=at):
            return self._source(child, shifted, used, hidden)

        if isinstance(node, ast.BinOp):
            return f"({inner(node.left)}{OPERATORS[type(node.op)]}{inner(node.right)})"
        if isinstance(node, ast.UnaryOp):
            return f"({'-' * isinstance(node.op, ast.USub)}{inner(node.operand)})"
        if isinstance(node, ast.Constant):
            return f"mpf({node.value!r})"
        if isinstance(node, ast.Subscript):
            shifts = eval(
                f"({ast.unparse(node.slice).strip('()')},)", dict.fromkeys(self.indices, 0)
            )
            return inner(node.value, tuple(a + b for a, b in zip(at, shifts, strict=True)))
        if isinstance(node, ast.Call) and node.func.id == "diff":
            body, *by = node.args
            source = inner(body)
            for variable in by:
                varied = f"v | {{{(variable.id, at)}: z}}"
                source = f"diff(lambda z: (lambda v: {source})({varied}), {inner(variable)})"
            return source
        if isinstance(node, ast.Call):
            name = node.func.id
            function = name if name in (*FUNCTIONS, "abs") else f"v[{name!r}]"
            return f"{function}({', '.join(map(inner, node.args))})"
        if node.id in self.variables:
            used.add((node.id, at))
            return f"v[{(node.id, at)}]"
        if node.id in self.indices:
            return f"(v[{node.id!r}] + {at[self.indices.index(node.id)]})"
        if node.id in self.tables.get("define", {}) and node.id not in hidden:
            return inner(_tree(self.tables["define"][node.id]))
        return "pi" if node.id == "pi" else f"v[{node.id!r}]"

    def _compiled(self, formula, at, hidden):
        used = set()
        source = self._source(_tree(formula), at, used, hidden)
        return eval(f"lambda v: {source}", self.names()), used

    def names(self):
        return FUNCTIONS | {"mpf": mpf, "pi": mp.pi, "diff": mpmath.diff}

    def value(self, formula, v, at=None, hidden=()):
        return self.compiled(formula, at or self.origin, hidden)[0](v)

    def uses(self, formula, at=None):
        return self.compiled(formula, at or self.origin, ())[1]

    def laid(self, formulas, around):
        """Each formula with each shift that keeps it within the box of the formulas `around`."""
        box = _box(key for formula in around for key in self.uses(formula))
        for formula in formulas:
            own = _box(self.uses(formula))
            ranges = [range(a - c, b - d + 1) for (a, b), (c, d) in zip(box, own, strict=False)]
            yield from ((formula, at) for at in (product(*ranges) if own else [self.origin]))

    def margins(self, assumption, v, at, hidden=()):
        """Positive numbers, if the assumption holds."""
        parts = re.split("(>=|<=|!=|<|>)", assumption)
        values = [self.value(part, v, at, hidden) for part in parts[::2]]
        for relation, left, right in zip(parts[1::2], values, values[1:], strict=False):
            yield (
                abs(left - right)
                if relation == "!="
                else right - left
                if "<" in relation
                else left - right
            )

    def assumptions(self, around, more=()):
        listed = [*self.tables.get("assume", []), *more]
        sides = {re.sub(">=|<=|!=|<|>", "+", assumption): assumption for assumption in listed}
        return [(sides[formula], at) for formula, at in self.laid(sides, around)]

    def image(self, formulas, v):
        """The values after each variable of `formulas` has been replaced, wherever it can be."""
        points = {key[1] for key in v if isinstance(key, tuple)}
        places = [(name, at) for name in formulas if name not in TABLE_KEYS for at in points]
        known = [(name, at) for name, at in places if self.uses(formulas[name], at) <= v.keys()]
        kept = {key: value for key, value in v.items() if key not in places}
        return kept | {(name, at): self.value(formulas[name], v, at) for name, at in known}

    def prolonged(self, generator, formula, v):
        """pr V[formula], as the derivative along the generator."""
        speeds = {
            key: self.value(str(generator[key[0]]), v, key[1])
            for key in self.uses(formula)
            if key[0] in generator
        }
        return mpmath.diff(
            lambda eps: self.value(
                formula, v | {key: v[key] + eps * speed for key, speed in speeds.items()}
            ),
            0,
        )


class OnSolution(dict):
    """Values that a solution's formulas give, when they are first asked for."""

    def __init__(self, plain, table, constants):
        super().__init__(constants)
        self.plain, self.table = plain, table
        self.hidden = tuple(table.get("parameters", []) + table.get("functions", []))

    def __missing__(self, key):
        if not isinstance(key, tuple):
            raise KeyError(key)
        self[key] = self.plain.value(self.table[key[0]], self, key[1], self.hidden)
        return self[key]


@cache
def _tree(formula):
    left, equals, right = " ".join(formula.split()).replace("^", "**").partition("=")
    return ast.parse(f"({left}) - ({right})" if equals else left, mode="eval").body


def _box(keys):
    return [(min(column), max(column)) for column in zip(*(at for _, at in keys), strict=True)]
