"""Where the values live: [grid], and half indices that are staggered or stages.

Each equation may be moved by half a step along any index. The scheme is staggered if that can put
every variable in one place of the cell. Those are linear equations modulo 2, which are solved by
going from each equation to its variables and on to the other equations that use them.
"""

from collections.abc import Container, Iterable, Sequence
from dataclasses import replace

from verifier.expressions.rates import with_rates
from verifier.expressions.space import Space
from verifier.expressions.substitution import shift
from verifier.expressions.tree import ZERO, Expr, Halves, Site, Variable, symbols_of
from verifier.model.case import Axis, Equation
from verifier.model.window import Window, stencil
from verifier.parsing.entries import Entry, Tables


def declared_names(variable: str, entry: Entry) -> dict[str, Entry]:
    """The index, the variable and the step of one line, each with the place where it is written."""
    if not isinstance(entry.value, dict) or "index" not in entry.value:
        if isinstance(entry.value, dict):
            entry.table(["index", "step", "uniform"])
        x = variable[1:] if variable in ("dt", "dx", "dy", "dz") else variable
        x = x if len(x) == 1 and x not in "NMLThk" else "x"
        line = f'{x} = {{ index = "{"n" if x == "t" else "i"}", step = "d{x}" }}'
        sizes = "It has no numbers: `verifier run` takes --range, --intervals and --steps"
        raise entry.error(f"write a grid as {line}. {sizes}")
    entries = entry.table(["index", "step", "uniform"])
    step = entries.get("step", Entry(f"d{variable}", entry.place))
    return {"index": entries["index"], "variable": Entry(variable, entry.place), "step": step}


def read_grid(entries: Tables) -> tuple[Axis, ...]:
    grid = tuple(_read_axis(variable, entry) for variable, entry in entries.items())
    for axis in grid:
        others = [a.variable for a in grid if a.step == axis.step and a is not axis]
        if others and not axis.uniform:
            cause = f"{others[0]} has the step {axis.step} too, so it cannot vary"
            raise entries[axis.variable].error(f"{cause}; give this one a name of its own")
    return grid


def _read_axis(variable: str, entry: Entry) -> Axis:
    names = {key: own.name() for key, own in declared_names(variable, entry).items()}
    uniform = entry.value["uniform"].flag() if "uniform" in entry.value else True
    return Axis(names["variable"], names["index"], names["step"], uniform)


def lattice_equations(
    grid: Iterable[Axis], space: Space, scheme: Iterable[Expr], taken: Container[str]
) -> dict[str, Equation]:
    """The equations of a [grid], placed to widen the scheme's window least, and then upwards."""
    low = Window.around(stencil(scheme), space.indices).low
    found, steps = {}, dict[str, Expr]()
    for own, axis in enumerate(grid):
        here, step = space.at(axis.variable), axis.difference(space)
        for other, name in enumerate(space.indices):
            if other != own:
                there = space.at(axis.variable, space.along(other))
                found[f"{axis.variable}_fixed_in_{name}"] = Equation(there, here)
        for name in space.continuous:
            found[f"{axis.variable}_fixed_in_{name}"] = Equation(with_rates(here, [name]), ZERO)
        if axis.uniform:
            beside = shift(step, space.along(own, -1 if low[own] < 0 else 1), space.indices)
            found[f"uniform_{axis.variable}"] = Equation(beside, step)
        if steps.setdefault(axis.step, step) is not step:
            found[f"same_step_{axis.variable}"] = Equation(step, steps[axis.step])
    return {_unused(label, taken): equation for label, equation in found.items()}


def _unused(label: str, taken: Container[str]) -> str:
    while label in taken:
        label += "_"
    return label


def with_sites(space: Space, equations: Iterable[Expr]) -> Space:
    """`equations` are as they were written."""
    used = [
        [Site(z.field, z.halves) for z in symbols_of(Variable, [e]) if z.field in space.dependent]
        for e in equations
    ]
    written = sorted({site for own in used for site in own}, key=lambda s: (sum(s.halves), s))
    sites: dict[str, Site] = {}
    for site in _staggered(used) or written:
        sites[site.stage_name if site.field in sites else site.field] = site
    return replace(space, sites=tuple((k, site) for k, site in sites.items() if any(site.halves)))


def _staggered(used: Sequence[Sequence[Site]]) -> list[Site] | None:
    """Equations stay where they were written, unless an earlier one has placed their variables."""
    as_written = {site for own in used for site in own}
    if len(as_written) == len({site.field for site in as_written}):
        return sorted(as_written)
    places: dict[str, Halves] = {}
    waiting = [own for own in used if own]
    while waiting:
        tied = (own for own in waiting if any(site.field in places for site in own))
        own = next(tied, waiting[0])
        waiting.remove(own)
        anchor = next((site for site in own if site.field in places), own[0])
        move = _between(anchor.halves, places.get(anchor.field, anchor.halves))
        for site in own:
            there = _between(site.halves, move)
            if places.setdefault(site.field, there) != there:
                return None
    return [Site(field, halves) for field, halves in places.items()]


def _between(first: Halves, second: Halves) -> Halves:
    return Halves(tuple(map(bool.__xor__, first, second)))
