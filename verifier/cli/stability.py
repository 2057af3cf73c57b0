"""`verifier stability`."""

from __future__ import annotations

from verifier.cli.options import Stepping
from verifier.cli.output import AS_EXPECTED, UNDECIDED, say, say_json


class Stability(Stepping):
    name = "stability"
    summary = "print the amplification polynomial and the range of stable steps"

    def run(self) -> int:
        scheme = self.load()
        found = scheme.stability(along=self.along, **self.options)
        status = AS_EXPECTED if found.exact else UNDECIDED
        if self.json:
            say_json({"case": scheme.name, **found.to_json()})
            return status
        waves = " and ".join(found.wave_numbers)
        modes = f", for a mode that turns by {waves} from point to point" if waves else ""
        say(f"The amplification factors{modes}, are the roots of", f"  {found.polynomial}", "")
        is_sentence = found.range.startswith(("stable", "unstable"))
        say(f"It is {found.range}." if is_sentence else f"It is stable for {found.range}")
        if not found.exact:
            say(f"This is not proved to be exact: {found.reason}.")
        say(*(f"Note: {note}." for note in found.notes))
        say("This is von Neumann's condition. It says nothing of boundaries or moving lattices.")
        return status
