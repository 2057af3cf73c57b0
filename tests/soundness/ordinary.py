"""Small evolution schemes on a [grid], as users write them, with true and false claims."""

FLUXES = [  # each with the flux of its differential equation
    ("a*u", "a*u"),
    ("a*(u + u[n,i+1])/2", "a*u"),
    ("a*(u + u[n,i+1])/2 - a^2*dt/(2*dx)*(u[n,i+1] - u)", "a*u"),
    ("max(a, 0)*u + min(a, 0)*u[n,i+1]", "a*u"),
    ("a*(u + u[n,i+1])/2 - abs(a)*(u[n,i+1] - u)/2", "a*u"),
    ("a*(u + u[n,i+1])/2 - a*sign(a)*(u[n,i+1] - u)/2", "a*u"),
    ("u^2/2", "u^2/2"),
    ("u*u[n,i+1]/2", "u^2/2"),
    ("u*abs(u)", "u*abs(u)"),
    ("max(u, 0)^2", "max(u, 0)^2"),
    ("(u - u[n,i+1])/dx", "-u_x"),
    ("a*u - (u[n,i+1] - u)/dx", "a*u - u_x"),
    ("(u^2 - u[n,i+1]^2)/dx", "-2*u*u_x"),
]
SLOPES = ["a*u", "-u", "u^2", "a", "u*(1 - u)", "abs(u)", "-sign(u)", "max(u, 0)", "min(u, a)", "t"]
METHODS = [  # from the right side on the new, the present and the old layer
    "u{new} = u + dt*({1})",
    "(u{new} - u)/dt = {1}",
    "(u{new} - u)/dt = {0}",
    "(u{new} - u)/dt = (({0}) + ({1}))/2",
    "u{new} = u{old} + 2*dt*({1})",
    "u{new} = u + dt*(3*({1}) - ({2}))/2",
]
PAIRS = [  # of p' = v and v' = -p, or of the wave equation if D is a difference
    ("u{new} = u + dt*F(v)", "v{new} = v + dt*B(u){new}"),
    ("u{new} = u + dt*F(v)", "v{new} = v + dt*B(u)"),
    ("u{new} - u = dt*F(v + v{new})/2", "v{new} - v = dt*B(u + u{new})/2"),
]
RANGES = [[], ["dt <= dx"], ["2*dt <= dx^2"], ["0 <= a*dt <= dx"], ["abs(a)*dt <= dx"]]


def _layers(formula, new, old):
    return f"({formula}){new}", formula, f"({formula}){old}"


def _conservation_law(random):
    flux, limit = random.choice(FLUXES)
    source = random.choice(["", "", "", " - u", " + a"])
    right, points = f"(({flux})[n,i-1] - ({flux}))/dx{source}", {"new": "[n+1,i]", "old": "[n-1,i]"}
    scheme = random.choice(METHODS).format(*_layers(right, **points), **points)
    return {"scheme": {"E1": scheme}, "pde": {"E1": f"u_t = -diff({limit}, x){source}"}}


def _one_equation(random):
    slope, points = random.choice(SLOPES), {"new": "[n+1]", "old": "[n-1]"}
    scheme = random.choice(METHODS).format(*_layers(slope, **points), **points)
    return {"scheme": {"E1": scheme}, "pde": {"E1": f"u_t = {slope}"}}


def _system(random, in_space):
    new = "[n+1,i]" if in_space else "[n+1]"
    first, second = (equation.format(new=new) for equation in random.choice(PAIRS))
    operators = ("(f[n,i+1] - f)/dx", "(f - f[n,i-1])/dx") if in_space else ("f", "-f")
    pde = ("u_t = v_x", "v_t = u_x") if in_space else ("u_t = v", "v_t = -u")
    return {
        "dependent": ["u", "v"],
        "define": dict(zip(("F(f)", "B(f)"), operators, strict=True)),
        "scheme": {"E1": first, "E2": second},
        "pde": dict(zip(("E1", "E2"), pde, strict=True)),
    }


def _claims(random, tables):
    """Drawn without a look at the scheme, so that they are true about as often as not."""
    pick, in_space, names = random.choice, "x" in tables["grid"], tables["dependent"]
    new, x = ("[n+1,i]", "x") if in_space else ("[n+1]", "t")
    fields = ["d_t", "d_u", " + ".join(f"{u}*d_{u}" for u in names), "t*d_t - u*d_u", "t*d_u"]
    fields += ["d_x", "t*d_t + x*d_x", "2*t*d_t + x*d_x", "t*d_x + d_u"] * in_space
    maps = [{u: f"{k}*{u}" for u in names} for k in (-1, 2)] + [{"t": "t + 1"}, {"u": "u + 1"}]
    maps += [{"reverse": ["n"], "t": "-t"}] + [{"reverse": ["i"], "x": "-x"}] * in_space
    other = tables["scheme"] | {"E1": tables["scheme"]["E1"] + pick(["", "", " + dt^2*u"])}
    return {
        "generators": dict(zip("VW", random.sample(fields, 2), strict=True)),
        "transformations": {"T": pick(maps)},
        "solutions": {"S": {u: pick(["0", "0", "1", f"{x} - a*t", "a*t"]) for u in names}},
        "invariants": {"names": ["J"], "on": [], "complete": True},
        "define": tables.get("define", {}) | {"J": pick(["dt", f"u{new} - u", f"u{new}/u"])},
        "manifolds": {"M": pick([f"u{new} = u", "u = 0", "dt = 1"])},
        "identities": {"N": pick([f"dt{new} = dt", f"t{new} = t + dt", f"u{new} = u"])},
        "equivalences": {"Q": {"scheme": other}},
        "superposition": {"linear_in": names},
        "algebra": {"closed": True},
        "limit": {"order": {axis["index"]: pick([1, 2]) for axis in tables["grid"].values()}},
        "conserved": {"C": pick(["u", "u", " + ".join(f"{u}^2" for u in names), f"u + u{new}"])},
        "stability": {"when": pick(RANGES if in_space else [[], ["dt <= 2"]]), "sharp": True},
    }


def ordinary_case(random):
    in_space, is_system = random.random() < 0.65, random.random() < 0.2
    grid = {"t": {"index": "n"}} | ({"x": {"index": "i"}} if in_space else {})
    tables = {"grid": grid, "dependent": ["u"], "parameters": ["a"]}
    tables["assume"] = random.choice([[], ["a > 0"]])
    if is_system:
        tables |= _system(random, in_space)
    else:
        tables |= _conservation_law(random) if in_space else _one_equation(random)
    return tables | _claims(random, tables)
