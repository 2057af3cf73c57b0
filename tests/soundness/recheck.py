"""Rechecking a witness from the JSON and the case file alone."""

import re
from math import factorial, prod

import mpmath
from plain import OnSolution, Plain, number, read_tables
from symbolic import is_beyond_points, recheck_symbolically


def _values(plain, witness):
    v = {}
    for name, text in witness["point"].items():
        stem, _, point = name.partition("[")
        shifts = point and eval(f"({point[:-1]},)", dict.fromkeys(plain.indices, 0))
        v[(stem, shifts) if point else name] = number(text)
    for head, body in witness.get("functions", {}).items():
        name, *arguments = re.findall(r"\w+", head)
        v[name] = lambda *args, names=tuple(arguments), body=body: plain.value(
            body, dict(zip(names, args, strict=True)), None, names
        )
    return v


def _require(plain, v, equations, around, more=(), hidden=()):
    for formula, at in plain.laid(equations, around):
        scale = 1 + max(abs(v[key]) for key in plain.uses(formula, at))
        assert abs(plain.value(formula, v, at)) < 1e-30 * scale, f"{formula} fails at {at}"
    for assumption, at in plain.assumptions(around, more):
        least = -1e-30 if re.search(">=|<=", assumption) else 0
        assert min(plain.margins(assumption, v, at, hidden)) > least, f"{assumption} fails at {at}"


def _equivalence(plain, table, folder, claim, v):
    other, where = plain, table.get("where", {})
    if "to" in table:
        other = Plain(read_tables(folder / table["to"]))
    sides = {
        "this": (plain, plain.tables["scheme"], v),
        "other": (other, table.get("scheme") or other.tables["scheme"], plain.image(where, v)),
    }
    source, known, values = sides["other" if claim["broken"] == "this" else "this"]
    _require(source, values, [*known.values(), *table.get("given", [])], known.values())
    source, wanted, values = sides[claim["broken"]]
    return source.value(wanted[claim["witness"]["equation"]], values)


def _superposition(plain, claim, v):
    scheme, (name,) = plain.tables["scheme"], plain.tables["dependent"]
    both = Plain(plain.tables | {"dependent": [name, f"{name}1", f"{name}2"]})
    for copy in (f"{name}1", f"{name}2"):
        own = v | {(name, key[1]): value for key, value in v.items() if key[0] == copy}
        _require(plain, own, scheme.values(), scheme.values())
    return plain.value(scheme[claim["witness"]["equation"]], both.image(claim["combination"], v))


def _pde_symmetry(plain, generator, label, v):
    """By the generator's characteristic, on the Taylor polynomial of the witness."""
    xs, us, origin = plain.tables["independent"], plain.tables["dependent"], plain.origin
    base = [v.get((x, origin), 0) for x in xs]

    def orders(name):
        return [name.partition("_")[2].count(x) for x in xs]

    def taylor(u, *p):
        jets = {
            name: value
            for name, value in v.items()
            if isinstance(name, str) and name.startswith(f"{u}_")
        }
        terms = (
            value
            * prod(
                (a - b) ** k / factorial(k) for a, b, k in zip(p, base, orders(name), strict=True)
            )
            for name, value in jets.items()
        )
        return v.get((u, origin), 0) + sum(terms)

    def at(p, function):
        return (
            v
            | {(x, origin): a for x, a in zip(xs, p, strict=True)}
            | {(u, origin): function(u, *p) for u in us}
        )

    def speed(name, p):
        return plain.value(generator.get(name, "0"), at(p, taylor))

    def residual(formula, eps):
        def moved(u, *p):
            slopes = (
                mpmath.diff(lambda *q: taylor(u, *q), p, [int(x == y) for y in xs]) * speed(x, p)
                for x in xs
            )
            return taylor(u, *p) + eps * (speed(u, p) - sum(slopes))

        p = [a + eps * speed(x, base) for x, a in zip(xs, base, strict=True)]
        names = re.findall(r"\w+_\w+", formula)
        jets = {
            name: mpmath.diff(
                lambda *q, name=name: moved(name.partition("_")[0], *q), p, orders(name)
            )
            for name in names
        }
        return plain.value(formula, at(p, moved) | jets)

    assert all(abs(residual(formula, 0)) < 1e-30 for formula in plain.tables["pde"].values())
    return mpmath.diff(lambda eps: residual(plain.tables["pde"][label], eps), 0)


def _residual(plain, folder, claim):
    tables, witness = plain.tables, claim["witness"]
    (kind, _, name), v = claim["id"].partition("/"), _values(plain, witness)
    label, scheme = witness["equation"], tables.get("scheme", {})
    if kind in ("generator", "flow", "transformation"):
        _require(plain, v, scheme.values(), scheme.values())
        if kind == "generator" or (kind == "flow" and claim.get("parameter") not in v):
            return plain.prolonged(tables["generators"][name], scheme[label], v)
        return plain.value(
            scheme[label], plain.image(claim.get("map") or tables["transformations"][name], v)
        )
    if kind == "solution":
        v = OnSolution(plain, tables["solutions"][name], v)
        _require(plain, v, [], scheme.values(), v.table.get("assume", []), v.hidden)
        return plain.value(scheme[label], v)
    if kind in ("invariant", "invariants", "manifold"):
        formula = tables["manifolds"][name] if kind == "manifold" else label
        rest = [*plain.uses(formula), *plain.indices, *tables.get("parameters", [])]
        v = dict.fromkeys(rest, mpmath.mpf(1)) | v  # Any value does for what the witness omits.
        _require(
            plain, v, [formula] if kind == "manifold" else tables["invariants"]["on"], [formula]
        )
        return plain.prolonged(tables["generators"][claim["generator"]], formula, v)
    if kind == "identity":
        return plain.value(tables["identities"][name], v)
    if kind == "equivalence":
        return _equivalence(plain, tables["equivalences"][name], folder, claim, v)
    if kind == "superposition":
        return _superposition(plain, claim, v)
    if kind == "pde":
        return _pde_symmetry(plain, tables["generators"][name], label, v)
    assert kind == "limit"
    assert all(abs(plain.value(formula, v)) < 1e-30 for formula in tables["pde"].values())
    return plain.value(witness["formula"], v, None, tuple(witness["point"]))


def recheck(tables, folder, claim):
    """The premises hold at the witness, and the residual is the one stated, and is not zero."""
    if is_beyond_points(tables, claim):
        return recheck_symbolically(tables, claim)
    with mpmath.workdps(60 + max(map(len, claim["witness"]["point"].values()), default=0)):
        stated = number(claim["witness"]["residual"])
        assert abs(_residual(Plain(tables), folder, claim) - stated) < abs(stated) * 1e-10
