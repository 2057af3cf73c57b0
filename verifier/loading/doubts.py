"""Lines that have a meaning, but hardly the one that was meant. They keep it, with a warning.

A warning must not fire on a correct file, so each asks for the whole pattern of its slip.
"""

import re

from verifier.expressions.tree import ZERO
from verifier.parsing.cautions import caution
from verifier.parsing.declarations import table
from verifier.parsing.entries import Entry, Tables
from verifier.parsing.respelling import examples
from verifier.parsing.scope import Scope
from verifier.parsing.tokens import names_in


def warn_of_doubts(tables: Tables, scope: Scope) -> None:
    for key in ("scheme", "pde"):
        entries = table(tables, key)
        for label, entry in entries.items():
            causes = (
                _left_side_as_name(label, entry, scope, key == "pde"),
                _side_as_equation(label, entries, scope),
                _last_point_as_negative(label, entry, scope),
                _power_as_layer(entry, scope),
            )
            if cause := next(filter(None, causes), ""):
                caution(str(entry.error(cause)))


def _left_side_as_name(label: str, entry: Entry, scope: Scope, is_pde: bool) -> str:
    formula = str(entry.value)
    is_value = "[" in label and label.partition("[")[0] in scope.variables
    is_side = is_value or (is_pde and scope.derivative(label) is not None)
    hiding = {*scope.definitions, *scope.operators, "diff", "Derivative"}
    may_have_it = "".join(label.split()) in "".join(formula.split()) or names_in(formula) & hiding
    if not is_side or label in scope.variables or re.search("[='′]", formula) or may_have_it:
        return ""
    return (
        f"{label} is only the name of this equation, which says {formula} = 0; "
        f'if it is the left side, write E1 = "{label} = {formula}"'
    )


def _side_as_equation(label: str, entries: Tables, scope: Scope) -> str:
    sides = {
        k.lower() for k, e in entries.items() if "=" not in str(e.value) and not scope.declares(k)
    }
    if label.lower() != "rhs" or not sides >= {"lhs", "rhs"}:
        return ""
    formula = entries[label].value
    return f'this is an equation of its own, {formula} = 0; write both sides in one, "a = b"'


def _last_point_as_negative(label: str, entry: Entry, scope: Scope) -> str:
    points = {own.split(",")[-1].strip() for own in re.findall(r"\[(.*?)\]", str(entry.value))}
    own = scope.ranges.get(scope.space.indices[-1]) if points == {"-1"} else None
    if label.lower() not in ("right", "last") or not own or own.low is not ZERO or own.high is None:
        return ""
    return f"-1 is the point before 0; the last point is written {examples(scope)['last']}"


def _power_as_layer(entry: Entry, scope: Scope) -> str:
    if "[" in str(entry.value):  # Its author knows how a point is written.
        return ""
    for found in re.finditer(r"\b(\w+)\^(\(\w+\s*[-+]\s*\d\))", str(entry.value)):
        if found[1] in scope.space.dependent and names_in(found[2]) & {*scope.space.indices}:
            return f"{found[0]} is a power; a value on the next layer is {examples(scope)['new']}"
    return ""
