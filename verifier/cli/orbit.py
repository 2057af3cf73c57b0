"""`verifier orbit`."""

from __future__ import annotations

from verifier.cli.options import OnPatches, OnSolution, WithJson
from verifier.cli.output import say, say_json, status_of, verdict_lines


class PushSolution(OnPatches, OnSolution, WithJson):
    name = "orbit"
    summary = "push a solution through group elements, and check it"
    needs_solution = True

    def run(self) -> int:
        from dataclasses import replace

        from verifier.model.case_tables import solution_table
        from verifier.model.findings import OnPatch
        from verifier.model.results import finding
        from verifier.reports.toml import toml_text

        scheme, start = self.load_solution(self.solution or "")
        orbit, case = scheme.orbit(start, *self.word, **self.options), scheme._case
        name = f"{self.solution}_image"
        result = replace(orbit.result, id=f"solution/{name}")
        table = solution_table(case, orbit.solution._solution) if orbit.solution else None
        pasted = toml_text({"solutions": {name: table}}) if table else None
        if self.json:
            found = {"solution": table, "toml": pasted, "claims": [result.to_json()]}
            say_json({"case": case.name, "word": self.word, **found})
            return status_of([result])
        say(f"{self.solution} after {' then '.join(self.word) or 'the identity'}:", "")
        if table and pasted:
            say(*(f"  {variable} = {table[variable]}" for variable in case.space.variables))
            if "assume" in table:
                say(f"  only where {', '.join(table['assume'])}")
            say("", pasted)
        else:
            say("  A flow has no closed form, so the points were moved by integration.", "")
        if (patch := finding(result, OnPatch)) and patch.outside:
            lost = f"{patch.outside} points of the patch leave the domain."
            say(f"{lost} The verdict is about the others.")
        say(*verdict_lines(result))
        return status_of([result])
