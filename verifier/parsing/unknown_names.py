"""What to tell someone whose formula has a name that means nothing."""

import re

from verifier.expressions.complexes import COMPLEX_SPELLINGS
from verifier.expressions.functions import SPELLINGS
from verifier.parsing.respelling import examples, step_names
from verifier.parsing.scope import Scope, did_you_mean

_USUAL_STEPS = ("h", "k", "tau", "τ")
_USUAL_RATIOS = ("r", "cfl", "courant", "lam", "lambda", "λ", "sigma", "σ", "fo")
_LONGEST_FACTOR = 20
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
    if name == "PI":
        return "'PI' is not declared; write pi"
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
        readings = (_as_derivative, _as_step, _as_layer, _as_product, _as_constant)
        cure = next(filter(None, (reading(name, scope) for reading in readings)))
    return f"{name!r} is not declared{cure}"


def undeclared_index(name: str, scope: Scope) -> str:
    indices = scope.space.indices
    cause = f"{name!r} is not declared; the indices are [{','.join(indices)}]"
    example = f'{indices[-1]} = "0..{name}"' if indices and name[:1].isupper() else ""
    if scope.grid and len(name) == 1 and name.islower():
        return f'{cause}. Use these, or add a line to [grid], with {{ index = "{name}" }}'
    if name.lower() in indices:
        cause += ", in small letters"
    if name in ("last", "end"):
        example = f'{indices[-1]} = "0..N"' if indices else ""
        return f"{cause}. The last point is N, if you write {example} under [range]"
    return cause + (example and f". If it is the last point, write {example} under [range]")


def _as_function(name: str, scope: Scope) -> str:
    cure = (
        f'give its formula in [define], as "{name}(a)" = "...", or add it to functions if '
        "the claims are to hold for every smooth function. "
        f"As a factor it needs a sign, {name}*(...)"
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


def _as_step(name: str, scope: Scope) -> str:
    variable = re.sub("^(?:[Dd]elta|[dhDΔδ])_?", "", name)
    is_step = variable in scope.space.independent
    if not (is_step or name in _USUAL_STEPS):
        return ""
    steps = step_names(scope)
    if variable in steps:
        return f"; the step in {variable} is called {steps[variable]} here"
    if is_step:
        return f'; declare it in a [grid], as {variable} = {{ index = "...", step = "{name}" }}'
    if steps:
        known = ", ".join(f"{step} in {x}" for x, step in steps.items())
        return f"; the steps here are {known}; if it is a constant, add it to parameters"
    return ""


def _as_layer(name: str, scope: Scope) -> str:
    """unew and u_ip1, as a program calls its arrays."""
    words = "new|next|old|prev|left|right|[a-z]?[pm][12]|n1|plus|minus"
    if scope.space.indices and not scope.continuous:
        for u in scope.space.dependent:
            if re.fullmatch(rf"{re.escape(u)}_?(?:{words})", name):
                own = examples(scope)
                return f"; a value is named by its point, as {own['new']} and {own['point']} are"
    return ""


def _as_product(name: str, scope: Scope) -> str:
    """dx2, and names without a sign between them, as in uu_x."""

    def is_value(text: str) -> bool:
        is_derivative = scope.continuous and scope.derivative(text) is not None
        return is_derivative or (scope.declares(text) and text not in scope.space.indices)

    otherwise = f'If not, add it to parameters = ["{name}"], above the first table, or to [define]'
    if name[-1] in "234" and name[:-1] in step_names(scope).values():
        return f"; did you mean {name[:-1]}^{name[-1]}? {otherwise}"
    for left, right in ((name[:k], name[k:]) for k in range(1, min(len(name), _LONGEST_FACTOR))):
        if is_value(left) and is_value(right):
            return f"; did you mean {left}*{right}? {otherwise}"
    return ""


def _as_constant(name: str, scope: Scope) -> str:
    cure = f'add it to parameters = ["{name}"], above the first table, or to [define]'
    if name.lower() in _USUAL_RATIOS and not scope.continuous and len(scope.grid) > 1:
        ratio = f"{scope.grid[0].step}/{scope.grid[-1].step}"
        cure += f'. A ratio of steps must go to [define], as {name} = "{ratio}"'
    elif name in ("i", "j") and name not in scope.space.indices:
        cure += f'. The imaginary unit is I, in a file with complex = ["{examples(scope)["u"]}"]'
    elif name in ("t", "x", "y", "z") and scope.grid:
        cure += f'. A coordinate is declared under [grid], as {name} = {{ index = "..." }}'
    elif name in ("u", "v", "w", "p", "q"):
        cure += ". An unknown is added to dependent"
    return _guess_or(cure, name, _alike(name, scope.names()))


def _alike(name: str, names: list[str]) -> list[str]:
    return [
        own
        for own in names
        if own.lower() == name.lower() or max(len(own), len(name)) >= _SHORTEST_MISSPELT
    ]
