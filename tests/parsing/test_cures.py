"""The slips of a first week, by their kinds. Each is refused, and its message has the cure."""

import random
import re

import pytest

import verifier
from verifier.parsing.habits import HABITS

PARTS = {
    "dependent": 'dependent = ["u"]',
    "parameters": 'parameters = ["nu"]',
    "top": "",
    "grid": '[grid]\nt = { index = "n" }\nx = { index = "i" }',
    "scheme": '[scheme]\nE = "(u[n+1,i] - u)/dt = nu*(u[n,i+1] - 2*u + u[n,i-1])/dx^2"',
    "pde": '[pde]\nE = "u_t = nu*u_xx"',
    "end": "",
}


@pytest.fixture
def write(tmp_path):
    def written(**parts):
        (tmp_path / "a.toml").write_text("\n".join((PARTS | parts).values()) + "\n", "utf-8")
        return tmp_path / "a.toml"

    return written


def _refusal(path):
    with pytest.raises(verifier.InputError, match=r"a\.toml, line \d+: ") as error:
        verifier.load(path)
    return str(error.value).splitlines()[0]


def _formula(table, text):
    return {table: f'[{table}]\nE = "{text}"'}


def _mended(formula, message):
    if whole := re.search(r'In all: "(.*)"', message):
        return whole[1]
    return formula.replace(*re.search(r"; write (.*) for (.*)", message).groups()[::-1])


@pytest.mark.parametrize(
    ("table", "slip", "meant"),
    [
        (
            "scheme",
            r"u_i^{n+1} = u_i^n + \nu \frac{\Delta t}{\Delta x^2} \left(u_{i+1}^n - 2u_i^n\right)",
            "u[n+1,i] = u + nu*dt/dx^2*(u[n,i+1] - 2*u)",
        ),
        ("scheme", r"\frac{u^{n+1}_i - u^n_i}{2\Delta t} = 0", "(u[n+1,i] - u)/(2*dt) = 0"),
        ("scheme", "u(n+1,i) = dt./dx.^2.*u(n,i-1);", "u[n+1,i] = dt/dx^2*u[n,i-1]"),
        ("scheme", "u[n+1][i] = np.sin(np.pi*x)", "u[n+1,i] = sin(pi*x)"),
        ("scheme", "u[[n+1,i]] = If[u > 0, u, 0]", "u[n+1,i] = where(u > 0, u, 0)"),
        ("scheme", "u[i,n+1] = u[i+1]", "u[n+1,i] = u[n,i+1]"),
        ("scheme", "u(x,t+dt) = u(x-2*dx,t)", "u[n+1,i] = u[n,i-2]"),
        ("scheme", "u[n+1,i] = 5.0d-1*dabs(u) + 1.0_dp", "u[n+1,i] = abs(u)/2 + 1"),
        ("scheme", "u[n+1,i] = u/2dx", "u[n+1,i] = u/(2*dx)"),
        ("scheme", "u[n+1,i] = nu[u[n,i+1] - u]", "u[n+1,i] = nu*(u[n,i+1] - u)"),
        ("scheme", "u[n+1,i] = nu(u[n,i+1] - u)", "u[n+1,i] = nu*(u[n,i+1] - u)"),
        ("scheme", "u[n+1,i] = |u|*e^{-x}*sin^2(x)", "u[n+1,i] = abs(u)*exp(-x)*sin(x)^2"),
        ("scheme", "u[n+1,i] = pow(u + 1, 2)/3!", "u[n+1,i] = (u + 1)^2/6"),
        ("scheme", "u[n+1,i] = 1/sec(x)", "u[n+1,i] = 1/(1/cos(x))"),
        ("scheme", r"u[n+1,i] = u/\frac{dx}{2}", "u[n+1,i] = u/(dx/2)"),
        ("scheme", "u[n+1,i] = u/log(x, 10)", "u[n+1,i] = u/(log(x)/log(10))"),
        ("scheme", "u[n+1,i] := (u > 0)*Δt", "u[n+1,i] = where(u > 0, 1, 0)*dt"),
        ("scheme", r"u[n+1,i] = \frac{1}{2}\nu\Delta t u", "u[n+1,i] = nu*dt*u/2"),
        ("scheme", "u[n+1,i] = 1/2u + pow(u, 2)^3", "u[n+1,i] = u/2 + u^6"),
        ("pde", "u_t + (u^2/2)_x = 0", "u_t + diff(u^2/2, x) = 0"),
        ("pde", r"\frac{\partial u}{\partial t} = \nu u_{xx}", "u_t = nu*u_xx"),
        ("pde", r"\dot{u} = \frac{\partial^2}{\partial x^2}(u^2)", "u_t = diff(u^2, x, x)"),
        ("pde", "∂u/∂t = ∂²u/∂x²", "u_t = u_xx"),
        ("pde", "du/dt = d/dx(u^2) + d^3u/dx^3", "u_t = diff(u^2, x) + u_xxx"),
        ("pde", "D[u[x,t],t] == D[u[x,t],{x,2}]", "u_t = u_xx"),
        ("pde", "u.diff(t) = laplacian(u)", "u_t = u_xx"),
    ],
)
def test_the_formula_that_is_shown_is_the_one_that_was_meant(write, table, slip, meant):
    mended = _mended(slip, _refusal(write(**_formula(table, slip))))
    ours, theirs = (verifier.load(write(**_formula(table, z)))._case for z in (mended, meant))
    assert (ours.equations, ours.pde) == (theirs.equations, theirs.pde)


@pytest.mark.parametrize(
    ("slip", "cure"),
    [
        ("u[n+1,1:-1] = u[n,2:]", "write one point, as in u[n,i+1]"),
        ("u[n+1,i] = np.roll(u, 1)", "--periodic"),
        ("u[n+1,i] += u", "u[n+1,i] = u + ..."),
        ("unew = u", "named by its point, as u[n+1,i]"),
        ("u[n+1,i] = u/dx2", "did you mean dx^2?"),
        ("u[n+1,i] = r*u", 'A ratio of steps must go to [define], as r = "dt/dx"'),
        ("u[n+1,i] = u + O(dt^2)", "claim the order under [limit]"),
        ("u[n+1,i] = u for i in range(N)", "leave this out"),
        ("u[n+1,i] = nu(x)*u", "move it to functions"),
        ("u^* = u + dt", "such as u_star"),
        ("u[n+1,i] = u)", "closes no bracket"),
        ("u[n+1,i] = u = 0", "its own line"),
        ("u[n+1,i] <= u", "belongs in assume"),
        ("u(0,t) = 0", 'i = "0..N", and under [scheme] left = "u[n,0] = 0"'),
        ("u_x[n,0] = 0", 'right = "u[n,N] = u[n,N-1]"'),
        ("u = 0 at x = 0", 'left = "u[n,0] = 0"'),
        ("u[0,i] = sin(x)", "--initial"),
    ],
)
def test_a_formula_that_needs_more_than_another_spelling(write, slip, cure):
    assert cure in _refusal(write(**_formula("scheme", slip)))


@pytest.mark.parametrize(
    ("part", "slip", "cure"),
    [
        ("top", "% a note", "write # a note"),
        ("top", 'title: "Heat"', 'write title = "Heat"'),
        ("top", 'title = "Heat', 'write title = "Heat"'),
        ("parameters", "parameters = [nu, a]", 'write parameters = ["nu", "a"]'),
        ("parameters", 'parameters = ("nu",)', 'write parameters = ["nu"]'),
        ("parameters", 'parameters = ["nu"', "a closing ]"),
        ("grid", '[grid]\nt = {"index": "n"}', 'write t = { index = "n" }'),
        ("grid", '[grid]\nt = {\nindex = "n"\n}', "on the line where it opens"),
        ("scheme", '[scheme]\nE = "u[n+1,i] = u\n + dt"', 'three quotes: """'),
        ("scheme", "[scheme]\nu[n+1,i] = u", 'write E1 = "u[n+1,i] = u"'),
        ("scheme", '[scheme]\nE = "u[n+1,i] = u";', "nothing ends a line"),
        ("end", "[stability]\nsharp = True", "write sharp = true"),
        ("end", '[define]\nDx(f) = "f"', 'write "Dx(f)" = "f"'),
        ("top", "a = 0.1", 'write a = "0.1" under [define]'),
        ("top", "dt = 0.1", "--intervals and --steps"),
        ("top", "order = 2", "belongs under [limit], as order = {"),
        ("end", "order = 2", "belongs under [limit], as order = {"),
        ("end", "[limit]\norder = 2", "write order = { n = 1, i = 2 }"),
        ("end", "[limit]\norder = { t = 1 }", "order = { n = ..., i = ... }"),
        ("end", "[boundary]\nleft = 0", 'left = "u[n,0] = 0"'),
        ("end", '[initial]\nu = "x"', "--initial"),
        ("end", '[solutions]\nu = "x"', "[solutions.NAME]"),
        ("end", '[stability]\ncondition = "dt < dx"', "did you mean 'when'?"),
        ("end", '[range]\nx = "0..1"', 'i = "0..N"'),
        ("end", '[define]\nr = "r = dt/dx"', 'write r = "dt/dx"'),
        ("end", '[generators]\nV = { xi = "1" }', "named by its variable"),
        ("end", '[generators]\nV = "t*dx"', "write d_x"),
        ("end", '[conserved]\nmass = "sum(u)*dx"', "give the summand alone"),
        ("dependent", 'unknowns = ["u"]', "did you mean 'dependent'?"),
        ("dependent", 'dependent = ["u(x,t)"]', 'write "u" alone'),
        ("parameters", 'parameters = "nu, a"', 'parameters = ["nu", "a"]'),
        ("parameters", "parameters = { nu = 0.1 }", "--set nu=0.1"),
        ("parameters", 'parameters = ["nu > 0"]', 'assume = ["nu > 0"]'),
        ("top", 'assume = ["nu in (0, 1]"]', "write 0 < nu <= 1"),
        ("top", 'assume = ["nu > 0 && nu < 1"]', '["a > 0", "a < 1"]'),
        ("top", 'include = "heat.toml"', "did you mean 'heat'?"),
        ("scheme", '[scheme]\nE = "u[n+1,i] = r*u"\nr = "dt/dx"', "move that line to [define]"),
    ],
)
def test_a_slip_in_the_toml_or_its_keys(write, part, slip, cure):
    assert cure in _refusal(write(**{part: slip}))


@pytest.mark.parametrize(
    ("parts", "cure"),
    [
        ({"pde": '[pde]\nu_t = "nu*u_xx"'}, 'write E1 = "u_t = nu*u_xx"'),
        (_formula("scheme", "u^(n+1) = u"), "is a power"),
        ({"scheme": '[scheme]\nlhs = "u[n+1,i]"\nrhs = "u"'}, "both sides in one"),
        (
            {"scheme": PARTS["scheme"] + '\nright = "u[n,-1] = 0"', "end": '[range]\ni = "0..N"'},
            "u[n,N]",
        ),
    ],
)
def test_a_doubtful_line_keeps_its_meaning_with_a_warning(write, parts, cure):
    with pytest.warns(UserWarning, match=re.escape(cure)):
        assert verifier.load(write(**parts)).claims


@pytest.mark.parametrize(
    ("title", "encoding"),
    [("Схема", "cp1251"), ("Схема", "koi8_r"), ("差分", "gbk"), ("予測の表", "cp932")],
)
def test_a_title_in_a_code_page_gets_a_warning(cli, write, title, encoding):
    path = write(top=f'title = "{title}"')
    assert cli("show", "a.toml")[::2] == (0, "")
    path.write_bytes(path.read_text("utf-8").encode(encoding))
    status, _, error = cli("show", "a.toml")
    assert (status, error.count("warning: a.toml, line 3: title: this is not UTF-8")) == (0, 1)


@pytest.mark.parametrize(
    ("formula", "declared", "note"),
    [
        ("u[n+1,i] = u + r*(u[n,i+1] - 2*u + u[n,i-1])", "r", 'r = "nu*dt/dx^2" under [define]'),
        ("u[n+1,i] = u + r*u[n,i+1]", "r", "[pde] does not have r"),
        (
            "(u[n+1,i] - u)/dt = nu*(u[n,i+2] - 2*u + u[n,i-2])/4*dx^2",
            "a",
            "write /(4*dx^2) for /4*dx^2",
        ),
        ("(u[n+1,i] - u)/dt = u/2*dx", "a", None),
    ],
)
def test_a_slip_that_spoils_the_limit_is_named_if_it_is_the_cause(write, formula, declared, note):
    path = write(parameters=f'parameters = ["nu", "{declared}"]', **_formula("scheme", formula))
    result = verifier.load(path).check("limit")["limit"]
    assert result.verdict == "refuted"
    assert note in result.details["note"] if note else "note" not in result.details


@pytest.mark.parametrize(
    ("words", "cure"),
    [
        ("check a", "did you mean 'a.toml'?"),
        ("check a.toml --set dt=0.1", "but a step"),
        ("check a.toml --set mu=1,nu=2", "--set mu=1 --set nu=2"),
        ("check a.toml --refine 2", "is an option of: run"),
        ("check a.toml --nu 2", "--set nu=VALUE"),
        ("run a.toml --dt 0.1", "--steps M"),
        ("run a.toml --step 3", "did you mean --steps?"),
        ("run a.toml --memory 2GB", "give megabytes"),
        ("run a.toml --range x=0..1 t=0..1", "--range t=0..1"),
        ("run a.toml --exact x + t", "whole formula in quotes"),
        ("run a.toml --exact u(x,t)=x", "'u = x'"),
        ("run a.toml --exact x --range t=0..1 --range x=-1e308..1e308", "longer than floating"),
        ("a.toml", "verifier check a.toml"),
        ("verify a.toml", "did you mean 'check'?"),
    ],
)
def test_a_slip_on_the_command_line(cli, capsys, write, words, cure):
    write()
    try:
        status, _, error = cli(*words.split())
    except SystemExit as stop:
        status, error = stop.code, capsys.readouterr().err
    assert (status, cure in error) == (2, True), error


def test_any_mixture_of_habits_is_read_or_refused(write, long):
    words = sorted(
        {w for own in HABITS for w in re.findall(r"[A-Za-z]{2,}|[^\x00-\x7f]", own.pattern)}
    )
    signs = [*"()[]{}_^,.=+-*/|'\\ :;!0 12", "u", "u", "n", "i", "x", "nu", "dx", "u[n,i]", "D"]
    draw, refused = random.Random(0), 0
    for _ in range(5_000 if long else 200):
        pieces = (
            draw.choice(draw.choice([words, signs, signs])) for _ in range(draw.randint(1, 7))
        )
        text = "".join(pieces)
        part = draw.choice(["scheme", "pde", "top", "end"])
        try:
            verifier.load(
                write(**(_formula(part, text) if part in ("scheme", "pde") else {part: text}))
            )
        except verifier.InputError:
            refused += 1
    assert refused > 150
