"""Solutions that begin in the window, and assumptions that are wider than it."""

import pytest
from helpers import decide, make, on_generator

LATTICES = [
    "x[n+1] = x + 1",
    "x[n+2] = x[n+1] + 1",
    "x[n+2] = 2*x[n+1] - x",
    "x[n+1] = 2*x - x[n-1]",
]
every_lattice = pytest.mark.parametrize("lattice", LATTICES)


@every_lattice
@pytest.mark.parametrize("claim", ["generator", "flow"])
def test_a_later_shift_does_not_hide_the_start_of_a_solution(lattice, claim):
    assert on_generator(["u[n+1] = abs(u)", lattice], "d_u", claim).verdict == "refuted"


@every_lattice
def test_nor_from_a_transformation(lattice):
    case = make(["u[n+1] = u^2", lattice], transformations={"T": {"u": "(u + abs(u))/2"}})
    assert decide(case, "transformation/T").verdict == "refuted"


@every_lattice
def test_nor_from_an_equivalence(lattice):
    other = {"scheme": {"F1": "u[n+1] = abs(u)", "F2": "u[n+1] = u", "F3": lattice}}
    case = make(["u[n+1] = abs(u)", lattice], equivalences={"N": other})
    assert decide(case, "equivalence/N").verdict == "refuted"


@every_lattice
def test_nor_the_first_index(lattice):
    solution = {"x": "n", "u": "abs(n - 1)", "assume": ["n >= 0"]}
    case = make(["u[n+1] = u + 1", lattice], solutions={"S": solution})
    assert decide(case, "solution/S").verdict == "refuted"


@every_lattice
def test_what_holds_from_the_start_is_proved(lattice):
    assert on_generator(["u[n+1] = abs(u)", lattice], "u*d_u").verdict == "proved"


@pytest.mark.parametrize("assumption", ["x[n+2] > x", "x[n+3] > x", "x[n+1] > x[n-5]"])
def test_a_witness_may_not_break_a_wide_assumption(assumption):
    scheme = ["x[n+1] = x + a", "u[n+1] = u + abs(a)"]
    tables = {"parameters": ["a"], "assume": [assumption]}
    assert on_generator(scheme, "(u - x)*d_u", **tables).verdict == "undecided"
    assert not on_generator(scheme, "u*d_u", **tables).witness.point["a"].startswith("-")


def test_nor_may_that_of_an_identity():
    tables = {"parameters": ["a"], "assume": ["a > (u[n+1] - u[n-1])^2"]}
    assert (
        decide(make(identities={"N": "abs(a) = a"}, **tables), "identity/N").verdict == "undecided"
    )


def test_nor_a_wide_assumption_of_a_transformation():
    action = {"u": "u + n*(abs(a) - a)", "assume": ["u[n+4] > u"]}
    case = make("u[n+1] = u + a", parameters=["a"], transformations={"T": action})
    assert decide(case, "transformation/T").verdict == "undecided"


@every_lattice
def test_an_earlier_shift_does_not_hide_the_end_of_a_maps_domain(lattice):
    folded = {"u": "2 - abs(u - 2)", "assume": ["1 < u < 4"]}
    case = make(["u[n+1] = u^2", lattice], transformations={"T": folded})
    assert decide(case, "transformation/T").verdict == "refuted"


@every_lattice
def test_nor_the_end_of_a_generators_domain(lattice):
    result = on_generator(["u[n+1] = u + 1", lattice], "(abs(u) + u)*sqrt(1 - u)*d_u")
    assert result.verdict == "refuted"
