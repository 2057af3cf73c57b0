"""Grids, half indices, operators, complex fields and conditionals, as they are read."""

import pytest
import sympy
from helpers import YEE, decide, make, on_grid

import verifier
from verifier.errors import InputError
from verifier.lattice.reading import described, lattice_of

MIDPOINT = ["u[n+1/2] = u + dt/2*u^2", "u[n+1] = u + dt*u[n+1/2]^2"]


def identity(formula, **tables):
    return decide(on_grid(identities={"N": formula}, **tables), "identity/N").verdict


def test_a_grid_declares_names_steps_and_equations():
    case = on_grid("u[n+1,i] = u", uneven="x")
    assert (case.space.indices, case.space.independent) == (("n", "i"), ("t", "x"))
    assert list(case.equations) == ["E1", "t_fixed_in_i", "uniform_t", "x_fixed_in_n"]
    assert list(map(str, case.assumptions)) == ["t[n+1,i] - t > 0", "x[n,i+1] - x > 0"]


@pytest.mark.parametrize(
    ("uneven", "generator", "verdict"),
    [("", "t^2*d_t", "refuted"), ("t", "t^2*d_t", "proved"), ("xt", "t*d_x", "refuted")],
)
def test_the_lattice_equations_of_a_grid_count(uneven, generator, verdict):
    case = on_grid("u[n+1,i] = u", uneven=uneven, generators={"V": generator})
    assert decide(case, "generator/V").verdict == verdict


@pytest.mark.parametrize(
    ("formula", "tables", "verdict"),
    [
        ("dx = dx[n+1,i-1]", {}, "proved"),
        ("dx = dx[n,i-1]", {"uneven": "x"}, "refuted"),
        ("x[n,i+1/2] = (x + x[n,i+1])/2", {"uneven": "x"}, "proved"),
        ("dx[n,i+1/2] = x[n,i+3/2] - x[n,i+1/2]", {"uneven": "x"}, "proved"),
        ("D(D(u)) = Dxx(u)", {"define": {"D(f)": "(f[n,i+1/2] - f[n,i-1/2])/dx"}}, "proved"),
        ("Dx(u^2)[n,i+1] = (u[n,i+2]^2 - u^2)/(2*dx)", {}, "proved"),
        ("F(u[n,i+1], 2) = 2*u[n,i+1] + u", {"define": {"F(u, a)": "a*u + w", "w": "u"}}, "proved"),
        ("D(u, 2) = u[n,i+2] - u", {"define": {"D(f, k)": "f[n,i+k] - f"}}, "proved"),
        ("max(u, 1, -u) = max(abs(u), 1)", {}, "proved"),
        ("min(u, 0) = -max(u, 0)", {}, "refuted"),
        ("sign(u)*u = abs(u)", {}, "proved"),
        ("sign(u)^2 = 1", {}, "refuted"),
        ("sign(u)^3 = sign(u)", {}, "proved"),
        ("(1 if u >= 0 else 0) = (1 if u > 0 else 0)", {}, "refuted"),
        ("where(u > 0, log(u), 1) = log(abs(u))", {}, "refuted"),
        ("(u/u if u != 0 else 0) = 1", {}, "refuted"),
        ("(1 if not (u < 0 or u > 1) else 0) = where(0 <= u and u <= 1, 1, 0)", {}, "proved"),
        ("(1 if u > 1 else 2 if u > 0 else 3) = where(u > 0, where(u > 1, 1, 2), 3)", {}, "proved"),
        ("u*conj(u) = abs(u)^2", {"complex": ["u"]}, "proved"),
        ("u^2 = abs(u)^2", {"complex": ["u"]}, "refuted"),
        ("u = conj(u)", {"complex": ["u"]}, "refuted"),
        ("sin(u) = (exp(I*u) - exp(-I*u))/(2*I)", {"complex": ["u"]}, "proved"),
        ("exp(log(1 + I*u)) = 1 + I*u", {"complex": []}, "proved"),
        ("u^-2*u = 1/u", {"complex": ["u"]}, "proved"),
    ],
)
def test_identities_in_the_notation(formula, tables, verdict):
    assert identity(formula, **tables) == verdict


@pytest.mark.parametrize(
    ("equations", "tables", "notes"),
    [
        (YEE, {"dependent": "E H"}, ["Staggered, with values only at H[n+1/2,i+1/2]"]),
        (
            ["H[n+1/2,i] - H[n-1/2,i] = E[n,i+1/2]", "E[n+1/2,i] - E[n-1/2,i] = H[n,i+1/2]"],
            {"dependent": "E H"},
            ["Staggered, with values only at E[n,i+1/2], H[n+1/2,i]"],
        ),
        (MIDPOINT, {"dimension": 0}, ["Stages, which limit and order eliminate: u[n+1/2]"]),
        ("u[n+1,i] = u*x[n,i+1/2]", {}, []),
    ],
)
def test_half_indices_are_staggered_or_stages(equations, tables, notes):
    lines = described(lattice_of(on_grid(equations, **tables)))
    assert [line for line in lines if line.startswith("Stag")] == notes


@pytest.mark.parametrize(
    "pde",
    [
        "u'' + u = 0",
        "u''(t) + u(t) = 0",
        "Eq(Derivative(u(t), (t, 2)), -Rational(2, 2)*u(t))",
        "diff(u', t) = -u",
    ],
)
def test_derivatives_as_books_and_sympy_print_them(pde):
    case = on_grid("(u[n+1] - 2*u + u[n-1])/dt^2 = -u", dimension=0, pde=pde)
    assert decide(case, "limit").verdict == "proved"


def test_names_that_a_file_declares_keep_their_meaning():
    tables = {"parameters": ["I", "re"], "functions": ["max", "sign"]}
    assert decide(make(identities={"N": "I^2 = -1"}, **tables), "identity/N").verdict == "refuted"
    case = make(identities={"N": "max(u, re) = max(re, u)", "M": "sign(2*u) = sign(u)"}, **tables)
    assert {decide(case, claim).verdict for claim in case.claims} == {"refuted"}


def test_a_complex_parameter_can_be_set(tmp_path):
    scheme = verifier.Scheme(
        "u[n+1] = a*u",
        grid={"t": {"index": "n"}},
        dependent=["u"],
        parameters=["a"],
        complex=["u", "a"],
        conserved={"N": "abs(u)^2"},
    )
    (path := tmp_path / "turn.toml").write_text(scheme.to_toml())
    assert verifier.load(path).check()["conserved/N"].verdict == "refuted"
    path.write_text(verifier.load(path, fixed={"a": "(3 + 4*I)/5"}).to_toml())
    assert verifier.load(path).check().ok


def test_sympy_gives_the_same_equations():
    u, n, half = sympy.IndexedBase("u"), sympy.Symbol("n"), sympy.Rational(1, 2)
    size = sympy.re(u[n])
    pieces = sympy.Piecewise(
        (sympy.Max(size, 2), sympy.And(size > 0, size < 3)), (sympy.sign(size), True)
    )
    tables = {"dimension": 0, "complex": ["u"]}
    given = on_grid([u[n + half] - sympy.I * sympy.conjugate(u[n]), u[n + 1] - pieces], **tables)
    typed = {
        "A": "u[n+1/2] = I*conj(u)",
        "B": "u[n+1] = max(re(u), 2) if 0 < re(u) < 3 else sign(re(u))",
    }
    case = on_grid(given.written["scheme"], equivalences={"N": {"scheme": typed}}, **tables)
    assert decide(case, "equivalence/N").verdict == "proved"


@pytest.mark.parametrize(
    ("equation", "tables", "said"),
    [
        ("u[n+1/3,i] = u", {}, "whole number or a half"),
        ("u[n+1,i] = u", {"parameters": ["dt"]}, "remove it from parameters"),
        ("u[n+1,i] = u", {"indices": ["m", "n"]}, "declares them as n, i"),
        ("u[n+1,i] = Dx(u, u)", {}, "takes one argument"),
        ("u[n+1,i] = Dx", {}, "takes arguments"),
        ("u[n+1,i] = u", {"define": {"A(f)": "B(f)", "B(f)": "A(f)"}}, "cycle"),
        ("u[n+1,i] = u", {"define": {"A(f)": "f + typo"}}, "'typo' is not declared"),
        ("u[n+1,i] = u", {"define": {"A(n)": "n"}}, "is an index"),
        ("u[n+1,i] = u", {"define": {"D(u)": "u_t"}}, "not about the argument"),
        ("u[n+1,i] = I*u", {}, "add complex"),
        ("u[n+1,i] = max(u)", {}, "two arguments or more"),
        ("u[n+1,i] = max(u, 1)", {"complex": ["u"]}, "must be real"),
        ("u[n+1,i] = f(u)", {"complex": ["u"], "functions": ["f"]}, "real arguments"),
        ("u[n+1,i] = u", {"complex": ["u"], "assume": ["u > 0"]}, "must be real"),
        ("u[n+1,i] = u", {"complex": ["u"], "generators": ["I*d_x"]}, "x is real"),
        ("u[n+1,i] = u", {"complex": ["x"]}, "not a dependent variable or a parameter"),
        ("u[n+1,i] = 1 if u else 0", {}, "a condition needs"),
        ("u[n+1,i] = 1 if u > 0", {}, "A if condition else B"),
        ("u[n+1,i] = u", {"generators": ["u[n-1/2,i]*d_u"]}, "has no value"),
        ("u[n+1,i] = u", {"pde": "u' = 0"}, "one independent variable"),
        ("u[n+1,i] = u", {"solutions": {"S": {"x": "2*i*dx", "u": "1"}}}, "not have the step dx"),
    ],
)
def test_bad_notation_is_refused_with_its_cause(equation, tables, said):
    with pytest.raises(InputError, match=said):
        on_grid(equation, **tables)
