"""Continuous variables and generalised symmetries in SymPy, sharing no code with the product."""

import ast
import re
from functools import reduce
from itertools import combinations_with_replacement, product

import sympy

FUNCTIONS = {name: getattr(sympy, name) for name in ("exp", "sqrt", "sin", "cos", "sinh", "cosh")}
FUNCTIONS |= {"ln": sympy.log, "conj": sympy.conjugate, "re": sympy.re, "im": sympy.im}
OPERATORS = {ast.Add: "__add__", ast.Sub: "__sub__", ast.Mult: "__mul__", ast.Pow: "__pow__"}
OPERATORS[ast.Div] = "__truediv__"


class Symbolic:
    """A value is a symbol, which `values` maps to its name, derivatives and point."""

    def __init__(self, tables):
        self.tables, self.indices = tables, tables["indices"]
        self.times, self.complex = tables.get("continuous", []), tables.get("complex", [])
        self.origin, self.values = (0,) * len(self.indices), {}
        self.unknowns = [part for u in tables["dependent"] for part in self._parts(u)]
        self.equations = {}
        for label, formula in tables["scheme"].items():
            self.equations |= self.real_parts(label, self.read(formula))

    def _parts(self, name):
        return [f"{name}_re", f"{name}_im"] if name in self.complex else [name]

    def real_parts(self, label, expr):
        if not expr.has(sympy.I):
            return {label: expr}
        real, imaginary = sympy.expand(expr).as_real_imag()
        return {f"re({label})": real, f"im({label})": imaginary}

    def value(self, name, rates=(), at=None):
        """Named as a witness names it."""
        at, rates = at or self.origin, tuple(sorted(rates))
        point = ",".join(i + (f"{k:+}" if k else "") for i, k in zip(self.indices, at, strict=True))
        symbol = sympy.Symbol(f"{name}{'_' * bool(rates)}{''.join(rates)}[{point}]", real=True)
        self.values[symbol] = name, rates, at
        return symbol

    def constant(self, name):
        return sympy.Symbol(name, integer=True if name in self.indices else None, real=True)

    def values_in(self, expr):
        return {z: self.values[z] for z in expr.free_symbols if z in self.values}

    def shift(self, expr, by):
        moved = {
            z: self.value(name, rates, tuple(a + b for a, b in zip(at, by, strict=True)))
            for z, (name, rates, at) in self.values_in(expr).items()
        }
        steps = zip(map(self.constant, self.indices), by, strict=True)
        return expr.xreplace(moved | {n: n + k for n, k in steps})

    def rate(self, expr, time):
        terms = (
            expr.diff(z) * self.value(name, (*rates, time), at)
            for z, (name, rates, at) in self.values_in(expr).items()
        )
        return expr.diff(self.constant(time)) + sum(terms)

    def read(self, formula):
        left, _, right = " ".join(str(formula).split()).replace("^", "**").partition("=")
        return self._node(ast.parse(f"({left}) - ({right or 0})", mode="eval").body)

    def _node(self, node):
        if isinstance(node, ast.BinOp):
            return getattr(self._node(node.left), OPERATORS[type(node.op)])(self._node(node.right))
        if isinstance(node, ast.UnaryOp):
            return (-1 if isinstance(node.op, ast.USub) else 1) * self._node(node.operand)
        if isinstance(node, ast.Constant):
            return sympy.Rational(str(node.value))
        if isinstance(node, ast.Subscript):
            by = eval(f"({ast.unparse(node.slice).strip('()')},)", dict.fromkeys(self.indices, 0))
            return self.shift(self._node(node.value), by)
        if isinstance(node, ast.Call) and node.func.id == "diff":
            return reduce(self.rate, (t.id for t in node.args[1:]), self._node(node.args[0]))
        if isinstance(node, ast.Call):
            return FUNCTIONS[node.func.id](sympy.expand(self._node(node.args[0])))
        return self._named(node.id)

    def _named(self, name):
        stem, _, rates = name.partition("_")
        if name in self.unknowns:
            return self.value(name)
        if stem in self.tables["dependent"]:
            units = zip((1, sympy.I), self._parts(stem), strict=False)
            return sum(unit * self.value(part, rates) for unit, part in units)
        if stem in self.tables.get("define", {}):
            return reduce(self.rate, rates, self.read(self.tables["define"][stem]))
        return sympy.I if name == "I" and self.complex else self.constant(name)

    def field(self, name):
        """The coefficient of each real variable, continuous variable and parameter."""
        written, found = self.tables["generators"][name], {}
        if isinstance(written, dict):
            written = " + ".join(f"({own})*d_{z}" for z, own in written.items())
        operator = self.read(written)
        for z in re.findall(r"\bd_(\w+)", written):
            speed = operator.diff(self.constant(f"d_{z}"))
            parts = sympy.expand(speed).as_real_imag() if z in self.complex else [speed]
            found |= zip(self._parts(z), parts, strict=True)
        return found

    def evolutionary(self, field):
        dragged = {
            u: field.get(u, 0) - sum(field.get(t, 0) * self.value(u, [t]) for t in self.times)
            for u in self.unknowns
        }
        constants = {z: own for z, own in field.items() if z not in (*self.unknowns, *self.times)}
        return {z: sympy.sympify(own) for z, own in (dragged | constants).items()}

    def prolonged(self, field, expr):
        """Of a field in evolutionary form."""
        terms = [
            expr.diff(z) * self.shift(reduce(self.rate, rates, field[name]), at)
            for z, (name, rates, at) in self.values_in(expr).items()
        ]
        terms += (own * expr.diff(self.constant(z)) for z, own in field.items())
        return sympy.Add(*terms)

    def image(self, formulas, expr):
        """Under a map that leaves the continuous variables where they are."""
        assert formulas.keys() <= set(self.unknowns)
        values = self.values_in(expr).items()
        return expr.xreplace({
            z: self.shift(reduce(self.rate, rates, self.read(formulas[name])), at)
            for z, (name, rates, at) in values if name in formulas
        })  # fmt: skip

    def bracket(self, first, second):
        zero = sympy.Integer(0)
        return {
            z: self.prolonged(first, second.get(z, zero))
            - self.prolonged(second, first.get(z, zero))
            for z in first | second
        }

    def relation(self, formula):
        """The left side of [V, W] = sum of generators, less the right."""
        *names, right = re.fullmatch(r"\[(\w+), (\w+)\] = (.*)", formula).groups()
        found = self.bracket(*(self.evolutionary(self.field(name)) for name in names))
        for name in set(re.findall(r"\w+", right)) & self.tables["generators"].keys():
            weight = sympy.sympify(right, {name: self.constant(name)}).diff(self.constant(name))
            for z, speed in self.evolutionary(self.field(name)).items():
                found[z] = found.get(z, 0) - weight * speed
        return found

    def on_solutions(self, expr):
        """In the free data of a scheme that gives the highest derivative of each unknown."""
        used = {own for e in self.equations.values() for own in self.values_in(e).values()}
        orders = {u: max(len(rates) for name, rates, _ in used if name == u) for u in self.unknowns}
        tops = {u: self.value(u, self.times * k) for u, k in orders.items()}
        (solved,) = sympy.solve(list(self.equations.values()), list(tops.values()), dict=True)
        while given := {
            z: self.shift(reduce(self.rate, rates[orders[u] :], solved[tops[u]]), at)
            for z, (u, rates, at) in self.values_in(expr).items()
            if len(rates) >= orders[u]
        }:
            expr = expr.xreplace(given)
        return expr

    def euler(self, expr, name, rates):
        terms = (
            self.shift(expr.diff(z), tuple(-k for k in at))
            for z, (*own, at) in self.values_in(expr).items()
            if own == [name, rates]
        )
        return sympy.Add(*terms)

    def rows(self, reach=4, order=3):
        """The shifts of the equations and of their derivatives."""
        orders = (combinations_with_replacement(self.times, k) for k in range(order))
        for rates, equation in product([r for own in orders for r in own], self.equations.values()):
            derived = reduce(self.rate, rates, equation)
            for by in product(range(-reach, reach + 1), repeat=len(self.indices)):
                yield self.shift(derived, by)


def is_beyond_points(tables, claim):
    is_operator = any(isinstance(own, str) for own in tables.get("generators", {}).values())
    return is_operator or "continuous" in tables or claim["id"].startswith("conse")


def _generator_goal(case, name, label):
    """If all sites share tau, the product moves t too, which adds tau*D(E)."""
    field, equation = case.field(name), case.equations[label]
    goal = case.prolonged(case.evolutionary(field), equation)
    clocks = {t: field[t] for t in case.times if t in field}
    local = {*case.values, *map(case.constant, case.indices)}
    if all(local.isdisjoint(tau.free_symbols) for tau in clocks.values()):
        goal += sum(tau * case.rate(equation, t) for t, tau in clocks.items())
    return goal


def _conserved_goal(case, law, label):
    law, (time,), (index,) = law if isinstance(law, dict) else {"density": law}, case.times, "n"
    change = case.rate(case.read(law["density"]), time)
    if "flux" in law:
        flux = case.read(law["flux"])
        return change + case.shift(flux, (1,)) - flux
    reduced = case.on_solutions(change)
    value = sympy.Symbol(label.rpartition("/d")[2], real=True)
    assert value.name.endswith(f"[{index}]")
    return case.euler(reduced, *case.values[value][:2])


def _goal(case, claim):
    (kind, _, name), label = claim["id"].partition("/"), claim["witness"]["equation"]
    if kind == "flow" and claim.get("parameter") in claim["witness"]["point"]:
        return case.image(claim["map"], case.equations[label])
    if kind in ("generator", "flow"):
        return _generator_goal(case, name, label)
    if kind == "commutator":
        return case.relation(case.tables["commutators"][name])[label.split()[0].removeprefix("d_")]
    if kind == "consequence":
        return case.real_parts(name, case.read(case.tables["consequences"][name]))[label]
    assert kind == "conserved"
    return _conserved_goal(case, case.tables["conserved"][name], label)


def recheck_symbolically(tables, claim):
    """Each row that the witness has the values of holds, and the goal has the stated residual."""
    case, witness = Symbolic(tables), claim["witness"]
    point = {name: sympy.Rational(text) for name, text in witness["point"].items()}

    def number(expr):
        """What the witness leaves out has to cancel, so any value will do."""
        spare = {z: sympy.Rational(3 + len(z.name), 7) for z in expr.free_symbols}
        return expr.xreplace({z: point.get(z.name, own) for z, own in spare.items()}).evalf(50)

    def is_given(expr):
        return all(z.name in point for z in case.values_in(expr))

    rows = list(filter(is_given, case.rows(3 if len(case.indices) > 1 else 5)))
    assert all(abs(number(row)) < 1e-25 for row in rows)
    assert rows or claim["id"].startswith("commutator")
    stated = sympy.Rational(witness["residual"])
    assert abs(number(_goal(case, claim)) - stated) < abs(stated) * 1e-10
