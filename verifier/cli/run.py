"""`verifier run`."""

from __future__ import annotations

import sys
import time
from argparse import ArgumentParser
from importlib.util import find_spec
from typing import TYPE_CHECKING

import verifier
from verifier.cli.options import Computing, WithJson, Writing
from verifier.cli.output import AS_EXPECTED, UNDECIDED, say, say_json

if TYPE_CHECKING:
    from verifier.api.running import Setting

_SECONDS_BETWEEN_REPORTS = 1


class RunSchemes(Writing, Computing, WithJson):
    name = "run"
    summary = "march schemes on one problem, and report their errors"
    default_output = "nothing; name a .npz, .csv, .png, .svg or .pdf"
    cases: list[str]
    exact: list[str]
    initial: list[str]
    ends: list[str]
    range: list[str]
    velocity: list[str]
    moved: list[str]
    solution: str | None
    intervals: int
    steps: int
    refine: int
    periodic: bool
    keep: bool

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        parser.add_argument("cases", nargs="+", metavar="CASE", help="case files or catalogue ids")
        super().add_arguments(parser)
        add = parser.add_argument
        for flag, example, purpose in (
            ("--exact", "U=FORMULA", "gives the first layers, the ends and the error"),
            ("--initial", "U=FORMULA", "gives the first layers"),
            ("--ends", "U=FORMULA", "gives the values at the ends"),
            ("--range", "X=A..B", "of the first layer, and of time"),
            ("--velocity", "X=FORMULA", "of nodes that the scheme leaves free; may use mean(u)"),
            ("--moved", "V=EPS", "see the problem through this group element"),
        ):
            add(flag, action="append", default=[], metavar=example, help=purpose)
        add("--solution", metavar="NAME", help="a solution of the case, in place of --exact")
        add("--intervals", type=int, default=40, metavar="N", help="in space (default 40)")
        add("--steps", type=int, default=100, metavar="M", help="in time (default 100)")
        add("--periodic", action="store_true", help="N nodes that repeat, in place of N + 1")
        add("--refine", type=int, default=1, metavar="K", help="K runs, halving the space step")
        add("--keep", action="store_true", help="write every layer, and not only the last")

    def run(self) -> int:
        from verifier.marching.output_files import FORMATS, RunValues, contents
        from verifier.reports.runs import run_lines

        self.require_writable()
        if self.output and self.suffix not in FORMATS:
            raise verifier.InputError(f"{self.output}: name a .npz, .csv, .png, .svg or .pdf file")
        if self.suffix in FORMATS[2:] and find_spec("matplotlib") is None:
            raise verifier.InputError("drawing needs matplotlib: pip install matplotlib")
        runs = list(map(self._run_one, self.cases))
        if self.json:
            say_json({"runs": [run.to_json() for run in runs]})
        else:
            say(*(line for run in runs for line in run_lines(run.to_json())))
        if self.output:
            tables = [
                RunValues(run.case, run.coordinates, run.layers or run.values, bool(run.layers))
                for run in runs
            ]
            self.write(contents(tables, self.suffix))
        return UNDECIDED if any(run.reason for run in runs) else AS_EXPECTED

    def _run_one(self, case: str) -> verifier.Run:
        """A value that is set goes to the scheme, or else to the solution."""
        scheme, fixed, solution = verifier.load(case), self.fixed, None
        names = scheme.solution(self.solution).parameters if self.solution else ()
        own = {name: fixed.pop(name) for name in names if name in fixed}
        if len(self.cases) > 1:
            declared = [z for other in self.cases for z in verifier.load(other)._case.parameters]
            fixed = {
                k: v for k, v in fixed.items() if k in scheme._case.parameters or k not in declared
            }
        scheme = verifier.load(case, fixed=fixed)
        if self.solution:
            solution = scheme.solution(self.solution).at(**own)
        setting: Setting = {
            "exact": self.exact,
            "initial": self.initial,
            "ends": self.ends,
            "range": self.range,
            "intervals": self.intervals,
            "steps": self.steps,
            "periodic": self.periodic,
            "velocity": self.velocity,
        }
        self._reported = time.monotonic()
        return scheme.run(
            solution=solution,
            moved=self.moved,
            refine=self.refine,
            keep=self.keep or (bool(self.output) and len(scheme._case.space.indices) == 1),
            progress=self._progress if sys.stderr.isatty() else None,
            options=self.options,
            **setting,
        )

    def _progress(self, done: int, total: int) -> None:
        if time.monotonic() - self._reported > _SECONDS_BETWEEN_REPORTS or done == total:
            self._reported = time.monotonic()
            line = f"step {done} of {total}" if done < total else ""
            print(f"\r{line:40}\r", end="", file=sys.stderr, flush=True)
