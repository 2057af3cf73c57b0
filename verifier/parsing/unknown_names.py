"""What to tell someone whose formula has a name that means nothing."""

import re
from contextlib import suppress

from verifier.errors import UnreadAbbreviation
from verifier.expressions.complexes import COMPLEX_SPELLINGS
from verifier.expressions.conditions import linear_form
from verifier.expressions.functions import SPELLINGS
from verifier.parsing.scope import Scope, did_you_mean

_USUAL_STEPS = ("h", "k", "tau", "τ")
_SHORTEST_MISSPELT = 3
"""A shorter name is one letter away from too many others."""


def undeclared(name: str, scope: Scope, follower: str) -> str:
    """`follower` is the kind of the next token."""
    is_called = follower == "("
    if scope.derivative(name) is not None:
        cure = "here write a difference, or add its variable to continuous = [...]"
        return f"a derivative such as {name} belongs in [pde]; {cure}"
    if scope.function(name):
        return f"{name} is a function; write {name}(...)"
    if name in ("e", "E"):
        return f"{name!r} is not declared; for the exponential function write exp(...)"
    if name in COMPLEX_SPELLINGS if is_called else name == "I":
        example = (
            f'complex = ["{scope.space.dependent[0]}"]' if scope.space.dependent else "complex"
        )
        return f"{name} is read only in a file with complex numbers; add {example}"
    if is_called:
        cure = _as_function(name, scope)
    elif follower == "[":
        cure = "add it to dependent, above the first table, or to [define]"
        cure = _guess_or(cure, name, _alike(name, [*scope.variables, *scope.definitions]))
    elif name.startswith("d_"):
        cure = f"; the variables are {', '.join(scope.variables)}"
    else:
        cure = _as_derivative(name, scope) or _as_step(name, scope) or _as_constant(name, scope)
    return f"{name!r} is not declared{cure}"


def undeclared_index(name: str, scope: Scope) -> str:
    indices = scope.space.indices
    cause = f"{name!r} is not declared; the indices are [{','.join(indices)}]"
    example = f'{indices[-1]} = "0..{name}"' if indices and name[:1].isupper() else ""
    return cause + (example and f". If it is the last point, write {example} under [range]")


def _as_function(name: str, scope: Scope) -> str:
    cure = (
        f'give its formula in [define], as "{name}(a)" = "...", or add it to functions if '
        "the claims are to hold for every smooth function"
    )
    return _guess_or(cure, name, [*scope.functions, *scope.operators, *SPELLINGS, "diff"])


def _guess_or(cure: str, name: str, choices: list[str]) -> str:
    guess = did_you_mean(name, choices)
    return f"{guess} If not, {cure}" if guess else f"; {cure}"


def _as_derivative(name: str, scope: Scope) -> str:
    """uxx, du, dudx and u_y."""
    space = scope.space
    for u in space.dependent if space.independent else ():
        letters = re.sub(f"^d?{re.escape(u)}d?", "", name)
        if letters != name and scope.derivative(f"{u}_{letters}") is not None:
            if scope.continuous:
                return f"; did you mean '{u}_{letters}'?"
            return f"; a derivative, {u}_{letters}, belongs in [pde]; here write a difference"
        if scope.continuous and (name.startswith(f"{u}_") or re.fullmatch(rf"d\d?{u}", name)):
            variables, x = ", ".join(space.independent), space.independent[-1]
            return f"; derivatives are by {variables}, and are written {u}_{x} or {u}_{x}{x}"
    return ""


def _steps(scope: Scope) -> dict[str, str]:
    """The first abbreviation that is a forward difference of each independent variable."""
    space, found = scope.space, {axis.variable: axis.step for axis in scope.grid}
    differences = [
        (x, linear_form(space.at(x, space.along(axis)) - space.at(x)))
        for x in space.independent
        for axis in range(len(space.indices))
    ]
    for name, value in scope.definitions.items():
        with suppress(UnreadAbbreviation):
            form = linear_form(value())
            for x in (x for x, difference in differences if difference == form):
                found.setdefault(x, name)
    return found


def _as_step(name: str, scope: Scope) -> str:
    variable = re.sub("^(?:[Dd]elta|[dhDΔδ])_?", "", name)
    is_step = variable in scope.space.independent
    if not (is_step or name in _USUAL_STEPS):
        return ""
    steps = _steps(scope)
    if variable in steps:
        return f"; the step in {variable} is called {steps[variable]} here"
    if is_step:
        return f'; declare it in a [grid], as {variable} = {{ index = "...", step = "{name}" }}'
    if steps:
        known = ", ".join(f"{step} in {x}" for x, step in steps.items())
        return f"; the steps here are {known}; if it is a constant, add it to parameters"
    return ""


def _as_constant(name: str, scope: Scope) -> str:
    cure = f'add it to parameters = ["{name}"], above the first table, or to [define]'
    return _guess_or(cure, name, _alike(name, scope.names()))


def _alike(name: str, names: list[str]) -> list[str]:
    return [
        own
        for own in names
        if own.lower() == name.lower() or max(len(own), len(name)) >= _SHORTEST_MISSPELT
    ]
