"""The commands that move a solution by group elements: `orbit` and `plot`."""

from __future__ import annotations

import os
from argparse import ArgumentParser
from typing import ClassVar

import verifier
from verifier.cli.options import OneCase, OnPatches, WithJson, Writing
from verifier.cli.output import AS_EXPECTED, complain, say, say_json, status_of, verdict_lines


class OnSolution(OneCase):
    needs_solution: ClassVar[bool]
    solution: str | None
    word: list[str]

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "solution", nargs=None if cls.needs_solution else "?", metavar="SOLUTION"
        )
        purpose = "group elements, applied from left to right"
        parser.add_argument("word", nargs="*", metavar="V=EPS", help=purpose)

    def load_solution(self, name: str) -> tuple[verifier.Scheme, verifier.Solution]:
        """Here --set also reaches the solution's own parameters."""
        scheme, fixed = verifier.load(self.case), self.fixed
        own = {k: fixed.pop(k) for k in scheme.solution(name).parameters if k in fixed}
        if fixed:
            scheme = verifier.load(self.case, fixed=fixed)
        return scheme, scheme.solution(name).at(**own)


class PushSolution(OnPatches, OnSolution, WithJson):
    name = "orbit"
    summary = "push a solution through group elements, and check it"
    needs_solution = True

    def run(self) -> int:
        from dataclasses import replace

        from verifier.api.scheme_parts import case_of, lattice_solution_of
        from verifier.claims.statements import stated
        from verifier.model.case_tables import solution_table
        from verifier.model.findings import OnPatch
        from verifier.model.results import finding
        from verifier.reports.toml import toml_text

        scheme, start = self.load_solution(self.solution or "")
        orbit, case = scheme.orbit(start, *self.word, **self.options), case_of(scheme)
        name = f"{self.solution}_image"
        result = replace(orbit.result, id=f"solution/{name}")
        if orbit.solution:
            image = {name: lattice_solution_of(orbit.solution)}
            result = stated(
                replace(case, solutions=image, written={**case.written, "solutions": {}}), result
            )
        table = (
            solution_table(case, lattice_solution_of(orbit.solution)) if orbit.solution else None
        )
        pasted = toml_text({"solutions": {name: table}}) if table else None
        if self.json:
            found = {"solution": table, "toml": pasted, "claims": [result.to_json()]}
            say_json({"case": case.name, "word": self.word, **found})
            return status_of([result])
        say(f"{self.solution} after {' then '.join(self.word) or 'the identity'}:", "")
        if table and pasted:
            say(*(f"  {z} = {table[z]}" for z in case.space.variables if z in table))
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


class Plot(Writing, OnSolution):
    name = "plot"
    summary = "draw the stencil, and a solution before and after group elements"
    needs_solution = False
    default_output = "a .png named after the case"
    points: str | None

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--points", metavar="RANGES", help="the indices to draw, as in 0..12,-8..8"
        )

    def run(self) -> int:
        from verifier.api.pictures import settable_steps
        from verifier.api.scheme_parts import case_of
        from verifier.reports.drawing import IMAGE_FORMATS

        fixed, solution, title, steps = self.fixed, None, self.solution, dict[str, str]()
        if self.solution:
            scheme, solution = self.load_solution(self.solution)
            own = (f"{k} = {z}" for k, z in fixed.items() if k not in case_of(scheme).fixed)
            title = ", ".join([self.solution, *own])
        else:
            case = case_of(verifier.load(self.case))
            names = settable_steps(case) - {*case.parameters}
            steps = {name: fixed.pop(name) for name in self.fixed if name in names}
            scheme = verifier.load(self.case, fixed=fixed)
        self.output = self.output or f"{os.path.splitext(os.path.basename(scheme.name))[0]}.png"
        self.require_writable()
        if self.suffix not in IMAGE_FORMATS:
            raise verifier.InputError(f"{self.output}: name a .png, .svg or .pdf file")
        picture = scheme.plot(
            solution,
            *self.word,
            points=self.points,
            title=title,
            steps=steps,
            format=self.suffix,
            **self.options,
        )
        for note in picture.notes:
            complain(note)
        self.write(picture.data)
        return AS_EXPECTED
