"""The claims about a user's solver. It runs in this process, and exact algebra in the worker."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from fnmatch import fnmatchcase
from fractions import Fraction
from functools import partial
from itertools import filterfalse
from numbers import Real

from verifier.api.options import nothing_to_check
from verifier.claims.generator import GENERATOR, kept_flows
from verifier.claims.solution import SOLUTION, solutions_that_hold
from verifier.errors import InputError, Undecided
from verifier.expressions.tree import Shift, number
from verifier.lattice.reading import lattice_of
from verifier.lattice.stages import written_out
from verifier.lattice.whole_step import is_nonzero
from verifier.marching.plans import Plan
from verifier.marching.solver_calls import Solver, Step
from verifier.marching.solver_trials import Trials
from verifier.model.case import Case
from verifier.model.findings import WholeStep
from verifier.model.results import UNDECIDED, Report, Result, finding
from verifier.model.settings import Settings
from verifier.model.window import Window
from verifier.symmetry.operations import exponential
from verifier.symmetry.words import tabulate
from verifier.workers.checks import check_one
from verifier.workers.process import compute

SolverTest = Callable[[], Result | None]
"""It gives None where the scheme itself lacks what would be asked of the solver."""
_TIME = Fraction(1, 32)
_NO_DATA = (
    "no data were found that satisfy the assumptions and the lattice equations, and on which the "
    "scheme has a value"
)
_UNSUITED = (
    "its lattice does not suit the solver: the layers must be flat, and nodes that move need a "
    "scheme that leaves them free and the keyword x_new"
)


def check_solver(
    case: Case,
    step: Step,
    periodic: bool,
    dtype: str,
    tolerance: float,
    only: str,
    settings: Settings,
) -> Report:
    if dtype not in ("float64", "float32"):
        raise InputError(f'dtype is "float64" or "float32", not {dtype!r}')
    if not (_is_real(tolerance) and 0 <= tolerance < 1):
        raise InputError(f"the tolerance is a relative one, from 0 up to 1, not {tolerance!r}")
    if case.parameters:
        example = f'fixed={{"{case.parameters[0]}": 1}}'
        raise InputError(f"{case.name}: give each parameter the solver's value, as in {example}")
    plan = Plan(_as_solved(case))
    if len(plan.positions) != 1:
        raise InputError(f"{case.name}: a solver is tested in one space dimension")
    if stages := list(filter(plan.is_stage, plan.unknowns)):
        cure = "only an explicit stage that [pde] does not mention is eliminated"
        raise InputError(f"{case.name}: a solver does not show the stage {stages[0]}; {cure}")
    trials = Trials(Solver(plan, step, periodic, dtype), tolerance, settings.seed)
    tests = [(f"solver/{name}", test) for name, test in _tests(case, trials, settings)]
    chosen = ((claim, _attempt(test)) for claim, test in tests if fnmatchcase(claim, only))
    results = [replace(result, id=claim) for claim, result in chosen if result is not None]
    if not results:
        raise InputError(nothing_to_check(case.name, [claim for claim, _ in tests], [only]))
    return Report(case=case.name, title=case.title, results=tuple(results))


def _as_solved(case: Case) -> Case:
    """Without what a solver does not show. With no [pde], it is handed the stored values."""
    lattice = lattice_of(case)
    stored = [] if case.pde else filterfalse(Plan(case).is_stage, lattice.named_auxiliary)
    return written_out(case, {*lattice.auxiliary} - {*stored}, is_nonzero).case


def _is_real(value: object) -> bool:
    return isinstance(value, Real)


def _attempt(test: SolverTest) -> Result | None:
    try:
        return test()
    except Undecided as cause:
        return Result(verdict=UNDECIDED, reason=str(cause))


def _tests(case: Case, trials: Trials, settings: Settings) -> Iterator[tuple[str, SolverTest]]:
    yield "equations", lambda: trials.judge(trials.directly, trials.drawn(), _NO_DATA)
    for name in kept_flows(case):
        yield GENERATOR.id(name), partial(_through_flow, case, trials, name, settings)
    for name in solutions_that_hold(case):
        yield SOLUTION.id(name), partial(_on_solution, case, trials, name, settings)


def _through_flow(case: Case, trials: Trials, name: str, settings: Settings) -> Result | None:
    if not (result := check_one(case, GENERATOR.id(name), settings)).holds:
        return None
    generator, step = case.generators[name], finding(result, WholeStep)
    if stored := [u for u in (step.written_out if step else ()) if u in trials.plan.unknowns]:
        raise Undecided(f"the solver is handed {stored[0]}, and {name} does not say how that moves")
    there, back = (
        compute(exponential, case, settings, generator, number(k * _TIME)).map(trials.plan.turned)
        for k in (1, -1)
    )
    return trials.judge(partial(trials.through, there, back), trials.drawn(), _UNSUITED)


def _on_solution(case: Case, trials: Trials, name: str, settings: Settings) -> Result | None:
    if not check_one(case, SOLUTION.id(name), settings).holds:
        return None
    levels = trials.levels
    turn = -1 if lattice_of(case).time else 1  # The solver has time first.
    low, high = (levels.start - 1, 0)[::turn], (2, trials.points - 1)[::turn]
    box = Window(case.space.indices, Shift(low), Shift(high))
    found = compute(tabulate, case, settings, case.solutions[name], [], box).tables[0]
    table = {Shift(point[::turn]): values for point, values in found.items()}
    return trials.judge(trials.directly, trials.of_solution(table), _UNSUITED, shrinks=False)
