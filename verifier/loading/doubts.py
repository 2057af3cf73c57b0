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
            if cause := _left_side_as_name(label, entry, scope) or _power_as_layer(entry, scope):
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


def _power_as_layer(entry: Entry, scope: Scope) -> str:
    for found in re.finditer(r"\b(\w+)\^(\(\w+\s*[-+]\s*\d\))", str(entry.value)):
        if found[1] in scope.space.dependent and names_in(found[2]) & {*scope.space.indices}:
            return f"{found[0]} is a power; a value on the next layer is {examples(scope)['new']}"
    return ""
