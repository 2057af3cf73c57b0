"""Slips that leave a file readable and its limit refuted, each with the case as it would be mended.

Whoever decides claims names such a slip only if the claim holds in the mended case.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

from verifier.errors import InputError
from verifier.expressions.tree import Parameter, symbols_of
from verifier.loading.cases import case_from_tables
from verifier.model.case import Case
from verifier.parsing.declarations import scope_of
from verifier.parsing.entries import Entry, Origin, Place
from verifier.parsing.respelling import step_names
from verifier.parsing.tokens import names_in

_KEPT = (
    "indices", "continuous", "independent", "dependent", "parameters", "functions", "complex",
    "assume", "grid", "range", "define", "scheme", "pde", "limit", "lattices", "function_equations",
)  # fmt: skip
_FACTOR = r"[\w.]++(?:\s*(?:\^|\*\*)\s*\d++)?"
_DIVIDED = re.compile(rf"/\s*({_FACTOR})\s*\*\s*({_FACTOR})(?![\[(])")
_RATIOS = (
    "{c}{dt}/{dx}", "{c}{dt}/{dx}^2", "({c}{dt}/{dx})^2", "{c}{dt}/(2*{dx})", "{c}{dt}/(2*{dx}^2)",
    "{c}{dt}/{dx}^3", "{c}{dt}", "{dx}",
)  # fmt: skip


class Mended(NamedTuple):
    note: str
    case: Case


def mended_cases(case: Case) -> Iterator[Mended]:
    """The likeliest first."""
    root, fixed = Place(Origin(case.name)), {k: str(value) for k, value in case.fixed.items()}
    kept = {key: own for key, own in case.written.items() if key in _KEPT}
    for note, changes in (*_with_brackets(case), *_with_ratios(case), *_with_steps_put_in(case)):
        with suppress(InputError):
            tables = Entry.of(kept | changes, root).value
            yield Mended(note, case_from_tables(tables, root, case.name, fixed))


def _with_brackets(case: Case) -> Iterator[tuple[str, dict[str, Any]]]:
    """/2*dx divides by 2 alone. Each such place is tried, and then all together."""
    steps = set(step_names(scope_of(case)).values())
    tables: dict[str, Mapping[str, Any]] = {
        k: case.written.get(k, {}) for k in ("define", "scheme")
    }
    found = (m for own in tables.values() for z in own.values() for m in _DIVIDED.finditer(str(z)))
    slips = {m[0]: f"/({m[1]}*{m[2]})" for m in found if re.split(r"[\s^*]", m[2])[0] in steps}
    choices = [{old: new} for old, new in slips.items()] + [slips] * (len(slips) > 1)
    for chosen in choices:
        changes = ", ".join(f"{new} for {old}" for old, new in chosen.items())
        note = f"/ divides by the next factor only; the claim holds if you write {changes}"
        yield note, {k: {n: _put(chosen, z) for n, z in own.items()} for k, own in tables.items()}


def _put(chosen: Mapping[str, str], formula: Any) -> str:
    return _DIVIDED.sub(lambda found: chosen.get(found[0], found[0]), str(formula))


def free_ratios(case: Case) -> list[str]:
    """The parameters that the scheme has and [pde] lacks."""
    ours, theirs = _parameters(case)
    return [z for z in ours if z not in theirs and z in case.written.get("parameters", ())]


def _parameters(case: Case) -> tuple[list[str], list[str]]:
    ours, theirs = (
        [z.name for z in symbols_of(Parameter, [e.residual for e in own.values()])]
        for own in (case.equations, case.pde)
    )
    return ours, theirs


def _with_steps_put_in(case: Case) -> Iterator[tuple[str, dict[str, Any]]]:
    """A scheme without its step in time may use a coefficient of [pde] for the mesh ratio."""
    steps, (ours, theirs) = step_names(scope_of(case)), _parameters(case)
    tables = {k: case.written.get(k, {}) for k in ("define", "scheme")}
    used = names_in(" ".join(str(z) for own in tables.values() for z in own.values()))
    if "t" not in steps or (dt := steps.pop("t")) in used:
        return
    for own, name, dx in product(_RATIOS[:-1], ours, steps.values() or [dt]):
        if name in theirs:
            ratio, word = own.format(c=f"{name}*", dt=dt, dx=dx), re.compile(rf"\b{name}\b")
            note = (
                f"{name} is the coefficient of [pde], and no mesh ratio. The claim holds if the "
                f"scheme has {ratio} in its place"
            )
            yield (
                note,
                {
                    k: {n: word.sub(f"({ratio})", str(z)) for n, z in t.items()}
                    for k, t in tables.items()
                },
            )


def _with_ratios(case: Case) -> Iterator[tuple[str, dict[str, Any]]]:
    steps, (ours, theirs) = step_names(scope_of(case)), _parameters(case)
    if not steps:
        return
    dt = steps.pop("t" if "t" in steps else next(iter(steps)))
    factors = [f"{z}*" for z in theirs if z not in ours] or [""]
    pairs = list(product(factors, steps.values() or [dt]))
    ratios = dict.fromkeys(own.format(c=c, dt=dt, dx=dx) for own in _RATIOS for c, dx in pairs)
    for ratio, name in product(ratios, free_ratios(case)):
        note = (
            f"{name} is a parameter, so it stays fixed as the steps go to 0. The claim holds if "
            f'you remove it from parameters, and write {name} = "{ratio}" under [define]'
        )
        others = [z for z in case.written["parameters"] if z != name]
        yield (
            note,
            {"parameters": others, "define": {**case.written.get("define", {}), name: ratio}},
        )
