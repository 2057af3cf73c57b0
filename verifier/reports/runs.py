"""Runs as lines of text."""

from collections.abc import Iterator, Mapping
from typing import Any


def run_lines(run: Mapping[str, Any]) -> Iterator[str]:
    """From the JSON of a run."""
    parts = [f"error {run['error']:.5e}"] if run["error"] is not None else []
    parts += [f"stopped: {run['reason']}"] if "reason" in run else []
    parts += [f"observed order {run['order']:.2f}"] if run["order"] is not None else []
    parts += [f"smallest step {run['smallest_step']:.4g}"] if run["smallest_step"] else []
    yield f"{run['case']}: {', '.join(parts)}"
    for own in run["refinements"] if len(run["refinements"]) > 1 else ():
        error = "error not measured" if own["error"] is None else f"error {own['error']:.5e}"
        yield f"  {own['intervals']} intervals, {own['steps']} steps: {error}"
    yield from (
        f"  the total of {name} drifts by {drift:.2e}" for name, drift in run["drift"].items()
    )
    yield from (f"  {note}" for note in run["notes"])
