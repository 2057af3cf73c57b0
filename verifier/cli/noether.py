"""The command `noether`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from verifier.cli.output import AS_EXPECTED, UNDECIDED, say_json, say_toml
from verifier.cli.symmetries import WithAnsatz

if TYPE_CHECKING:
    from verifier.api.noether import NoetherLaws


class Noether(WithAnsatz):
    name = "noether"
    summary = "print the Euler equations of a Lagrangian, and the laws that its symmetries give"

    def run(self) -> int:
        scheme = self.load()
        found = scheme.noether(degree=self.degree, factors=self.factor, **self.options)
        if self.json:
            say_json({"case": scheme.name, **found.to_json()})
        else:
            say_toml({"conserved": found.conserved} if found.conserved else {}, list(_notes(found)))
        return AS_EXPECTED if found.complete else UNDECIDED


def _notes(found: NoetherLaws) -> Iterator[str]:
    yield "The Euler equations:"
    yield from (f"{label}: {equation}" for label, equation in found.euler_equations.items())
    if found.ansatz:
        which, mark = ("The", ":") if found.symmetries else ("There are no", ".")
        yield f"{which} variational symmetries with {found.ansatz}{mark}"
    for own in found.symmetries:
        head = f"{own['name']} = {own['generator']}"
        parts = [f"{b} along {k}" for k, b in own.get("divergence", {}).items() if b != "0"]
        up_to = f", up to the divergence of {' and '.join(parts)}" if parts else ""
        if "density" in own:
            yield f"{head} is variational{up_to}."
        elif "divergence" in own:
            verdict = "its law is undecided" if own["verdict"] == "undecided" else "gives no law"
            yield f"{head} is variational{up_to}, but {verdict}: {own.get('reason', '')}."
        else:
            yield f"{head}: {own.get('reason', own['verdict'])}."
    yield from (f"Note: {note}." for note in found.notes)
