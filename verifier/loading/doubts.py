"""Lines that have a meaning, but hardly the one that was meant. They keep it, with a warning."""

import re

from verifier.parsing.cautions import caution
from verifier.parsing.declarations import table
from verifier.parsing.entries import Entry, Tables
from verifier.parsing.respelling import examples
from verifier.parsing.scope import Scope
from verifier.parsing.tokens import names_in


def warn_of_doubts(tables: Tables, scope: Scope) -> None:
    for key in ("scheme", "pde"):
        for label, entry in table(tables, key).items():
            causes = (doubt(label, entry, scope) for doubt in _DOUBTS)
            if cause := next(filter(None, causes), ""):
                caution(str(entry.error(cause)))


def _left_side_as_name(label: str, entry: Entry, scope: Scope) -> str:
    formula = str(entry.value)
    is_side = scope.derivative(label) is not None or label.partition("[")[0] in scope.variables
    if not is_side or label in scope.variables or "=" in formula or label in formula:
        return ""
    return (
        f"{label} is only the name of this equation, which says {formula} = 0; "
        f'if it is the left side, write E1 = "{label} = {formula}"'
    )


def _side_as_equation(label: str, entry: Entry, scope: Scope) -> str:
    if label.lower() != "rhs" or "=" in str(entry.value):
        return ""
    return f'this is an equation of its own, {entry.value} = 0; write both sides in one, "a = b"'


def _last_point_as_negative(label: str, entry: Entry, scope: Scope) -> str:
    if not (re.search("(?i)right|last", label) and re.search(r"[\[,]\s*-1\s*\]", str(entry.value))):
        return ""
    return f"-1 is the point before 0; the last point is written {examples(scope)['last']}"


def _power_as_layer(label: str, entry: Entry, scope: Scope) -> str:
    for found in re.finditer(r"\b(\w+)\^(\(\w+\s*[-+]\s*\d\))", str(entry.value)):
        if found[1] in scope.space.dependent and names_in(found[2]) & {*scope.space.indices}:
            return f"{found[0]} is a power; a value on the next layer is {examples(scope)['new']}"
    return ""


_DOUBTS = (_left_side_as_name, _side_as_equation, _last_point_as_negative, _power_as_layer)
