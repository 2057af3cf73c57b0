"""Other ways to write the tables of a case, which say the same.

Formulas are rewritten as Python's own trees, so the product's reading of them plays no part.
"""

import ast
import re
from copy import deepcopy
from dataclasses import dataclass, replace

FORMULA_TABLES = ("assume", "define", "scheme", "generators", "transformations", "solutions")
FORMULA_TABLES += ("invariants", "manifolds", "identities", "equivalences", "superposition")
FORMULA_TABLES += ("lattices", "conserved", "stability", "consequences")
COUNTING = frozenset({"invariants/complete", "search/invariants"})
"""These count the variables, so that one more changes the answer."""
ON_THE_GRID = COUNTING | {"identity", "invariant", "manifold"}
"""These take a [grid] for granted, but not the lattice equations in [scheme]."""
GUARDED = {
    "abs": ["({0}) if ({0}) >= 0 else -({0})", "where(({0}) < 0, -({0}), {0})", "({0})*sign({0})"],
    "sign": [
        "({0})/abs({0}) if ({0}) != 0 else 0",
        "abs({0})/({0}) if ({0}) != 0 else 0",
        "1 if ({0}) > 0 else (-1 if ({0}) < 0 else 0)",
    ],
    "max": ["({0}) if ({0}) > ({1}) else ({1})", "where(({0}) <= ({1}), {1}, {0})"],
    "min": ["({0}) if ({0}) <= ({1}) else ({1})", "(({0}) + ({1}) - abs(({0}) - ({1})))/2"],
}
_DISGUISES = {"'": "_PRIME_", "lambda": "_LAMBDA_", "^": "**"}
_EQUALS = re.compile(r"(?<![<>!=])==?")


@dataclass(frozen=True)
class Spelling:
    tables: dict
    along: str | None = None
    """The index of time, where nothing in the tables tells it to a search."""
    changed: frozenset = frozenset()
    """The questions, or kinds of them, that now ask something else."""
    steps: tuple = ()
    new_values: tuple = ()

    def keeps(self, question):
        return self.changed.isdisjoint({question, question.partition("/")[0]})

    def having(self, **tables):
        return replace(self, tables=self.tables | tables)

    def without(self, questions):
        return replace(self, changed=self.changed | set(questions))

    @property
    def indices(self):
        grid = self.tables.get("grid")
        return [axis["index"] for axis in grid.values()] if grid else self.tables["indices"]

    @property
    def time(self):
        """The catalogue and the generated cases have it first, until the indices are reordered."""
        return self.along or self.tables.get("grid", {}).get("t", {}).get("index") or self._first

    @property
    def _first(self):
        return "m" if "m" in self.indices else "n" if "n" in self.indices else self.indices[0]

    def point(self, **offsets):
        return f"[{','.join(f'{i}+({offsets[i]})' if i in offsets else i for i in self.indices)}]"

    def fresh(self, stem):
        return next(name for k in range(99) if (name := f"{stem}{k}") not in str(self.tables))


def _parsed(formula):
    for own, disguise in _DISGUISES.items():
        formula = formula.replace(own, disguise)
    tree = ast.parse(f"({formula})", mode="eval").body
    for node in list(ast.walk(tree)):  # Python would drop the brackets of (u[n+1])[n-1].
        if isinstance(node, ast.Subscript) and node.col_offset != node.value.col_offset:
            node.value = ast.Call(ast.Name(""), [node.value], [])
    return tree


def _text(tree):
    formula = ast.unparse(tree)
    for own, disguise in _DISGUISES.items():
        formula = formula.replace(disguise, own)
    return formula


def _sides(equation):
    return [*_EQUALS.split(equation), "0"][:2]


def _with_node(tree, old, formula):
    class Replacing(ast.NodeTransformer):
        def visit(self, node):
            return _parsed(formula) if node is old else self.generic_visit(node)

    return Replacing().visit(tree)


def _parts(tree, everywhere):
    """Subexpressions that are numbers. Unless `everywhere`, only those that need a value."""
    is_plain_call = isinstance(tree, ast.Call) and isinstance(tree.func, ast.Name)
    if isinstance(tree, (ast.BinOp, ast.Call, ast.IfExp)):
        yield tree
    if isinstance(tree, ast.BinOp):  # An exponent must stay a number, or its base be positive.
        inner = [tree.left] if isinstance(tree.op, ast.Pow) else [tree.left, tree.right]
    elif isinstance(tree, ast.UnaryOp):
        inner = [tree.operand]
    elif is_plain_call and tree.func.id not in ("diff", "where"):
        inner = tree.args
    else:
        inner = [tree.body, tree.orelse] if everywhere and isinstance(tree, ast.IfExp) else []
    for part in inner:
        yield from _parts(part, everywhere)


def _has_solution(tables, formula):
    """Whether a dependent variable is in it, if only through abbreviations."""
    defined = {key.partition("(")[0]: str(text) for key, text in tables.get("define", {}).items()}
    names, more = set(), set(re.findall(r"\w+", formula))
    while more:
        names |= more
        more = {word for name in more for word in re.findall(r"\w+", defined.get(name, ""))} - names
    return not {name.partition("_")[0] for name in names}.isdisjoint(tables["dependent"])


def _taken_out(spelling, random, by, everywhere=False):
    """The scheme with `by` in place of one subexpression, and that subexpression."""
    scheme = spelling.tables.get("scheme", {})
    trees = {label: list(map(_parsed, _sides(equation))) for label, equation in scheme.items()}
    found = [
        (label, part)
        for label, sides in trees.items()
        for side in sides
        for part in _parts(side, everywhere)
        if everywhere or _has_solution(spelling.tables, _text(part))
    ]
    if not found:
        return None, None
    label, part = random.choice(found)
    sides = (_text(_with_node(side, part, by)) for side in trees[label])
    return scheme | {label: " = ".join(sides)}, _text(part)


def abbreviated(spelling, random):
    name = spelling.fresh("short")
    scheme, part = _taken_out(spelling, random, name, everywhere=True)
    define = spelling.tables.get("define", {})
    return scheme and spelling.having(scheme=scheme, define=define | {name: part})


def _with_value(spelling, random, name, used, equation):
    """`equation` gives the new value from the subexpression {0}."""
    tables = spelling.tables
    if "complex" in tables or re.search(r"/\s*2\)?\s*[],]", str(tables.get("scheme"))):
        return None  # The new value would need a type, or a place among the half indices.
    scheme, part = _taken_out(spelling, random, used)
    if not scheme:
        return None
    own = {spelling.fresh("Def"): equation.format(part)}
    found = spelling.having(
        scheme=random.choice([own | scheme, scheme | own]),
        dependent=list(dict.fromkeys([*tables["dependent"], name])),
    )
    # Without a [pde], nothing says that the limit is to be taken of the whole step.
    lost = COUNTING if "pde" in tables else COUNTING | {"search/limit"}
    return replace(found.without(lost), new_values=(*spelling.new_values, name))


def named_stage(spelling, random):
    name = spelling.fresh("stage")
    return _with_value(spelling, random, name, name, f"{name} = {{0}}")


def half_index_stage(spelling, random):
    name = random.choice([spelling.fresh("half"), spelling.tables["dependent"][0]])
    value = name + spelling.point(**{random.choice(spelling.indices): "1/2"})
    return _with_value(spelling, random, name, value, f"{value} = {{0}}")


def stored_value(spelling, random):
    name = spelling.fresh("stored")
    old, new = (spelling.point(**{spelling.time: k}) for k in (-1, 1))
    equation = random.choice([f"{name} = ({{0}}){new}", f"{name}{old} = {{0}}"])
    return _with_value(spelling, random, name, name + old, equation)


def guarded(spelling, random):
    """Each kink of the scheme and the abbreviations as a conditional."""

    class Guarding(ast.NodeTransformer):
        def visit_Call(self, node):
            name, args = getattr(node.func, "id", ""), self.generic_visit(node).args
            if name not in GUARDED or len(args) > 2:
                return node
            return _parsed(random.choice(GUARDED[name]).format(*map(_text, args)))

    def rewritten(formula):
        if not re.search(rf"\b({'|'.join(GUARDED)})\(", str(formula)):
            return formula
        return " = ".join(_text(Guarding().visit(_parsed(e))) for e in _EQUALS.split(formula))

    old = {key: spelling.tables[key] for key in ("scheme", "define") if key in spelling.tables}
    new = {key: {name: rewritten(text) for name, text in old[key].items()} for key in old}
    return None if new == old or "complex" in spelling.tables else spelling.having(**new)


def _with_sides(spelling, random, form):
    if not (scheme := spelling.tables.get("scheme")):
        return None
    label = random.choice(list(scheme))
    return spelling.having(scheme=scheme | {label: form.format(*_sides(scheme[label]))})


def shifted(spelling, random):
    point = spelling.point(**{random.choice(spelling.indices): random.choice([-1, 1])})
    return _with_sides(spelling, random, f"({{0}}){point} = ({{1}}){point}")


def scaled(spelling, random):
    forms = ["1e11*({0}) = 1e11*({1})", "({1})/1e11 = ({0})/1e11", "1e11*(({1}) - ({0}))"]
    return _with_sides(spelling, random, random.choice(forms))


def _in_every_formula(value, change):
    if isinstance(value, dict):
        return {key: _in_every_formula(own, change) for key, own in value.items()}
    if isinstance(value, list):
        return [_in_every_formula(own, change) for own in value]
    return change(value) if isinstance(value, str) else value


def _against_other_files(tables):
    equivalences = tables.get("equivalences", {})
    return [f"equivalence/{name}" for name, own in equivalences.items() if "to" in own]


def _dropping(spelling, questions):
    """Without the entries that make these claims, as they could no longer be read."""
    tables = deepcopy(spelling.tables)
    for kind, _, name in (question.partition("/") for question in questions):
        del tables[f"{kind}s"][name]
    return replace(spelling, tables=tables)


def reordered(spelling, random):
    """The indices in another order. Time is told by the variable t, or else by `along`."""
    count = len(spelling.indices)
    if count < 2 or "continuous" in spelling.tables:
        return None
    turn = random.randrange(1, count)
    spelling = _dropping(spelling, _against_other_files(spelling.tables))

    def turned(items):
        return [*items[turn:], *items[:turn]]

    def point(found):  # The orders of a derivative, as in f'[1,0], are no point.
        return f"[{','.join(turned(found[1].split(',')))}]"

    tables = {
        key: _in_every_formula(own, lambda text: re.sub(r"(?<!')\[([^][]*)\]", point, text))
        if key in FORMULA_TABLES
        else own
        for key, own in spelling.tables.items()
    }
    if "grid" in tables:
        tables["grid"] = dict(turned(list(tables["grid"].items())))
    else:
        tables["indices"] = turned(tables["indices"])
    for lattice in tables.get("lattices", {}).values():
        lattice["steps"] = turned(lattice["steps"])
    if "t" in [*tables.get("grid", ()), *tables.get("independent", ())]:
        return replace(spelling, tables=tables)
    return _along(replace(spelling, tables=tables), spelling.along or spelling.indices[0])


def _along(spelling, time):
    tables = spelling.tables
    laws = {
        name: {"along": time} | (law if isinstance(law, dict) else {"density": law})
        for name, law in tables.get("conserved", {}).items()
    }
    stated = {"conserved": laws, "stability": {"along": time} | tables.get("stability", {})}
    return replace(spelling.having(**{k: v for k, v in stated.items() if k in tables}), along=time)


def written_out(spelling, random):
    """[grid] as indices, abbreviations, assumptions and lattice equations."""
    if not {"grid", "scheme"} <= spelling.tables.keys():
        return None
    spelling = _dropping(spelling, _against_other_files(spelling.tables))
    tables = deepcopy(spelling.tables)
    grid, equations = tables.pop("grid"), {}
    tables["indices"] = spelling.indices
    tables["independent"] = list(grid)
    for x, axis in grid.items():
        own, step = axis["index"], axis.get("step", f"d{x}")
        tables.setdefault("define", {})[step] = f"{x}{spelling.point(**{own: 1})} - {x}"
        tables.setdefault("assume", []).append(f"{step} > 0")
        for other in (i for i in spelling.indices if i != own):
            equations[f"{x}_in_{other}"] = f"{x}{spelling.point(**{other: 1})} = {x}"
        for t in tables.get("continuous", ()):
            equations[f"{x}_in_{t}"] = f"{x}_{t} = 0"
        if axis.get("uniform", True):
            beside = spelling.point(**{own: random.choice([-1, 1])})
            equations[f"even_{x}"] = f"{step}{beside} = {step}"
        for solution in tables.get("solutions", {}).values():
            _place(solution, x, axis, step)
    tables["scheme"] |= equations
    for equivalence in tables.get("equivalences", {}).values():
        equivalence["given"] = [*equivalence.get("given", []), *equations.values()]
    return replace(spelling, tables=tables).without(ON_THE_GRID)


def _place(solution, x, axis, step):
    """On a [grid], a solution may leave out the independent variables."""
    if x in solution:
        return
    if axis.get("uniform", True):
        solution[x] = f"{x}0 + {step}*{axis['index']}"
        names = [*solution.get("parameters", []), f"{x}0", step]
        solution["parameters"] = list(dict.fromkeys(names))
    else:
        solution[x] = f"nodes_of_{x}({axis['index']})"
        solution["functions"] = [*solution.get("functions", []), f"nodes_of_{x}"]


REWRITINGS = [reordered, abbreviated, named_stage, half_index_stage, stored_value, guarded]
REWRITINGS += [shifted, scaled, written_out]


def respelled(tables, random, rewritings=REWRITINGS):
    """After one to three of the rewritings that apply. None if none does."""
    found, wanted = Spelling(tables), random.choice([1, 1, 1, 2, 2, 3])
    for rewriting in random.sample(rewritings, len(rewritings)):
        if len(found.steps) < wanted and (other := rewriting(found, random)):
            found = replace(other, steps=(*found.steps, rewriting.__name__))
    return found if found.steps else None
