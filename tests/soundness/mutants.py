"""One small change to a case's tables, and an independent numeric opinion on the result."""

import re
from copy import deepcopy

import mpmath
import numpy
from mpmath import mpf
from plain import OnSolution, Plain

_CHANGES = {
    "sign": (r"(?<= )[+-](?= )", lambda sign: "+-"[sign == "+"]),
    "coefficient": (r"(?<![\w^.])(?<![a-z][+-])\d+", lambda k: str(int(k) + 1)),
    "factor": (r"^|(?<== )", lambda _: "2*"),
    "exponent": (r"(?<=\^)\d+", lambda k: str(int(k) + 1)),
    "shift": (r"(?<=[\[,][a-z])([+-]\d)?(?=[\],])", lambda k: f"{int(k or 0) + 1:+}"),
}
_FAILURES = (ZeroDivisionError, OverflowError, TypeError, ValueError, numpy.linalg.LinAlgError)


def formulas(tables):
    """The path to each formula of the scheme, the generators and the solutions."""
    variables = Plain(tables).variables
    yield from (("scheme", label) for label in tables["scheme"])
    for kind in ("generators", "solutions"):
        yield from (
            (kind, name, key)
            for name, table in tables.get(kind, {}).items()
            for key in table
            if key in variables
        )


def mutated(tables, path, random):
    copy = table = deepcopy(tables)
    for key in path[:-1]:
        table = table[key]
    formula = table[path[-1]]
    spots = {kind: list(re.finditer(pattern, formula)) for kind, (pattern, _) in _CHANGES.items()}
    kind = random.choice([kind for kind, found in spots.items() if found])
    spot = random.choice(spots[kind])
    table[path[-1]] = (
        formula[: spot.start()] + _CHANGES[kind][1](spot.group()) + formula[spot.end() :]
    )
    return copy, table[path[-1]]


def _constants(plain, random, table=None):
    def function():
        a, b, c = (mpf(random.uniform(0.2, 0.5)) for _ in range(3))
        return lambda *args: 2 + sum(z + a * mpmath.sin(b * z + c + k) for k, z in enumerate(args))

    tables = [plain.tables, table or {}]
    v = {
        name: mpf(random.uniform(-0.5, 1.8)) for own in tables for name in own.get("parameters", [])
    }
    v |= {name: function() for own in tables for name in own.get("functions", [])}
    return v | {name: mpf(random.randint(-1, 3)) for name in plain.indices}


def _allowed(plain, v, assumptions, hidden=()):
    return all(
        margin > 1e-3
        for formula, at in assumptions
        for margin in plain.margins(formula, v, at, hidden)
    )


def _point_on_scheme(plain, random):
    """By Newton's method for the whole window, from near a rectangular lattice."""
    scheme = plain.tables["scheme"].values()
    laid, assumptions = list(plain.laid(scheme, scheme)), plain.assumptions(scheme)
    points = {at for _, at in plain.laid(plain.variables[:1], scheme)}
    keys = [(name, at) for name in plain.variables for at in sorted(points)]
    lattice = plain.tables.get("independent", [])
    axes = dict(zip(lattice, [*range(1, len(plain.indices)), 0], strict=False))
    v = _constants(plain, random)
    v |= {
        (name, at): mpf(
            random.uniform(0.8, 1.3) + (at[axes[name]] if name in axes else random.random())
        )
        for name, at in keys
    }
    for step in range(25):
        residuals = [plain.value(formula, v, at) for formula, at in laid]
        size = float(max(map(abs, residuals)))
        if size < 1e-35:
            return (
                v
                if _allowed(plain, v, assumptions) and max(abs(v[key]) for key in keys) < 1e3
                else None
            )
        if step < 8 or size > 1e-8:
            jacobian = numpy.zeros((len(laid), len(keys)))
            for row, (formula, at) in enumerate(laid):
                for key in plain.uses(formula, at):
                    jacobian[row, keys.index(key)] = (
                        plain.value(formula, v | {key: v[key] + 1e-25}, at) - residuals[row]
                    ) * 1e25
            inverse = numpy.linalg.pinv(jacobian, rcond=1e-9)
        change = inverse @ numpy.array([float(residual) for residual in residuals])
        change /= max(1, 2 * abs(change).max())
        v |= {key: v[key] - mpf(delta) for key, delta in zip(keys, change, strict=True)}
    return None


def _residuals(plain, claim, random):
    kind, name = claim.split("/")
    scheme = plain.tables["scheme"].values()
    if kind == "generator":
        v = _point_on_scheme(plain, random)
        return v and [
            plain.prolonged(plain.tables["generators"][name], formula, v) for formula in scheme
        ]
    table = plain.tables["solutions"][name]
    v = OnSolution(plain, table, _constants(plain, random, table))
    allowed = _allowed(plain, v, plain.assumptions(scheme, table.get("assume", [])), v.hidden)
    if not allowed or any(
        v[key].imag or abs(v[key]) > 1e6 for formula in scheme for key in plain.uses(formula)
    ):
        return None
    return [plain.value(formula, v) for formula in scheme]


def holds_numerically(tables, claim, random):
    """At one point found here; None if there is none."""
    plain = Plain(tables)
    with mpmath.workdps(70):
        for _ in range(5 if claim.startswith("generator") else 200):
            try:
                residuals = _residuals(plain, claim, random)
            except _FAILURES:
                continue
            if residuals and not any(residual.imag for residual in residuals):
                return bool(max(map(abs, residuals)) < 1e-20)
    return None
