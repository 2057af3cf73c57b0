"""What to tell someone whose formula has a name that means nothing."""

from verifier.expressions.complexes import COMPLEX_SPELLINGS
from verifier.expressions.functions import SPELLINGS
from verifier.reading.scope import Scope, did_you_mean


def undeclared(name: str, scope: Scope, is_called: bool) -> str:
    if scope.derivative(name) is not None:
        return f"a derivative such as {name} belongs in [pde]; here write a difference"
    if scope.function(name):
        return f"{name} is a function; write {name}(...)"
    if name in ("e", "E"):
        return f"{name!r} is not declared; for the exponential function write exp(...)"
    if name in COMPLEX_SPELLINGS if is_called else name == "I":
        example = (
            f'complex = ["{scope.space.dependent[0]}"]' if scope.space.dependent else "complex"
        )
        return f"{name} is read only in a file with complex numbers; add {example}"
    choices = (
        [*scope.functions, *scope.operators, *SPELLINGS, "diff"] if is_called else scope.names()
    )
    cure = f"; add it to {'functions' if is_called else 'parameters or [define]'}"
    return f"{name!r} is not declared{did_you_mean(name, choices) or cure}"
