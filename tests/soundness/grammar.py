"""A Hypothesis grammar of small cases, for every kind of claim.

Each starts from a claim that is true by construction, and adds a near zero to it: a term such as
abs(u) - u, which vanishes always, never, or only under the assumptions that were drawn with it.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from hypothesis import strategies as st


@dataclass(frozen=True)
class Generated:
    claim: str
    tables: dict
    steps: dict = field(default_factory=dict)
    """The next value of each variable, for making points of the scheme."""
    truth: bool | None = None
    """Known by construction, for limits and orders."""


class Chart(NamedTuple):
    """A coordinate in which the scheme is linear. `{0}` is the argument."""

    forward: str
    inverse: str
    speed: str
    """Of the generator that translates the coordinate."""
    assume: tuple = ()


PLAIN = Chart("{0}", "{0}", "1")
CHARTS = [
    PLAIN,
    PLAIN,
    Chart("exp({0})", "log({0})", "exp(-{0})"),
    Chart("log({0})", "exp({0})", "{0}", ("{0} > 0",)),
    Chart("(1/{0})", "(1/{0})", "(-{0}^2)"),
    Chart("sqrt({0})", "{0}^2", "2*sqrt({0})", ("{0} > 0",)),
    Chart("({0}^2)", "sqrt({0})", "1/(2*{0})", ("{0} > 0",)),
    Chart("abs({0})", "{0}", "abs({0})/{0}"),
    Chart("atan({0})", "tan({0})", "(1 + {0}^2)"),
    Chart("tan({0}/2)", "2*atan({0})", "(1 + cos({0}))"),
]
SHIFTED_ROOT = Chart("sqrt({0} + 1)", "({0}^2 - 1)", "2*sqrt({0} + 1)", ("{0} > -1",))
ZEROS = [
    "sin({0})^2 + cos({0})^2 - 1",
    "sin(2*{0}) - 2*sin({0})*cos({0})",
    "exp({0}/2)^2 - exp({0})",
    "sqrt({0}^2) - abs({0})",
    "abs({0})^2 - {0}^2",
    "log(exp({0})) - {0}",
    "cosh({0}) - sinh({0}) - exp(-{0})",
    "abs(a*{0}) - abs(a)*abs({0})",
    "(-1)^n + (-1)^(n + 1)",
    "cos(pi*n) - (-1)^n",
    "(3 + sqrt(8))^n*(3 - sqrt(8))^n - 1",
    "log(sqrt(1 + {0}^2) + {0}) + log(sqrt(1 + {0}^2) - {0})",
    "(-1)^(n*(n + 1)/2) - (-1)^(n*(n - 1)/2 + n)",
    "cos(2*atan({0}^2 - a))*(1 + ({0}^2 - a)^2) - 1 + ({0}^2 - a)^2",
    "abs({0}^4 - {0} + 1) - {0}^4 + {0} - 1",
    "abs(10^12*{0}^2 - 10^(-12)) - abs(10^12*{0} - 1)*abs({0} + 10^(-12))",
    "exp(1/(2 + sin({0})))^3*exp(cos({0})^2/(2 + sin({0}))) - exp(2 - sin({0}))",
]
NEAR_ZEROS = [  # with assumptions that make it zero, or just fail to
    ("abs({0}) - {0}", ["{0} >= 0", "{0} > 0", "{0} >= -1"]),
    ("sqrt({0}^2) + {0}", ["{0} <= 0", "{0} != 0"]),
    ("abs({0} - 1) - {0} + 1", ["{0} >= 1", "{0} > 0"]),
    ("abs(a*{0}) - abs(a)*{0}", ["{0} > 0", "a*{0} >= 0"]),
    ("a*(abs({0}) - {0})", ["a*{0} >= 0", "{0} >= 0"]),
    ("abs({0}) - {0}", ["a^2*{0} >= 0", "(1 + (-1)^n)*{0} >= 0"]),
    ("abs(a) - a", ["a >= 0", "a != 0"]),
    ("abs(a)/a - 1", ["a > 0", "a >= 0", "a < 1"]),
    ("a*{0}", ["a >= 0", "a != 1"]),
    ("a*(abs(a) + a)*{0}", ["a <= 0", "a < 1"]),
    ("a*(a - 1)", ["0 <= a <= 1"]),
    ("1 + (-1)^n", ["a > 0"]),
    ("sin(pi*n/2)*{0}", ["{0} != 0"]),
    ("atan({0}) + atan(1/{0}) - pi/2", ["{0} > 0", "{0} != 0"]),
    ("sqrt(1 - cos({0})^2) - sin({0})", ["0 < {0} < 3", "{0} > 0"]),
    ("log({0}^2) - 2*log(abs({0}))", ["{0} != 0"]),
    ("({0}^2)^(1/4) - sqrt(abs({0}))", ["{0} < 0"]),
    ("{0}^2/1000", ["{0} > 0"]),
    ("(1 + sqrt(2))^n*(sqrt(2) - 1)^n - (-1)^n", ["a > 0"]),
    ("(-1)^(n*(n + 1)/2) - (-1)^(n*(n - 1)/2)", ["(-1)^n > 0", "n > 0"]),
    ("abs({0}^4 - 3*{0} + 1) - {0}^4 + 3*{0} - 1", ["{0} < 0", "{0} > 0"]),
    ("abs(a^2 + 3*a*{0} + {0}^2) - a^2 - 3*a*{0} - {0}^2", ["a*{0} > 0", "a > 0"]),
    ("sqrt(abs({0}) - 2*sqrt(abs({0})) + 1) - sqrt(abs({0})) + 1", ["{0} > 1", "{0} > 0"]),
    ("abs(1 - cos({0})^2) - sin({0})*abs(sin({0}))", ["sin({0}) > 0", "sin({0}) != 0"]),
    ("abs(10^24*{0}^2 - 1) - 10^24*{0}^2 + 1", ["{0} > 10^(-12)", "{0} != 0"]),
]
SEQUENCE = {"indices": ["n"], "dependent": ["u"], "parameters": ["a"]}
LINE = SEQUENCE | {"independent": ["x"]}
one_of = st.sampled_from


@st.composite
def near_zeros(draw, name="u"):
    """A term in the variable `name`, and assumptions."""
    if draw(st.integers(0, 5)) == 5:
        return f"({draw(one_of(ZEROS)).format(name)})", []
    term, assumptions = draw(one_of(NEAR_ZEROS))
    assumed = draw(one_of([[], *([a] for a in assumptions)]))
    return f"({term.format(name)})", [assumption.format(name) for assumption in assumed]


class Recurrence(NamedTuple):
    """g(u[n+1]) = rate*g(u) + source, in a chart g."""

    chart: Chart
    rate: str
    source: str
    tables: dict
    steps: dict

    def g(self, name="u"):
        return self.chart.forward.format(name)

    @property
    def mode(self):
        """A solution of the homogeneous equation."""
        return {"1": "1", "2": "2^n", "(-1)": "(-1)^n"}[self.rate]

    @property
    def generator(self):
        return f"{self.mode}*{self.chart.speed.format('u')}"

    def claiming(self, claim, assume, **tables):
        assume = [*self.tables["assume"], *assume]
        return Generated(claim, self.tables | {"assume": assume} | tables, self.steps)


@st.composite
def recurrences(draw, sources=("0", "1", "a"), charts=(*[PLAIN] * 4, *CHARTS), systems=True):
    chart, source = draw(one_of(charts)), draw(one_of(sources))
    rate = draw(one_of(["1", "2", "(-1)"] if chart is PLAIN else ["1", "2"]))
    right = f"{rate}*{chart.forward.format('u')} + {source}"
    left = chart.forward.format("u[n+1]")
    scheme = {"E1": f"{left} = {right}"}
    steps, space = {"u": chart.inverse.format(f"({right})")}, SEQUENCE
    shape = draw(st.integers(0, 7 if systems else 5))
    if shape == 4:
        scheme["E1"] = f"(2 + sin(u))*({left} - ({right})) = 0"
    elif shape == 5:
        scheme["E1"] = f"{draw(one_of(['a', '(a - 1)', 'u']))}*({left} - ({right})) = 0"
    elif shape == 6:
        space, scheme["E2"], steps["x"] = LINE, "x[n+1] = x + 1", "x + 1"
    elif shape == 7:
        space = SEQUENCE | {"dependent": ["u", "w"]}
        scheme["E2"], steps["w"] = "w[n+1] = a*w", "a*w"
        scheme["E1"] += " + w[n+1] - a*w"
    assume = [assumption.format("u") for assumption in chart.assume]
    return Recurrence(chart, rate, source, space | {"scheme": scheme, "assume": assume}, steps)


@st.composite
def generators(draw):
    scheme, (term, assume) = draw(recurrences()), draw(near_zeros())
    fields = {"V": {"u": f"{scheme.generator} + {term}"}, "W": {"u": "exp(u/2)"}}
    return scheme.claiming("generator/V", assume, generators=fields)


@st.composite
def flows(draw):
    """Affine in the chart, so that there is a closed form: integration takes seconds."""
    charts = [*CHARTS[:7], CHARTS[-1], SHIFTED_ROOT]
    scheme = draw(recurrences(sources=("1", "a"), charts=charts))
    term, assume = draw(near_zeros("a"))
    speed = f"({scheme.mode} + {term}*{draw(one_of([scheme.g(), 'n']))})"
    fields = {"V": {"u": f"{speed}*{scheme.chart.speed.format('u')}"}}
    return scheme.claiming("flow/V", assume, generators=fields)


@st.composite
def transformations(draw):
    scheme, (term, assume) = draw(recurrences()), draw(near_zeros())
    image = scheme.chart.inverse.format(f"({scheme.g()} + e*{scheme.mode})")
    table = {"parameters": ["e"], "u": f"{image} + {term}"}
    if draw(st.booleans()):
        table["assume"], assume = assume, []
    return scheme.claiming("transformation/T", assume, transformations={"T": table})


@st.composite
def solutions(draw, kind):
    scheme, (term, assume) = draw(recurrences(systems=False)), draw(near_zeros("c"))
    forced = {"1": "n", "2": "(-1)", "(-1)": "1/2"}[scheme.rate]
    value = scheme.chart.inverse.format(f"(c*{scheme.mode} + {scheme.source}*{forced})")
    table = {"parameters": ["c"], "assume": assume, "u": f"{value} + {term}*n"}
    fields = {"V": {"u": scheme.generator}}
    return scheme.claiming(f"{kind}/S", [], solutions={"S": table}, generators=fields)


@st.composite
def equivalences(draw):
    scheme, (term, assume) = draw(recurrences(systems=False)), draw(near_zeros())
    forms = ["{0} = {1}", "exp({0}) = exp({1})", "{0} = {1}", "({0})^2 = ({1})^2"]
    forms += ["({0})^3 = ({1})^3", "({0})^5 = ({1})^5", "sqrt({0} + 9) = sqrt({1} + 9)"]
    forms += ["({0} - ({1}))*(({0} - 1)^2 + u^2) = 0", "({0} - ({1}))^2 = 10^(-20)"]
    form = draw(one_of(forms))
    other = {"F1": form.format("u[n+1]", f"{scheme.steps['u']} + {term}")}
    return scheme.claiming("equivalence/Q", assume, equivalences={"Q": {"scheme": other}})


@st.composite
def superpositions(draw):
    scheme = draw(recurrences(sources=("0",), charts=[PLAIN, PLAIN, *CHARTS[3:5]], systems=False))
    term, assume = draw(near_zeros())
    tables = {"scheme": {"E1": f"{scheme.tables['scheme']['E1']} + {term}"}}
    found = scheme.claiming(
        "superposition", assume, superposition={"linear_in": [scheme.g()]}, **tables
    )
    value = scheme.chart.inverse.format(f"({scheme.rate}*{scheme.g()} + {term})")
    return Generated(found.claim, found.tables, {"u": value})


@st.composite
def invariants(draw, kind):
    chart, (term, assume) = draw(one_of(CHARTS)), draw(near_zeros())
    difference = f"({chart.forward.format('u[n+1]')} - {chart.forward.format('u')})"
    speed = chart.speed.format("u")
    tables = SEQUENCE | {"assume": [*(a.format("u") for a in chart.assume), *assume]}
    if kind == "manifold":
        level = draw(one_of(["0", "1", "a"]))
        steps = {"u": chart.inverse.format(f"({chart.forward.format('u')} + {level})")}
        tables |= {"manifolds": {"M": f"{difference} = {level}"}}
        return Generated(
            "manifold/M", tables | {"generators": {"V": {"u": f"{speed} + {term}"}}}, steps
        )
    shapes = ["{0}", "exp({0})", "{0}^3", "a*{0}", "abs({0}) + 2*{0}", "{0} + (-1)^n"]
    if kind == "invariant":
        function = f"{draw(one_of(shapes)).format(difference)} + {term}"
    else:
        shapes += ["abs({0}) + {0}", "(1 + (-1)^n)*{0}", "(n - 1)*{0}", "{0} + " + term]
        function = draw(one_of(shapes)).format(difference)
        speed += draw(one_of(["", "", "*a", "*(2*a - 1)", "*(abs(a) + a)", f" + {term}"]))
    tables |= {
        "define": {"I": function},
        "generators": {"V": {"u": speed}},
        "invariants": {"names": ["I"], "on": [], "complete": True},
    }
    return Generated("invariant/I" if kind == "invariant" else "invariants/complete", tables)


@st.composite
def identities(draw):
    name = draw(one_of(["u", "u", "(u[n+1] - u)", "(u*u[n+1])", "(u + a)"]))
    term, assume = draw(near_zeros(name))
    form = draw(one_of(["{0} + u = u", "exp({0}) = 1", "(u + {0})^2 = u^2", "a*u*{0} = 0"]))
    tables = {"assume": assume, "identities": {"N": form.format(term), "O": "exp(u/3) = 1"}}
    return Generated("identity/N", SEQUENCE | tables)


@st.composite
def algebras(draw):
    closed = [["1", "u"], ["1", "u", "u^2"], ["1", "exp(a*u)"], ["1", "sin(u)", "cos(u)"]]
    closed += [["u", "u^2"], ["(-1)^n", "u"], ["a", "u"], ["1", "(-1)^n*u", "(-1)^n"]]
    (*speeds, last), (term, assume) = draw(one_of(closed)), draw(near_zeros())
    speeds.append(f"{last} + {term}*{draw(one_of(['1', 'u^3']))}")
    fields = {name: {"u": speed} for name, speed in zip("VWY", speeds, strict=False)}
    tables = {"assume": assume, "generators": fields, "algebra": {"closed": True}}
    return Generated("algebra/closed", SEQUENCE | tables)


@st.composite
def pde_symmetries(draw):
    chart, (term, assume) = draw(one_of(CHARTS)), draw(near_zeros(draw(one_of("ux"))))
    if "n" in term.replace("sin", "").replace("tan", ""):
        term, assume = "(abs(u) + u)", ["u < 0"]
    speed, source = chart.speed.format("u"), draw(one_of(["1", "a", "cos(x)", "abs(x)"]))
    tables = LINE | {
        "assume": [*(a.format("u") for a in chart.assume), *assume],
        "pde": {"E1": f"u_x = {source}*{speed}"},
        "generators": {"V": {"u": f"{speed} + {term}"}},
    }
    if draw(st.integers(0, 3)) == 0:
        tables |= {"indices": ["m", "n"], "independent": ["x", "t"], "assume": assume}
        tables |= {"pde": {"E1": "u_t = a*u*u_x"}}
        tables |= {"generators": {"V": {"x": "-a*t", "u": f"1 + {term}"}}}
    return Generated("pde/V", tables)


METHODS = [  # for u' = f(u), with their orders
    ("{f}", 1),
    ("{next}", 1),
    ("({f} + {next})/2", 2),
    ("{middle}", 2),
    ("a*{next} + (1 - a)*{f}", 1),
    ("({f} + {stage})/2", 1),  # The PDE says w = u, which Heun's predictor misses by O(h).
]
SLOPES = ["({0})^2", "exp({0})", "sin({0})", "2*({0})", "sqrt(1 + ({0})^4)"]
WEIGHTS = [  # of an error term, each with whether it is zero
    ("1", False),
    ("a", False),
    ("(-1)^n", False),
    ("(1 + (-1)^n)", False),
    ("(abs(u) - u)", False),
    ("(sin(u)^2 + cos(u)^2 - 1)", True),
    ("(exp(u/2)^2 - exp(u))", True),
    ("10^12", False),
    ("10^(-12)", False),
]


@st.composite
def _one_step_methods(draw):
    """The residual of the first equation, the other tables, and the order."""
    (method, order), slope = draw(one_of(METHODS)), draw(one_of(SLOPES))
    places = {"f": "u", "next": "u[n+1]", "middle": "(u + u[n+1])/2", "stage": "w"}
    right = method.format(**{key: slope.format(place) for key, place in places.items()})
    tables = {"scheme": {}, "pde": {"E1": f"u_x = {slope.format('u')}"}}
    if "stage" in method:
        tables["scheme"]["E2"], tables["pde"]["E2"] = f"w = u + h*{slope.format('u')}", "w = u"
    return f"(u[n+1] - u)/h - ({right})", tables, {"n": order}


@st.composite
def _oscillators(draw):
    means = [("w", "u", 1), ("w", "u[n+1]", 1), ("(w + w[n+1])/2", "(u + u[n+1])/2", 2)]
    w, u, order = draw(one_of(means))
    first, second = f"(u[n+1] - u)/h - {w}", f"(w[n+1] - w)/h + sin({u})"
    mixed = draw(one_of([second, f"{second} + 2*({first})"]))
    pde = {"E1": "u_x = w", "E2": "w_x = -sin(u)"}
    return first, {"scheme": {"E2": mixed}, "pde": pde}, {"n": order}


@st.composite
def _evolutions(draw):
    right, limit, order = draw(
        one_of([
            ("(u[m,n+1] - 2*u + u[m,n-1])/h^2", "u_xx", 2),
            ("u*(u[m,n+1] - u)/h", "u*u_x", 1),
            ("(u[m,n+1] - u[m,n-1])/(2*h)", "u_x", 2),
        ])
    )  # fmt: skip
    tables = {
        "indices": ["m", "n"],
        "independent": ["x", "t"],
        "assume": ["h > 0", "k > 0"],
        "define": {"h": "x[m,n+1] - x", "k": "t[m+1,n] - t"},
        "scheme": {"E4": "t[m,n+1] = t", "E5": "x[m+1,n] = x", "E3": "h = h[m,n-1]"},
        "pde": {"E1": f"u_t = {limit}"},
    }
    return f"(u[m+1,n] - u)/k - {right}", tables, {"m": 1, "n": order}


@st.composite
def limits(draw, kind):
    """The error term is 7*cos(x)*h^k, which cancels against none that the method has."""
    families = [_one_step_methods()] * 4 + [_oscillators()] + [_evolutions()] * (kind != "limit/L")
    residual, own, orders = draw(draw(one_of(families)))
    weight, vanishes = draw(one_of(WEIGHTS))
    power = draw(one_of([0, 1, 1, 2, 2, 3] if kind == "order" else [-1, 0, 0, 1, 2]))
    factor = draw(one_of(["1", "1", "h", "(2 + sin(u))"]))
    tables = LINE | {"assume": ["h > 0"], "define": {"h": "x[n+1] - x"}} | own
    tables["dependent"] = ["u", "w"] if "E2" in own["pde"] else ["u"]
    first = f"{factor}*({residual} + 7*cos(x)*{weight}*h^({power}))"
    tables["scheme"] = {"E1": first, "E3": "h = h[n-1]"} | own["scheme"]
    truth = vanishes or power > 0
    if kind == "limit/L":
        lattice = draw(one_of(["d*n", "1 + 2*d*n", "exp(d*n)"]))
        tables["lattices"] = {"L": {"steps": ["d"], "x": lattice}}
        if "exp" in lattice:
            del tables["scheme"]["E3"]
    if kind == "order":
        orders = orders if vanishes else orders | {"n": min(orders["n"], power)}
        stated = orders | {"n": draw(one_of([max(orders["n"], 1), 1, 2, 3]))}
        tables["limit"], truth = {"order": stated}, truth and stated == orders
    return Generated(kind, tables, truth=truth)


EXACT = [  # each with its differential equation
    ("u[n+1] = u*exp(a*h)", "u_x = a*u"),
    ("u[n+1] - u = h*u*u[n+1]", "u_x = u^2"),
    ("u[n+1] + u[n-1] = 2*cos(h)*u", "u_xx = -u"),
]


@st.composite
def exact_orders(draw):
    """The error term lies far beyond the first terms of the series."""
    (scheme, pde), (weight, vanishes) = draw(one_of(EXACT)), draw(one_of(WEIGHTS))
    tables = LINE | {"assume": ["h > 0"], "define": {"h": "x[n+1] - x"}, "pde": {"E1": pde}}
    tables["scheme"] = {"E1": f"{scheme} + {weight}*h^30", "E3": "h = h[n-1]"}
    return Generated("order", tables | {"limit": {"order": {"n": "exact"}}}, truth=vanishes)


@st.composite
def bound_functions(draw):
    """f(u) + f(-u) is the same for all u only if f is odd, and the equations do not force that."""
    rule = draw(one_of(["-f(u)", "f(u)", "-a^2*f(u)", "2*diff(f(u),u) - 2*f(u) + u"]))
    term, truth = draw(one_of([("0", True), ("f(u) + f(-u)", False), ("f(u)", False)]))
    tables = {"functions": ["f"], "function_equations": {"f": f"diff(f(u),u,u) = {rule}"}}
    identity = {"N": f"diff(f(u),u,u) + {term} = {rule}"}
    return Generated("identity/N", SEQUENCE | tables | {"identities": identity}, truth=truth)


KINDS = {
    "generator": generators(),
    "flow": flows(),
    "transformation": transformations(),
    "solution": solutions("solution"),
    "orbit": solutions("orbit"),
    "invariant": invariants("invariant"),
    "invariants/complete": invariants("complete"),
    "manifold": invariants("manifold"),
    "identity": identities(),
    "equivalence": equivalences(),
    "superposition": superpositions(),
    "algebra/closed": algebras(),
    "pde": pde_symmetries(),
    "limit": limits("limit"),
    "limit/L": limits("limit/L"),
    "order": limits("order"),
    "exact order": exact_orders(),
    "bound function": bound_functions(),
}
