"""The reading of a scheme in words, as `verifier show` prints it."""

from collections.abc import Iterable

from verifier.expressions.sites import value_name
from verifier.lattice.reading import Lattice


def described(lattice: Lattice) -> list[str]:
    if not lattice.case.equations:
        return []
    space, structure = lattice.space, lattice.structure

    def shown(names: Iterable[str]) -> list[str]:
        return [value_name(space, u) for u in names]

    between = [u for u in space.unknowns if u not in space.dependent]
    plain = [u for u in between if u not in lattice.half_stages]
    carried = [
        u for u in structure.unknowns if u not in (*lattice.defined, *lattice.stages, *plain)
    ]
    recomputed = [u for u in lattice.stages if u not in lattice.defined]
    lists = {
        "Staggered, with values only at": shown(u for u, _ in space.sites if u not in between),
        "Carried from step to step:": shown(carried),
        "Defined:": [f"{value_name(space, u)} by {structure.given_by[u]}" for u in lattice.defined],
        "Stored, but taken to follow from the layers of the others:": shown(recomputed),
        "Stages, which limit and order eliminate:": shown(lattice.auxiliary),
        "Just the variable there, as no spare equation defines it:": shown(plain),
        "The lattice ends where this does:": list(map(str, lattice.extent)),
    }
    lines = [f"{words} {', '.join(values)}" for words, values in lists.items() if values]
    return [*_nodes(lattice), _time(lattice), *lines]


def _time(lattice: Lattice) -> str:
    note = lattice.time_note
    return f"T{note[1:]}" if note else f"Time goes along {lattice.time_index}"


def _nodes(lattice: Lattice) -> list[str]:
    geometry, indices, parts = lattice.geometry, lattice.space.indices, []
    for x in lattice.space.independent:
        axes = geometry.advancing(x)
        is_even = all((x, axis) in geometry.steps for axis in axes)
        along = " and ".join(indices[axis] for axis in axes) or "no index"
        parts.append(f"{x} {'has equal steps' if is_even else 'may vary'} along {along}")
    return [f"Nodes: {'; '.join(parts)}"] if parts else []
