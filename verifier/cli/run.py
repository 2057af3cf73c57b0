"""The command that marches schemes in floating point: `run`."""

from __future__ import annotations

from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import verifier
from verifier.cli.options import Computing, WithJson, Writing
from verifier.cli.output import AS_EXPECTED, UNDECIDED, say, say_json
from verifier.cli.progress import StepCounter

if TYPE_CHECKING:
    from verifier.api.runs import Refinement


class RunSchemes(Writing, Computing, WithJson):
    name = "run"
    summary = "march or solve schemes on one problem, and report their errors"
    default_output = "nothing; name a .npz, .csv, .png, .svg or .pdf"
    time_limit = "time limit for each case (default none)"
    memory_limit = "memory limit for each case (default the machine's)"
    cases: list[str]
    exact: list[str]
    initial: list[str]
    ends: list[str]
    range: list[str]
    velocity: list[str]
    moved: list[str]
    solution: str | None
    intervals: int | None
    steps: int | None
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
            ("--initial", "U=FORMULA", "gives the first layers; also U_t=FORMULA"),
            ("--ends", "U=FORMULA", "gives the values at the ends that the file lacks"),
            ("--range", "X=A..B", "of the first layer, of time, or of the index of a chain"),
            ("--velocity", "X=FORMULA", "of nodes that the scheme leaves free; may use mean(u)"),
            ("--moved", "V=EPS", "see the problem through this group element"),
        ):
            add(flag, action="append", default=[], metavar=example, help=purpose)
        add("--solution", metavar="NAME", help="a solution of the case, in place of --exact")
        add("--intervals", type=int, metavar="N", help="in space (default 40)")
        add("--steps", type=int, metavar="M", help="in time (default 100)")
        add("--periodic", action="store_true", help="N nodes that repeat, in place of N + 1")
        add("--refine", type=int, default=1, metavar="K", help="K runs, halving the space step")
        add("--keep", action="store_true", help="write every layer, and not only the last")

    def run(self) -> int:
        from dataclasses import replace

        from verifier.marching.output_files import FORMATS, RunValues, contents, csv_pieces
        from verifier.reports.drawing import IMAGE_FORMATS, require_matplotlib
        from verifier.workers.watch import Watch

        Watch.counts_whole_process = self.owns_process
        self.require_writable()
        if self.output and self.suffix not in FORMATS:
            raise verifier.InputError(f"{self.output}: name a .npz, .csv, .png, .svg or .pdf file")
        if self.suffix in IMAGE_FORMATS:
            require_matplotlib()
        runs = list(map(self._run_one, self.cases))
        if self.output and self.refine > 1:
            written = "{} has the first run, with {}"
            runs = [
                replace(
                    run,
                    notes=(*run.notes, written.format(self.output, _size(run, run.refinements[0]))),
                )
                for run in runs
            ]
        if self.json:
            say_json({"runs": [run.to_json() for run in runs]})
        else:
            say(*(line for run in runs for line in _run_lines(run)))
        # A run that stopped before its first layer has nothing to write.
        if self.output and any(run.values.keys() - run.coordinates for run in runs):
            tables = [
                RunValues(
                    run.case,
                    run.coordinates,
                    run.layers or run.values,
                    has_layers=bool(run.layers),
                    has_time=run.refinements[0]["steps"] > 0,
                    refinements=run.refinements,
                    order=run.order,
                    time_offsets=run.time_offsets,
                )
                for run in runs
            ]
            if self.suffix == "csv":
                self.write(csv_pieces(tables))
            else:
                self.write(self._within_memory(partial(contents, tables, self.suffix)))
        return UNDECIDED if any(run.reason for run in runs) else AS_EXPECTED

    def _within_memory(self, contents: Callable[[], bytes]) -> bytes:
        from verifier.errors import LimitReached
        from verifier.workers.watch import Watch

        cure = f"while {self.output} was made; a .csv file needs least, and less without --keep"
        watch = Watch(None, self.memory)
        is_reported = watch.passed()  # A run that was stopped still writes its last layer.
        data = watch.over(contents, cure)
        if not is_reported and (cause := watch.passed()):
            raise LimitReached(f"{cause} {cure}")
        return data

    def _run_one(self, case: str) -> verifier.Run:
        """A value that is set goes to the scheme, or else to the solution."""
        from verifier.api.scheme_parts import case_of

        scheme, fixed, solution = verifier.load(case), self.fixed, None
        names = scheme.solution(self.solution).parameters if self.solution else ()
        own = {name: fixed.pop(name) for name in names if name in fixed}
        if len(self.cases) > 1:
            declared = [z for other in self.cases for z in case_of(verifier.load(other)).parameters]
            others = {*declared} - {*case_of(scheme).parameters}
            fixed = {name: value for name, value in fixed.items() if name not in others}
        scheme = verifier.load(case, fixed=fixed)
        if self.solution:
            solution = scheme.solution(self.solution).at(**own)
        given = {"intervals": self.intervals, "steps": self.steps}
        counts: dict[str, Any] = {name: k for name, k in given.items() if k is not None}
        space, counter = case_of(scheme).space, StepCounter(slows_down=self.refine > 1)
        is_ordinary = len(space.indices) == 1 and not space.continuous
        try:
            return scheme.run(
                solution=solution,
                moved=self.moved,
                refine=self.refine,
                keep=self.keep or (bool(self.output) and is_ordinary),
                progress=counter,
                options=self.options,
                exact=self.exact,
                initial=self.initial,
                ends=self.ends,
                range=self.range,
                periodic=self.periodic,
                velocity=self.velocity,
                **counts,
            )
        finally:
            counter.clear()


def _size(run: verifier.Run, own: Refinement) -> str:
    """An ordinary scheme has no intervals in space, and a steady one no steps."""
    parts = [f"{own['intervals']} intervals"] if run.coordinates[bool(own["steps"]) :] else []
    parts += [f"{own['steps']} steps"] if own["steps"] and not run.is_integrated else []
    return ", ".join(parts)


def _run_lines(run: verifier.Run) -> Iterator[str]:
    parts = [f"error {run.error:.5e}"] if run.error is not None else []
    parts += [f"stopped: {run.reason}"] if run.reason else []
    parts += [f"observed order {run.order:.2f}"] if run.order is not None else []
    parts += [f"smallest step {run.smallest_step:.4g}"] if run.smallest_step else []
    yield f"{run.case}: {', '.join(parts) or 'finished; give --exact to measure the error'}"
    for own in run.refinements if len(run.refinements) > 1 else ():
        error = "error not measured" if own["error"] is None else f"error {own['error']:.5e}"
        if "change" in own:
            error = f"differs by {own['change']:.5e} from the run before"
        yield f"  {_size(run, own)}: {error}"
    yield from (f"  the total of {name} drifts by {drift:.2e}" for name, drift in run.drift.items())
    yield from (f"  {note}" for note in run.notes)
