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
from verifier.expressions.substitution import placing, replacing
from verifier.expressions.tree import Shift, number
from verifier.lattice.reading import lattice_of
from verifier.lattice.stages import written_out
from verifier.lattice.whole_step import is_nonzero
from verifier.marching.meshes import has_rows_at_ends
from verifier.marching.plans import Nodes, Plan
from verifier.marching.solver_calls import Solver, Step
from verifier.marching.solver_residuals import Residuals
from verifier.marching.solver_trials import Trials
from verifier.marching.steady import is_steady
from verifier.model.case import Case, Equation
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
    dtype: object,
    tolerance: float,
    only: str,
    settings: Settings,
) -> Report:
    if not (_is_real(tolerance) and 0 <= tolerance < 1):
        raise InputError(f"the tolerance is a relative one, from 0 up to 1, not {tolerance!r}")
    if case.space.continuous:
        raise InputError(
            f"{case.name}: {case.space.continuous[0]} is continuous, so there is no step to test; "
            "write the solver's step in time into a scheme, or compare with `run`"
        )
    if free := [name for name in case.parameters if name not in case.sizes]:
        example = f'fixed={{"{free[0]}": 1}}'
        raise InputError(f"{case.name}: give each parameter the solver's value, as in {example}")
    if case.equations and is_steady(case, False):
        raise InputError(f"{case.name}: this scheme has no time, so there is no step to test")
    staged = Plan(case)
    for label in staged.placing if staged.nodes is not Nodes.FIXED else ():
        raise InputError(f"{case.name}: {label} places an end of a lattice that may move")
    solver = Solver(_as_solved(case, staged), step, periodic, dtype)
    trials = Trials(Residuals(solver, staged, tolerance), settings.seed)
    tests = [(f"solver/{name}", test) for name, test in _tests(case, trials, settings)]
    chosen = ((claim, _attempt(test)) for claim, test in tests if fnmatchcase(claim, only))
    results = [replace(result, id=claim) for claim, result in chosen if result is not None]
    if not results:
        raise InputError(nothing_to_check(case.name, [claim for claim, _ in tests], [only]))
    return Report(case=case.name, title=case.title, results=tuple(results))


def _as_solved(case: Case, staged: Plan) -> Plan:
    """Without what a solver does not show. With no [pde], it is handed the stored values.

    Where the file has ends, the stages stay, since each row near an end writes them out anew.
    """
    lattice = lattice_of(case)
    stored = [] if case.pde else filterfalse(staged.is_stage, lattice.named_auxiliary)
    hidden, inside = {*lattice.auxiliary} - {*stored}, replace(case, ends={})
    plan = Plan(written_out(inside, hidden, is_nonzero).case)
    if stages := list(filter(plan.is_stage, plan.unknowns)):
        cure = "only an explicit stage that [pde] does not mention is eliminated"
        raise InputError(f"{case.name}: a solver does not show the stage {stages[0]}; {cure}")
    if plan.nodes is Nodes.PLACED and not plan.positions:
        raise InputError(f"{case.name}: this scheme chooses its own step, and a solver is given dt")
    if has_rows_at_ends(staged, range(1, len(case.space.indices))):
        hidden = set(filterfalse(staged.is_stage, hidden & {*staged.unknowns}))
    gone = written_out(inside, hidden, is_nonzero)
    put = placing(gone.values)
    ends = {
        label: replace(end, equation=Equation(put(end.equation.left), put(end.equation.right)))
        for label, end in case.ends.items()
    }
    return Plan(replace(gone.case, ends=ends))


def _is_real(value: object) -> bool:
    return isinstance(value, Real)


def _attempt(test: SolverTest) -> Result | None:
    try:
        return test()
    except Undecided as cause:
        return Result(verdict=UNDECIDED, reason=str(cause))


def _tests(case: Case, trials: Trials, settings: Settings) -> Iterator[tuple[str, SolverTest]]:
    yield "equations", partial(trials.judge_equations, _NO_DATA)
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
    if case.solutions[name].of_pde or not check_one(case, SOLUTION.id(name), settings).holds:
        return None
    extent = trials.residuals.extent(trials.residuals.counts(trials.points))
    order = [trials.plan.space.indices.index(i) for i in case.space.indices]  # It has time first.
    first = [trials.solver.levels.start - 1, *[0] * len(order)]
    last = [2, *extent.intervals[1:]]
    low, high = (Shift(tuple(extent.lows[a] + own[a] for a in order)) for own in (first, last))
    solution = case.solutions[name].map(replacing(dict(extent.sizes)))
    box = Window(case.space.indices, low, high)
    found = compute(tabulate, case, settings, solution, [], box).tables[0]
    table = {
        Shift(tuple(point[order.index(a)] - k for a, k in enumerate(extent.lows))): values
        for point, values in found.items()
    }
    return trials.judge(trials.directly, trials.of_solution(table), _UNSUITED, shrinks=False)
