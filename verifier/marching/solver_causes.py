"""Common causes of a solver's failure. Each is tested on all the data before it is named."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from math import floor, log10

import numpy as np

from verifier.marching.layers import corner, moved
from verifier.marching.solver_calls import Data
from verifier.marching.solver_residuals import MOST_UNITS, Residuals

_ROUNDED = 1e-3
"""A miss below this share of an equation's terms may come from a rounded weight."""


def likely_cause(
    residuals: Residuals, step: Callable[[Data], Data | None], inputs: Sequence[Data]
) -> str:
    # The solver has failed already. That it cannot take other input is no news.
    with suppress(Exception):
        if all(any(data.periods) and _repeats_its_end(residuals, data) for data in inputs):
            return (
                "the solver is right if its last node repeats the first, but a periodic lattice "
                "has no such node here: append it before the call, and drop it after"
            )
    with suppress(Exception):
        outputs = [found for data in inputs if (found := step(data))]
        share = residuals.eps * max(residuals.measured(own).worst.units for own in outputs)
        if share < _ROUNDED and not residuals.tolerance:
            return (
                f"no miss is above {share:.0e} of the terms, as if a weight in the code or the "
                f"file were rounded to about {floor(-log10(share))} digits, or an iteration "
                "ended early"
            )
        if residuals.has_ends and all(_has_empty_ghosts(residuals, own) for own in outputs):
            return "the output is that of ghosts that are 0, as if they were never filled"
    return ""


def _repeats_its_end(residuals: Residuals, data: Data) -> bool:
    solver, positions = residuals.solver, residuals.plan.positions
    longer, widths = dict(data.values), [(0, int(period != 0)) for period in data.periods]
    for (name, level), own in data.values.items():
        if name not in positions:
            longer[name, level] = np.pad(own, widths, "wrap")
        elif period := data.periods[positions.index(name)]:
            longer[name, level] = np.append(own, own[0] + period)
    found = solver.stepped(replace(data, values=longer), data.periods).values
    shapes = {name: own.shape for (name, _), own in data.values.items()}
    cut = {key: corner(own, shapes[key[0]]) for key, own in found.items()}
    return residuals.measured(replace(data, values=cut)).worst.units <= MOST_UNITS


def _has_empty_ghosts(residuals: Residuals, output: Data) -> bool:
    """Whether the inner equations hold all over the range, with 0 for each value beyond it."""
    layers, rows = residuals.layers(output), []
    for row in residuals.inner_rows:
        if not layers.has(row.equation, 0):
            return False
        box = moved(
            layers.region_of(row.own[0].name), [-k for k in row.own[len(row.own) // 2].shift[1:]]
        )
        rows.append(row._replace(box=box))
    return residuals.measured(output, rows).worst.units <= MOST_UNITS
