"""[grid]: a fixed orthogonal lattice, declared in one line for each variable."""

from collections.abc import Container, Iterable

from verifier.expressions.space import Space
from verifier.expressions.substituting import shift
from verifier.expressions.tree import Expr
from verifier.model.case import Equation
from verifier.model.grid import Axis
from verifier.model.window import Window, stencil
from verifier.reading.entries import Entry


def declared_names(variable: str, entry: Entry) -> dict[str, Entry]:
    """The index, the variable and the step of one line, each with the place where it is written."""
    if not isinstance(entry.value, dict) or "index" not in entry.value:
        raise entry.error(f'write a grid as {variable} = {{ index = "i", step = "d{variable}" }}')
    entries = entry.table(["index", "step", "uniform"])
    step = entries.get("step", Entry(f"d{variable}", entry.place))
    return {"index": entries["index"], "variable": Entry(variable, entry.place), "step": step}


def read_axis(variable: str, entry: Entry) -> Axis:
    names = {key: own.name() for key, own in declared_names(variable, entry).items()}
    uniform = entry.value["uniform"].flag() if "uniform" in entry.value else True
    return Axis(names["variable"], names["index"], names["step"], uniform)


def lattice_equations(
    grid: Iterable[Axis], space: Space, scheme: Iterable[Expr], taken: Container[str]
) -> dict[str, Equation]:
    """They widen the window of `scheme` as little as they can, and then towards higher indices."""
    low = Window.around(stencil(scheme), space.indices).low
    found = {}
    for own, axis in enumerate(grid):
        here, step = space.at(axis.variable), axis.difference(space)
        for other, name in enumerate(space.indices):
            if other != own:
                there = space.at(axis.variable, space.along(other))
                found[f"{axis.variable}_fixed_in_{name}"] = Equation(there, here)
        if axis.uniform:
            beside = shift(step, space.along(own, -1 if low[own] < 0 else 1), space.indices)
            found[f"uniform_{axis.variable}"] = Equation(beside, step)
    return {_unused(label, taken): equation for label, equation in found.items()}


def _unused(label: str, taken: Container[str]) -> str:
    while label in taken:
        label += "_"
    return label
