"""What to tell someone whose key is unknown, in the wrong table, or has the wrong kind of value."""

import re
from collections.abc import Sequence
from typing import Any

from verifier.parsing.scope import did_you_mean

Keys = tuple[str, ...]

_ON_TOP = (
    "title", "source", "include", "format", "indices", "continuous", "independent", "dependent",
    "parameters", "functions", "complex", "assume",
)  # fmt: skip
_GRID = 'x = { index = "i", step = "dx" }'
_ORDER = (
    "order = { n = 1, i = 2 }, with your own indices and their orders in place of these examples"
)
_ENTRIES = {
    "grid": _GRID,
    "range": 'i = "0..N"',
    "define": 'r = "dt/dx^2"',
    "scheme": 'E1 = "u[n+1,i] = ..."',
    "pde": 'E1 = "u_t = u_xx"',
    "generators": 'V = "t*d_x + d_u"',
    "conserved": 'mass = "u"',
    "stability": 'when = ["dt <= dx^2/2"]',
    "limit": _ORDER,
    "lagrangian": 'L = "..."',
    "expect": '"generator/V" = "refuted"',
}
_SECTIONS = {
    "solutions": 'u = "x - t"',
    "transformations": 'x = "x + c*t"',
    "lattices": 'x = "h*n"',
    "equivalences": 'to = "other.toml"',
}
"""Each entry of these is a table with a heading of its own."""
_HOMES = {
    "order": ("limit", _ORDER),
    "when": ("stability", _ENTRIES["stability"]),
    "sharp": ("stability", "sharp = true"),
    "along": ("stability", 'along = "n"'),
    "density": ("conserved", 'mass = { density = "u" }'),
    "flux": ("conserved", 'mass = { density = "u", flux = { i = "..." } }'),
    "index": ("grid", _GRID),
    "step": ("grid", _GRID),
    "uniform": ("grid", 'x = { index = "i", uniform = false }'),
    "closed": ("algebra", "closed = true"),
    "linear_in": ("superposition", 'linear_in = ["u"]'),
    "vary": ("lagrangian", 'vary = ["u"]'),
}
_OTHER_WORDS = {
    "title": "name description label comment",
    "source": "author authors reference references citation doi",
    "format": "version",
    "include": "import imports extends base use using",
    "dependent": "variables variable vars unknown unknowns fields field dependent_variables",
    "independent": "coordinates coords independent_variables",
    "parameters": "params param constants constant const coefficients symbols",
    "assume": "assumptions assumption constraints conditions condition",
    "grid": "mesh lattice discretization discretisation",
    "define": "definitions defs abbreviations operators let macros aliases",
    "scheme": "equation equations eq eqs method stencil update difference_equation fd",
    "pde": "ode odes differential_equation model continuum",
    "generators": "symmetry symmetries vector_fields",
    "solutions": "exact exact_solution exact_solutions analytic analytical",
    "conserved": "conservation conservation_laws conserves integrals first_integrals energy mass",
    "limit": "consistency consistent accuracy convergence truncation truncation_error",
    "stability": "stable von_neumann vonneumann cfl",
    "expect": "expected expectations",
    "when": "condition conditions cfl if stable stable_if stable_when range bound limit criterion",
    "sharp": "necessary iff tight",
    "order": "orders accuracy",
    "step": "spacing delta h dx dt dy step_size stepsize",
    "index": "idx indices counter",
    "L": "lagrangian formula",
    "density": "quantity formula",
}
GENERATOR_FORMS = 'write "t*d_x + d_u", or a coefficient for each variable, { x = "t", u = "1" }'
_RUN = "`verifier run` takes"
_NOT_IN_FILES = {
    r"bcs?|bound(ary|aries)(_?(cond|val)\w*)?|ends|dirichlet|neumann|left|right": (
        'a condition at an end is an equation of [scheme], as left = "u[n,0] = 0", with '
        'i = "0..N" under [range]'
    ),
    r"ics?|init|initial(_?(cond|val|data)\w*)?|u0": (
        f"claims are about all first values, and {_RUN} them as --initial 'sin(pi*x)'"
    ),
    "periodic": f"without a [range] the claims hold on a periodic lattice too; {_RUN} --periodic",
    r"d[txyz]|tau|(time|space)_?step": (
        f"a step has a name and no value: under [grid] write {_GRID}. Claims are about all steps, "
        f"and {_RUN} --intervals and --steps"
    ),
    r"n_?[txyz]|n?_?(steps|points|cells|nodes)|intervals|domain|length|[tx]_?(min|max|end|final)"
    r"|start|stop|end|min|max|from|size|run|simulation|time|space": (
        f"claims are about every grid, which is declared under [grid] as {_GRID}. {_RUN} its size, "
        "as --range x=0..1 --intervals 40 --steps 100"
    ),
    "claims?|checks?|verify|tests?": (
        "each table makes its own claims, as [pde], [stability], [generators] and [conserved] do"
    ),
    "dim|dims|dimensions?": f"each variable has a line under [grid], as {_GRID}",
    "timeout|memory|seed|digits|jobs": "this is an option of the command, and follows it with --",
}


def misplaced(keys: Keys) -> str:
    *table, key = keys
    cure = "move it above the first table"
    if keys == ("stability", "assume"):
        cure += ", or write when = [...] for the steps that are claimed to be stable"
    return f"below [{'.'.join(table)}], {key} belongs to that table; {cure}"


def out_of_place(keys: Keys) -> str:
    """For an entry that was refused, if its name is a key of another place."""
    if len(keys) != 2 or keys == ("define", "source"):
        return ""
    table, key = keys
    if key in _ON_TOP and table in (*_ENTRIES, *_SECTIONS, "identities", "consequences"):
        return misplaced(keys)
    if key in _HOMES and _HOMES[key][0] != table and table in ("scheme", "pde", "grid", "expect"):
        return _home(key)
    return ""


def _home(key: str) -> str:
    return f"{key} belongs under [{_HOMES[key][0]}], as {_HOMES[key][1]}"


def _usage(key: str) -> str:
    if key in _SECTIONS:
        return f"[{key}.NAME], and under it {_SECTIONS[key]}"
    if key in _ENTRIES:
        return f"[{key}], and under it {_ENTRIES[key]}"
    return _HOMES[key][1] if key in _HOMES else key


def unknown_key(keys: Keys, value: Any, allowed: Sequence[str]) -> str:
    key, is_top = keys[-1], len(keys) == 1
    word = re.sub(r"[-\s]", "_", key.lower())
    stem = re.split(r"\W|_", key)[0]
    listing = f"the keys here are {', '.join(allowed)}"
    meant = [own for own in allowed if word in _OTHER_WORDS.get(own, "").split()]
    advice = [text for words, text in _NOT_IN_FILES.items() if re.fullmatch(words, word)]
    is_spelt_alike = word in map(str.lower, allowed) or f"{word}s" in allowed
    if key in _ON_TOP and not is_top:
        cure = f"; {misplaced(keys)}"
    elif keys[:1] == ("range",) and _is_number(value):
        cure = f"; write the number into the range, or give it by --set {key}={value}"
    elif keys[:1] == ("generators",) and word in ("xi", "eta", "tau", "phi", "ξ", "η", "τ", "φ"):
        cure = f"; a coefficient is named by its variable: {GENERATOR_FORMS}"
    elif len(keys) == 3 and keys[0] in _SECTIONS and stem in allowed:
        cure = f"; name the variable alone, as {stem} = ..."
    elif keys[:1] == ("stability",) and _is_number(value):
        cure = f'; a bound on the steps is an inequality, as in when = ["{key} <= {value}"]'
    elif keys[:1] == ("stability",) and value is True and "when" in meant:
        cure = "; an empty [stability] claims it for all steps, and when = [...] for some"
    elif is_spelt_alike:
        cure = did_you_mean(key, allowed)
    elif meant and not (advice and len(keys) > 2 and _is_number(value)):
        cure = f"; did you mean {meant[0]!r}?"
        cure += f" Write {_usage(meant[0])}" if _usage(meant[0]) != meant[0] else ""
    elif word in _HOMES:
        cure = f"; {_home(word)}"
    elif key in (*_ENTRIES, *_SECTIONS):
        cure = f"; it needs a heading of its own: write {_usage(key)}"
    elif keys[:1] == ("range",):
        cure = (
            f'; a range is that of an index, and {listing}. Write {allowed[-1]} = "0..N"; '
            f"{_RUN} a variable's as --range x=0..1"
        )
    elif keys[-2:-1] in (("order",), ("flux",)):
        cure = f"; name the indices, as in {keys[-2]} = {{ {' = ..., '.join(allowed)} = ... }}"
    elif keys[:1] == ("limit",) and len(keys) == 2:
        cure = did_you_mean(key, allowed) or f"; write {_ORDER}"
    elif len(keys) == 3 and keys[0] == "solutions" and not did_you_mean(key, allowed):
        cure = f"; give each variable its formula, as {_SECTIONS[keys[0]]}; {listing}"
    elif advice and (is_top or keys[0] == "grid"):
        cure = f"; {advice[0]}"
    elif is_top and _is_number(value):
        cure = f"; {constant_cure(key, value)}"
    else:
        cure = did_you_mean(key, allowed) or _by_value(keys, value) or f"; {listing}"
    return f"unknown key {key!r}{cure}"


def _is_number(value: Any) -> bool:
    return bool(re.fullmatch(r"[-+]?\d*\.?\d+([eE][-+]?\d+|/\d+)?", str(value)[:100]))


def constant_cure(name: str, value: Any) -> str:
    return (
        f'for a fixed value write {name} = "{value}" under [define]; for any value write '
        f'parameters = ["{name}"] above the first table, and --set {name}={value} picks one'
    )


def _by_value(keys: Keys, value: Any) -> str:
    if len(keys) > 1:
        return ""
    if isinstance(value, dict):
        return f"; a variable's line belongs under [grid], as {_GRID}" if "index" in value else ""
    if isinstance(value, str) and "=" in value:
        return "; an equation belongs under a heading: put [scheme] or [pde] above this line"
    if isinstance(value, str) and ".." in value:
        return "; a range belongs under a heading: put [range] above this line"
    if isinstance(value, str) and re.search(r"[*/^]", value):
        return "; an abbreviation belongs under a heading: put [define] above this line"
    return ""


def table_cure(keys: Keys, value: Any) -> str:
    """For a value that is no table."""
    if len(keys) == 1 and isinstance(value, list) and all(isinstance(z, dict) for z in value):
        return f"; a heading has single brackets: write {_usage(keys[0])}"
    if len(keys) == 1 and keys[0] in ("scheme", "pde") and isinstance(value, str):
        return f'; write [{keys[0]}], and under it E1 = "{value}"'
    if len(keys) == 1 and keys[0] in (*_ENTRIES, *_SECTIONS):
        return f"; write {_usage(keys[0])}"
    if len(keys) == 2 and keys[0] in _SECTIONS:
        return f"; each has a heading with its name: write {_usage(keys[0])}"
    if len(keys) == 2 and keys[0] == "generators":
        return f"; {GENERATOR_FORMS}"
    if keys[-1:] == ("order",):
        return f"; write {_ORDER}"
    return f"; write {_HOMES[keys[-1]][1]}" if keys[-1:] and keys[-1] in _HOMES else ""


def list_cure(keys: Keys, value: Any) -> str:
    """For a value that is no list."""
    if keys == ("complex",):
        return '; name what is complex, as in complex = ["u"]'
    if keys == ("stability", "when") and not isinstance(value, dict):
        return f"; write {_ENTRIES['stability']}, or leave it out to claim all steps"
    if not (isinstance(value, dict) and value and keys):
        return ""
    name, own = next(iter(value.items()))
    if keys[-1] == "parameters" and not isinstance(own, dict | list):
        return f"; {constant_cure(name, own)}"
    if keys[-1] == "functions":
        return f'; a function with a formula belongs under [define], as "{name}(u)" = "{own}"'
    listed = value.values() if keys[-1] in ("assume", "when") else value
    quoted = ", ".join(f'"{z}"' for z in listed)
    return f"; write {keys[-1]} = [{quoted}]{', above the first table' if len(keys) == 1 else ''}"


def name_cure(keys: Keys, text: str) -> str:
    """For a text that is no name."""
    key = keys[-1] if keys else ""
    if key == "step":
        step = f"d{keys[-2]}" if keys[1:] else "dx"
        return (
            f'a step has a name and no value, as in step = "{step}". {_RUN} --intervals and '
            f'--steps; a claim is restricted by assume = ["{step} < 1"]'
        )
    if found := re.fullmatch(r"(\w+)\s*=\s*(.+)", text):
        return constant_cure(*found.groups())
    if found := re.fullmatch(r"([^\W\d]\w*)\s*(?:[<>!]=?).+", text):
        return f'list "{found[1]}" alone, and add assume = ["{text}"]'
    if (found := re.fullmatch(r"\\?(\w+)\s*([(\[].*)?", text)) and not found[1][0].isdigit():
        if keys[:1] == ("define",):
            return f'write "{found[1]}" for an abbreviation, or "{found[1]}(f)" for an operator'
        return f'write "{found[1]}" alone'
    if re.fullmatch(r"[^\W\d]\w*([,;\s]+[^\W\d]\w*)+", text) and key in _ON_TOP:
        quoted = ", ".join(f'"{name}"' for name in re.findall(r"\w+", text))
        return f"give each name its own quotes: {key} = [{quoted}]"
    return "use a letter, then letters, digits or _"


def declared_elsewhere(name: str, text: str) -> str:
    """For a name that is not declared, if a line of the file looks like its declaration."""
    table, word = "", re.escape(name)
    for row, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*\[([\w.]+)\]", line):
            table = heading[1]
        elif table and (
            found := re.match(rf"\s*({'|'.join(_ON_TOP[4:10])})\s*=.*\b{word}\b", line)
        ):
            return f"line {row} names it, but {misplaced((table, found[1]))}"
        elif table in ("scheme", "pde") and re.match(rf"\s*{word}\s*=[^=\[]*$", line):
            return f"line {row} makes it an equation of [{table}]; move that line to [define]"
    return ""
