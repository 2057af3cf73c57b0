"""`verifier plot`."""

from __future__ import annotations

import os
from argparse import ArgumentParser

import verifier
from verifier.cli.options import OnSolution, Writing
from verifier.cli.output import AS_EXPECTED, complain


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
        from verifier.api.pictures import FORMATS

        scheme, solution = (
            self.load_solution(self.solution) if self.solution else (self.load(), None)
        )
        self.output = self.output or f"{os.path.splitext(os.path.basename(scheme.name))[0]}.png"
        self.require_writable()
        if self.suffix not in FORMATS:
            raise verifier.InputError(f"{self.output}: name a .png, .svg or .pdf file")
        picture = scheme.plot(
            solution,
            *self.word,
            points=self.points,
            title=self.solution,
            format=self.suffix,
            **self.options,
        )
        for note in picture.notes:
            complain(note)
        self.write(picture.data)
        return AS_EXPECTED
