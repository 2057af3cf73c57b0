"""The written proofs are rechecked with mpmath, without the engines."""

import json
import re
from itertools import product
from operator import add
from random import Random

import mpmath
import pytest
from helpers import PLAIN_CASES, catalogue_case, run
from plain import Plain, read_tables

import verifier
from verifier.cli.main import main
from verifier.parsing import catalogue
from verifier.symmetry.proof_lines import write_proof

DIGITS = 50
TINY = 1e-25


def _near_a_lattice(plain, random):
    """Random values, with every step positive and of moderate size."""
    tables, v = plain.tables, {}
    used = [key for formula in tables["scheme"].values() for key in plain.uses(formula)]
    columns = zip(*(at for _, at in used), strict=True)
    for at in product(*(range(min(column), max(column) + 1) for column in columns)):
        for name in plain.variables:
            v[name, at] = mpmath.mpf(random.uniform(1, 1.1)) + (sum(at) + 4) / 4
    v |= {name: mpmath.mpf(random.uniform(0.3, 0.6)) for name in tables.get("parameters", [])}
    v |= {name: random.randint(0, 1) for name in plain.indices}
    return v | dict.fromkeys(tables.get("functions", []), lambda *z: mpmath.exp(sum(z) / 3))


def _with_equations(tables):
    """The name of an equation is an abbreviation for its residual."""
    return Plain(tables | {"define": tables.get("define", {}) | tables["scheme"]})


def _cited(plain, text):
    labels = "|".join(plain.tables["scheme"])
    return re.findall(rf"\b(?:{labels})\b(?:\[[^]]*\])?", text)


def _onto(plain, formulas, v):
    """A point nearby at which the formulas vanish, by the Gauss-Newton method."""
    keys = sorted({key for formula in formulas for key in plain.uses(formula)})
    step = mpmath.mpf(10) ** -20
    for _ in range(60):
        values = [plain.value(formula, v) for formula in formulas]
        if max(map(abs, values)) < TINY:
            return v
        rows = [
            {k: (plain.value(f, v | {k: v[k] + step}) - value) / step for k in plain.uses(f)}
            for f, value in zip(formulas, values, strict=True)
        ]
        gram = mpmath.matrix([[sum(a[k] * b.get(k, 0) for k in a) for b in rows] for a in rows])
        weights = mpmath.lu_solve(gram + TINY * mpmath.eye(len(rows)), values)
        moves = {k: sum(w * r.get(k, 0) for w, r in zip(weights, rows, strict=True)) for k in keys}
        damping = min(1, 0.1 / max(map(abs, moves.values())))
        v = v | {k: v[k] - damping * moves[k] for k in keys}
    raise AssertionError(f"no point was found on {formulas}")


def _substituted(plain, line, v):
    """The values after a substitution, which has to follow from the equations that it cites."""
    equation, sources = line.split(", by ")
    cited = _cited(plain, sources)
    keys = {key for formula in [equation, *cited] for key in plain.uses(formula)}
    assert abs(plain.value(equation, _onto(plain, cited, v | _shaken(v, keys)))) < 1e-20, line
    left, right = equation.split(" = ")
    (key,) = plain.uses(left)
    return v | {key: plain.value(right, v)}


def _everywhere(plain, given, v):
    """Each shift of the cited equations that has its values in `v`, as a linear form."""
    for label in _cited(plain, given):
        used, value = sorted(plain.uses(label)), plain.value(label, v)
        slopes = {key: plain.value(label, v | {key: v[key] + 1}) - value for key in used}
        constant = value - sum(slope * v[key] for key, slope in slopes.items())
        for _, first in (key for key in v if isinstance(key, tuple) and key[0] == used[0][0]):
            move = [a - b for a, b in zip(first, used[0][1], strict=True)]
            row = {(z, tuple(map(add, at, move))): slope for (z, at), slope in slopes.items()}
            if row.keys() <= v.keys():
                yield row | {1: constant}


def _solved(rows, v):
    """A point at which the linear forms vanish, by elimination."""
    pivots = {}
    for row in rows:
        for key, own in pivots.items():
            if weight := row.get(key):
                row = row | {k: row.get(k, 0) - weight * slope for k, slope in own.items()}
        row = {key: slope for key, slope in row.items() if abs(slope) > TINY}
        if row:
            key = max(key for key in row if key != 1)
            pivots[key] = {k: slope / row[key] for k, slope in row.items()}
    v = v | {1: 1}
    for key, row in reversed(pivots.items()):
        v[key] -= sum(slope * v[k] for k, slope in row.items())
    return v


def _shaken(v, keys):
    random = Random(1)
    return {key: v[key] + random.uniform(-0.01, 0.01) for key in sorted(keys)}


def _multipliers(plain, combination, v):
    """The combination with one equation set to 1 and the others to 0, for each in turn."""
    cited = sorted(set(_cited(plain, combination)), key=len, reverse=True)
    pattern = rf"\b(?:{'|'.join(map(re.escape, cited))})(?![\w\[])"

    def value(chosen, at):
        return plain.value(re.sub(pattern, lambda m: str(int(m[0] == chosen)), combination), at)

    assert not cited or value(None, v) == 0, f"{combination} has a term without an equation"
    return {name: lambda at, name=name: value(name, at) for name in cited}


def _unfolded(scheme, name, lines):
    """The line for the grid speaks of each equation that has no line of its own."""
    if not lines[-1].endswith("equation of the grid"):
        return lines
    starts = {line.split(" = ")[0] for line in lines[:-1]}
    missing = [start for label in scheme if (start := f"pr {name}[{label}]") not in starts]
    return [*lines[:-1], *(f"{start} = 0" for start in missing)]


def recheck_proof(tables, name, lines):
    plain, scheme = _with_equations(tables), tables["scheme"]
    generator, seen = tables["generators"][name], set()
    with mpmath.workdps(DIGITS):
        start = v = _near_a_lattice(plain, Random(0))
        multipliers, equations = [], dict.fromkeys(scheme)
        for line in _unfolded(scheme, name, lines):
            if not line.startswith("pr "):
                v = _substituted(plain, line, v)
                equations |= dict.fromkeys(_cited(plain, line.split(", by ")[1])[:1])
                continue
            line, _, given = line.partition(", given ")
            if given:
                start = v = _solved(_everywhere(plain, given, v), v)
            label, combination = re.fullmatch(rf"pr {name}\[(\w+)\] = (.*)", line).groups()
            own = _multipliers(plain, combination, v)
            total = sum(factor(v) * plain.value(cited, v) for cited, factor in own.items())
            assert own or combination == "0", line
            assert abs(plain.prolonged(generator, scheme[label], v) - total) < TINY, line
            seen.add(label)
            multipliers += own.values()
            equations |= dict.fromkeys(own)
        assert seen == scheme.keys(), "an equation has no line"
        if multipliers:
            on_scheme = _onto(plain, list(equations), start)
            assert all(abs(factor(on_scheme)) < 1e10 for factor in multipliers), "not finite"


def test_nine_in_ten_proved_generators_have_a_proof_that_rechecks():
    proved = shown = 0
    for name in PLAIN_CASES:
        case, tables = catalogue_case(name), read_tables(catalogue.find_file(name))
        for generator in case.generators if case.equations else ():
            if f"generator/{generator}" not in case.expected_false:
                proved += 1
                if lines := run(case, write_proof, generator):
                    recheck_proof(tables, generator, lines)
                    shown += 1
    assert shown >= 0.9 * proved > 0


def test_a_scheme_too_large_to_multiply_out_has_a_proof():
    lines = run(catalogue_case("advection/weno5"), write_proof, "Scale")
    assert lines and lines[0] == "pr Scale[E1] = 0"


BENT = {
    "indices": ["n"],
    "independent": ["x"],
    "dependent": ["u"],
    "scheme": {"E1": "u[n+1] - 2*u + u[n-1] = 0", "E2": "x[n+1] - 2*x + x[n-1] = 0"},
    "generators": {"V": {"u": "x"}, "W": {"u": "x^2"}},
}
BEND = "x[n+1]^2 - 2*x^2 + x[n-1]^2"


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("V", ["pr V[E2] = 0", "pr V[E1] = 2*E2"]),
        ("V", ["pr V[E2] = 0", "pr V[E1] = 0"]),
        ("W", ["pr W[E2] = 0"]),
        ("W", ["pr W[E2] = 0", "pr W[E1] = 0, given E2 at every point"]),
        ("W", ["pr W[E2] = 0", f"pr W[E1] = {BEND}"]),
        ("W", ["pr W[E2] = 0", f"pr W[E1] = ({BEND})/(u[n+1] - 2*u + u[n-1])*E1"]),
        ("W", ["pr W[E2] = 0", "x[n+1] = x, by E2", "x[n-1] = x, by E2", "pr W[E1] = 0"]),
    ],
)
def test_a_forged_proof_fails(name, lines):
    recheck_proof(BENT, "V", ["pr V[E2] = 0", "x[n+1] = 2*x - x[n-1], by E2", "pr V[E1] = 0"])
    with pytest.raises((AssertionError, ZeroDivisionError)):
        recheck_proof(BENT, name, lines)


@pytest.mark.parametrize(
    "words",
    [
        ["check", "--verbose"],
        ["check", "--json"],
        ["report", "--format", "html"],
        ["report", "--format", "markdown"],
        ["report", "--format", "latex"],
        ["check"],
    ],
)
def test_the_proof_is_shown_only_where_it_is_asked_for(words, capfd):
    assert main([*words, "heat/explicit", "--only", "generator/V3"]) == 0
    shown = re.sub(r"[{}_,\\ ]", "", capfd.readouterr().out)
    assert ("prV3[E1]=E1" in shown) == (words != ["check"])


def test_python_gets_the_same_lines_as_the_json(capsys):
    main(["check", "heat/explicit", "--only", "generator/V6", "--json"])
    (claim,) = json.loads(capsys.readouterr().out)["cases"][0]["claims"]
    scheme = verifier.load("heat/explicit")
    assert list(scheme.check_generator("V6", proof=True).proof) == claim["proof"]
    assert list(scheme.check("generator/V6", proof=True)["generator/V6"].proof) == claim["proof"]
    assert not scheme.check_generator("V6").proof


def test_a_proof_that_is_not_found_leaves_the_verdict():
    scheme = verifier.Scheme(["exp(u[n+1]) = exp(u)"], indices=["n"], dependent=["u"])
    result = scheme.check_generator({"u": "u"}, proof=True)
    assert (result.verdict, result.proof) == ("proved", ())
