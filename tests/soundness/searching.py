"""Looking for a counterexample among small whole and rational points, with mpmath alone."""

import ast
import re
from contextlib import suppress
from itertools import combinations, islice, product
from random import Random

import mpmath
from mpmath import mpf
from plain import FUNCTIONS, OnSolution, Plain

DIGITS = 60
SMALL = [mpf(k) for k in (0, 1, -1, 2, -2, 3, 4, 0.5, -0.5)]
GENERIC = [mpf(k) / 64 for k in (-147, -83, -27, 19, 45, 87, 151, 277)]
INDICES = (0, 1, 2, -1)
ROUNDING, VISIBLE, STEP, HUGE = 1e-40, 1e-9, mpf(2) ** -60, 1e6
MOST_POINTS = 40
GROWING = ("exp", "sinh", "cosh")
WINDOW = [(0,), (1,)]
WIDER = [(-1,), *WINDOW, (2,)]


class Outside(Exception):
    """A formula has no real value here, or no derivative, or a premise fails."""


def _need(condition):
    if not condition:
        raise Outside


class Real(Plain):
    """Only real values. While `smooth`, kinks and the zeros of radicands are left out too."""

    smooth = False

    def _source(self, node, at, used, hidden):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow | ast.Div):
            sides = (self._source(side, at, used, hidden) for side in (node.left, node.right))
            return f"{type(node.op).__name__}({', '.join(sides)})"
        return super()._source(node, at, used, hidden)

    def names(self):
        def guarded(function, condition):
            return lambda z: _need(condition(z)) or function(z)

        return super().names() | {
            "Div": lambda a, b: _need(abs(b) > ROUNDING) or a / b,
            "Pow": self._power,
            "sqrt": lambda z: self._power(z, mpf(0.5)),
            "abs": guarded(abs, lambda z: not self.smooth or abs(z) > VISIBLE),
            "log": guarded(FUNCTIONS["log"], lambda z: z > ROUNDING),
            "tan": guarded(FUNCTIONS["tan"], lambda z: abs(mpmath.cos(z)) > VISIBLE),
            **{name: guarded(FUNCTIONS[name], lambda z: abs(z) < 30) for name in GROWING},
        }

    def _power(self, base, exponent):
        _need(exponent >= 0 or abs(base) > ROUNDING)
        _need(exponent == int(exponent) or (base > VISIBLE if self.smooth else base >= 0))
        return base**exponent

    def require(self, assumptions, v, places):
        for assumption, at in product(assumptions, places):
            if self.uses(re.sub(">=|<=|!=|<|>", "+", assumption), at) <= v.keys():
                least = min(self.margins(assumption, v, at))
                _need(least >= 0 if re.search(">=|<=", assumption) else least > ROUNDING)

    def slope(self, formula, v, speeds):
        """The derivative along `speeds`, where it exists."""
        self.smooth = True
        try:
            ahead, _, behind = (
                self.value(formula, v | {key: v[key] + h * z for key, z in speeds.items()})
                for h in (STEP, 0, -STEP)
            )
        finally:
            self.smooth = False
        return (ahead - behind) / (2 * STEP)

    def speeds(self, generator, v, places):
        self.smooth = True
        try:
            return {(z, at): self.value(generator[z], v, at) for z in generator for at in places}
        finally:
            self.smooth = False


def _rank(rows):
    rows, rank = [list(row) for row in rows], 0
    while rows:
        row = rows.pop()
        j = max(range(len(row)), key=lambda j: abs(row[j]), default=None)
        if j is not None and abs(row[j]) > VISIBLE:
            rank += 1
            rows = [[a - r[j] / row[j] * b for a, b in zip(r, row, strict=True)] for r in rows]
    return rank


class Search:
    """Each method named for a kind of claim gives the residuals at one point."""

    def __init__(self, generated, details):
        self.tables, self.steps, self.details = generated.tables, generated.steps, details
        self.kind = generated.claim.partition("/")[0]
        self.plain, self.random = Real(generated.tables), Random(0)
        self.assumed = self.tables.get("assume", [])
        self.scheme = list(self.tables.get("scheme", {}).values())

    def counterexample(self):
        """Values at which the claim visibly fails, or None."""
        with mpmath.workdps(DIGITS):
            starts = list(product(SMALL, SMALL[:6], INDICES))
            self.random.shuffle(starts)
            if self.kind in ("algebra", "invariants"):
                return getattr(self, self.kind)()
            return next(
                (found for found, bad in islice(self._tries(starts), MOST_POINTS) if bad), None
            )

    def _tries(self, starts):
        for u, a, n in starts:
            v = {"a": a, "n": n}
            with suppress(Outside):
                residuals = getattr(self, self.kind)(v, u)
                yield v, any(abs(residual) > VISIBLE for residual in residuals)

    def small(self):
        return self.random.choice(SMALL)

    def march(self, v, u, equations):
        """A solution that goes on for one point beyond the window, on either side."""
        plain, steps = self.plain, self.steps
        v |= {(name, WIDER[0]): u if name == "u" else self.small() for name in plain.variables}
        for here, there in zip(WIDER, WIDER[1:], strict=False):
            v |= {(name, there): self.small() for name in plain.variables}
            if any(abs(plain.value(e, v, here)) > ROUNDING for e in equations):
                v |= {(name, there): plain.value(step, v, here) for name, step in steps.items()}
                if self.random.random() < 0.3 and self._is_even(v, here, there, equations):
                    v["u", there] *= -1
            _need(all(abs(plain.value(e, v, here)) < ROUNDING for e in equations))
            _need(abs(v["u", there]) < HUGE)
        plain.require(self.assumed, v, WIDER)
        return v

    def _is_even(self, v, here, there, equations):
        with suppress(Outside):
            mirrored = v | {("u", there): -v["u", there]}
            return all(abs(self.plain.value(e, mirrored, here)) < ROUNDING for e in equations)

    def _prolonged(self, v, formulas, name="V"):
        speeds = self.plain.speeds(self.tables["generators"][name], v, WINDOW)
        return [self.plain.slope(formula, v, speeds) for formula in formulas]

    def _mapped(self, v, images, assume):
        self.plain.require(assume, v, WINDOW)
        inner = {key: z for key, z in v.items() if isinstance(key, str) or key[1] in WINDOW}
        image = self.plain.image(images, inner)
        self.plain.require(self.assumed, image, WINDOW)
        return [self.plain.value(equation, image) for equation in self.scheme]

    def generator(self, v, u):
        return self._prolonged(self.march(v, u, self.scheme), self.scheme)

    def flow(self, v, u):
        """A closed form has to start along the generator, and to keep the scheme."""
        residuals = self.generator(v, u)
        with suppress(Outside):
            _need("map" in self.details)
            eps, images = self.details["parameter"], self.details["map"]
            start = v | {eps: mpf(0)}
            self.plain.require(self.details["domain"], start, WINDOW)
            speed = self.plain.value(self.tables["generators"]["V"]["u"], v)
            residuals.append(self.plain.slope(images.get("u", "u"), start, {eps: 1}) - speed)
            v[eps] = self.small()
            residuals += self._mapped(v, images, self.details["domain"])
        return residuals

    def transformation(self, v, u):
        table, v["e"] = self.tables["transformations"]["T"], self.small()
        return self._mapped(self.march(v, u, self.scheme), table, table.get("assume", []))

    def solution(self, v, u):
        table, v["c"] = self.tables["solutions"]["S"], u
        values = OnSolution(self.plain, table, v)
        v |= {("u", at): values["u", at] for at in WIDER}
        self.plain.require([*self.assumed, *table["assume"]], v, WIDER)
        return [self.plain.value(equation, v) for equation in self.scheme]

    def orbit(self, v, u):
        residuals = self.solution(v, u)
        with suppress(Outside):
            for name in self.details.get("generators", []):
                residuals += self._prolonged(v, self.scheme, name)
        return residuals

    def manifold(self, v, u):
        equations = list(self.tables["manifolds"].values())
        return self._prolonged(self.march(v, u, equations), equations)

    def _anywhere(self, v, u, values=SMALL):
        """Values in the window, which the assumptions allow to go on beyond it."""
        v |= {("u", (0,)): u, ("u", (1,)): self.random.choice(values)}
        self.plain.require(self.assumed, v, WINDOW)
        for at in (WIDER[0], WIDER[-1]):
            for value in [*SMALL, mpf(100), mpf(-100), None]:
                _need(value is not None)
                with suppress(Outside):
                    self.plain.require(self.assumed, v | {("u", at): value}, WIDER)
                    break
        return v

    def invariant(self, v, u):
        return self._prolonged(self._anywhere(v, u), ["I"])

    def identity(self, v, u):
        return [self.plain.value(self.tables["identities"]["N"], self._anywhere(v, u))]

    def equivalence(self, v, u):
        other = list(self.tables["equivalences"]["Q"]["scheme"].values())
        known, wanted = self.random.choice([(self.scheme, other), (other, self.scheme)])
        self.march(v, u, known)
        return [self.plain.value(equation, v) for equation in wanted]

    def superposition(self, v, u):
        (g,), (combined,) = (
            self.tables["superposition"]["linear_in"],
            self.details["combination"].values(),
        )
        first, second = (self.march(dict(v), z, self.scheme) for z in (u, self.small()))
        v |= {"c1": self.small(), "c2": self.small()}
        for at in WINDOW:
            own = {"u1": first["u", at], "u2": second["u", at]}
            v["u", at] = self.plain.value(combined, v | own)
        self.plain.require(self.assumed, v, WINDOW)
        sums = (
            v["c1"] * self.plain.value(g, first, at) + v["c2"] * self.plain.value(g, second, at)
            - self.plain.value(g, v, at)
            for at in WINDOW
        )  # fmt: skip
        return [*sums, *(self.plain.value(equation, v) for equation in self.scheme)]

    def pde(self, v, u):
        """Of first order: the speed of u_x is D_x(phi) - sum(u_y*D_x(xi_y))."""
        plain, origin, xs = self.plain, self.plain.origin, self.tables["independent"]
        generator, (equation,) = self.tables["generators"]["V"], self.tables["pde"].values()
        v |= {("u", origin): u} | {key: self.small() for x in xs for key in ((x, origin), f"u_{x}")}
        left, right = equation.split(" = ")
        v[left] = plain.value(right, v)
        plain.require(self.assumed, v, [origin])
        speeds = plain.speeds(generator, v, [origin])
        for x in xs:
            along = {(x, origin): 1, ("u", origin): v[f"u_{x}"]}
            rates = {z: plain.slope(generator.get(z, "0"), v, along) for z in plain.variables}
            speeds[f"u_{x}"] = rates["u"] - sum(v[f"u_{y}"] * rates[y] for y in xs)
        return [plain.slope(equation, v, speeds)]

    def invariants(self):
        """On two points, rank Z and the rank of the one invariant are 1 at generic values."""
        for u, a, n in product(GENERIC, (GENERIC[2], GENERIC[4], GENERIC[6]), INDICES):
            for _ in range(2):
                with suppress(Outside):
                    v = self._anywhere({"a": a, "n": n}, u, [z * 1.1 for z in GENERIC])
                    speeds = self.plain.speeds(self.tables["generators"]["V"], v, WINDOW)
                    slopes = [self.plain.slope("I", v, {key: 1}) for key in speeds]
                    moved = self.plain.slope("I", v, speeds)
                    if abs(moved) > VISIBLE or 0 in (_rank([slopes]), _rank([speeds.values()])):
                        return v
        return None

    def algebra(self):
        """The values of the commutators must not raise the rank of those of the generators."""
        plain, key = self.plain, ("u", (0,))
        speeds = [generator["u"] for generator in self.tables["generators"].values()]
        for a in (GENERIC[2], GENERIC[4], *SMALL[:2]):
            columns = []
            for u, n in product([mpf(k) / 16 for k in range(-47, 70, 6)], INDICES[:3]):
                with suppress(Outside):
                    v = {"a": a, "n": n, key: u}
                    plain.require(self.assumed, v, [(0,)])
                    jets = [(plain.value(z, v), plain.slope(z, v, {key: 1})) for z in speeds]
                    brackets = [p * dq - q * dp for (p, dp), (q, dq) in combinations(jets, 2)]
                    columns.append([*(value for value, _ in jets), *brackets])
            rows = list(zip(*columns, strict=True))
            if _rank(rows) > _rank(rows[: len(speeds)]):
                return {"a": a}
        return None
