"""`verifier invariants`."""

from __future__ import annotations

from argparse import ArgumentParser

from verifier.cli.options import OneCase, WithJson
from verifier.cli.output import AS_EXPECTED, say, say_json


class FindInvariants(OneCase, WithJson):
    name = "invariants"
    summary = "find a complete set of invariants of the generators"
    stencil: str | None
    on: list[str] | None

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        purpose = "as in 0..1,-1..1 or '[m,n] [m+1,n]'; by default the scheme's own"
        parser.add_argument("--stencil", metavar="RANGES", help=purpose)
        purpose = (
            "an invariant manifold, or '' for none; by default the invariant lattice equations"
        )
        parser.add_argument("--on", action="append", metavar="EQUATION", help=purpose)

    def run(self) -> int:
        from verifier.api import searches
        from verifier.api.options import settings_of
        from verifier.reports.toml import toml_text

        case = self.load()._case
        found = searches.search_invariants(case, settings_of(self.options), self.stencil, self.on)
        if self.json:
            fields = {k: v for k, v in vars(found).items() if k != "shows_stencil"}
            say_json({"case": case.name, **fields})
            return AS_EXPECTED
        count = f"{found.dimension} - {found.rank} = {len(found.invariants)}"
        notes = [f"dim M - rank Z = {count}, on {len(found.stencil)} points."]
        if not found.invariants:
            notes.append(
                "The group is transitive here, so there is no invariant. Try a larger --stencil."
            )
        notes += [f"{e} is an invariant manifold." for e in found.manifolds]
        if found.left_out:
            strays = ", ".join(found.left_out)
            notes.append(f"Left out, as the generators do not close with them: {strays}.")
        names = {case.fresh_name(f"J{k}"): e for k, e in enumerate(found.abbreviated, 1)}
        claim: dict[str, object] = {"names": list(names), **({"on": found.on} if found.on else {})}
        if found.shows_stencil:
            claim["complete"] = True
        elif names:
            notes.append(
                "They are complete on this stencil. `complete = true` is left out, as it would "
                "count on the points that the formulas use."
            )
        say(
            toml_text(
                {"define": names, "invariants": claim} if names else {}, tuple(notes)
            ).rstrip()
        )
        return AS_EXPECTED
